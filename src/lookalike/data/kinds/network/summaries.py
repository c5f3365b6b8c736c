"""Named summaries of a network, none of which depends on how its nodes are numbered.

They include the usual terms of exponential random graph models (Hunter, Goodreau and Handcock
2008). Stored runs hold these numbers, so a change to any of them needs a kind of a new name.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from lookalike.data.kinds.network.graphs import Graph
from lookalike.data.kinds.network.ties import IN, MUTUAL, OUT, Ties
from lookalike.data.structured import (
    Named,
    bin_names,
    binned,
    correlation,
    mean,
    quantiles,
    sd,
    widening_bins,
)
from lookalike.support.arrays import Array

_MAX_DENSE = 200  # Nodes. Eigenvalues and distances cost the cube of their number.
_DECAYS = np.array([0.25, 1.0])  # Of the geometrically weighted counts.
_EIGENVALUES = {"largest": -1, "second": -2, "third": -3, "fourth": -4, "least": 0}
_STEPS = (2, 3, 4)
_MAX_GROUPS, _MAX_ATTRIBUTES = 4, 6
_MAX_GROUPED = 12  # A numeric attribute with more values than this is no label.


class Attribute(NamedTuple):
    """Its `key` in a graph, and the `labels` of its values if those are no numbers."""

    key: int
    name: str
    labels: dict[float, str]


class NetworkBasis:
    """For the `observed` graph, and those of its `attributes` that are to be used."""

    def __init__(self, observed: Graph, attributes: list[Attribute], *, directed: bool) -> None:
        ties, self._directed = Ties.of(observed), directed
        self.degree_bins = widening_bins(ties.degrees.max(initial=0) + 1)
        self.partner_bins = widening_bins(ties.triads()[0].max(initial=0) + 1)
        self._degree_names, self._partner_names = map(
            bin_names, (self.degree_bins, self.partner_bins)
        )
        self._is_small = observed.size <= _MAX_DENSE
        self._weighted = observed.is_weighted
        self._attributes = [
            (each, _groups(observed.attributes[each.key], each.labels))
            for each in attributes[:_MAX_ATTRIBUTES]
        ]

    def __call__(self, graph: Graph) -> Iterator[Named]:
        ties = Ties.of(graph)
        (shared, triangles, closed), degrees = ties.triads(), ties.degrees.astype(float)
        counts = {
            "nodes": graph.size,
            "edges": len(shared),
            "edges in a triangle": np.count_nonzero(shared),
            "triangles": triangles.sum() / 3,
            "two-stars": degrees @ (degrees - 1) / 2,
            "loops": np.count_nonzero(graph.sources == graph.targets),
        }
        yield Named("root of the number of {}", np.sqrt(list(counts.values())), list(counts))
        for name, own in (("shared partners", shared), ("degrees", ties.degrees)):
            weighted = np.exp(_DECAYS) * (1 - (1 - np.exp(-_DECAYS)) ** own[:, None]).sum(axis=0)
            yield Named(f"root of the {name}, weighted with decay {{}}", np.sqrt(weighted), _DECAYS)
        by_partners = np.sqrt(binned(shared, self.partner_bins))
        yield Named("root of the edges with {} shared partners", by_partners, self._partner_names)
        by_degree = np.sqrt(binned(ties.degrees, self.degree_bins))
        yield Named("root of the nodes of degree {}", by_degree, self._degree_names)
        yield from _of_degrees(ties, degrees, triangles)
        if self._is_small:
            yield from _of_matrix(ties)
        if self._directed:
            yield from self._of_directions(ties, closed)
        if self._weighted:
            yield from _of_weights(graph, degrees)
        for attribute, groups in self._attributes:
            values = graph.attributes.get(attribute.key)
            found = self._of_attribute(
                ties, attribute, groups, np.zeros(graph.size) if values is None else values
            )
            # A simulator that makes no such attribute says nothing of it.
            yield from found if values is not None else map(_unknown, found)

    def _of_directions(self, ties: Ties, closed: Array) -> Iterator[Named]:
        out, into = (
            np.bincount(ties.sources, (ties.directions & way) > 0, ties.size) for way in (OUT, IN)
        )
        counts = {
            "arcs": out.sum(),
            "mutual pairs": np.count_nonzero(ties.directions == MUTUAL) / 2,
            "transitive triples": closed[0],
            "three-cycles": closed[1],
            "two-paths": out @ into,
            "out-stars": out @ (out - 1) / 2,
            "in-stars": into @ (into - 1) / 2,
        }
        yield Named("root of the number of {}", np.sqrt(list(counts.values())), list(counts))
        yield Named("correlation of in-degree and out-degree", correlation(out, into))
        for name, own in (("out-degree", out), ("in-degree", into)):
            yield Named(f"sd of the {name}s", sd(own))
            found = np.sqrt(binned(own, self.degree_bins))
            yield Named(f"root of the nodes of {name} {{}}", found, self._degree_names)

    def _of_attribute(
        self, ties: Ties, attribute: Attribute, groups: dict[float, str], values: Array
    ) -> list[Named]:
        name, arcs = attribute.name, (ties.directions & OUT > 0) | (not self._directed)
        senders, receivers = values[ties.sources[arcs]], values[ties.targets[arcs]]
        if not groups:
            known, both = values[~np.isnan(values)], ~np.isnan(senders + receivers)
            senders, receivers = senders[both], receivers[both]
            found = {
                "mean": mean(known),
                "sd": sd(known),
                "senders' mean": mean(senders),
                "receivers' mean": mean(receivers),
                "mean difference along edges": mean(np.abs(senders - receivers)),
                "assortativity": correlation(senders, receivers),
            }
            return [Named(f"{{}} of {name}", list(found.values()), list(found))]
        pairs = list(combinations_with_replacement(groups, 2))
        pairs += [(b, a) for a, b in pairs if a != b and self._directed]
        mixing = [np.count_nonzero((senders == a) & (receivers == b)) for a, b in pairs]
        between = [f"{groups[a]} and {groups[b]}" for a, b in pairs]
        sizes = [np.count_nonzero(values == each) for each in groups]
        return [
            Named(f"root of the edges within a {name}", np.sqrt((senders == receivers).sum())),
            Named(f"root of the edges between {name} {{}}", np.sqrt(mixing), between),
            Named(f"root of the nodes of {name} {{}}", np.sqrt(sizes), list(groups.values())),
        ]


def _groups(values: Array, labels: dict[float, str]) -> dict[float, str]:
    """The commonest values with their labels, or none if the attribute is a measurement."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if not labels and len(distinct) > min(_MAX_GROUPED, np.sqrt(len(values))):
        return {}
    commonest = distinct[np.argsort(-counts, kind="stable")[:_MAX_GROUPS]].tolist()
    return {value: labels.get(value, f"{value:g}") for value in commonest}


