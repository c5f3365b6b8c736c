"""A table of runs, of any size and format. The model says which columns hold labels, so nothing is
guessed from the cells, and every block of rows passes through the same rules."""

import os
import sys
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.cells import Column, as_text, is_blank, is_number, is_text
from lookalike.tables.columns import is_footer, padded, require_distinct
from lookalike.tables.files import opened, structured_sheet
from lookalike.tables.labels import Labels
from lookalike.tables.options import ReadOptions
from lookalike.tables.run_text import Block, has_names, no_header, read_run_text
from lookalike.tables.sheets import MAX_BYTES, MAX_CELLS, SAMPLE_ROWS, Limits, Sheet, listed
from lookalike.tables.typed import is_whole
from lookalike.tables.values import without_codes

# These bound what a packed file may unpack to. Plain text is no larger in memory than on the disk.
RUN_LIMITS = Limits(10 * MAX_CELLS, 16 * MAX_BYTES)


class _Numbers:
    """A column of numbers. Text in it is an error only once the column is used."""

    def __init__(self) -> None:
        self.values = array("d")
        self.mark: str | None = None
        self.first_text: str | None = None
        self.first_gap: str | None = None

    def add(self, column: Column, mark: str, where: Callable[[int], str]) -> None:
        values = column.values(mark)
        if (gaps := np.isnan(values)).any():
            self.first_gap = self.first_gap or where(int(gaps.argmax()))
            if (words := column.words(gaps)).any():
                row = int(words.argmax())
                self.first_text = f"{str(column.cells[row])[:80]!r} at {where(row)}"
        if self.mark is None and not is_whole(values[~gaps]):
            self.mark = mark  # One column has one decimal mark, in later blocks too.
        self.values.frombytes(np.ascontiguousarray(values).data.cast("B"))


class _Cells:
    """A column as its distinct cells, each with its code and the place where it first stands."""

    def __init__(self) -> None:
        self.codes = array("i")
        self.distinct: dict[Any, int] = {}
        self.first_lines: list[int] = []

    def add(self, column: Column, lines: Sequence[int]) -> None:
        start = 0
        for cells, places in column.distinct():
            codes = np.empty(len(cells), np.intc)
            for place, row in zip(*np.unique(places, return_index=True), strict=True):
                codes[place] = self.distinct.setdefault(cells[place], len(self.distinct))
                if len(self.first_lines) < len(self.distinct):
                    self.first_lines.append(lines[start + row])
            self.codes.frombytes(codes[places].tobytes())
            start += len(places)


