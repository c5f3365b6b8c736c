"""A long table of coordinates and a value, laid out as a field."""

import math
import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.cells import as_text
from lookalike.tables.sheets import DATA_LIMITS
from lookalike.tables.structures.grids import MAX_LONG, Cells, are_numbers, are_text

_AXIS = re.compile(
    r"rows?|cols?|columns?|[ijxyz]|[xy][ _.]?coord(inate)?|lat(itude)?|lon(g|gitude)?|lng"
    r"|(east|north)(ing)?",
    re.IGNORECASE,
)
_OFF_THE_GRID = 0.1  # Of a step, by which rounding may move a coordinate.
_MIN_FILLED = 0.2  # Of its grid, that a long table fills.
_RULE = (
    "A long table needs two or three columns of evenly spaced coordinates, with no cell twice, and "
    "then one of values."
)


def field_in_long_table(cells: Cells, names: Sequence[str]) -> Array | None:
    """The field, if the table's first columns give each row a cell of its own on a grid.

    None stands for a matrix. A table that is nearly a long one is refused.
    """
    if not names and cells.width > MAX_LONG:
        return None
    columns, header = cells.chosen(names) if names else _coordinates_first(cells)
    rows = [[row[at] for at in columns] for row in cells.rows[header:]]
    steps = [_steps(cells, [row[at] for row in rows], header) for at in range(min(len(columns), 4))]
    for axes in range(2, min(len(columns), 4)):
        if (places := _on_a_grid(steps[:axes])) is None:
            break
        shape = tuple((places.max(axis=1) + 1).tolist())
        is_grid = _MIN_FILLED * math.prod(shape) <= len(rows) and (names or max(shape) < len(rows))
        if not is_grid or np.unique(places, axis=1).shape[1] < len(rows):
            continue
        if len(columns) > axes + 1:
            raise InputError(
                "It is a long table with several values. Name the coordinates and one value "
                "with --column."
            )
        DATA_LIMITS.require("The field", math.prod(shape), 0)
        field = np.full(shape, np.nan)
        field[tuple(places)] = cells.numbers([row[axes:] for row in rows], header)[:, 0]
        *coordinates, value = (as_text(cells.rows[0][at]) for at in columns)
        used = f" of {value}, by {' and then '.join(coordinates)}" * header
        cells.notes.append(f"Laid the table out as a {' x '.join(map(str, shape))} field{used}.")
        return field
    has_margins = not as_text(cells.rows[0][columns[0]])
    if len(columns) in (3, 4) and not has_margins:
        _refuse_a_spoiled_grid(cells, steps, columns, header)
    if names or (len(columns) == 3 and header):
        raise InputError(_RULE)
    return None


def _coordinates_first(cells: Cells) -> tuple[list[int], bool]:
    """The columns' places, and whether they have names. A z is the value if nothing else is."""
    header = cells.has_header(are_text(cells.rows[0][1:]))
    names = {at: as_text(cells.rows[0][at]).lower() for at in cells.without_index()}
    axes = [at for at, name in names.items() if _AXIS.fullmatch(name)]
    if len(axes) == len(names):
        axes = [at for at in axes if names[at] != "z"]
    return axes + [at for at in names if at not in axes], header


def _steps(cells: Cells, column: list[Any], first: int) -> Array | None:
    """Each coordinate's number of even steps (n,) from the lowest, or None if they are uneven."""
    if not are_numbers(column):
        return None
    coordinates = cells.numbers([[cell] for cell in column], first)[:, 0]
    distinct = np.unique(coordinates)
    if len(distinct) < 2 or np.isnan(distinct).any():
        return None
    gaps = np.diff(distinct)
    step = np.ptp(distinct) / np.rint(gaps / gaps.min()).sum()
    places = (coordinates - distinct[0]) / step
    is_even = (
        places.max() < DATA_LIMITS.cells and np.abs(places - np.rint(places)).max() < _OFF_THE_GRID
    )
    return np.rint(places).astype(int) if is_even else None


def _on_a_grid(steps: Sequence[Array | None]) -> Array | None:
    """The rows' places (axes, n), if every one of these columns is evenly spaced."""
    return None if any(each is None for each in steps) else np.array(steps)


def _refuse_a_spoiled_grid(
    cells: Cells, steps: list[Array | None], columns: list[int], first: int
) -> None:
    """Refuse a table in which all columns but one cover most of a grid, mostly once each."""
    for axes in combinations(range(len(steps)), len(steps) - 1):
        if (places := _on_a_grid([steps[at] for at in axes])) is None:
            continue
        shape, count = (places.max(axis=1) + 1).tolist(), places.shape[1]
        firsts = np.unique(places, axis=1, return_index=True)[1]
        # Two values in a column are more likely a map's own than its coordinates.
        if min(shape) <= 2 or 2 * len(firsts) < max(count, math.prod(shape)):
            continue
        named = ", ".join(str(columns[at] + 1) for at in axes)
        if len(repeats := np.setdiff1d(np.arange(count), firsts)):
            cure = f"and {cells.where(first + repeats[0])} repeats a cell. Keep one row for each"
        else:
            cure = "but do not come first. Name them and then the value with --column (columns=)"
        raise InputError(
            f"The columns {named} look like coordinates, {cure}. {_RULE} If it is a matrix, "
            "save it as npy."
        )
