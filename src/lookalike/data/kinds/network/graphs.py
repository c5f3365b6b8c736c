"""A network as one `Graph`, and a graph as a table of numbers."""

import zlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lookalike.support.arrays import Array

_SIZE = -1  # In a table's second column. Lower numbers are attributes.


@dataclass(frozen=True)
class Graph:
    """Arcs from `sources` to `targets` (m,) among nodes 0 to size - 1. An undirected edge may be
    listed once or twice. The `weights` (m,) are None if there are none, and the `attributes`
    (size,) are by their `key_of`. A graph that was `listed` edge by edge shows no lone nodes.

    Its table lacks the rest: the `pairs` whose ties are `unknown`, and whether its source has
    `parallel` edges or is a multigraph, so that an edge without a weight counts 1.
    """

    size: int
    sources: Array
    targets: Array
    weights: Array | None = None
    attributes: dict[int, Array] = field(default_factory=dict)
    listed: bool = False
    unknown: Array | None = None
    parallel: bool = False

    def to_table(self) -> Array:
        """A row of source, target and weight for each arc; then the size, and the attributes."""
        weights = np.ones(len(self.sources)) if self.weights is None else self.weights
        rows = [np.column_stack([self.sources, self.targets, weights])]
        rows.append(np.array([[self.size, _SIZE, (self.weights is not None) + 2 * self.listed]]))
        for key, values in self.attributes.items():
            found = np.column_stack([np.arange(self.size), np.full(self.size, key), values])
            rows.append(found[np.isfinite(values)])
        return np.vstack(rows, dtype=float)

    @classmethod
    def from_table(cls, table: Array) -> "Graph":
        """The inverse of `to_table`."""
        count = int(np.argmax(table[:, 1] == _SIZE))
        (size, _, flags), rest, attributes = table[count].astype(int), table[count + 1 :], {}
        for key in np.unique(rest[:, 1]).astype(int).tolist():
            nodes, _, values = rest[rest[:, 1] == key].T
            attributes[key] = np.full(size, np.nan)
            attributes[key][nodes.astype(int)] = values
        sources, targets = table[:count, :2].astype(np.int64).T
        weights = table[:count, 2] if flags % 2 else None
        return cls(int(size), sources, targets, weights, attributes, bool(flags // 2))

    @property
    def is_weighted(self) -> bool:
        """Whether any arc has another weight than 1."""
        return self.weights is not None and bool((self.weights != 1).any())

    @property
    def pairs(self) -> Array:
        """A number (m,) for each arc, which it shares only with those parallel to it."""
        return np.asarray(self.sources.astype(np.int64) * self.size + self.targets)

    def only(self, kept: Array) -> "Graph":
        """The graph with these (m,) of its arcs."""
        weights = None if self.weights is None else self.weights[kept]
        return replace(
            self, sources=self.sources[kept], targets=self.targets[kept], weights=weights
        )

    def summed(self) -> "Graph":
        """The arcs that its matrix has: parallel ones add up, and a weight of 0 is no tie.

        They keep their order, since a stored run knows its data by their table.
        """
        graph = self
        _, firsts, groups = np.unique(self.pairs, return_index=True, return_inverse=True)
        if len(firsts) < len(groups):
            weights = np.ones(len(groups)) if self.weights is None else self.weights
            totals = np.zeros_like(weights)
            np.add.at(totals, firsts[groups], weights)
            graph = replace(self, weights=totals).only(np.sort(firsts))
        return graph if graph.weights is None else graph.only(graph.weights != 0)

    def without_unknown(self) -> "Graph":
        """The graph without the arcs of weight NaN, whose pairs are `unknown` instead."""
        if self.weights is None or not (gaps := np.isnan(self.weights)).any():
            return self
        return replace(self.only(~gaps), unknown=self.pairs[gaps])


def key_of(name: Any) -> int:
    """The number that stands for an attribute's name in a table."""
    return _SIZE - 1 - zlib.crc32(str(name).encode())
