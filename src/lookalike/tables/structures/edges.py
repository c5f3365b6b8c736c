"""A list of edges: which of its columns are the ends and the weights, and what names a node."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lookalike.data import node_names
from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.cells import as_text, is_missing, is_number, is_text
from lookalike.tables.structures.grids import MAX_LISTED, Cells, are_numbers

CHOOSE = (
    "A list of edges has two columns of nodes and perhaps one of weights. Choose those with "
    "--column (columns=); without a header they are 'column 1', 'column 2' and so on."
)
_ATTRIBUTES = re.compile(r"""([ \t,;])(\{(?:['"].*)?\})[ \t]*$""", re.MULTILINE)
_STATED_WEIGHT = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,)}]+)""")
_WHOLE = re.compile(r"0|[1-9]\d{0,15}")
_NAMES_LIKE_GAPS = ("Na", "Nan")


def with_plain_weights(text: str, notes: list[str]) -> str:
    """The text with a weight, or nothing, in place of each {...} of networkx's edge lists."""
    attributes = [match[2] for match in _ATTRIBUTES.finditer(text)]
    is_weighted = any(map(_STATED_WEIGHT.search, attributes))
    if any(":" in _STATED_WEIGHT.sub("", each) for each in attributes):
        notes.append("Of the edges' attributes, only 'weight' is read.")

    def plain(match: re.Match[str]) -> str:
        weight = _STATED_WEIGHT.search(match[2])
        return f"{match[1]}{weight[1] if weight else 1}" if is_weighted else ""

    return _ATTRIBUTES.sub(plain, text) if attributes else text


def edges_in(cells: Cells, names: Sequence[str]) -> pd.DataFrame:
    """The sources, targets and any weights. Names are text, unless all are whole numbers."""
    columns, header = cells.chosen(names) if names else _columns_of(cells)
    if len(columns) not in (2, MAX_LISTED):
        raise InputError(CHOOSE)
    rows = [[row[at] for at in columns] for row in cells.rows[header:]]
    # An array of text would give every name the room of the longest.
    places, nodes = pd.factorize(np.array([as_text(c) for row in rows for c in row[:2]], object))
    places, nodes = places.reshape(-1, 2), _spelled_alike(nodes, cells.notes)
    absent = np.fromiter(map(cells.is_code, nodes), bool)
    _require_names(cells, nodes, places, absent, header)
    kept = ~absent[places].any(axis=1)
    cells.notes += _notes_of_names(nodes, places[kept])
    if not kept.all():
        cells.notes.append(
            f"Left out {(~kept).sum():,} rows with a missing node, which are no edges."
        )
    if all(map(_WHOLE.fullmatch, nodes[~absent])):
        nodes = np.where(absent, "0", nodes).astype(np.int64)
    edges = pd.DataFrame(nodes[places[kept]], columns=["source", "target"])
    if len(columns) > 2:
        for at in (at for at in np.flatnonzero(kept).tolist() if is_missing(rows[at][2])):
            raise _incomplete(cells, header + at)
        edges["weight"] = cells.numbers([row[2:] for row in rows], header)[kept, 0]
    cells.notes += _notes_of_ties(edges)
    return edges


def _columns_of(cells: Cells) -> tuple[list[int], bool]:
    """The places of the ends and of any weights, and whether the first row holds their names."""
    places, first = cells.without_index(), cells.rows[0]
    names = [as_text(first[at]) for at in places]
    named = sum(bool(node_names.END.fullmatch(name)) for name in names) >= 2
    over_numbers = any(
        is_text(first[at]) and are_numbers([row[at] for row in cells.rows[1:]]) for at in places
    )
    header = len(places) < cells.width or cells.has_header(named or over_numbers)
    if not header:
        if is_text(first[0]):
            cells.notes.append(
                "Took the first line for an edge. --header says that it holds names."
            )
        cells.notes += ["Took the third column for the edges' weights."] * (len(places) == 3)
        return places, False
    if (order := node_names.edge_columns(names)) is None:
        raise InputError(f"It is no square matrix. {CHOOSE}")
    columns = [places[at] for at in order]
    if len(order) == MAX_LISTED and not node_names.WEIGHT.fullmatch(names[order[2]]):
        _refuse_numbered_edges(cells, columns[:2])
        cells.notes.append(f"Took the column {names[order[2]]!r} for the edges' weights.")
    if unused := [name for at, name in enumerate(names) if at not in order]:
        cells.notes.append(f"Left out the columns {unused}, which are neither ends nor weights.")
    return columns, True


def _refuse_numbered_edges(cells: Cells, ends: list[int]) -> None:
    """Refuse a supposed end that is named like an identifier, and differs in every row."""
    for at in ends:
        name, *column = (as_text(row[at]) for row in cells.rows)
        if node_names.IDENTIFIER.fullmatch(name) and len(set(column)) == len(column):
            raise InputError(f"The column {name!r} may number the edges, or name nodes. {CHOOSE}")


def _spelled_alike(nodes: Array, notes: list[str]) -> Array:
    """The distinct names (n,), with one spelling for those that are one node."""
    if not (usual := node_names.respellings(nodes)):
        return nodes
    name = next(name for name in nodes if usual[name] != name)
    notes.append(f"Read names in their usual spelling, such as {name!a} as {usual[name]!a}.")
    return np.array(list(usual.values()), object)


def _require_names(cells: Cells, nodes: Array, places: Array, absent: Array, first: int) -> None:
    """Refuse an end that is empty, or may be a word for none, unless the user has named the codes.

    Such a word is a name if it also starts an edge, among other names that are no numbers.
    """
    words = [
        at
        for at, name in enumerate(nodes)
        if is_missing(name) and name not in _NAMES_LIKE_GAPS and not absent[at]
    ]
    for at in words:
        name, row = nodes[at], first + int((places == at).any(axis=1).argmax())
        if not name:
            raise _incomplete(cells, row)
        is_like_the_others = at in places[:, 0] and any(map(is_text, nodes))
        if not is_like_the_others and not cells.options.missing:
            raise InputError(
                f"{name!r} at {cells.where(row)} may be a node, or stand for a missing one. Pass "
                f'--missing {name} (missing="{name}") to leave such rows out, or --missing "" if '
                "it is a name."
            )
        cells.notes.append(
            f"Read {name!r} as a node's name; --missing {name} says that it is none."
        )


def _incomplete(cells: Cells, row: int) -> InputError:
    return InputError(
        f"The edge {cells.rows[row]} at {cells.where(row)} lacks a node or its weight. Fill it in."
    )


def _notes_of_names(nodes: Array, places: Array) -> list[str]:
    """Of names that may be slips: text among numbers, and one name in two cases."""
    notes = []
    for names in (nodes[np.unique(column)] for column in places.T):
        words = [name for name in names if not is_number(name)]
        if 0 < 2 * len(words) < len(names):
            notes.append(f"Read {words[0]!r} as a node, though most in its column are numbers.")
    by_case: dict[str, str] = {}
    for name in nodes:
        if (other := by_case.setdefault(name.casefold(), name)) != name:
            return [*notes, f"Read {other!r} and {name!r} as two nodes."]
    return notes


def _notes_of_ties(edges: pd.DataFrame) -> list[str]:
    repeats = edges.duplicated(["source", "target"]).sum()
    zeros = (edges["weight"] == 0).sum() if "weight" in edges else 0
    counts = {
        "{:,} rows repeat an edge, and so add to its weight.": repeats,
        "{:,} rows have the weight 0, and so are no ties.": zeros,
    }
    return [words.format(count) for words, count in counts.items() if count]
