"""From a table's cells to its columns of numbers and of text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, islice, takewhile
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, suggest
from lookalike.support.arrays import Array
from lookalike.tables.cells import Column, clean, number
from lookalike.tables.options import ReadOptions
from lookalike.tables.sheets import MAX_CELLS, Sheet, listed, require_small
from lookalike.tables.typed import is_whole

_CODES = (
    float(np.finfo(np.float32).min),
    -99999,
    -32768,
    -32767,
    -9999.9,
    -9999,
    -999.99,
    -999.9,
    -999,
    -99.99,
    -99.9,
    -99,
    999,
    999.9,
    9999,
    99999,
)
_APART = 3  # A code lies this many times the other values' range away from them.
_PLATE_WELL = re.compile(r"\d+([DE])\d+")


@dataclass(frozen=True)
class Table:
    """Columns of numbers and of text, indexed by their line in the file.

    In a text file they are the fields at `places` of lines with this `separator`.
    """

    frame: pd.DataFrame
    notes: list[str]
    separator: str | None = None
    places: tuple[int, ...] = ()


@dataclass(frozen=True)
class Interpreted:
    """A table's columns by name, before the `incomplete` rows are dropped. It does not hold the
    file's cells, so that their memory is free by the time that the `Table` is made."""

    data: dict[str, Any]
    incomplete: Array
    lines: Sequence[int]
    notes: list[str]
    separator: str | None
    places: tuple[int, ...]

    def into_table(self) -> Table:
        """The complete rows. The columns are moved there one at a time."""
        kept = ~self.incomplete if self.incomplete.any() else slice(None)
        columns = {name: with_integers(self.data.pop(name)[kept]) for name in list(self.data)}
        frame = pd.DataFrame(columns, copy=False)
        if frame.empty:
            raise InputError("No complete row is left. Choose fewer columns with --column.")
        if isinstance(self.lines, range) and self.incomplete.any():
            lines = np.flatnonzero(
                ~self.incomplete
            )  # pandas would first spell out the whole range.
            lines += self.lines.start
            frame.index = pd.Index(lines, copy=False)
        else:
            frame.index = pd.Index(self.lines)[kept]
        return Table(frame, self.notes, self.separator, self.places)


def interpret(
    sheet: Sheet,
    columns: list[Column],
    lines: Sequence[int],
    names: Sequence[str],
    labels: Sequence[str],
    options: ReadOptions,
) -> Interpreted:
    """The named columns, or all. Its judgements go in the sheet's notes."""

    def where(row: int) -> str:
        return f"{sheet.unit} {lines[row]}"

    columns = [without_codes(column, options) for column in columns]
    marks = {column: options.decimal or column.evidence() for column in columns}
    in_file = {mark for mark in marks.values() if mark}
    chosen = {name: _named(name, columns) for name in (*labels, *names)}
    if not names:
        taken = set(chosen.values())
        chosen |= {column.name: column for column in columns if column not in taken}
    data: dict[str, Any] = {}
    incomplete = np.zeros(len(lines), bool)
    short = np.flatnonzero(np.isin(lines, list(sheet.short)) if sheet.short else [])
    for name, column in chosen.items():
        mark = marks[column]
        if mark is None and name not in labels:
            mark, note = column.settle(in_file, sheet.separator, where)
            sheet.notes += [note] if note else []
        values = column.values(mark or ".")
        gaps = np.isnan(values)
        words = column.words(gaps)
        if name in labels or _holds_labels(column, words.sum(), (~gaps).sum(), sheet.notes):
            texts = column.texts()
            data[name] = texts.array
            gaps = (texts == "").to_numpy() if name in labels else np.zeros(len(lines), bool)
        elif words.any():
            row = int(words.argmax())
            raise InputError(
                f"{column.cells[row]!r} at {where(row)}, column {name!r}, is not a finite number. "
                "Correct it, or choose other columns with --column."
            )
        elif gaps.all() and not (names or options.keeps_empty) and len(chosen) > 1:
            sheet.notes.append(f"Left out the column {name!r}, which is empty.")
            continue
        else:
            data[name] = values
        if len(unclear := short[gaps[short]]) and not options.drop_missing:
            raise InputError(
                f"At {where(unclear[0])} a value is missing, and spaces do not show which. Write "
                "NA in its place, or drop such rows with --drop-missing (drop_missing=True)."
            )
        if options.keep_missing and name not in labels:
            continue
        if gaps.any() and not options.drop_missing:
            raise InputError(
                f"A value is missing at {where(int(gaps.argmax()))}, column {name!r} ({gaps.sum()} "
                "in that column). Fill it in, drop such rows with --drop-missing "
                "(drop_missing=True), or keep the gaps with --keep-missing (keep_missing=True)."
            )
        incomplete |= gaps
    if incomplete.any():
        first = listed(list(islice(compress(lines, incomplete), 6)))
        sheet.notes.append(
            f"Dropped {incomplete.sum()} rows with a missing value, at {sheet.unit} {first}."
        )
    places = tuple(chosen[name].place for name in data)
    return Interpreted(data, incomplete, lines, sheet.notes, sheet.separator, places)


