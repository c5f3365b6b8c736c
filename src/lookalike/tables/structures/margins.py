"""A grid of cells as a matrix, with or without labels and totals on its margins."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from lookalike.data.node_names import column_order
from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.cells import as_text, is_blank, is_missing, is_number, is_text, number
from lookalike.tables.structures.grids import OVER_LABELS, TOTAL, Cells, are_numbers, are_text

_HEADING = re.compile(r"(?![-+]?inf)[^\d#]+", re.IGNORECASE)  # And no spoiled number.
_ALL = re.compile(r"all", re.IGNORECASE)  # pandas' word for a margin, but perhaps a label.
_MIN_IDENTIFIERS = 3  # Fewer numbers may well differ, or agree, by chance.


class Matrix(NamedTuple):
    """The `values` (n, m), which of their cells are `blank` (n, m), and any labels."""

    values: Array
    blank: Array
    row_labels: list[str] | None
    column_labels: list[str] | None


def matrix_in(cells: Cells, kind: str) -> Matrix:
    """The matrix of this kind of data, without its totals."""
    header, labelled = _margins(cells, kind)
    cells.notes += ["Took the first row for the columns' labels."] * header
    cells.notes += ["Took the first column for the rows' labels."] * labelled
    body = [row[labelled:] for row in cells.rows[header:]]
    if not body[0]:
        raise InputError("It has labels, and no column of values beside them.")
    values = cells.numbers(body, header)
    blank = np.zeros(values.shape, bool)
    blank[np.isnan(values)] = [is_blank(body[i][j]) for i, j in np.argwhere(np.isnan(values))]
    left = [as_text(row[0]) for row in cells.rows[header:]] if labelled else []
    top = list(map(as_text, cells.rows[0][labelled:])) if header else []
    rows, columns = ~_totals(left, values), ~_totals(top, values.T)
    for label in [*compress(left, ~rows), *compress(top, ~columns)][:1]:
        cells.notes.append(f"Left out the totals labelled {label!r}.")
    kept = np.ix_(rows, columns)
    labels = list(compress(left, rows)) or None, list(compress(top, columns)) or None
    return Matrix(values[kept], blank[kept], *labels)


def _margins(cells: Cells, kind: str) -> tuple[bool, bool]:
    """Whether the first row holds labels, and whether the first column does.

    A margin does if it is text, or counts, or if both margins frame the matrix around a corner
    that is no number. Above genotypes, labels may also be positions.
    """
    (corner, *top), left = cells.rows[0], [row[0] for row in cells.rows[1:]]
    top, left = _before_total(top), _before_total(left)
    framed = not is_number(corner) and all(_is_in_order(m) or are_text(m) for m in (top, left))
    is_heading = (
        is_text(corner) and _HEADING.fullmatch(as_text(corner)) and not cells.is_code(corner)
    )
    identified = bool(is_heading) and _are_identifiers(top) and _are_identifiers(left)
    identified |= kind == "network" and _are_nodes(cells, top, left)
    positions = kind == "genotypes" and _are_positions(cells, cells.rows[0])
    header = cells.has_header(
        framed or identified or positions or are_text(top) or _counts([corner, *top])
    )
    left = left if header else [corner, *left]
    over_labels = not as_text(corner) or OVER_LABELS.fullmatch(as_text(corner))
    in_frame = header and bool((framed and not are_text(top)) or identified or over_labels)
    return header, are_text(left) or _counts(left) or in_frame


def _are_nodes(cells: Cells, top: list[Any], left: list[Any]) -> bool:
    """Whether a network's margins name its nodes, in any order and by any mixture of labels."""
    corner, body = (
        cells.rows[0][0],
        [row[1 : len(top) + 1] for row in cells.rows[1 : len(left) + 1]],
    )
    is_mirrored = column_order(map(as_text, left), map(as_text, top)) is not None
    has_all_rows = set(map(as_text, left)) <= set(map(as_text, top))
    if (is_mirrored or has_all_rows) and any(map(is_text, top)):
        return True
    if not (_are_identifiers(top) and _are_identifiers(left)):
        return False
    if all(is_missing(cell) or number(cell, ".") in (0, 1) for row in body for cell in row):
        return is_mirrored or is_blank(corner)
    if not is_blank(corner):
        return is_mirrored and cells.has_header(False)
    # A matrix of weights with an empty diagonal has an empty corner too.
    may_be_weights = len(top) == len(left) and all(is_blank(row[at]) for at, row in enumerate(body))
    if not may_be_weights or _is_in_order(top):
        return not may_be_weights
    if cells.options.header is None and is_mirrored:
        raise InputError(
            "Its first row and column may be the nodes' numbers, or the weights of one node. Say "
            "which with --header or --no-header (header=)."
        )
    return cells.has_header(False)


def _are_identifiers(cells: Sequence[Any]) -> bool:
    """Whether they are whole numbers, and no two are alike."""
    values = {number(cell, ".") for cell in cells}
    are_whole = all(value is not None and value >= 0 and value % 1 == 0 for value in values)
    return are_whole and len(values) == len(cells) >= _MIN_IDENTIFIERS


def _are_positions(cells: Cells, row: Sequence[Any]) -> bool:
    """Whether a row of genotypes holds positions, and not calls with one code for a missing one."""
    numbers = [cell for cell in row if is_number(cell) and not cells.is_code(cell)]
    others = {number(cell, ".") for cell in numbers} - {0, 1, 2, None}
    if any(value is not None and value < 0 for value in others):
        return False
    return len(others) > 1 or (bool(others) and _is_in_order(numbers))


def _before_total(margin: list[Any]) -> list[Any]:
    """The labels without a last one that is a word for a total."""
    ends_in_total = margin and any(word.fullmatch(as_text(margin[-1])) for word in (TOTAL, _ALL))
    return margin[:-1] if ends_in_total else margin


def _totals(labels: list[str], values: Array) -> Array:
    """Which rows (n,) are labelled as totals, or as all and are the sum of the others."""
    totals, sums = np.zeros(len(values), bool), np.nansum(values, axis=0)
    for at, label in enumerate(labels):
        is_sum = _ALL.fullmatch(label) and np.allclose(2 * np.nan_to_num(values[at]), sums)
        totals[at] = bool(TOTAL.fullmatch(label) or is_sum)
    return totals


def _is_in_order(cells: Sequence[Any]) -> bool:
    steps = np.diff([number(cell, ".") or 0 for cell in cells])
    return are_numbers(cells) and bool((steps > 0).all() or (steps < 0).all())


def _counts(cells: Sequence[Any]) -> bool:
    values = [number(cell, ".") for cell in cells]
    return len(values) > 3 and any(values == list(range(at, at + len(values))) for at in (0, 1))
