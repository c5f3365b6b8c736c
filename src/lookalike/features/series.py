"""Feature maps for series: windows of a stationary one, or a whole trajectory as one row."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.parts.objects import library_of, plain
from lookalike.data.rows import Rows, as_numbers, as_rows, matched_by_name, with_origin
from lookalike.data.windows import sliding_windows
from lookalike.errors import InputError, whole_number


def windows(k: int) -> Callable[[Any], Rows]:
    """Rows of `k` consecutive values of a stationary series, skipping windows with a gap (NaN).

    A series (T,) gives rows (T - k + 1, k), and one of m variables, (T, m), gives k * m columns.

    Parameters
    ----------
    k
        The window's length. It should span the dependence that matters.
    """
    length = whole_number("The window length", k)

    def windows(data: Any) -> Rows:
        series = as_rows(data)
        width = series.values.shape[1]
        values = sliding_windows(series.values, length)
        if np.isnan(series.values).any():
            values = values[~np.isnan(values).any(axis=1)]
        rows = Rows(values, ordered=True)
        rows.names = _window_names(series.names, width, length)
        return with_origin(rows, series=series.values, by_name=matched_by_name(series))

    windows.length = length  # type: ignore[attr-defined]
    return windows


@functools.lru_cache(maxsize=64)
def _window_names(names: tuple[str, ...] | None, width: int, length: int) -> tuple[str, ...]:
    variables = names or (["x"] if width == 1 else [f"x{j}" for j in range(width)])
    times = ["t", *(f"t+{step}" for step in range(1, length))]
    return tuple(f"{variable}[{time}]" for time in times for variable in variables)


def vector(summaries: Callable[[Any], Any] | None = None) -> Callable[[Any], Rows]:
    """A single row, for `infer`: the whole data set, or ``summaries(data)``.

    Every data set must give a row of the same length.

    Parameters
    ----------
    summaries
        A function of a data set that returns a number, an array, or a dict from name to number.
    """
    if summaries is not None and not callable(summaries):
        raise InputError("vector takes a function of a data set that returns its summaries.")

    def vector(data: Any) -> Rows:
        result = data if summaries is None else summaries(data)
        if library_of(result) == "xarray" and hasattr(result, "data_vars"):
            result = plain(result)
        if isinstance(result, Mapping):
            parts = {key: as_numbers(part).ravel() for key, part in result.items()}
            names = [
                f"{key}[{j}]" if len(part) > 1 else key
                for key, part in parts.items()
                for j in range(len(part))
            ]
            rows = Rows(np.concatenate(list(parts.values()))[None], names=names)
            return with_origin(rows, by_name=True)
        values = as_numbers(result)
        rows = Rows(values.reshape(1, -1))
        if isinstance(result, pd.DataFrame):
            rows.names = tuple(f"{name}[{t}]" for t in range(len(result)) for name in result)
        is_series = summaries is None and values.ndim in (1, 2) and values.size
        series = values.reshape(len(values), -1) if is_series else None
        return with_origin(rows, series=series, by_name=isinstance(result, pd.DataFrame))

    vector.is_whole = summaries is None  # type: ignore[attr-defined]
    return vector
