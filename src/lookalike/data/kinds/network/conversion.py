"""A network in any of its forms as the `Graph` that its adjacency matrix would give."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data import node_names
from lookalike.data.kinds.network.graphs import Graph, key_of
from lookalike.data.parts.alignment import is_text
from lookalike.data.parts.objects import is_sparse, plain, unmasked
from lookalike.errors import InputError
from lookalike.support.arrays import Array

_MAX_LABELS = 12  # An attribute with more labels than this names the nodes.
_MAX_LISTED = 3  # Columns of an edge list: its two ends and a weight.


def is_networkx(data: Any) -> bool:
    """Also a subclass from another package."""
    return any(base.__module__ == "networkx.classes.graph" for base in type(data).__mro__)


def attribute_table(data: Any, nodes: Any) -> pd.DataFrame:
    """A row for each node, from the declared `nodes` or else from a networkx graph."""
    if nodes is not None and not isinstance(nodes, numbers.Integral):
        return pd.DataFrame(plain(nodes))
    if is_networkx(data) and any(data.nodes.values()):
        return pd.DataFrame(list(data.nodes.values()), pd.Index(list(data), tupleize_cols=False))
    return pd.DataFrame()


def coded(column: pd.Series) -> tuple[Array, dict[float, str]] | None:
    """An attribute as numbers (n,), with the labels that they stand for if it has any. A label has
    one number in every data set. It is None for names, and for objects such as positions."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(float, na_value=np.nan), {}
    if not all(map(np.isscalar, column.dropna())) or column.nunique() > _MAX_LABELS:
        return None
    codes = {label: float(-key_of(label)) for label in column.dropna().unique()}
    values = column.astype(object).map(codes).to_numpy(float, na_value=np.nan)
    return values, {code: str(label) for label, code in codes.items()}


def graph_of(data: Any, nodes: Any = None) -> Graph:
    """Of a networkx graph, a dense or sparse matrix, or an edge list, with the declared `nodes`."""
    attributes = attribute_table(data, nodes)
    count = len(attributes) or (None if nodes is None else int(nodes))
    if is_networkx(data):
        graph = _of_networkx(data)
        if nodes is not None and set(attributes.index) == set(data):
            attributes = attributes.loc[list(data)]
    elif is_sparse(data):
        graph = _of_sparse(data)
    elif (matrix := _matrix_in(table := _as_table(data), count)) is not None:
        graph = of_matrix(matrix)
    else:
        labels = attributes.index if len(attributes) else None
        graph = as_in_a_matrix(of_edge_list(_edges_in(table), labels, count))
    if count is not None and count != graph.size:
        raise InputError(f"A network has {graph.size:,} nodes, and nodes= gives {count:,}.")
    codings = {key_of(name): coded(column) for name, column in attributes.items()}
    values = {key: coding[0] for key, coding in codings.items() if coding}
    return replace(graph, attributes=graph.attributes | values)


def node_labels(data: Any) -> pd.Index:
    """The names of a network's nodes, in the order of its `graph_of`."""
    if is_networkx(data):
        return pd.Index(list(data), tupleize_cols=False)
    if is_sparse(data):
        return pd.RangeIndex(sparse_size(data))
    if (matrix := _matrix_in(table := _as_table(data), None)) is not None:
        return table.index if isinstance(table, pd.DataFrame) else pd.RangeIndex(len(matrix))
    if not np.size(table):
        return pd.RangeIndex(0)
    return pd.Index(pd.unique(np.asarray(pd.DataFrame(_edges_in(table)).iloc[:, :2]).ravel()))


def in_order(graph: Graph, labels: pd.Index, order: pd.Index) -> Graph:
    """A graph whose nodes have these `labels`, with the nodes of `order` instead. One with other
    names keeps its positions."""
    places = order.get_indexer(labels)
    if len(labels) != graph.size or (places < 0).any():
        return graph
    attributes = {key: np.full(len(order), np.nan) for key in graph.attributes}
    for key, values in attributes.items():
        values[places] = graph.attributes[key]
    ends = {"sources": places[graph.sources], "targets": places[graph.targets]}
    return replace(graph, size=len(order), attributes=attributes, listed=False, **ends)


def sparse_size(matrix: Any) -> int:
    """The number of nodes of a sparse matrix, from its shape alone."""
    _require_two_axes(matrix)
    rows, columns = matrix.shape
    return int(rows if rows == columns else rows + columns)


def of_matrix(matrix: Array) -> Graph:
    """NaN is an unknown tie. A matrix that is not square ties its rows to its columns."""
    sources, targets = np.nonzero(matrix)
    return _of_entries(matrix.shape, sources, targets, matrix[sources, targets]).without_unknown()


def of_edge_list(table: Any, labels: pd.Index | None = None, count: int | None = None) -> Graph:
    """An arc for each row. Its nodes are those with these `labels`, or else those that it names,
    and lone ones up to the `count`."""
    if not np.size(table):
        table = np.empty((0, 2), int)
    if np.ndim(table) != 2 or table.shape[1] not in (2, _MAX_LISTED):
        raise InputError(
            f"A network of shape {np.shape(table)} is neither a matrix of ties nor a list of "
            "edges, which has two columns of nodes and perhaps one of weights."
        )
    # Taken together with the weights, long identifiers would be rounded to floats.
    columns = table.iloc if isinstance(table, pd.DataFrame) else table
    weights = _numbers(columns[:, 2]) if table.shape[1] > 2 else None
    places, size = _places(np.asarray(columns[:, :2]).ravel(), labels)
    return Graph(max(size, count or 0), places[::2], places[1::2], weights, listed=count is None)


