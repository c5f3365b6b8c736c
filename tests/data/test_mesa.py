"""The table that mesa collects of its agents, as it comes."""

import numpy as np
import pytest

import lookalike as la
from tests.harness import QUIET, ROUGH, assert_follows, sample_cdf

mesa = pytest.importorskip("mesa")


class Voter(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.opinion = 0.0

    def step(self):
        self.opinion = self.model.rng.normal(self.model.memory * self.opinion)


class Town(mesa.Model):
    def __init__(self, memory, seed):
        super().__init__(seed=seed)
        self.memory = memory
        Voter.create_agents(self, 12)
        self.collector = mesa.DataCollector(
            agent_reporters={"opinion": "opinion", "agrees": lambda voter: voter.opinion > 0}
        )

    def step(self):
        self.agents.shuffle_do("step")
        self.collector.collect(self)


def collected(rng, memory):
    town = Town(memory, int(rng.integers(2**31)))
    for _ in range(20):
        town.step()
    return town.collector.get_agent_vars_dataframe()


@pytest.mark.slow
def test_the_agents_table_is_read_as_a_panel():
    observed = collected(np.random.default_rng(0), 0.6)[["opinion"]]
    posterior = la.infer(
        la.Model(collected, {"memory": (0, 0.95)}), observed, simulations=500, **QUIET
    )
    memory, y = np.linspace(0, 0.95, 2001), observed["opinion"].unstack().to_numpy()
    squares = ((y[1:] - memory[:, None, None] * y[:-1]) ** 2).sum(axis=(1, 2))
    exact = sample_cdf(memory, np.exp((squares.min() - squares) / 2))
    assert_follows(posterior, "memory", exact, ROUGH)
    assert "'Step' for the steps, 'AgentID' for the units" in posterior.structure
