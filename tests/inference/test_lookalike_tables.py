"""Tables that look like a network or like genotypes are still tables."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lookalike as la
from lookalike.data.parts.layout import NestedLayout
from lookalike.data.recognition import Candidates
from tests.harness import QUIET, ROUGH, assert_follows, sample_cdf

GRID = np.linspace(-1.5, 1.5, 1501)
SUBJECTS = pd.MultiIndex.from_product([range(101, 121), range(6)], names=["subject", "day"])
OCCASIONS = np.linspace(-1, 1, 8)
LABELS = np.array([1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 56, 80])
STEPS = np.arange(10) - np.arange(10)[:, None]


def bernoulli(outcomes, logits):
    return special.log_expit(np.where(outcomes, logits, -logits)).sum()


def responses(rng, b):
    table = SUBJECTS.to_frame(index=False)
    return table.assign(y=rng.normal(b * (table["day"] - 2.5)))


def of_responses(table, b):
    return stats.norm.logpdf(table["y"], b * (table["day"] - 2.5)).sum()


def captures(rng, b):
    caught = rng.logistic(size=(100, 8)) < b * OCCASIONS - 1.5
    return caught[caught.any(axis=1)].astype(int)


def of_captures(histories, b):
    everyone = np.vstack([histories, np.zeros((100 - len(histories), 8))])
    return bernoulli(everyone, b * OCCASIONS - 1.5)


def moves(rng, b):
    return rng.poisson(0.7 * np.exp(b * STEPS / 5) * (STEPS != 0))


def of_moves(counts, b):
    return stats.poisson.logpmf(counts, 0.7 * np.exp(b * STEPS / 5) * (STEPS != 0)).sum()


def answers(rng, b):
    logits = b * (np.log(LABELS) - 2.4)
    return pd.DataFrame((rng.logistic(size=(60, 12)) < logits).astype(int), columns=LABELS)


def of_answers(table, b):
    return bernoulli(table.to_numpy(), b * (np.log(LABELS) - 2.4))


CASES = {
    "subject and day": (responses, of_responses, None),
    "capture histories": (captures, of_captures, None),
    "sites by species": (lambda rng, b: captures(rng, b).T, lambda x, b: of_captures(x.T, b), None),
    "moves among stages": (moves, of_moves, None),
    "answers": (answers, of_answers, None),
    "declared answers": (answers, of_answers, la.features.independent()),
}
# A square table of sparse counts needs more runs, as docs/limits.md says.
BUDGETS = {"moves among stages": 6000}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param(each, marks=[pytest.mark.slow] * (each != "answers")) for each in CASES]
)
def test_what_only_the_table_shows_is_used(name):
    simulate, log_likelihood, features = CASES[name]
    observed = simulate(np.random.default_rng(0), 0.7)
    model = la.Model(simulate, {"b": (-1.5, 1.5)}, features=features)
    posterior = la.infer(model, observed, simulations=BUDGETS.get(name, 2000), **QUIET)
    exact = special.softmax([log_likelihood(observed, b) for b in GRID])
    assert_follows(posterior, "b", sample_cdf(GRID, exact), ROUGH)
    assert "network" not in posterior.structure or name != "subject and day"
    assert "genotypes" not in posterior.structure or not features


@pytest.mark.slow
def test_edges_with_no_mutual_pair_may_be_directed():
    def simulate(rng, b):
        """A random tree whose edges each point away from its hub with the chance b."""
        spokes = np.column_stack([np.repeat(np.arange(4), 15), np.arange(4, 64)])
        edges = np.where(rng.random((60, 1)) < b, spokes, spokes[:, ::-1])
        return pd.DataFrame(rng.permutation(64)[edges], columns=["from", "to"])

    model = la.Model(simulate, {"b": (0, 1)}, features=la.features.network())
    observed = simulate(np.random.default_rng(0), 0.8)
    outwards = (
        (observed["from"].value_counts() > 1).pipe(lambda hub: observed["from"].map(hub)).sum()
    )
    posterior = la.infer(model, observed, simulations=2000, **QUIET)
    assert_follows(posterior, "b", stats.beta(1 + outwards, 61 - outwards).cdf, ROUGH)
    assert "directed network" in posterior.structure


@pytest.mark.slow
def test_the_order_of_nodes_is_not_used_where_the_observed_one_is_arbitrary():
    def simulate(rng, within):
        chances = [[within, 0.05], [0.05, 0.5 - within]]
        return nx.to_numpy_array(nx.stochastic_block_model([12, 24], chances, seed=rng))

    model, rng = la.Model(simulate, {"within": (0.05, 0.45)}), np.random.default_rng(0)
    ties, order = simulate(rng, 0.35), rng.permutation(36)
    posterior = la.infer(model, ties[np.ix_(order, order)], simulations=2000, **QUIET)
    declared = model.replace(features=la.features.network())
    reference = la.infer(declared, ties, simulations=6000, **QUIET)
    assert_follows(posterior, "within", sample_cdf(reference["within"]), ROUGH)
    assert posterior.structure.startswith("a network of 36 nodes")
    assert " or " not in posterior.structure


@pytest.mark.parametrize(
    ("shape", "kind"), [((500, 9), "rows"), ((20, 500), "genotypes"), ((2100,) * 2, "network")]
)
def test_a_reading_beyond_its_limits_drops_out(shape, kind, monkeypatch):
    monkeypatch.setattr("lookalike.data.kinds.field.MAX_CELLS", 4000)
    flags = np.random.default_rng(0).random(shape) < (0.002 if kind == "network" else 0.3)
    np.fill_diagonal(flags, False)
    names = [each.name for each in Candidates(NestedLayout(flags).parts).kinds[0]]
    assert kind in names
    assert "field" not in names


def test_a_declared_reading_beyond_its_limits_is_refused():
    with pytest.raises(la.InputError, match="The field has 4,500,000 cells"):
        Candidates(NestedLayout(np.ones((500_000, 9)), la.features.field()).parts)
