"""Rows of features, with how they may be split into folds."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.support import stored_names
from lookalike.support.arrays import Array
from lookalike.support.signatures import Arguments

NOT_FINITE = "non-finite features"  # The kind of failure.


@stored_names.ROWS.in_pickles
class Rows:
    """What a feature map returns when its rows are not independent, or to name its columns.

    Parameters
    ----------
    values
        Shape (n,) for one column, or (n, d).
    groups
        A label for each row. Rows with one label stay in one fold.
    ordered
        Whether neighbouring rows overlap or depend on each other, as windows of a series do.
        Folds are then contiguous blocks.
    names
        A name for each column, used in messages, checks and plots.
    """

    __slots__ = ("_by_name", "_series", "groups", "names", "ordered", "values")

    def __init__(
        self,
        values: Any,
        *,
        groups: Any = None,
        ordered: bool = False,
        names: Sequence[str] | None = None,
    ) -> None:
        self._by_name = False
        self._series: Array | None = None
        if type(values) is not np.ndarray:
            if isinstance(values, pd.DataFrame) and names is None:
                names, self._by_name = list(values.columns), True
            elif isinstance(values, pd.Series) and names is None and values.name is not None:
                names = [values.name]
        self.values = as_columns(values)
        self.ordered = bool(ordered)
        self.names = None if names is None else tuple(map(str, names))
        self.groups = None if groups is None else _group_codes(groups, len(self.values))
        if self.names is not None and len(self.names) != self.values.shape[1]:
            raise InputError(
                f"Rows got {len(self.names)} names for {self.values.shape[1]} columns. Give one "
                "name a column."
            )

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"Rows({len(self)} x {self.values.shape[1]}, ordered={self.ordered})"


def as_rows(result: Any) -> Rows:
    """A feature map's return value, or a plain data set, as `Rows`."""
    return result if isinstance(result, Rows) else Rows(result)


def series_of(rows: Rows) -> Array | None:
    """The series (time, variables) that the rows were cut from, if they were."""
    return rows._series  # noqa: SLF001


def table_of(rows: Rows) -> Array:
    """That series, or else the rows themselves."""
    series = series_of(rows)
    return rows.values if series is None else series


def matched_by_name(rows: Rows) -> bool:
    """Whether the columns have the data's own labels, and so are matched by name."""
    return rows._by_name  # noqa: SLF001


def with_origin(rows: Rows, *, series: Array | None = None, by_name: bool = False) -> Rows:
    """These rows, marked with what `series_of` and `matched_by_name` return."""
    rows._series, rows._by_name = series, by_name  # noqa: SLF001
    return rows


def unit_count(rows: Rows) -> int:
    """How many things can be dealt to folds: the groups, or else the rows."""
    if rows.groups is None or not len(rows.groups):
        return len(rows.values)
    return int(rows.groups.max()) + 1


def column_names(rows: Rows) -> tuple[str, ...]:
    """The rows' own names, or names by position."""
    width = rows.values.shape[1]
    return rows.names or (("value",) if width == 1 else tuple(f"column {j}" for j in range(width)))


def variable_names(rows: Rows) -> list[str]:
    """Of the columns of `table_of`. Those of a series are the first columns, less their time."""
    names = list(column_names(rows))
    if (series := series_of(rows)) is None:
        return names
    return [name.rpartition("[")[0] or name for name in names[: series.shape[1]]]


def takes_rng(feature_map: Callable[..., Any]) -> bool:
    """Whether a feature map declares `rng` after the data set."""
    return "rng" in Arguments.of(feature_map, skip=1).named


def as_numbers(data: Any) -> Array:
    """Data of any shape as floats, with NaN for what is missing or masked."""
    if type(data) is np.ndarray and data.dtype.kind in "fiub":
        return data.astype(float, copy=False)
    if isinstance(data, pd.DataFrame | pd.Series):
        for name, kind in pd.DataFrame(data).dtypes.items():
            if kind.kind not in "fiub" and len(data):
                raise InputError(
                    f"The column {name!r} holds {kind}, not numbers. infer takes labels and dates "
                    "as they are if it has no features. Other features need numbers: "
                    "pandas.get_dummies makes them of labels, and keeps what they say."
                )
        return np.asarray(data.to_numpy(float, na_value=np.nan))
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, np.asarray(data, float))
    try:
        array = np.asarray(data)
        if data is None or array.dtype.kind not in "fiubO":
            raise TypeError("it is None" if data is None else f"it holds {array.dtype}")
        return array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"A data set or feature of type {type(data).__name__} is not an array of real numbers "
            f"({error}). infer takes dicts and tuples of parts as they are if it has no features. "
            "If the rows' width varies, give features= a function that makes rows of one width."
        ) from None


def as_columns(data: Any) -> Array:
    """A 1-D data set as (n, 1) and a 2-D one as it is. Other shapes are refused."""
    values = as_numbers(data)
    if values.ndim == 1:
        values = values[:, None]
    elif values.ndim != 2:
        raise InputError(
            f"Rows must be 1-D (one column) or 2-D (rows by columns), not of shape {values.shape}. "
            "Give features= a function that makes rows, such as features.per_group or "
            "features.vector."
        )
    return np.ascontiguousarray(values)


def _group_codes(groups: Any, count: int) -> Array:
    """Labels as 0, 1, ... in order of first appearance."""
    labels = np.asarray(groups)
    if labels.shape != (count,):
        raise InputError(
            f"Rows got groups of shape {labels.shape} for {count} rows. Give one a row."
        )
    codes: Array = pd.factorize(labels)[0]
    if (codes < 0).any():
        raise InputError(f"The group label of row {np.argmax(codes < 0)} is missing.")
    return codes.astype(np.int64, copy=False)
