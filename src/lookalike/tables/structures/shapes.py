"""A sheet of cells as the kind of data that its user says it is: a map, a network or genotypes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lookalike.tables.cells import is_number
from lookalike.tables.options import ReadOptions
from lookalike.tables.sheets import Sheet
from lookalike.tables.structures.grids import MAX_LISTED, Cells
from lookalike.tables.structures.long_tables import field_in_long_table
from lookalike.tables.structures.margins import Matrix, matrix_in
from lookalike.tables.structures.networks import network_in
from lookalike.tables.values import notes_of_codes


def shaped(sheet: Sheet, kind: str, names: Sequence[str], options: ReadOptions) -> Any:
    """An array for a field; a matrix or a table of edges for a network; a table of individuals by
    sites for genotypes. `names` choose the columns of a long table or an edge list."""
    cells = Cells(sheet, options)
    if kind == "network":
        return network_in(cells, names)
    return _genotypes_in(cells) if kind == "genotypes" else _field_in(cells, names)


def _field_in(cells: Cells, names: Sequence[str]) -> Any:
    if (field := field_in_long_table(cells, names)) is None:
        matrix = matrix_in(cells, "field")
        field = matrix.values
        cells.notes += _notes_of_empty_ends(matrix)
        if field.shape[1] == MAX_LISTED < len(field):
            cells.notes.append(
                f"Read a map of {len(field):,} x 3 cells, since its first two columns are no "
                "evenly spaced coordinates with each cell once."
            )
    cells.notes += notes_of_codes(field.ravel(), "Among the cells")
    return field


def _genotypes_in(cells: Cells) -> pd.DataFrame:
    matrix = matrix_in(cells, "genotypes")
    values = matrix.values
    for code in values[~np.isin(values, (0, 1, 2)) & ~np.isnan(values)][:1]:
        cells.notes.append(
            f"A call is {code:g}, and genotypes are 0, 1 or 2. If it marks a missing call, pass "
            f"--missing {code:g} (missing={code:g})."
        )
    cells.notes += _notes_of_empty_ends(matrix)
    return pd.DataFrame(values, matrix.row_labels, _positions(cells, matrix.column_labels or []))


def _positions(cells: Cells, sites: list[str]) -> list[float] | None:
    """The sites' labels, if they are numbers."""
    words = [site for site in sites if not is_number(site)]
    if 0 < 2 * len(words) < len(sites):
        cells.notes.append(f"Read no positions, since the label {words[0]!r} is no number.")
    return cells.numbers([sites], 0)[0].tolist() if sites and not words else None


def _notes_of_empty_ends(matrix: Matrix) -> list[str]:
    """Stray separators look just like a last row or column without values."""
    ends = {"row": matrix.blank[-1:], "column": matrix.blank[:, -1:]}
    return [
        f"The last {name} is empty, and was read as missing values. If it is no data, delete it."
        for name, blank in ends.items()
        if blank.all()
    ]
