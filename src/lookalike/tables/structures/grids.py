"""A sheet as a grid of cells.

Unlike a table's reader, this skips a title only above names, and an empty row only where the rows
have labels. Each cell of a matrix has its place.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from lookalike.data.node_names import END
from lookalike.errors import InputError, suggest
from lookalike.support.arrays import Array
from lookalike.tables.cells import Column, as_text, is_blank, is_missing, is_number, is_text, number
from lookalike.tables.options import ReadOptions
from lookalike.tables.sheets import Sheet, listed
from lookalike.tables.structures.no_data import holds_code

MAX_LISTED = 3  # Columns of an edge list.
MAX_LONG = 12  # Columns of a long table.
OVER_LABELS = re.compile(r"(.*[ _.])?id|node|vertex|name|label|sample|individual", re.IGNORECASE)
TOTAL = re.compile(r"((grand|row|col|column)[ _.]?)?(total|sum)s?:?|summe|gesamt", re.IGNORECASE)


class Cells:
    """A sheet's `rows`, all of one `width`, with any names that its format gives as the first."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.notes, self.options, self._sheet = sheet.notes, options, sheet
        rows, self._lines, self._named = list(sheet.rows), list(sheet.lines), options.header
        if sheet.columns is not None:
            rows = [list(row) for row in zip(*(each.cells for each in sheet.columns), strict=True)]
            self._lines = list(range(1, len(rows) + 1))
        names = sheet.names if sheet.columns is None else [each.name for each in sheet.columns]
        if names is not None and any(names):
            rows, self._lines, self._named = [list(names), *rows], [0, *self._lines], True
        elif sheet.separator is None:  # A workbook's empty rows around the cells are no data.
            used = [at for at, row in enumerate(rows) if any(cell is not None for cell in row)]
            kept = slice(max(used[0], options.skip), used[-1] + 1) if used else slice(0)
            rows, self._lines = rows[kept], self._lines[kept]
        if len(rows) < 2:
            raise InputError("It has fewer than two rows.")
        self.width = len(rows[1])
        if sheet.separator == "\t":
            empty = {
                n: [""] * self.width for n, tabs in sheet.tabs.items() if tabs == self.width - 1
            }
            by_line = dict(zip(self._lines, rows, strict=True)) | empty
            self._lines = sorted(by_line)
            rows = [by_line[line] for line in self._lines]
        if len(rows[0]) == self.width - 1:  # R writes no name over its row labels.
            rows[0], self._named = ["", *rows[0]], True
        for row, line in zip(rows, self._lines, strict=True):
            if len(row) != self.width:
                raise InputError(
                    f"At {sheet.unit} {line} there are {len(row)} cells where the others have "
                    f"{self.width}. Write NA for a missing one, and leave out a title with --skip."
                )
        self.rows, self._named = rows, True if options.header_line else self._named
        self._drop_titles()
        self._drop_trimmings()

    def _drop_titles(self) -> None:
        """A spreadsheet fills a title's row up with empty cells."""
        filled = (at for at, row in enumerate(self.rows) if not all(map(is_blank, row[1:])))
        start = next(filled, 0)
        titles, (corner, *top) = [row[0] for row in self.rows[:start]], self.rows[start]
        are_names = are_text(top) and (self.width > 2 or END.fullmatch(as_text(corner)))
        has_names = are_names or OVER_LABELS.fullmatch(as_text(corner))
        if has_names and any(map(is_text, titles)) and not any(map(is_number, titles)):
            lines = listed(self._lines[:start])
            self.notes.append(f"Skipped the text above the data at {self._sheet.unit} {lines}.")
            self.rows, self._lines = self.rows[start:], self._lines[start:]
        if len(self.rows) < 2:
            raise InputError("It has a header but no data.")

    def _drop_trimmings(self) -> None:
        """Under names, an empty last column is no data. Nor is an empty row or a row of totals,
        where the rows have labels or are too narrow for a matrix."""
        named = any(map(is_text, self.rows[0]))
        while named and self.width > 2 and all(is_blank(row[-1]) for row in self.rows):
            self.rows, self.width = [row[:-1] for row in self.rows], self.width - 1
        empty = [all(map(is_missing, row)) for row in self.rows]
        left = [row[0] for row, blank in zip(self.rows[1:], empty[1:], strict=True) if not blank]
        if left and (are_text(left) or (named and self.width <= MAX_LISTED)):
            empty[-1] |= bool(TOTAL.fullmatch(as_text(self.rows[-1][0])))
            if skipped := list(compress(self._lines, empty)):
                self.notes.append(
                    f"Skipped {self._sheet.unit} {listed(skipped)}, which holds no data."
                )
            kept = [not each for each in empty]
            self.rows, self._lines = (
                list(compress(self.rows, kept)),
                list(compress(self._lines, kept)),
            )

    def has_header(self, guess: bool) -> bool:
        """As the user or the format says, or else as guessed."""
        return guess if self._named is None else self._named

    def where(self, row: int) -> str:
        """The place in the file of one of the `rows`, in words."""
        return f"{self._sheet.unit} {self._lines[row]}"

    def is_code(self, cell: Any) -> bool:
        """Whether the user has named the cell's text or value as a code for a missing value."""
        codes, value = self.options.missing, number(cell, ".")
        return as_text(cell) in codes or (
            value is not None and value in [number(c, ".") for c in codes]
        )

    def numbers(self, rows: list[Any], first: int) -> Array:
        """The values of these rows, the first of which is at that place. What is missing is NaN."""
        width, options = len(rows[0]), self.options
        column = Column("", [cell for row in rows for cell in row])

        def where(at: int) -> str:
            return self.where(first + at // width)

        if (mark := options.decimal or column.evidence() or self._usual_mark) is None:
            mark, note = column.settle(set(), self._sheet.separator, where)
            self.notes += [note] if note else []
        values = np.array(column.values(mark or "."), float)
        for at in np.flatnonzero(column.words(np.isnan(values))).tolist():
            if not self.is_code(cell := column.cells[at]):
                title = ", or leave out a title with --skip" * (first + at // width == 0)
                raise InputError(
                    f"{cell!r} at {where(at)} is not a finite number. Correct it{title}."
                )
        for code in options.missing:
            values[holds_code(values, code) | (values == number(code, "."))] = np.nan
        return values.reshape(-1, width)

    @cached_property
    def _usual_mark(self) -> str | None:
        """The decimal mark that the sheet as a whole shows, if it shows one."""
        return Column("", [cell for row in self.rows for cell in row]).evidence()

    def chosen(self, names: Sequence[str]) -> tuple[list[int], bool]:
        """The places of the columns with these names, and whether the first row holds the names.

        Where it does not, they are `column 1`, `column 2` and so on, as in a table.
        """
        header = [as_text(cell).casefold() for cell in self.rows[0]]
        numbered = [f"column {at + 1}" for at in range(self.width)]
        wanted = [name.casefold() for name in names]
        if set(wanted) <= set(numbered) - set(header):
            return list(map(numbered.index, wanted)), self.has_header(are_text(self.rows[0]))
        for name in names:
            if name.casefold() not in header:
                known = header if any(map(is_text, self.rows[0])) else numbered
                raise InputError(f"There is no column {name!r}. {suggest(name, known)}")
        return list(map(header.index, wanted)), True

    def without_index(self) -> list[int]:
        """The places of the columns, less a nameless one of row numbers."""
        has_index = not as_text(self.rows[0][0]) and are_text(self.rows[0][1:])
        return list(range(has_index, self.width))


def are_text(cells: Sequence[Any]) -> bool:
    """Whether there are any, and none is a number or missing."""
    return bool(len(cells)) and all(map(is_text, cells))


def are_numbers(cells: Sequence[Any]) -> bool:
    """Whether each is a number, under either decimal mark."""
    return all(map(is_number, cells))
