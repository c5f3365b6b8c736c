"""Which of a file's dates and labels a simulator returns too, and the data indexed by those."""

from typing import Any

import pandas as pd

from lookalike.data.dates import date_readings
from lookalike.data.keys.columns import UNNAMED, named_items, names_among, split_by_names
from lookalike.data.keys.frames import frame_of
from lookalike.data.keys.rows import Key, is_shared
from lookalike.data.parts.objects import plain
from lookalike.errors import InputError

_SERIALS = 10_000, 99_999  # A spreadsheet's dates from 1927 to 2173.


def output_table(output: Any) -> pd.DataFrame | None:
    """The named columns and index levels of an output, or None if it has no names."""
    if isinstance(output := plain(output), pd.Series | pd.DataFrame):
        return frame_of(output)
    if (items := named_items(output)) is None:
        return None
    # Of a dict, only items of one length make a table, and the labels are among the longest.
    lengths = {
        name: len(item)
        for name, item in items.items()
        if isinstance(item, list) or getattr(item, "ndim", 0) == 1
    }
    longest = max(lengths.values(), default=0)
    return frame_of({name: items[name] for name in lengths if lengths[name] == longest})


def shared_labels(labels: pd.DataFrame, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Those of the file's `labels` that are keys: all the simulated tables have them alike, with
    some of the file's values. They get the simulated names, and dates become dates."""
    keys: dict[Any, pd.Series] = {}
    for name, column in labels.items():
        for theirs in _counterparts(name, tables[0]):
            simulated = [table[theirs] for table in tables if theirs in table]
            if theirs in keys or len(simulated) < len(tables) or not is_shared(simulated):
                continue
            if (ours := _in_their_terms(column, simulated[0])) is not None:
                keys[theirs] = ours
                break
    shared = pd.DataFrame(keys, labels.index)
    if list(keys) == [UNNAMED]:  # A lone index is paired whatever its name.
        shared.columns = pd.Index([keys[UNNAMED].name])
    return shared


def labelled_outcomes(labels: pd.DataFrame, tables: list[pd.DataFrame]) -> list[str]:
    """The names of the columns of text that the simulator returns, and not always alike."""
    outcomes = []
    for name, column in labels.items():
        theirs = names_among([name], list(tables[0]))
        if theirs and column.dtype.kind not in "fi" and all(theirs[0] in each for each in tables):
            simulated = [table[theirs[0]] for table in tables]
            if not is_shared(simulated) and pd.concat(simulated).nunique() > 1:
                outcomes.append(name)
    return outcomes


def needs_its_name(column: pd.Series, output: Any) -> bool:
    """Whether a lone column of the data must be picked by its name from this output."""
    items = named_items(output)
    is_picked = bool(split_by_names(output, column)[1])
    return is_picked or (isinstance(items, dict) and column.name in items)


def _counterparts(name: Any, table: pd.DataFrame) -> list[Any]:
    """The column of this name, or else an index with no name and any dates."""
    dated = [theirs for theirs, column in table.items() if _is_dated(column)]
    return names_among([name], list(table)) or [UNNAMED] * (UNNAMED in table) + dated


def _is_dated(column: pd.Series) -> bool:
    key = Key.of(column)
    return key is not None and key.is_dated


def _in_their_terms(column: pd.Series, simulated: pd.Series) -> pd.Series | None:
    """The column in the reading under which most of its rows are simulated, if any are."""
    if (key := Key.of(simulated)) is None:
        return None
    readings = [column, *date_readings(column), *_as_serials(column)] if key.is_dated else [column]
    counts = [int((key.codes_of(reading) >= 0).sum()) for reading in readings]
    best = [each for each, count in zip(readings, counts, strict=True) if count == max(counts)]
    if not max(counts) or column.isna().any():
        return None
    first, last = key.comparable(best[0]), key.comparable(best[-1])
    if (first != last).any():
        raise InputError(
            f"{column.iloc[(first != last).argmax()]!r} in the column {column.name!r} may have the "
            "day or the month first, and the simulator returns both dates. Write the year first, "
            "as in 2024-03-31."
        )
    return best[-1]


def _as_serials(column: pd.Series) -> list[pd.Series]:
    """Its reading as a spreadsheet's numbers of days, if it may be such."""
    if column.dtype.kind != "i" or not column.between(*_SERIALS).all():
        return []
    return [pd.to_datetime(column, unit="D", origin="1899-12-30")]
