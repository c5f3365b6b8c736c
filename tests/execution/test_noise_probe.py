"""The probe for a simulator without noise speaks only of data that it can see."""

import warnings

import networkx as nx
import pytest
from scipy import stats

import lookalike as la


@pytest.mark.slow
def test_random_graphs_are_not_called_noiseless_when_the_model_misfits():
    def simulate(rng, p):
        return nx.gnp_random_graph(30, p, seed=int(rng.integers(2**31)))

    model = la.Model(simulate, {"p": stats.uniform(0.05, 0.4)})
    ring = nx.watts_strogatz_graph(30, 6, 0.0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        la.infer(model, ring, simulations=400, rng=0, progress=False)
    said = " ".join(str(warning.message) for warning in caught)
    assert "outside" in said
    assert "gives the same data" not in said