def with_integers(column: Any) -> Any:
    """An array of whole numbers gets an integer type. A column of text stays as it is."""
    if column.dtype.kind != "f":
        return column
    return column.astype(np.int64) if is_whole(column) else np.require(column, requirements="W")


def with_note_of_codes(table: Table) -> Table:
    """The table, with a note for each number that may stand for no value."""
    for name, column in table.frame.items():
        if column.dtype.kind in "fi":
            table.notes.extend(notes_of_codes(column.to_numpy(), f"In column {name!r}"))
    return table


def notes_of_codes(values: Array, where: str) -> list[str]:
    """A note for each usual code for no value that lies far from all the other values (n,), or is
    the only negative one."""
    notes = []
    ends = {float(extreme.reduce(values, initial=0)) for extreme in (np.fmin, np.fmax)}
    for code in sorted(ends.intersection(_CODES)):
        if not (others := (values != code) & ~np.isnan(values)).any():
            continue
        among: dict[str, Any] = {"where": others, "initial": values[others.argmax()]}
        low, high = float(values.min(**among)), float(values.max(**among))
        if min(abs(low - code), abs(high - code)) > _APART * (high - low) or code < 0 <= low:
            notes.append(
                f"{where}, {code:g} looks like a code for a missing value, and was read as a "
                f"number. If it is one, pass --missing {code:g} (missing={code:g})."
            )
    return notes


def repeated(table: Table, name: str | None) -> Table:
    """Each row as many times as its count says, without that column."""
    if name is None:
        return table
    frame = table.frame
    found = [each for each in frame if each == name] or [
        each for each in frame if each.casefold() == name.strip().casefold()
    ]
    if len(found) != 1 or frame.shape[1] == 1:
        raise InputError(
            f"There is no column {name!r} of counts beside the data. {suggest(name, frame)}"
        )
    counts = pd.to_numeric(frame[found[0]], errors="coerce")
    if (wrong := ~((counts >= 0) & (counts % 1 == 0))).any():
        raise InputError(
            f"The count {found[0]!r} of line {wrong.idxmax()} is not a whole number of zero or "
            "more."
        )
    require_small(
        int(counts.sum()) * frame.shape[1], "The table, with its rows repeated,", MAX_CELLS, "cells"
    )
    if not counts.any():
        raise InputError(f"Every count in {found[0]!r} is zero.")
    rows = frame.drop(columns=found).iloc[np.repeat(np.arange(len(frame)), counts.astype(int))]
    return Table(
        rows, [*table.notes, f"Repeated {len(frame):,} rows by {found[0]!r}, to {len(rows):,}."]
    )


def without_codes(column: Column, options: ReadOptions) -> Column:
    """With gaps for the user's codes, matched by text or by value: -999 also finds -999.0."""
    if not options.missing:
        return column
    values = [found for code in options.missing if (found := number(code, ".")) is not None]
    mark = options.decimal or column.evidence() or "."
    return column.without(values, set(map(clean, options.missing)), mark)


def _holds_labels(column: Column, texts: int, numbers: int, notes: list[str]) -> bool:
    """With no number beside it, "none" is a label. So are a plate's wells, such as 1E1 and 1D3."""
    if not numbers:
        return bool(texts) or column.says_none()
    found = (isinstance(cell, str) and _PLATE_WELL.fullmatch(cell) for cell in column.cells)
    wells = list(takewhile(bool, islice(found, 300)))
    if len(wells) == min(len(column.cells), 300) and not texts:
        if len({well[1] for well in wells if well}) > 1:
            notes.append(f"Read the column {column.name!r} as labels, such as {column.cells[0]!r}.")
            return True
        notes.append(
            f"Read {column.cells[0]!r} in column {column.name!r} as a number; it may be a label."
        )
    return texts > 3 * numbers


def _named(name: str, columns: list[Column]) -> Column:
    exact = [column for column in columns if column.name == name]
    alike = exact or [c for c in columns if c.name.casefold() == name.strip().casefold()]
    if len(alike) != 1:
        raise InputError(
            f"There is no column {name!r}. " + suggest(name, [column.name for column in columns])
        )
    return alike[0]
