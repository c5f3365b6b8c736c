"""A table of any size, read some rows at a time."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import pandas as pd

from lookalike.errors import InputError
from lookalike.support.paths import user_path
from lookalike.tables.cells import MISSING_WORDS
from lookalike.tables.clean import frames
from lookalike.tables.options import ReadOptions
from lookalike.tables.reading import parse, read_table

_SMALL = 4 * 2**20  # Bytes, which are read whole and carefully.
_CELLS, _FIRST_LINES = 2_000_000, 300


def read_pieces(
    path: str | os.PathLike[str], options: ReadOptions, notes: list[str]
) -> Iterator[pd.DataFrame]:
    """With NaN for what is missing. A large text file has the layout of its first lines."""
    options, file = replace(options, keep_missing=True, drop_missing=False), user_path(path)
    start = b""
    if file.is_file() and file.stat().st_size > _SMALL:
        with file.open("rb") as stream:
            start = stream.read(4)
            start += b"".join(islice(stream, _FIRST_LINES)) if start != b"PAR1" else b""
    if start == b"PAR1":
        yield from _of_parquet(path)
    elif not start or b"\x00" in start or start.lstrip()[:1] in b"[{":
        table = read_table(path, (), (), options)
        notes += table.notes
        yield table.frame
    else:
        yield from _of_text(path, start, options, notes)


def _of_text(
    path: str | os.PathLike[str], start: bytes, options: ReadOptions, notes: list[str]
) -> Iterator[pd.DataFrame]:
    try:
        sample = parse(start, "", (), (), options)
        notes += sample.notes
        if any(note.endswith("which is empty.") for note in sample.notes):
            raise ValueError(f"a column is empty in its first {_FIRST_LINES} lines")
        words = [form(word) for word in MISSING_WORDS for form in (str, str.upper, str.title)]
        yield from frames(
            user_path(path),
            sample,
            max(_CELLS // sample.frame.shape[1], 1),
            na_values=[*words, "NaN", *options.missing],
            keep_default_na=False,
            decimal=options.decimal or ".",
            encoding=options.encoding,
            skipinitialspace=True,
        )
    except ValueError as error:
        raise InputError(
            f"{path}: {str(error).strip()}. A large table must hold plain numbers throughout; name "
            "a decimal comma with --decimal."
        ) from None


def _of_parquet(path: str | os.PathLike[str]) -> Iterator[pd.DataFrame]:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise InputError("Reading Parquet needs the parquet extra: pip install pyarrow.") from None
    try:
        source = parquet.ParquetFile(user_path(path))
        for batch in source.iter_batches(max(_CELLS // source.metadata.num_columns, 1)):
            yield batch.to_pandas().reset_index(drop=True)
    except (ArrowException, OSError) as error:
        raise InputError(
            f"{path}: the Parquet file is damaged ({error}). Write it again."
        ) from None
