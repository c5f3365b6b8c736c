"""A network whose ties close triangles."""

from typing import Any

import numpy as np

from lookalike import features
from lookalike.data.kind import all_kinds
from lookalike.models.formats import OfItsKind
from lookalike.models.ready import ReadyModel
from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled

_DECAY = 0.2  # Of the geometrically weighted count of shared partners.
_SWEEPS = 40  # The Gibbs sampler passes over all pairs so many times for one graph.


def ergm() -> ReadyModel:
    """An undirected exponential random graph, in which friends of friends tend to be friends.

    The density is exp(edges x their number + closure x gwesp), where gwesp counts the edges' shared
    partners with a geometric decay of 0.2 (Hunter 2007). The priors are edges ~ U(-6, 0) and
    closure ~ U(-1, 3). Simulations have as many nodes as the observed matrix or graph.
    """

    def ergm(rng: np.random.Generator, edges: float, closure: float, observed: Any = None) -> Array:
        nodes = 30 if observed is None else _number_of_nodes(observed)
        return random_graph(rng, nodes, edges, closure, _DECAY)

    prior = {"edges": (-6, 0), "closure": (-1, 3)}
    return ReadyModel(ergm, prior, features=features.network(directed=False), data=OfItsKind())


def _number_of_nodes(network: Any) -> int:
    """The side of its matrix. A list of edges has as many rows as edges, and must be converted."""
    shape: tuple[int, ...] = getattr(network, "shape", ())
    is_matrix = len(shape) == 2 and shape[0] == shape[1]
    if is_matrix:
        return int(shape[0])
    return len(all_kinds()["network"].conversion.as_array(network))


def random_graph(
    rng: np.random.Generator, nodes: int, edges: float, closure: float, decay: float
) -> Array:
    """The adjacency matrix after Gibbs sweeps over all pairs, from a graph with no ties."""
    weights = closure * np.exp(decay) * (1 - (1 - np.exp(-decay)) ** np.arange(nodes + 1))
    tied, shared = np.zeros((2, nodes, nodes), np.int32)
    for _ in range(_SWEEPS):
        _sweep(tied, shared, weights, rng.logistic(-edges, 1, nodes * (nodes - 1) // 2))
    return tied


@compiled
def _sweep(tied: Array, shared: Array, weights: Array, thresholds: Array) -> None:
    """`shared` counts each pair's partners, and `weights` are an edge's by that count. A pair is
    tied if the gain in log density passes its logistic threshold."""
    at = 0
    for i in range(len(tied)):
        for j in range(i):
            was, gain = tied[i, j], weights[shared[i, j]]
            for k in range(len(tied) if shared[i, j] else 0):
                if tied[i, k] & tied[j, k]:
                    gain += weights[shared[i, k] - was + 1] - weights[shared[i, k] - was]
                    gain += weights[shared[j, k] - was + 1] - weights[shared[j, k] - was]
            change, at = (gain > thresholds[at]) - was, at + 1
            if change:
                tied[i, j] = tied[j, i] = 0
                for k in range(len(tied)):
                    shared[i, k] = shared[k, i] = shared[i, k] + change * tied[j, k]
                    shared[j, k] = shared[k, j] = shared[j, k] + change * tied[i, k]
                tied[i, j] = tied[j, i] = was + change
