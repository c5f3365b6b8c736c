"""Applying a feature map to the observed data, and to simulated data so that the columns match."""

import contextlib
from collections.abc import Callable, Mapping
from itertools import compress
from typing import Any

import numpy as np

from lookalike.data.declared import Declared
from lookalike.data.kind import all_kinds, claimant
from lookalike.data.parts.alignment import aligned, label_order
from lookalike.data.parts.gaps import masked_in_place
from lookalike.data.parts.layout import NestedLayout
from lookalike.data.parts.refusals import (
    other_columns,
    other_length,
    other_width,
    require_finite,
    unexplained_gaps,
)
from lookalike.data.rows import (
    NOT_FINITE,
    Rows,
    as_rows,
    column_names,
    matched_by_name,
    series_of,
    takes_rng,
    with_origin,
)
from lookalike.data.windows import is_whole_vector, is_windows
from lookalike.errors import InputError, Rejected
from lookalike.model.simulator import read_only
from lookalike.support.streams import Purpose, generator


class Extractor:
    """A feature map together with the observed rows, which are made once a run.

    If it `masks`, then `vector()` may meet missing values, and leaves them out on both sides. If
    it `masks_series`, a simulated series gets the observed gaps before its windows are cut.
    """

    def __init__(
        self,
        feature_map: Callable[..., Any] | None,
        observed: Any,
        seed: int,
        *,
        masks: bool = False,
        masks_series: bool = False,
    ) -> None:
        self._layout = _layout_if_needed(observed, feature_map)
        self.feature_map = feature_map = None if isinstance(feature_map, Mapping) else feature_map
        self.random = feature_map is not None and takes_rng(feature_map)
        own_copy = observed.copy() if isinstance(observed, np.ndarray) else read_only(observed)
        self.observed_data = observed
        if self._layout is not None and self._layout.parts[0].kind:
            self.observed = self._whole = self._layout.kinds_rows()
        else:
            self.observed = self._whole = self._apply(own_copy, generator(seed, Purpose.OBSERVED))
        if not self.observed.values.size:
            raise InputError(
                "The observed data give no rows of features. Check that they are not empty, and "
                "that a window is not longer than the series. infer takes empty data if it has no "
                "features."
            )
        gaps = np.isnan(self.observed.values)
        self.masked = masks and is_whole_vector(feature_map) and bool(0 < gaps.sum() < gaps.size)
        require_finite(
            self.observed.values, self.observed.names, "The observed features", gaps=self.masked
        )
        if self.masked:
            self.observed = self._without_gaps(self._whole)
        series = series_of(self.observed) if masks_series and is_windows(feature_map) else None
        self._gappy = series if series is not None and np.isnan(series).any() else None

    @property
    def takes_rows_as_they_are(self) -> bool:
        """Whether neither a feature map nor a kind of data makes them."""
        return self.feature_map is None and not (self._layout and self._layout.parts[0].kind)

    def rows(self, data: Any, rng: np.random.Generator | None) -> Rows:
        """The rows of a simulated data set. Raises `Rejected` if any is not finite."""
        rows = match_columns(self._whole, self._apply(aligned(data, self.observed_data), rng))
        if self.masked and len(rows):
            gaps = np.isnan(rows.values)
            if not gaps.all() and (gaps & ~np.isnan(self._whole.values)).any():
                raise unexplained_gaps()
            rows = self._without_gaps(rows)
        series = None if self._gappy is None else series_of(rows)
        if self._gappy is not None and series is not None and not np.isnan(series).any():
            rows = self._apply(masked_in_place(series, self._gappy), rng)
        if not np.isfinite(rows.values).all():
            raise Rejected(NOT_FINITE)
        return rows

    def _apply(self, data: Any, rng: np.random.Generator | None) -> Rows:
        if self._layout is not None and self._layout.parts[0].kind:
            return self._layout.kinds_rows(data)
        if self._layout is not None:
            return Rows(self._layout.tables(data, None)[0][0], names=self._layout.parts[0].names)
        if self.feature_map is None:
            return as_rows(data)
        return as_rows(self.feature_map(data, rng=rng) if self.random else self.feature_map(data))

    def _without_gaps(self, rows: Rows) -> Rows:
        known, series = ~np.isnan(self._whole.values[0]), series_of(rows)
        names = self._whole.names and list(compress(self._whole.names, known))
        if series is not None and (observed := series_of(self._whole)) is not None:
            series = masked_in_place(series, observed)
        return with_origin(Rows(rows.values[:, known], names=names), series=series)


def _layout_if_needed(observed: Any, features: Any) -> NestedLayout | None:
    """For data whose kind gives their rows, or that are one table but no plain array of numbers."""
    if isinstance(features, Declared) and all_kinds()[features.kind].arrangement.is_structure:
        return NestedLayout(observed, features)
    if not isinstance(features, Mapping | None):
        return None
    with contextlib.suppress(InputError):
        if not features and not claimant(observed):
            as_rows(observed)
            return None
    layout = NestedLayout(observed, features)
    if len(layout.parts) > 1:
        raise InputError(
            "The data have parts of different lengths, which only infer takes as they are. "
            "Give features= a function that makes one table of them."
        )
    return layout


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
        order = label_order(ours, theirs)
        if order is None:
            _require_same_series(observed, simulated)
            raise other_columns(ours, theirs)
        rows = Rows(simulated.values[:, order], groups=simulated.groups, ordered=simulated.ordered)
        if (series := series_of(simulated)) is None:
            return rows
        # The first columns are the variables at the first time.
        return with_origin(rows, series=series[:, order[: series.shape[1]]])
    if simulated.values.shape[1] != width or len(observed) == 1:
        _require_same_series(observed, simulated)
    if simulated.values.shape[1] != width:
        raise other_width("", observed.values.shape, simulated.values.shape)
    return simulated


def _require_same_series(observed: Rows, simulated: Rows) -> None:
    """Rows that were cut from data of another shape are refused in terms of that shape."""
    ours, theirs = series_of(observed), series_of(simulated)
    if ours is None or theirs is None or ours.shape == theirs.shape:
        return
    if ours.shape[1] == theirs.shape[1]:
        if len(observed) == 1:
            raise InputError(other_length(len(ours), len(theirs)))
    elif ours.size != theirs.size or (theirs.shape == ours.shape[::-1] and min(ours.shape) > 1):
        raise other_width("", ours.shape, theirs.shape)