def _unknown(named: Named) -> Named:
    return named._replace(values=np.full(np.shape(named.values), np.nan))


def _of_degrees(ties: Ties, degrees: Array, triangles: Array) -> Iterator[Named]:
    pairs, sizes = degrees * (degrees - 1) / 2, ties.component_sizes()
    yield Named("sd of the degrees", sd(degrees))
    yield Named("log of the largest degree", np.log1p(degrees.max(initial=0)))
    yield Named(
        "assortativity of the degrees", correlation(degrees[ties.sources], degrees[ties.targets])
    )
    yield Named("transitivity", triangles.sum() / pairs.sum())
    yield Named("mean local clustering", mean(triangles / np.maximum(pairs, 1)))
    yield Named("root of the number of components", np.sqrt(len(sizes)))
    yield Named(
        "share of the nodes in the largest component", sizes.max(initial=0) / np.float64(ties.size)
    )


def _of_matrix(ties: Ties) -> Iterator[Named]:
    """Communities show in the eigenvalues, and long paths in how many pairs a few steps join."""
    values, reach = np.full(len(_EIGENVALUES), np.nan), np.full(len(_STEPS), np.nan)
    if len(_EIGENVALUES) <= ties.size <= 2 * _MAX_DENSE:
        matrix = np.zeros((ties.size, ties.size))
        matrix[ties.sources, ties.targets] = 1
        values = np.linalg.eigvalsh(matrix)[list(_EIGENVALUES.values())].round(9)
        step = joined = matrix + np.eye(ties.size)
        reach = np.array([(joined := np.sign(joined @ step)).mean() for _ in _STEPS])
    yield Named("{} eigenvalue", values, list(_EIGENVALUES))
    yield Named("share of the pairs within {} steps", reach, _STEPS)


def _of_weights(graph: Graph, degrees: Array) -> Iterator[Named]:
    weights = np.full(len(graph.sources), np.nan) if graph.weights is None else graph.weights
    logs, ends = np.sign(weights) * np.log1p(np.abs(weights)), (graph.sources, graph.targets)
    # An edge that is listed twice must count as one that is listed once.
    strengths, arcs = (sum(np.bincount(end, w, graph.size) for end in ends) for w in (logs, None))
    usual = np.asarray(strengths / np.maximum(arcs, 1))[degrees > 0]
    yield Named("{} of the weights", (mean(weights), sd(weights)), ("mean", "sd"))
    yield Named("{} of the log weights", (mean(logs), sd(logs)), ("mean", "sd"))
    yield Named("mean log size of the weights", mean(np.log(np.abs(weights[weights != 0]))))
    yield quantiles("the log weights", logs)
    yield Named("sd of the nodes' mean log weights", sd(usual))
    yield Named(
        "correlation of degree and mean log weight", correlation(usual, degrees[degrees > 0])
    )