def as_in_a_matrix(rows: Graph) -> Graph:
    """The ties that an edge list's rows make. One that lists absent ties shows its lone nodes."""
    lists_absent = rows.weights is not None and not rows.weights.all()
    repeats = len(np.unique(rows.pairs)) < len(rows.sources)
    return replace(rows.summed(), listed=rows.listed and not lists_absent, parallel=repeats)


def _places(ends: Array, labels: pd.Index | None) -> tuple[Array, int]:
    """Each end's node, and the number of nodes."""
    places, names = pd.factorize(ends)
    if (places < 0).any():
        raise InputError(f"An edge has the unknown end {ends[np.argmin(places)]!r}. Fill it in.")
    if names.dtype.kind in "OU":
        known = {} if labels is None else {node_names.usual_spelling(n): n for n in labels}
        usual = map(node_names.usual_spelling, names)
        names = np.fromiter((known.get(name, name) for name in usual), object, len(names))
    if labels is None:
        nodes, distinct = pd.factorize(names)
        return nodes[places], len(distinct)
    if ((nodes := labels.get_indexer(names)) < 0).any():
        raise InputError(
            f"An edge has the unknown end {names[np.argmin(nodes)]!r}. Index nodes= by the names "
            "that the edges use."
        )
    return nodes[places], len(labels)


def _as_table(data: Any) -> Any:
    table = pd.DataFrame(plain(data)) if isinstance(data, Mapping) else unmasked(plain(data))
    if isinstance(table, np.ndarray):
        return np.asarray(table)
    return table if isinstance(table, pd.DataFrame) else pd.DataFrame(list(table))


def _matrix_in(table: Any, count: int | None) -> Array | None:
    """The ties in a table that is a matrix, by its labels or else by its shape; otherwise None."""
    is_wide = table.ndim == 2 and (table.shape[1] > _MAX_LISTED or table.shape == (count, count))
    if not isinstance(table, pd.DataFrame) or table.empty:
        return _numbers(table) if is_wide else None
    header, has_named_rows = list(map(str, table.columns)), is_text(table.index)
    if (is_wide or has_named_rows) and (square := node_names.in_order_of_rows(table)) is not None:
        return _numbers(square)
    has_weights = any(map(node_names.WEIGHT.fullmatch, header))
    may_name_nodes = is_wide and len(table) == len(header) and not has_weights
    if len(node_names.named_ends(header)) == 2 and not may_name_nodes:
        return None
    are_counts = all(dtype.kind in "fiub" for dtype in table.dtypes)
    if is_wide or (has_named_rows and are_counts and not has_weights):
        node_names.require_one_set_or_two(table.index, table.columns)
        return _numbers(table)
    return None


def _edges_in(table: Any) -> Any:
    """The columns of sources, targets and any weights, by their names if they have any."""
    if not isinstance(table, pd.DataFrame) or table.shape[1] < 2 or table.empty:
        return table
    header = list(map(str, table.columns))
    if (places := node_names.edge_columns(header)) is None:
        raise InputError(
            f"It is unclear which of the columns {header} holds the edges' weights. Name it "
            "'weight', or pass only the two columns of nodes."
        )
    return table.iloc[:, places]


def _of_entries(shape: tuple[int, ...], sources: Array, targets: Array, weights: Array) -> Graph:
    if shape[0] == shape[1]:
        return Graph(shape[0], sources, targets, weights)
    sides = {key_of("side"): np.repeat([0.0, 1.0], shape)}
    return Graph(sum(shape), sources, shape[0] + targets, weights, sides)


def _of_sparse(matrix: Any) -> Graph:
    _require_two_axes(matrix)
    entries = matrix.tocsr().tocoo()
    graph = _of_entries(entries.shape, entries.row, entries.col, entries.data)
    return graph.summed().without_unknown()


def _require_two_axes(matrix: Any) -> None:
    if matrix.ndim != 2:
        raise InputError(
            f"A sparse array of shape {matrix.shape} is no matrix of ties, which has two axes."
        )


def _of_networkx(graph: Any) -> Graph:
    """As `networkx.to_numpy_array` has it, with no dense matrix and with the edges in order."""
    places = {node: at for at, node in enumerate(graph)}
    edges = list(graph.edges(data="weight"))
    rows = [(places[u], places[v], 1 if weight is None else weight) for u, v, weight in edges]
    arcs = _numbers(rows).reshape(-1, 3)
    if not graph.is_directed():
        arcs = np.vstack([arcs, arcs[arcs[:, 0] != arcs[:, 1]][:, [1, 0, 2]]])
    sources, targets = arcs[:, :2].astype(int).T
    weights = arcs[:, 2] if any(weight is not None for _, _, weight in edges) else None
    listed = Graph(len(places), sources, targets, weights, parallel=graph.is_multigraph())
    return listed.summed().without_unknown()


def _numbers(values: Any) -> Array:
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            return np.asarray(values.to_numpy(float, na_value=np.nan))
        return np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"A network's ties and weights must be numbers ({error}).") from None
