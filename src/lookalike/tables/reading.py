"""A user's file as a table of numbers and labels. Every judgement is reported in a note."""

import logging
import os
import re
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, suggest
from lookalike.support.text import printable
from lookalike.tables.clean import read_clean
from lookalike.tables.columns import find_columns
from lookalike.tables.delimited import decode, read_delimited
from lookalike.tables.files import opened, read_whole, structured_sheet
from lookalike.tables.options import ReadOptions
from lookalike.tables.sheets import MAX_BYTES, Sheet
from lookalike.tables.structures.edges import with_plain_weights
from lookalike.tables.structures.formats import Whole, own_format
from lookalike.tables.structures.shapes import shaped
from lookalike.tables.values import Interpreted, Table, interpret, repeated, with_note_of_codes

_MATRICES = ("field", "network", "genotypes")
KINDS = (*_MATRICES, "tree", "points", "events", "independent", "time-series", "panel")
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
    kind: str | None = None,
) -> Any:
    """Read CSV, TSV, whitespace-separated text, xlsx, JSON, JSON Lines, NumPy, Parquet or Stata.

    They give a DataFrame, in which dates and labels are text. TIFF, PNG and a 3-D array give an
    array, Newick and NEXUS the tree's text, and VCF, BCF and ms output a DataFrame of individuals
    by positions.

    Whatever was skipped or judged is logged as a warning by the logger ``lookalike``, and listed in
    a DataFrame's ``attrs["notes"]``.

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
        One or more codes for a missing value, such as ``-999``, also in an image or an array.
    count
        A column that says how many times each row occurs. The rows are repeated so.
    kind
        ``"field"``, ``"network"`` or ``"genotypes"`` reads a matrix, with or without labels on its
        margins. The first also lays out a long table of row, column and value, and the second reads
        a list of edges.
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
    table = read_file(path, names, (), options, kind)
    for note in (notes := table.notes):
        logging.getLogger("lookalike").warning("%s", printable(note))
    if isinstance(table, Whole):
        if isinstance(table.data, pd.DataFrame):
            table.data.attrs["notes"] = notes
        return table.data
    order = list(table.frame)
    table.frame.index = pd.RangeIndex(len(table.frame))
    parts = _blocks_by_type(table.frame)
    del table  # Its memory is free before the columns are put in order, which may copy them.
    frame = pd.concat(parts, axis=1)[order]
    frame.attrs["notes"] = notes
    return frame


def _blocks_by_type(frame: pd.DataFrame) -> list[pd.DataFrame]:
    """pandas is slow on many separate columns, and its own way to join them copies them twice."""
    groups: dict[str, dict[str, pd.Series]] = {}
    for name, column in frame.items():
        groups.setdefault(column.dtype.kind, {})[name] = column
    return [
        pd.DataFrame(np.stack(list(own.values())).T, columns=list(own), copy=False)
        if kind in "fi"
        else pd.DataFrame(own, copy=False)
        for kind, own in groups.items()
    ]


def read_file(
    path: str | os.PathLike[str],
    names: Sequence[str],
    labels: Sequence[str],
    options: ReadOptions,
    kind: str | None = None,
) -> Table | Whole:
    """`read_data`, with the columns in `labels` also read, and kept as text."""
    if kind is not None and kind not in KINDS:
        raise InputError(f"There is no kind {kind!r}. {suggest(kind, KINDS)}")
    with opened(path, MAX_BYTES) as file:
        whole = own_format(file, options, kind if kind in (*_MATRICES, "tree") else None)
        if whole is None and kind not in _MATRICES:
            return _read_table(file, path, names, labels, options)
        if labels or options.count or options.drop_missing or (whole and names):
            raise InputError("It is read whole, so leave out the options for rows and columns.")
        if whole and whole.kind != (kind or whole.kind) and whole.kind != "field":
            raise InputError(f"It holds data of the kind {whole.kind}, and not {kind}.")
        if whole:
            return whole
        notes: list[str] = []
        if (sheet := structured_sheet(file, path, options)) is None:
            text = decode(read_whole(file), options.encoding, notes)
            text = with_plain_weights(text, notes) if kind == "network" else text
            sheet = read_delimited(text, options, is_grid=True)
        return Whole(shaped(sheet, str(kind), names, options), str(kind), notes + sheet.notes)


def _read_table(
    file: IO[bytes],
    path: str | os.PathLike[str],
    names: Sequence[str],
    labels: Sequence[str],
    options: ReadOptions,
) -> Table:
    wanted = [*names, options.count] if names and options.count else names

    def interpreted(sheet: Sheet) -> Interpreted:
        return interpret(sheet, *find_columns(sheet, options), wanted, labels, options)

    def carefully(raw: bytes) -> Table:
        notes: list[str] = []
        sheet = read_delimited(decode(raw, options.encoding, notes), options)
        sheet.notes[:0] = notes
        return interpreted(sheet).into_table()

    if (sheet := structured_sheet(file, path, options)) is None:
        raw = read_whole(file)
        table = read_clean(raw, carefully, options) or carefully(raw)
    else:
        found = interpreted(sheet)
        del sheet  # A large array is freed before its values are copied again.
        file.close()
        table = found.into_table()
    return repeated(with_note_of_codes(table), options.count)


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
