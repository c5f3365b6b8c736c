"""A network: directed or not, weighted or not, and with or without attributes of its nodes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lookalike.data.conversion import Conversion
from lookalike.data.covariates import Covariate, in_words
from lookalike.data.kinds.network import conversion
from lookalike.data.kinds.network.display import NetworkDisplay
from lookalike.data.kinds.network.dyads import DyadBasis, node_order
from lookalike.data.kinds.network.forms import is_edge_list, square_form
from lookalike.data.kinds.network.graphs import Graph, key_of
from lookalike.data.kinds.network.recogniser import NetworkRecogniser
from lookalike.data.kinds.network.summaries import Attribute, NetworkBasis
from lookalike.data.kinds.network.ties import MUTUAL, OUT, Ties
from lookalike.data.part import Part
from lookalike.data.parts.objects import is_sparse
from lookalike.data.pilot import Pilot
from lookalike.data.structured import (
    Named,
    StructuredKind,
    require_at_most,
)
from lookalike.errors import InputError
from lookalike.support.arrays import Array

MAX_NODES, MAX_ARCS = 1_000_000, 2_000_000


class NetworkConversion(Conversion):
    """From a networkx graph or a sparse matrix."""

    takes_declared = True

    def claims(self, observed: Any) -> bool:
        is_square = is_sparse(observed) and observed.shape == observed.shape[:1] * 2
        return is_square or conversion.is_networkx(observed)

    def converter(self, observed: Any, **options: Any) -> Callable[[Any], Array]:
        if is_sparse(observed):  # Merely converting it takes memory for each node.
            require_at_most(conversion.sparse_size(observed), MAX_NODES, "The network", "nodes")
        nodes = options.get("nodes")
        order, covariates = None, options.get("covariates")
        if covariates and nodes is None:
            order = node_order(conversion.node_labels(observed), covariates)
        graph = conversion.graph_of(observed, nodes)
        return partial(_table_of, nodes=nodes, observed=graph, order=order)

    def as_array(self, data: Any) -> Any:
        graph = conversion.graph_of(data)
        matrix = np.zeros((graph.size, graph.size))
        matrix[graph.sources, graph.targets] = 1 if graph.weights is None else graph.weights
        return matrix

    def count(self, table: Array) -> int:
        return 1  # Its summaries have its size, which does not depend on how it was listed.


class Network(StructuredKind):
    """Its table is a `Graph`'s if it is a network by its type, or is declared one. Otherwise it is
    the user's own: an edge list, or a square matrix with any attributes beside it. Then
    `square` is the matrix's place among the part's arrays."""

    name = "network"
    conversion: ClassVar[Conversion] = NetworkConversion()
    recogniser, display = NetworkRecogniser, NetworkDisplay

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self.covariates = part.covariates_for(Network.name)
        self.square = square_form(part)
        if part.forms and self.square is None and not is_edge_list(part.observed):
            raise InputError(
                "A network in a dict must be a square matrix, or be declared by its key."
            )

    def takes(self, table: Array) -> bool:
        return super().takes(table) and (
            self.square is None or table.shape == self.part.observed.shape
        )

    def describe(self, table: Array) -> str:
        graph = self.graph(table)
        ties = Ties.of(graph)
        edges = (
            np.count_nonzero(ties.directions & OUT) if self.is_directed else len(ties.sources) // 2
        )
        used = ", ".join(each.name for each in self._attributes)
        return (
            f"a {'directed ' * self.is_directed}network of {graph.size:,} nodes and {edges:,} edges"
            + f", with the attributes {used}" * bool(used)
            + in_words(self.covariates, ", with")
        )

    def masked(self, table: Array, index: int) -> Array:
        return super().masked(table, index) if self.part.forms else table

    def named(self, table: Array) -> Iterator[Named]:
        yield from self.basis(graph := self.graph(table))
        if self.covariates:
            yield from self._dyads(graph)

    def node_order(self, covariates: tuple[Covariate, ...]) -> pd.Index | None:
        """The names of its graphs' nodes, if these covariates have a row for each."""
        part = self.part
        if self.square is None and part.forms:
            return node_order(pd.Index(np.unique(part.observed[:, :2]).astype(int)), covariates)
        if self.square is None and part.options.get("nodes") is None:
            return node_order(conversion.node_labels(part.given), covariates)
        order = pd.RangeIndex(self._observed_graph.size)
        table = conversion.attribute_table(None, part.options.get("nodes"))
        table = part.given if self.square is not None else table
        if isinstance(table, pd.DataFrame) and len(table) == len(order):
            order = table.index
        return order if len(order) == len(covariates[0].values) else None

    @cached_property
    def _order(self) -> pd.Index | None:
        return self.node_order(self.covariates) if self.covariates else None

    @cached_property
    def _dyads(self) -> DyadBasis:
        assert self._order is not None
        covariates, graph = self.covariates, self._observed_graph
        return DyadBasis(graph, covariates, self._order, directed=self.is_directed)

    def graph(self, table: Array) -> Graph:
        """The table's graph. Lone nodes are left out where the observed data cannot show them."""
        graph = self._as_given(table)
        if graph.listed or not self._observed_graph.listed:
            return graph
        ends = np.column_stack([graph.sources, graph.targets])
        return replace(conversion.of_edge_list(ends), weights=graph.weights)

    def _as_given(self, table: Array) -> Graph:
        if not self.part.forms:
            return Graph.from_table(table)
        if self.square is None:
            rows = conversion.of_edge_list(table)
            if self._order is not None:
                rows = conversion.in_order(
                    rows, pd.Index(pd.unique(table[:, :2].ravel())), self._order
                )
            return conversion.as_in_a_matrix(rows) if self._lists_all_pairs else rows
        start = sum(form.columns for form in self.part.forms[: self.square])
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
    def stated_direction(self) -> bool | None:
        """Whether it is directed. None for a list of edges, or a matrix of two sides, that has no
        mutual pair: that may be so, or each edge may be listed once."""
        if (declared := self.part.options.get("directed")) is not None:
            return bool(declared)
        if conversion.is_networkx(self.part.given):
            return bool(self.part.given.is_directed())
        mutual = Ties.of(self._observed_graph).directions == MUTUAL
        shape: tuple[int, ...] = getattr(self.part.given, "shape", ())
        is_matrix = self.square is not None or (len(shape) == 2 and shape[0] == shape[1])
        return not mutual.all() if is_matrix or mutual.any() or not len(mutual) else None

    @property
    def is_directed(self) -> bool:
        """Whether it is read as directed."""
        return bool(self.stated_direction)

    @cached_property
    def _attributes(self) -> list[Attribute]:
        part, keys = self.part, self._observed_graph.attributes
        if self.square is not None:
            start = sum(form.columns for form in part.forms[: self.square])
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
    def basis(self) -> NetworkBasis:
        """What gives the summaries, on the scales of the observed network."""
        return NetworkBasis(self._observed_graph, self._attributes, directed=self.is_directed)