class RunTable:
    """The columns of a file of runs, by their `names`, with `notes` on what was skipped.

    Parameters
    ----------
    parameters
        The names that its header must hold.
    verbatim
        The columns whose cells are kept as they are written, each with its labels if it has any.
    options
        Of these, `missing` counts; `decimal` and `encoding` where the file leaves them open.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        parameters: Collection[str],
        verbatim: Mapping[str, Labels],
        options: ReadOptions,
    ) -> None:
        self.notes: list[str] = []
        self._options, self._verbatim, self._unit = options, verbatim, "line"
        self._separator: str | None = None
        with opened(path, sys.maxsize) as file:
            sheet = structured_sheet(file, path, options, RUN_LIMITS)
            if sheet is None:
                header, self._separator, blocks = read_run_text(
                    file, parameters, self._is_label, options.encoding, self.notes
                )
            else:
                self._unit, self.notes = sheet.unit, sheet.notes
                header, blocks = _under_header(sheet, parameters)
            self.names = _spelled(header, [*parameters, *verbatim])
            self._cells = {name: _Cells() for name in self.names if name in verbatim}
            self._numbers = {name: _Numbers() for name in self.names if name not in verbatim}
            self.length = 0
            if sheet is not None and sheet.columns is not None:
                self._add(sheet.columns, range(1, len(sheet.columns[0].cells) + 1))
            for lines, rows in self._runs(blocks, header):
                cells = zip(self.names, zip(*rows, strict=True), strict=True)
                self._add([Column(name, own) for name, own in cells], lines)
            if not self.length:
                raise InputError("The file has a header but no runs.")

    def take_numbers(self, names: Sequence[str], *, complete: bool = False) -> Array:
        """Some columns (n, k), which leave the table. Unless `complete`, gaps are NaN."""
        values = np.empty((self.length, len(names)))
        for at, name in enumerate(names):
            column = self._numbers.pop(name)
            if column.first_text:
                raise InputError(
                    f"{column.first_text}, column {name!r}, is not a finite number. Correct it, "
                    "or name it as a code for a missing value with --missing."
                )
            if complete and column.first_gap:
                raise InputError(
                    f"{name!r} is missing at {column.first_gap}. A run that failed keeps its "
                    "parameters, and lacks only its data."
                )
            values[:, at] = np.frombuffer(column.values)
        return values

    def untaken_numbers(self) -> list[str]:
        """The names of the columns that are still in the table, and hold no text."""
        return [name for name, column in self._numbers.items() if not column.first_text]

    def cells(self, name: str) -> tuple[list[tuple[Any, str]], Array]:
        """A verbatim column: its distinct cells with their first places, and each row's code."""
        column = self._cells[name]
        places = (f"{self._unit} {line}" for line in column.first_lines)
        return list(zip(column.distinct, places, strict=True)), np.frombuffer(column.codes, np.intc)

    def _is_label(self, cell: Any) -> bool:
        return any(labels.is_written(cell) for labels in self._verbatim.values())

    def _add(self, columns: list[Column], lines: Sequence[int]) -> None:
        def where(row: int) -> str:
            return f"{self._unit} {lines[row]}"

        numeric = []
        for name, column in zip(self.names, columns, strict=True):
            if name in self._cells:
                self._cells[name].add(column, lines)
            elif not (own := self._numbers[name]).first_text:
                coded = without_codes(column, self._options)
                numeric.append((own, coded, own.mark or coded.evidence()))
        in_file = {mark for _, _, mark in numeric if mark}
        for own, column, evident in numeric:
            mark = evident or self._options.decimal
            if mark is None:
                mark, note = column.settle(in_file, self._separator, where)
                self.notes += [note] if note else []
            own.add(column, mark, where)
        self.length += len(lines)

    def _runs(self, blocks: Iterator[Block], header: list[str]) -> Iterator[Block]:
        """The rows that are runs, at the header's width. Only a row with no number can be anything
        else: a blank, units under the header, the header again, or a footer."""
        skipped, short, width, begun = [], [], len(header), False
        footers: list[int] = []
        numeric = [at for at, name in enumerate(self.names) if name in self._numbers]
        for block in blocks:
            lines, rows = [], []
            for line, row in zip(*block, strict=True):
                if not row or not is_number(row[0]):
                    if list(map(as_text, row)) == header or self._is_filler(row, begun, numeric):
                        skipped.append(line)
                        continue
                    if is_footer(row) and not any(map(self._is_label, row)):
                        footers.append(line)
                        continue
                if footers:
                    raise InputError(
                        f"At {self._unit} {footers[0]} a note or a total stands among the runs. "
                        "Remove it, or open it with #."
                    )
                if len(row) < width:
                    short.append(line)
                lines.append(line)
                rows.append(
                    row if len(row) == width else padded(row, width, f"{self._unit} {line}")
                )
                begun = True
            if rows:
                yield lines, rows
        if skipped := skipped + footers:
            self.notes.append(f"Skipped what is no run at {self._unit} {listed(skipped)}.")
        if short:
            self.notes.append(
                f"Read the end of a short row as missing, at {self._unit} {listed(short)}."
            )

    def _is_filler(self, row: Sequence[Any], begun: bool, numeric: list[int]) -> bool:
        if any(map(self._is_label, row)) or any(map(is_number, row)):
            return False
        is_units = not begun and any(is_text(row[at]) for at in numeric if at < len(row))
        return is_units or all(map(is_blank, row))


def _under_header(sheet: Sheet, parameters: Collection[str]) -> tuple[list[str], Iterator[Block]]:
    top = sheet.rows[:SAMPLE_ROWS] if sheet.names is None else [sheet.names]
    at = next((at for at, row in enumerate(top) if has_names(row, parameters)), None)
    if at is None:
        raise no_header(top, parameters)
    start = at + 1 if sheet.names is None else 0
    if at:
        above = listed(sheet.lines[:at])
        sheet.notes.append(f"Skipped the text above the header at {sheet.unit} {above}.")
    return list(map(as_text, top[at])), iter([(sheet.lines[start:], sheet.rows[start:])])


def _spelled(header: list[str], known: list[str]) -> list[str]:
    """The header's names, with the model's spelling of those that differ from it only in case."""
    absent = {name.casefold(): name for name in known if name not in header}
    names = [
        name if name in known else absent.get(name.casefold(), name or f"Unnamed: {at}")
        for at, name in enumerate(header)
    ]
    require_distinct(names)
    return names
