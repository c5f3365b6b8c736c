"""networkx graphs, and tskit's trees and tree sequences."""

from importlib import import_module
from typing import Any

from lookalike.storage.kinds.kind import composite, from_library
from lookalike.support.copies import let_trees_be_copied

_GRAPHS = ["Graph", "DiGraph", "MultiGraph", "MultiDiGraph"]


def _graph_parts(graph: Any) -> tuple[Any, ...]:
    edges = graph.edges(data=True, keys=True) if graph.is_multigraph() else graph.edges(data=True)
    return _GRAPHS.index(type(graph).__name__), graph.graph, list(graph.nodes.items()), list(edges)


def _graph(form: int, attributes: dict[Any, Any], nodes: list[Any], edges: list[Any]) -> Any:
    graph = getattr(import_module("networkx"), _GRAPHS[form])()
    graph.graph.update(attributes)
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    return graph


def _tree_sequence(tables: dict[str, Any]) -> Any:
    return import_module("tskit").TableCollection.fromdict(tables).tree_sequence()


def _tree(sequence: Any, index: int) -> Any:
    let_trees_be_copied()  # A loaded result can then be pickled, as the saved one could.
    return sequence.at_index(index)


KINDS = (
    composite("networkx graph", from_library("networkx", *_GRAPHS), _graph_parts, _graph),
    composite(
        "tree sequence",
        from_library("tskit", "TreeSequence"),
        lambda sequence: [sequence.dump_tables().asdict()],
        _tree_sequence,
    ),
    composite(
        "tskit tree",
        from_library("tskit", "Tree"),
        lambda tree: (tree.tree_sequence, tree.index),
        _tree,
    ),
)
