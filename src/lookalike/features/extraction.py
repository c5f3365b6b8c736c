"""Applying a feature map to the observed data, and to simulated data so that the columns match."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, Rejected
from lookalike.features.rows import (
    Rows,
    as_rows,
    column_names,
    matched_by_name,
    series_of,
    takes_rng,
    with_origin,
)
from lookalike.model.simulator import read_only
from lookalike.support.streams import Purpose, generator

NOT_FINITE = "non-finite features"


class Extractor:
    """A feature map together with the observed rows, which are made once a run."""

    def __init__(self, feature_map: Callable[..., Any] | None, observed: Any, seed: int) -> None:
        self.feature_map = feature_map
        self.random = feature_map is not None and takes_rng(feature_map)
        self._columns = list(observed.columns) if isinstance(observed, pd.DataFrame) else None
        own_copy = observed.copy() if isinstance(observed, np.ndarray) else read_only(observed)
        self.observed = self._apply(own_copy, generator(seed, Purpose.OBSERVED))
        if not self.observed.values.size:
            raise InputError(
                "The observed data give no rows of features. Check that they are not empty, and "
                "that a window is not longer than the series."
            )
        require_finite(self.observed, "The observed features")

    def rows(self, data: Any, rng: np.random.Generator | None) -> Rows:
        """The rows of a simulated data set. Raises `Rejected` if any is not finite."""
        if self._columns is not None and isinstance(data, pd.DataFrame):
            found = list(data.columns)
            if found != self._columns and (order := _order(self._columns, found)) is not None:
                data = data.iloc[:, order].set_axis(self._columns, axis=1)
        rows = match_columns(self.observed, self._apply(data, rng))
        if not np.isfinite(rows.values).all():
            raise Rejected(NOT_FINITE)
        return rows

    def _apply(self, data: Any, rng: np.random.Generator | None) -> Rows:
        if self.feature_map is None:
            return as_rows(data)
        return as_rows(self.feature_map(data, rng=rng) if self.random else self.feature_map(data))


def match_columns(observed: Rows, simulated: Rows) -> Rows:
    """The simulated rows with the observed columns: by name for DataFrames, else by position."""
    width = observed.values.shape[1]
    if not len(simulated.values):
        return Rows(np.empty((0, width)))
    if (
        observed.names != simulated.names
        and matched_by_name(observed)
        and matched_by_name(simulated)
    ):
        ours, theirs = column_names(observed), column_names(simulated)
        order = _order(ours, theirs)
        if order is None:
            raise InputError(
                f"The observed columns are {list(ours[:20])} but the simulated ones are "
                f"{list(theirs[:20])}. Give them the same names, or select columns with features=."
            )
        rows = Rows(simulated.values[:, order], groups=simulated.groups, ordered=simulated.ordered)
        if (series := series_of(simulated)) is None:
            return rows
        # The first columns are the variables at the first time.
        return with_origin(rows, series=series[:, order[: series.shape[1]]])
    if simulated.values.shape[1] != width:
        raise InputError(
            f"The observed rows have {width} columns but the simulated ones have "
            f"{simulated.values.shape[1]} (shapes {observed.values.shape} and "
            f"{simulated.values.shape}). Make the simulator return data in the observed layout."
        )
    return simulated


def _order(ours: Sequence[Any], theirs: Sequence[Any]) -> list[int] | None:
    """Where each of our names is among theirs, ignoring case and padding if that is needed."""
    for loose in (False, True):
        wanted, found = (
            [str(name).strip().casefold() if loose else name for name in names]
            for names in (ours, theirs)
        )
        if set(wanted) == set(found) and len(set(found)) == len(found) == len(wanted):
            return [found.index(name) for name in wanted]
    return None


def require_finite(rows: Rows, what: str) -> None:
    """Refuse rows that hold NaN or infinity, saying where."""
    finite = np.isfinite(rows.values)
    if not finite.all():
        row, column = np.argwhere(~finite)[0]
        name = f" ({rows.names[column]!r})" if rows.names else ""
        kind = "NaN" if np.isnan(rows.values[row, column]) else "infinity"
        raise InputError(
            f"{what} hold {kind} at row {row}, column {column}{name}, counting from 0; "
            f"{(~finite).sum()} values in all are not finite. Drop or fill those rows, or use "
            "features that skip gaps, as features.windows does."
        )