class DirectedEdgesRecogniser(NetworkRecogniser):
    """Its kind is tried beside any network that may be directed or not."""

    precedence, accompanies = 8, Network.name

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        is_network = part.kind == Network.name or super().is_candidate(part)
        return is_network and Network(part).stated_direction is None

    @classmethod
    def may_use_covariates(cls, part: Part) -> bool:
        return False  # It shares those of the network beside it.

    def holds(self, pilot: Pilot) -> bool:
        return bool(self.part.kind) or super().holds(pilot)


class DirectedEdges(Network):
    """A list of edges whose direction nothing states, read as directed."""

    name, conversion, recogniser = "directed edges", Conversion(), DirectedEdgesRecogniser
    is_directed = True


def _table_of(data: Any, nodes: Any, observed: Graph, order: pd.Index | None = None) -> Array:
    """A tie that the `observed` graph leaves unknown is left out of every data set."""
    graph = conversion.graph_of(data, nodes)
    if graph.weights is None and observed.is_weighted and (graph.parallel or observed.parallel):
        graph = replace(graph, weights=np.ones(len(graph.sources)))
    if observed.unknown is not None and graph.size == observed.size:
        graph = graph.only(~np.isin(graph.pairs, observed.unknown))
    if order is not None:
        graph = conversion.in_order(graph, conversion.node_labels(data), order)
    return graph.to_table()
