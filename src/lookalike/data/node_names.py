"""What labels say of a network: which columns list its edges, and which names are one node."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.parts.alignment import label_order
from lookalike.errors import InputError

END = re.compile(
    r"source|target|from|to|sender|receiver|ego|alter|(node|vertex|id|v)[ _.]?[12ab]", re.I
)
WEIGHT = re.compile(r"weights?|w|n|ties?|counts?|value|strength|freq(uency)?", re.I)
IDENTIFIER = re.compile(r"((edge|row)[ _.]?)?(id|no\.?|nr\.?|number|index|key)|edge|row|#", re.I)
_THIRD_NODE = re.compile(r"(node|vertex|id|v)[ _.]?[3c]", re.I)
_LETTERS_OF_ENDS = ({"a", "b"}, {"u", "v"}, {"i", "j"})
_LETTERS_OF_VALUES = {"w", "n", "t"}
_TARGETS = ("target", "to", "receiver", "alter")
# A column with a gap makes pandas write 2 as 2.0, and R writes 100000 as 1e+05.
_WHOLE_AS_FLOAT = re.compile(r"(0|[1-9]\d{0,14})[.,]0+|[1-9]e\+(0\d|1[0-4])")


def named_ends(header: Sequence[str]) -> list[int]:
    """The places of the columns that are named as an edge's ends, such as `from` or `u`."""
    if any(map(_THIRD_NODE.fullmatch, header)):
        return []  # V1, V2, V3 and so on head a matrix.
    letters = {name.lower() for name in header if len(name) == 1} - _LETTERS_OF_VALUES
    paired = letters if letters in _LETTERS_OF_ENDS else set()
    ends = [at for at, name in enumerate(header) if END.fullmatch(name)]
    return ends or [at for at, name in enumerate(header) if name.lower() in paired]


def edge_columns(header: Sequence[str]) -> list[int] | None:
    """The places of the sources, the targets and any weights; None if the names leave it open.

    Columns without telling names count in their order.
    """
    ends = named_ends(header)
    others = [at for at in range(len(header)) if at not in ends]
    if len(ends) == 2:
        others = [at for at in others if not IDENTIFIER.fullmatch(header[at])]
        others = [at for at in others if WEIGHT.fullmatch(header[at])] or others
    if len(header) > 2:
        others.sort(key=lambda at: bool(WEIGHT.fullmatch(header[at])))
    places = ends + others
    if len(places) not in (2, 3):
        return None
    return sorted(places[:2], key=lambda at: header[at].lower() in _TARGETS) + places[2:]


def usual_spelling(name: Any) -> Any:
    """A name with its accents composed, and a whole number without its decimals."""
    if not isinstance(name, str):
        return name
    if _WHOLE_AS_FLOAT.fullmatch(name):
        return str(int(float(name.replace(",", "."))))
    return unicodedata.normalize("NFC", name)


def respellings(names: Iterable[Any]) -> dict[Any, Any]:
    """The usual spelling of each of these distinct names, if two are one node; otherwise none."""
    usual = {name: usual_spelling(name) for name in names}
    return usual if len(set(usual.values())) < len(usual) else {}


def column_order(rows: Iterable[Any], columns: Iterable[Any]) -> list[int] | None:
    """For each row of a matrix, the column with its label; None unless both name the same nodes."""
    return label_order(*([usual_spelling(str(name)) for name in each] for each in (rows, columns)))


def require_one_set_or_two(rows: Iterable[Any], columns: Iterable[Any]) -> None:
    """Refuse margins that name mostly the same nodes, but not all.

    Two kinds of node may well be numbered alike, so margins of numbers alone pass.
    """
    left, top = ({usual_spelling(str(name)) for name in each} for each in (rows, columns))
    unshared = sorted(left ^ top)
    are_numbers = all(name.isdigit() for name in left | top)
    if unshared and not are_numbers and 2 * len(left & top) > min(len(left), len(top)):
        raise InputError(
            f"The matrix's rows and columns name the same nodes, but for {unshared[:5]}. Give each "
            "node a row and a column, and leave out whatever is no node."
        )


def in_order_of_rows(matrix: Any) -> pd.DataFrame | None:
    """The matrix with each node's column where its row is; None unless both name the same nodes."""
    is_square = isinstance(matrix, pd.DataFrame) and matrix.shape[0] == matrix.shape[1]
    if not is_square or (order := column_order(matrix.index, matrix.columns)) is None:
        return None
    ordered = matrix.iloc[:, order]
    # A default index may be no labels at all, which shows in loops that following it would make.
    is_default = matrix.index.equals(pd.RangeIndex(len(matrix)))
    return matrix if is_default and _has_loops(ordered) and not _has_loops(matrix) else ordered


def is_shuffled_adjacency(table: Any) -> bool:
    """Whether a table's columns are its rows in another order, and no node is tied to itself."""
    ordered = in_order_of_rows(table)
    if ordered is None or ordered.columns.equals(table.columns):
        return False
    return not _has_loops(ordered)


def _has_loops(matrix: pd.DataFrame) -> bool:
    return bool(pd.Series(np.diagonal(matrix.to_numpy())).dropna().astype(bool).any())
