"""A user's file as a table of numbers and labels. Every judgement is reported in a note."""

import logging
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.support.paths import user_path
from lookalike.support.text import printable
from lookalike.tables import formats
from lookalike.tables.clean import read_clean
from lookalike.tables.columns import find_columns
from lookalike.tables.delimited import decode, read_delimited
from lookalike.tables.options import ReadOptions
from lookalike.tables.sheets import MAX_BYTES, Sheet, require_small
from lookalike.tables.values import Table, interpret, repeated, with_note_of_codes

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old xls or a locked workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"\x89HDF": "an HDF5 or netCDF file. For a saved posterior use load",
    **{bytes([0x80, v]): "a pickle, which could run code. Save it as CSV" for v in range(2, 6)},
}
_DATE_NAME = re.compile(r"(.*[ _.])?(date|datum|timestamp|yy(yy)?mmdd)", re.IGNORECASE)
_ID_NAME = re.compile(r"(.*[ _.])?id", re.IGNORECASE)


def read_data(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    drop_missing: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip: int = 0,
    header_line: int | None = None,
    missing: Any = (),
    keep_missing: bool = False,
    count: str | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV, whitespace-separated text, xlsx, JSON, JSON Lines, npy, Parquet or Stata.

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
    drop_missing, keep_missing
        Drop the rows that lack a number, or keep it as NaN. It is otherwise an error.
    decimal, encoding, header
        The decimal mark, the text encoding and whether there is a header line, for a file that
        does not make them clear.
    skip, header_line
        How many lines to leave out at the top, and the line with the names, counting from 1.
    missing
        One or more codes for a missing value, such as ``-999``.
    count
        A column that says how many times each row occurs. The rows are repeated so.
    """
    names = [columns] if isinstance(columns, str) else list(columns or ())
    codes = tuple(map(str, [missing] if np.isscalar(missing) else missing))
    options = ReadOptions(
        sheet,
        drop_missing,
        decimal,
        encoding,
        header,
        skip,
        header_line,
        codes,
        keep_missing,
        count,
    )
    table = read_table(path, names, (), options)
    for note in table.notes:
        logging.getLogger("lookalike").warning("%s", printable(note))
    frame = table.frame.reset_index(drop=True)
    frame.attrs["notes"] = table.notes
    return frame


def read_table(
    path: str | os.PathLike[str], names: Sequence[str], labels: Sequence[str], options: ReadOptions
) -> Table:
    """`read_data`, with the columns in `labels` also read, and kept as text."""
    wanted = [*names, options.count] if names and options.count else names
    try:
        raw = _read_bytes(path)

        def carefully(content: bytes) -> Table:
            return parse(content, Path(path).suffix.lower(), wanted, labels, options)

        table = read_clean(raw, carefully, options) or carefully(raw)
        return repeated(with_note_of_codes(table), options.count)
    except InputError as error:
        raise InputError(f"{'Standard input' if path == '-' else path}: {error}") from None


def parse(
    raw: bytes, suffix: str, names: Sequence[str], labels: Sequence[str], options: ReadOptions
) -> Table:
    """The careful reading of a file's content."""
    sheet = _read_sheet(raw, suffix, options)
    return interpret(sheet, *find_columns(sheet, options), names, labels, options)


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


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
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
    return raw


def _read_sheet(raw: bytes, suffix: str, options: ReadOptions) -> Sheet:
    if raw.startswith(b"PK\x03\x04"):
        return formats.read_workbook(raw, options.sheet)
    if options.sheet is not None:
        raise InputError("It is not a workbook, so it has no sheets. Leave out --sheet.")
    if raw.startswith(b"\x93NUMPY"):
        return formats.read_npy(raw)
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return formats.read_parquet(raw)
    if raw.startswith(b"<stata_dta>") or suffix == ".dta":
        return formats.read_stata(raw)
    for magic, what in _UNREAD.items():
        if raw.startswith(magic):
            raise InputError(f"It is {what}.")
    notes: list[str] = []
    text = decode(raw, options.encoding, notes)
    named_json = suffix in (".json", ".jsonl", ".ndjson")
    looks_like_json = re.match(r'\s*(\{\s*"|\[\s*[-\d\[{"])', text)
    if named_json or (looks_like_json and not options.skip):
        result = formats.read_json(text)
    else:
        result = read_delimited(text, options)
    result.notes[:0] = notes
    return result
