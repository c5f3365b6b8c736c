"""A user's file as a table of numbers and labels. Every judgement is reported in a note."""

import logging
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, suggest
from lookalike.support.paths import user_path
from lookalike.support.text import printable
from lookalike.tables import formats
from lookalike.tables.cells import Column, clean, is_missing
from lookalike.tables.delimited import decode, read_delimited
from lookalike.tables.headers import find_columns
from lookalike.tables.sheets import MAX_BYTES, Sheet, listed, require_small

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old xls or a locked workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"\x89HDF": "an HDF5 or netCDF file. For a saved posterior use load",
    **{bytes([0x80, v]): "a pickle, which could run code. Save it as CSV" for v in range(2, 6)},
}
_DATE_NAME = re.compile(r"(.*[ _.])?(date|datum|timestamp|yy(yy)?mmdd)", re.IGNORECASE)
_ID_NAME = re.compile(r"(.*[ _.])?id", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Columns of numbers and of text, indexed by their line in the file."""

    frame: pd.DataFrame
    notes: list[str]


def read_data(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    drop_missing: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV, whitespace-separated text, xlsx, JSON, JSON Lines, npy or Parquet.

    Dates and labels come back as text. Whatever was skipped or judged is logged as a warning by
    the logger ``lookalike``, and listed in the result's ``attrs["notes"]``.

    Parameters
    ----------
    path
        The file, or ``"-"`` for standard input.
    columns
        The columns to read, in any case; by default all.
    sheet
        A workbook's sheet, by name or counting from 1. Needed if several hold numbers.
    drop_missing
        Drop the rows that lack a number, which are otherwise an error.
    decimal, encoding, header
        The decimal mark, the text encoding and whether there is a header line, for a file that
        does not make them clear.
    """
    names = [columns] if isinstance(columns, str) else list(columns or ())
    table = read_table(path, names, (), sheet, drop_missing, decimal, encoding, header)
    for note in table.notes:
        logging.getLogger("lookalike").warning("%s", printable(note))
    frame = table.frame.reset_index(drop=True)
    frame.attrs["notes"] = table.notes
    return frame


def read_table(
    path: str | os.PathLike[str],
    names: Sequence[str],
    labels: Sequence[str],
    sheet_name: str | int | None,
    drop_missing: bool,
    decimal: str | None,
    encoding: str | None,
    header: bool | None,
) -> Table:
    """`read_data`, with the columns in `labels` also read, and kept as text."""
    if decimal not in (None, ".", ","):
        raise InputError(f'The decimal mark must be "." or ",", not {decimal!r}.')
    try:
        sheet = _read_sheet(path, sheet_name, decimal, encoding)
        columns, lines = find_columns(sheet, header)
        return _interpret(sheet, columns, lines, names, labels, drop_missing, decimal)
    except InputError as error:
        raise InputError(f"{'Standard input' if path == '-' else path}: {error}") from None


def measurements(frame: pd.DataFrame) -> list[str]:
    """The numeric columns, without those whose name and values make them dates or identifiers."""
    found = []
    for name, column in frame.items():
        if column.dtype.kind in "fi":
            whole = column.dtype.kind == "i"
            is_date = whole and _DATE_NAME.fullmatch(name) and column.min() > 100
            if not is_date and not (whole and _ID_NAME.fullmatch(name)):
                found.append(name)
    return found


def _read_sheet(
    path: str | os.PathLike[str], sheet: str | int | None, decimal: str | None, encoding: str | None
) -> Sheet:
    try:
        if path == "-":
            raw = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            require_small(size := os.path.getsize(user_path(path)), "The file")
            with open(user_path(path), "rb") as file:
                raw = file.read() if size else file.read(MAX_BYTES + 1)  # A pipe has no size.
    except OSError as error:
        raise InputError(f"It cannot be opened ({error.strerror}). Check the path.") from None
    require_small(len(raw), "The input")
    if raw.startswith(b"PK\x03\x04"):
        return formats.read_workbook(raw, sheet)
    if sheet is not None:
        raise InputError("It is not a workbook, so it has no sheets. Leave out --sheet.")
    if raw.startswith(b"\x93NUMPY"):
        return formats.read_npy(raw)
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return formats.read_parquet(raw)
    for magic, what in _UNREAD.items():
        if raw.startswith(magic):
            raise InputError(f"It is {what}.")
    notes: list[str] = []
    text = decode(raw, encoding, notes)
    named_json = Path(path).suffix.lower() in (".json", ".jsonl", ".ndjson")
    if named_json or re.match(r'\s*(\{\s*"|\[\s*[-\d\[{"])', text):
        result = formats.read_json(text)
    else:
        result = read_delimited(text, decimal)
    result.notes[:0] = notes
    return result


def _interpret(
    sheet: Sheet,
    columns: list[Column],
    lines: list[int],
    names: Sequence[str],
    labels: Sequence[str],
    drop_missing: bool,
    decimal: str | None,
) -> Table:
    def where(row: int) -> str:
        return f"{sheet.unit} {lines[row]}"

    marks = {column: decimal or column.evidence() for column in columns}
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
        if name in labels or len(texts) > 3 * (len(values) - len(gaps)):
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
        if len(gaps) and not drop_missing:
            raise InputError(
                f"A value is missing at {where(gaps[0])}, column {name!r} ({len(gaps)} in that "
                "column). Fill it in, or drop such rows with --drop-missing (drop_missing=True)."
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
    whole = [
        name
        for name, column in frame.items()
        if column.dtype.kind == "f" and ((column % 1 == 0) & (column.abs() < 2**53)).all()
    ]
    return Table(frame.astype(dict.fromkeys(whole, "int64")), sheet.notes)


def _named(name: str, columns: list[Column]) -> Column:
    exact = [column for column in columns if column.name == name]
    alike = exact or [c for c in columns if c.name.casefold() == name.strip().casefold()]
    if len(alike) != 1:
        raise InputError(
            f"There is no column {name!r}. " + suggest(name, [column.name for column in columns])
        )
    return alike[0]
