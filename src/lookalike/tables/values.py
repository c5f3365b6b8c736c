"""From a table's cells to its columns of numbers and of text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, suggest
from lookalike.tables.cells import Column, clean, is_missing, number
from lookalike.tables.options import ReadOptions
from lookalike.tables.sheets import MAX_CELLS, Sheet, listed, require_small

_CODES = (
    -99999,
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


def interpret(
    sheet: Sheet,
    columns: list[Column],
    lines: list[int],
    names: Sequence[str],
    labels: Sequence[str],
    options: ReadOptions,
) -> Table:
    """The named columns, or all. Its judgements go in the sheet's notes."""

    def where(row: int) -> str:
        return f"{sheet.unit} {lines[row]}"

    if options.missing:
        columns = [_without_codes(column, options) for column in columns]
    marks = {column: options.decimal or column.evidence() for column in columns}
    in_file = {mark for mark in marks.values() if mark}
    chosen = {name: _named(name, columns) for name in (*labels, *names)}
    if not names:
        chosen |= {column.name: column for column in columns if column not in chosen.values()}
    data: dict[str, Any] = {}
    incomplete = np.zeros(len(lines), bool)
    for name, column in chosen.items():
        mark = marks[column]
        if mark is None and name not in labels:
            mark, note = column.settle(in_file, sheet.separator, where)
            sheet.notes += [note] if note else []
        values = column.values(mark or ".")
        gaps = np.flatnonzero(np.isnan(values))
        texts = [row for row in gaps.tolist() if not is_missing(column.cells[row])]
        if name in labels or _holds_labels(
            column, len(texts), len(values) - len(gaps), sheet.notes
        ):
            data[name] = ["" if cell is None else clean(str(cell)) for cell in column.cells]
            gaps = np.flatnonzero([name in labels and not text for text in data[name]])
        elif texts:
            raise InputError(
                f"{column.cells[texts[0]]!r} at {where(texts[0])}, column {name!r}, is not a "
                "finite number. Correct it, or choose other columns with --column."
            )
        elif len(gaps) == len(values) and not names and len(chosen) > 1:
            sheet.notes.append(f"Left out the column {name!r}, which is empty.")
            continue
        else:
            data[name] = values
        if unclear := [
            row for row in gaps.tolist() if lines[row] in sheet.short and not options.drop_missing
        ]:
            raise InputError(
                f"At {where(unclear[0])} a value is missing, and spaces do not show which. Write "
                "NA in its place, or drop such rows with --drop-missing (drop_missing=True)."
            )
        if options.keep_missing and name not in labels:
            continue
        if len(gaps) and not options.drop_missing:
            raise InputError(
                f"A value is missing at {where(gaps[0])}, column {name!r} ({len(gaps)} in that "
                "column). Fill it in, drop such rows with --drop-missing (drop_missing=True), or "
                "keep the gaps with --keep-missing (keep_missing=True)."
            )
        incomplete[gaps] = True
    frame = pd.DataFrame(data, index=lines)[~incomplete]
    if incomplete.any():
        dropped = [lines[row] for row in np.flatnonzero(incomplete)]
        sheet.notes.append(
            f"Dropped {len(dropped)} rows with a missing value, at {sheet.unit} {listed(dropped)}."
        )
    if frame.empty:
        raise InputError("No complete row is left. Choose fewer columns with --column.")
    places = tuple(chosen[name].place for name in frame)
    return Table(with_integers(frame), sheet.notes, sheet.separator, places)


def with_integers(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns of whole numbers get an integer type."""
    whole = [
        name
        for name, column in frame.items()
        if column.dtype.kind == "f"
        and _is_whole(column.to_numpy()[:100])
        and _is_whole(column.to_numpy())
    ]
    return frame.astype(dict.fromkeys(whole, "int64")) if whole else frame


def with_note_of_codes(table: Table) -> Table:
    """A usual code for no value is noted where it lies far from all other values."""
    for name, column in table.frame.items():
        values = column.to_numpy() if column.dtype.kind in "fi" else np.empty(0)
        for code in {np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)} & {
            *_CODES
        }:
            others = values[(values != code) & ~np.isnan(values)]
            if len(others) and np.abs(others - code).min() > _APART * np.ptp(others):
                table.notes.append(
                    f"In column {name!r}, {code:g} looks like a code for a missing value, and was "
                    f"read as a number. If it is one, pass --missing {code:g} (missing={code:g})."
                )
    return table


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


def _is_whole(values: np.ndarray) -> bool:
    return bool(((values == np.rint(values)) & (np.abs(values) < 2**53)).all())


def _without_codes(column: Column, options: ReadOptions) -> Column:
    """A code is matched by its text or by its value, so -999 also finds -999.0."""
    values = [found for code in options.missing if (found := number(code, ".")) is not None]
    coded = np.isin(column.values(options.decimal or column.evidence() or "."), values)
    texts = {clean(code) for code in options.missing}
    cells = [
        None if own or clean(str(cell)) in texts else cell
        for cell, own in zip(column.cells, coded, strict=True)
    ]
    return Column(column.name, cells, column.place)


def _holds_labels(column: Column, texts: int, numbers: int, notes: list[str]) -> bool:
    """With no number beside it, "none" is a label. So are a plate's wells, such as 1E1 and 1D3."""
    if not numbers:
        return bool(texts) or any(clean(str(cell or "")).lower() == "none" for cell in column.cells)
    wells = [
        _PLATE_WELL.fullmatch(cell) if isinstance(cell, str) else None
        for cell in column.cells[:300]
    ]
    if all(wells) and not texts:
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
