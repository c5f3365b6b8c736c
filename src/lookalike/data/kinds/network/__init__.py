"""A network: directed or not, weighted or not, and with or without attributes of its nodes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from lookalike.data.kinds.network import conversion
from lookalike.data.kinds.network.graphs import Graph, key_of
from lookalike.data.kinds.network.layout import drawn_edges
from lookalike.data.kinds.network.summaries import Attribute, NetworkBasis
from lookalike.data.kinds.network.ties import MUTUAL, OUT, Ties
from lookalike.data.part import Part
from lookalike.data.parts.objects import is_sparse
from lookalike.data.pilot import Pilot
from lookalike.data.rows import Rows
from lookalike.data.structured import (
    Named,
    Plotted,
    StructuredKind,
    binned,
    require_at_most,
)
from lookalike.errors import InputError
from lookalike.support.arrays import Array

MAX_NODES, MAX_ARCS = 1_000_000, 2_000_000
_MIN_SIZE = 8  # Nodes or listed edges, of a network that nobody has declared.
_MIN_COLLISIONS = (
    20  # Loops and repeated edges that independent rows would have shown in the pilots.
)


class Network(StructuredKind):
    """Its table is a `Graph`'s if it is a network by its type, or is declared one. Otherwise it is
    the user's own: an edge list, or a square matrix with any attributes beside it."""

    name, precedence, converts = "network", 9, True
    plotted = (
        Plotted("degree", "share of the nodes", "degree", "The degrees, in widening bins."),
        Plotted(
            "shared partners",
            "share of the edges",
            "shared partners",
            "The partners that an edge's ends share.",
        ),
    )

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self._square = _square_form(part)
        if part.forms and self._square is None and not _is_edge_list(part.observed):
            raise InputError(
                "A network in a dict must be a square matrix, or be declared by its key."
            )

    @classmethod
    def claims(cls, observed: Any) -> bool:
        is_square = is_sparse(observed) and observed.shape == observed.shape[:1] * 2
        return is_square or conversion.is_networkx(observed)

    @classmethod
    def converter(cls, observed: Any, **options: Any) -> Callable[[Any], Array]:
        if is_sparse(observed):  # Merely converting it takes memory for each node.
            require_at_most(conversion.sparse_size(observed), MAX_NODES, "The network", "nodes")
        nodes = options.get("nodes")
        return partial(_table_of, nodes=nodes, observed=conversion.graph_of(observed, nodes))

    @classmethod
    def as_array(cls, data: Any) -> Any:
        graph = conversion.graph_of(data)
        matrix = np.zeros((graph.size, graph.size))
        matrix[graph.sources, graph.targets] = 1 if graph.weights is None else graph.weights
        return matrix

    @classmethod
    def count(cls, table: Array) -> int:
        return 1  # Its summaries have its size, which does not depend on how it was listed.

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        if (at := _square_form(part)) is not None:
            matrix = part.arrays(part.observed)[at]
            return len(matrix) >= _MIN_SIZE and _is_adjacency(matrix)
        return (
            len(part.observed) >= _MIN_SIZE
            and _is_edge_list(part.observed)
            and not _collisions(part.observed)[0]
        )

    def signs(self, table: Array) -> list[float]:
        """Whether it has the form, and how many loops or repeats independent entries would give."""
        if not self.takes(table):
            return [0, 0]
        if self._square is None:
            found, expected = _collisions(table) if _is_edge_list(table) else (1, 0)
            return [float(not found), float(expected)]
        matrix = self.part.arrays(table)[self._square]
        return [
            float(_has_no_loops_or_is_symmetric(matrix)),
            np.count_nonzero(matrix) / len(matrix),
        ]

    def holds(self, pilot: Pilot) -> bool:
        has_form, by_chance = pilot.signs[self.name].T
        # Ends that every simulation shares are the keys of a table, such as subject and day.
        are_keys = self._square is None and pilot.covariates[:2].all()
        return bool(has_form.all() and by_chance.sum() > _MIN_COLLISIONS and not are_keys)

    def takes(self, table: Array) -> bool:
        return super().takes(table) and (
            self._square is None or table.shape == self.part.observed.shape
        )

    def describe(self, table: Array) -> str:
        graph = self._graph(table)
        ties = Ties.of(graph)
        edges = (
            np.count_nonzero(ties.directions & OUT) if self._directed else len(ties.sources) // 2
        )
        used = ", ".join(each.name for each in self._attributes)
        return (
            f"a {'directed ' * self._directed}network of {graph.size:,} nodes and {edges:,} edges"
            + f", with the attributes {used}" * bool(used)
        )

    def masked(self, table: Array, index: int) -> Array:
        return super().masked(table, index) if self.part.forms else table

    def named(self, table: Array) -> Iterator[Named]:
        return self._basis(self._graph(table))

    def rows(self, table: Array) -> Rows:
        """For each node: its degree, its triangles, its neighbours' mean degree, and its arcs."""
        ties = Ties.of(self._graph(table))
        theirs = np.bincount(ties.sources, ties.degrees[ties.targets], ties.size)
        columns = {
            "root of the degree": ties.degrees,
            "root of the triangles": ties.triads()[1],
            "root of the neighbours' mean degree": theirs / np.maximum(ties.degrees, 1),
        }
        for name, way in (("outgoing", OUT), ("mutual", MUTUAL)) if self._directed else ():
            columns[f"root of the {name} ties"] = np.bincount(
                ties.sources, ties.directions == way, ties.size
            )
        return Rows(np.sqrt(np.transpose(list(columns.values()))), names=list(columns))

    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        ties, basis = Ties.of(self._graph(table)), self._basis
        pairs = (basis.degree_bins, ties.degrees), (basis.partner_bins, ties.triads()[0])
        return [(bins, binned(values, bins) / max(len(values), 1)) for bins, values in pairs]

    def picture(self, table: Array) -> Array:
        return drawn_edges(Ties.of(self._graph(table)))

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        lines = np.pad(picture.reshape(-1, 2, 2), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        axes.plot(*lines.reshape(-1, 2).T, color=colour, linewidth=0.4, alpha=0.6)
        axes.scatter(*np.unique(picture.reshape(-1, 2), axis=0).T, 4, colour, linewidths=0)
        axes.set_axis_off()

    def _graph(self, table: Array) -> Graph:
        """Lone nodes are left out where the observed data cannot show them."""
        graph = self._as_given(table)
        if graph.listed or not self._observed_graph.listed:
            return graph
        ends = np.column_stack([graph.sources, graph.targets])
        return replace(conversion.of_edge_list(ends), weights=graph.weights)

    def _as_given(self, table: Array) -> Graph:
        if not self.part.forms:
            return Graph.from_table(table)
        if self._square is None:
            rows = conversion.of_edge_list(table)
            return conversion.as_in_a_matrix(rows) if self._lists_all_pairs else rows
        start = sum(form.columns for form in self.part.forms[: self._square])
        matrix = slice(start, start + len(table))
        beside = enumerate(np.delete(table, matrix, axis=1).T)
        return replace(conversion.of_matrix(table[:, matrix]), attributes=dict(beside))

    @cached_property
    def _lists_all_pairs(self) -> bool:
        """Whether a plain table has a row for each pair of nodes, so that a 0 is an absent tie.

        Any table of counts may be tried as a list of edges, and stored runs hold that reading.
        """
        ties = Ties.of(conversion.of_edge_list(self.part.observed))
        return bool((ties.degrees == ties.size - 1).all())

    @cached_property
    def _observed_graph(self) -> Graph:
        graph = self._as_given(self.part.observed)
        require_at_most(graph.size, MAX_NODES, "The network", "nodes")
        require_at_most(len(graph.sources), MAX_ARCS, "The network", "arcs")
        return graph

    @cached_property
    def _stated_direction(self) -> bool | None:
        """Whether it is directed. None for a list of edges, or a matrix of two sides, that has no
        mutual pair: that may be so, or each edge may be listed once."""
        if (declared := self.part.options.get("directed")) is not None:
            return bool(declared)
        if conversion.is_networkx(self.part.given):
            return bool(self.part.given.is_directed())
        mutual = Ties.of(self._observed_graph).directions == MUTUAL
        shape: tuple[int, ...] = getattr(self.part.given, "shape", ())
        is_matrix = self._square is not None or (len(shape) == 2 and shape[0] == shape[1])
        return not mutual.all() if is_matrix or mutual.any() or not len(mutual) else None

    @property
    def _directed(self) -> bool:
        return bool(self._stated_direction)

    @cached_property
    def _attributes(self) -> list[Attribute]:
        part, keys = self.part, self._observed_graph.attributes
        if self._square is not None:
            start = sum(form.columns for form in part.forms[: self._square])
            names = part.names[:start] + part.names[start + len(part.observed) :]
            return [Attribute(at, name, {}) for at, name in enumerate(names)]
        found = {key_of("side"): Attribute(key_of("side"), "side", {})}
        for name, column in conversion.attribute_table(
            part.given, part.options.get("nodes")
        ).items():
            if own := conversion.coded(column):
                found[key_of(name)] = Attribute(key_of(name), str(name), own[1])
        return [each for key, each in found.items() if key in keys]

    @cached_property
    def _basis(self) -> NetworkBasis:
        return NetworkBasis(self._observed_graph, self._attributes, directed=self._directed)


class DirectedEdges(Network):
    """A list of edges whose direction nothing states, read as directed."""

    name, precedence, accompanies = "directed edges", 8, Network.name
    _directed = True

    @classmethod
    def claims(cls, observed: Any) -> bool:
        return False

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        is_network = part.kind == Network.name or super().is_candidate(part)
        return is_network and cls(part)._stated_direction is None  # noqa: SLF001

    def holds(self, pilot: Pilot) -> bool:
        return bool(self.part.kind) or super().holds(pilot)


def _table_of(data: Any, nodes: Any, observed: Graph) -> Array:
    """A tie that the `observed` graph leaves unknown is left out of every data set."""
    graph = conversion.graph_of(data, nodes)
    if graph.weights is None and observed.is_weighted and (graph.parallel or observed.parallel):
        graph = replace(graph, weights=np.ones(len(graph.sources)))
    if observed.unknown is not None and graph.size == observed.size:
        graph = graph.only(~np.isin(graph.pairs, observed.unknown))
    return graph.to_table()


def _square_form(part: Part) -> int | None:
    """The place of the part's only square matrix."""
    count = len(part.observed)
    found = [at for at, form in enumerate(part.forms) if form.shape == (count, count)]
    return found[0] if len(found) == 1 else None


def _has_no_loops_or_is_symmetric(matrix: Array) -> bool:
    matrix = np.nan_to_num(matrix)
    return not matrix.diagonal().any() or bool((matrix == matrix.T).all())


def _is_adjacency(matrix: Array) -> bool:
    """Weights on most pairs are more likely distances or flows between places that differ."""
    is_thin = (
        np.count_nonzero(matrix) < matrix.size / 2 or np.isin(np.nan_to_num(matrix), (0, 1)).all()
    )
    return bool(is_thin) and _has_no_loops_or_is_symmetric(matrix)


def _is_edge_list(table: Array) -> bool:
    return table.shape[1] in (2, 3) and bool(((table[:, :2] >= 0) & (table[:, :2] % 1 == 0)).all())


def _collisions(edges: Array) -> tuple[int, float]:
    """How many loops and repeated edges it has, and how many repeats its two columns would give if
    they were paired at random."""
    count, ends = len(edges), edges[:, :2]
    found = count - len(np.unique(ends, axis=0)) + np.count_nonzero(ends[:, 0] == ends[:, 1])
    sizes = [np.unique(column, return_counts=True)[1] for column in ends.T]
    pairs = [float(each @ (each - 1)) / 2 for each in sizes]
    return int(found), pairs[0] * pairs[1] / max(count * (count - 1) / 2, 1)
