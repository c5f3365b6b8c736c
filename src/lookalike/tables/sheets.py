"""A file's cells before they are interpreted, and the limits on a file's size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lookalike.errors import InputError
from lookalike.tables.cells import Column

MAX_BYTES = 500 * 2**20
MAX_CELLS = 100_000_000
SAMPLE_ROWS = 400  # So many rows at the top settle a file's layout.


@dataclass
class Sheet:
    """Rows of cells (text, numbers or None), each with its line number in the file.

    `names` is set where the format itself names the columns. `comments` are the comment lines above
    the rows, split like them, since one may be a header. `texts` are the rows as they were written,
    where spaces separate them. The rows at the `short` lines lack a cell, and it is unclear which.
    A format that stores typed columns has `columns` in place of rows. `tabs` has the number of
    tabs in each line that holds nothing else, which in a matrix is a row of empty cells.
    """

    rows: list[Any]
    lines: list[int]
    unit: str = "line"
    names: list[str] | None = None
    separator: str | None = None
    comments: list[list[str]] = field(default_factory=list)
    texts: dict[int, str] = field(default_factory=dict)
    short: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    columns: list[Column] | None = None
    tabs: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Limits:
    """The most cells that a table may have, and the most bytes that it may unpack to."""

    cells: int
    size: int

    def require(self, what: str, cells: int, size: int) -> None:
        """Refuse a table that is past either."""
        require_small(cells, what, self.cells, "cells")
        require_small(size, f"{what}, unpacked,", self.size)


DATA_LIMITS = Limits(MAX_CELLS, MAX_BYTES)


def require_small(size: int, what: str, limit: int = MAX_BYTES, unit: str = "bytes") -> None:
    """Refuse what is past a limit."""
    if size > limit:
        raise InputError(
            f"{what} is past the size limit of {limit:,} {unit}. Keep only the rows and columns "
            "that you need, or load it in Python and pass the array."
        )


def listed(numbers: Sequence[int]) -> str:
    """The first few of some line numbers."""
    return ", ".join(map(str, numbers[:5])) + (", ..." if len(numbers) > 5 else "")
