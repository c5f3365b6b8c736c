"""The observed data with further steps, all of them missing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.rows import Key
from lookalike.data.parts.objects import library_of, plain
from lookalike.errors import InputError
from lookalike.inference.hidden.cells import index_labels
from lookalike.inference.hidden.grids import keys_of, time_key, unit_keys
from lookalike.inference.hidden.items import array_of, container_like, items_of

_ADD_ROWS = "Leave horizon out, and add rows with NaN to the observed data for the times to come."


def extended(observed: Any, steps: int) -> Any:
    """So many steps longer. Its times go on at their step, and each unit gets the new rows."""
    if not steps:
        return observed
    data = plain(observed)
    if isinstance(data, pd.DataFrame | pd.Series):
        table = _longer_table(data, steps)
        if library_of(observed) == "polars" and table.ndim == 2:
            return type(observed)({name: column.to_numpy() for name, column in table.items()})
        return table
    items = items_of(data)
    if items is not None and not isinstance(data, list):
        lengths = {key: len(each) if np.ndim(each) else 0 for key, each in items.items()}
        longest = {key: items[key] for key in items if lengths[key] == max(lengths.values())}
        are_columns = all(
            np.ndim(x) == 1 and not isinstance(x, pd.Series) for x in longest.values()
        )
        if are_columns and isinstance(data, Mapping):
            table = _longer_table(pd.DataFrame(longest), steps)
            longer = {key: column.to_numpy() for key, column in table.items()}
        else:
            longer = {key: extended(each, steps) for key, each in longest.items()}
        return container_like(observed, {**items, **longer})
    array = array_of(data)
    if array is None or not array.ndim or array.dtype.kind not in "fiub":
        raise InputError("horizon needs data with steps: an array, a table, or a dict of them.")
    return np.concatenate([array, np.full((steps, *array.shape[1:]), np.nan)])


def _longer_table(table: Any, steps: int) -> Any:
    index, frame = index_labels(table), table.to_frame() if table.ndim == 1 else table
    in_index, in_columns = keys_of(index), keys_of(frame if table.ndim == 2 else None)
    clock = time_key(in_index) or time_key(in_columns)
    if clock is None and len(in_index) == 1 and not in_index[0].is_text:
        clock = in_index[0]
    if clock is None:
        if index is not None:
            raise InputError(f"The observed index has no time that could go on. {_ADD_ROWS}")
        return table.reindex(pd.RangeIndex(len(table) + steps))
    keys = [each for each in (*in_index, *in_columns) if each is not clock]
    units = [each.column.reset_index(drop=True) for each in unit_keys(keys, [clock.codes])]
    firsts = pd.concat(units, axis=1).drop_duplicates().index if units else [len(table) - 1]
    rows, times = np.tile(firsts, steps), later_times(clock, steps).repeat(len(firsts))
    kept = [each.name for each in units]
    added = frame.iloc[rows][[name for name in frame if name in kept]].reset_index(drop=True)
    if clock in in_columns:
        added[clock.column.name] = times
    if clock in in_index:
        assert index is not None
        levels = [times if name == clock.column.name else index[name].array[rows] for name in index]
        added.index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
        added.index.names = table.index.names
    longer = pd.concat([frame, added], ignore_index=clock not in in_index)
    return longer if table.ndim == 2 else longer.iloc[:, 0].rename(table.name)


def later_times(clock: Key, steps: int) -> pd.Index:
    """So many after its last, in its own type."""
    times = pd.Index(clock.column.iloc[np.unique(clock.codes, return_index=True)[1]])
    is_even = np.allclose(np.diff(clock.levels), np.diff(clock.levels)[0], rtol=1e-4, atol=0)
    if isinstance(times, pd.PeriodIndex):
        is_even = len(set(np.diff(times.asi8))) == 1
    elif clock.is_dated and times.dtype.kind != "m":
        dates = pd.DatetimeIndex(pd.to_datetime(times, format="ISO8601"))
        step = pd.DatetimeIndex(dates, freq="infer").freq or (is_even and dates[1] - dates[0])
        if step:
            later = pd.date_range(dates[-1], periods=steps + 1, freq=step, unit=dates.unit)[1:]
            if isinstance(times[0], str):
                return later.astype(str)
            return later if times.dtype.kind == "M" else pd.Index(later.date)
    if not is_even:
        raise InputError(f"The observed {clock.column.name!r} has uneven steps. {_ADD_ROWS}")
    step = times[-1] - times[-2]
    return pd.Index([times[-1] + step * ahead for ahead in range(1, steps + 1)])
