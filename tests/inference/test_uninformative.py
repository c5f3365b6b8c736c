"""Data of which nothing can be read get an error, and never the prior."""

import numpy as np
import pytest

import lookalike as la
from tests.harness import QUIET


class Graph:
    """Like a networkx graph, it gives only its nodes' labels to whoever iterates over it."""

    def __init__(self, rng, density):
        self.edges = rng.random((12, 12)) < density

    def __len__(self):
        return 12

    def __iter__(self):
        return iter(range(12))

    def __getitem__(self, node):
        return range(12)[node]


SIMULATORS = [Graph, lambda rng, density: {"n": 3, "x": np.arange(5)}, lambda rng, density: []]


@pytest.mark.parametrize("simulate", SIMULATORS)
@pytest.mark.parametrize(("method", "simulations"), [(la.infer, 100), (la.train, 500)])
def test_simulations_that_are_all_alike_are_refused(simulate, method, simulations):
    model, observed = (
        la.Model(simulate, {"density": (0, 1)}),
        simulate(np.random.default_rng(0), 0.3),
    )
    with pytest.raises(la.InputError, match="reduce to the same numbers"):
        method(model, observed, simulations=simulations, **QUIET)


def test_models_that_are_all_alike_are_not_compared():
    models = {name: la.Model(Graph, {"density": at}) for name, at in (("a", 0.1), ("b", 0.9))}
    with pytest.raises(la.InputError, match="reduce to the same numbers"):
        la.compare(models, Graph(np.random.default_rng(0), 0.1), simulations=500, **QUIET)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_adjacency_matrix_leaks_no_warning_of_numpy():
    def network(rng, density):
        upper = np.triu(rng.random((30, 30)) < density, 1)
        return (upper | upper.T).astype(int)

    observed = network(np.random.default_rng(0), 0.1)
    posterior = la.infer(
        la.Model(network, {"density": (0, 1)}), observed, simulations=1000, **QUIET
    )
    assert posterior["density"].mean() == pytest.approx(observed.sum() / 870, abs=0.007)
