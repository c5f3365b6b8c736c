"""Bases: long vectors of generic summaries of a table, on scales that the observed one fixes.

Stored runs hold these numbers, so a change to any of them needs a kind of a new name.
"""

import numpy as np

from lookalike.data.summaries.channels import (
    make_channels,
    product_means,
    quantiles_and_ends,
    rank_table,
)
from lookalike.data.summaries.residuals import autoregression, regressions_on_the_others
from lookalike.data.summaries.terms import MAX_WITH_RESIDUALS, row_terms, series_terms
from lookalike.errors import TooLarge
from lookalike.numerics.scaling import robust_scale
from lookalike.support.arrays import Array, known_medians

MAX_SUMMARIES = 500
_LONGEST_TRAJECTORY = 100  # Values; a regression on more is mostly noise.
_SHORTEST_SERIES, _TRAJECTORY_LAGS = 20, 3  # Where lagged statistics pay.
_MAX_WITH_QUARTILES = 8  # Columns; wider rows get only their extremes and medians.
_MIN_COMPLETE = 3
_LAGS = 4
_CROSS_SECTIONS = 10  # Stretches of time in a panel.
_LEVELS = np.array([0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 1])


def default_lags(observed: Array) -> int:
    """How far back the summaries of a series reach."""
    return min(_LAGS, max(len(observed) // 3, 1))


class ColumnBasis:
    """Means of products of channels, and quantiles, of values (n, d).

    They may have gaps. With `lags` they are a series.
    """

    def __init__(self, observed: Array, lags: int | None = None) -> None:
        width = observed.shape[1]
        self._lags = lags
        complete = _complete(observed)
        self._centre, self._scale = np.median(complete, axis=0), _scale(complete)
        standard = (observed - self._centre) / self._scale
        self._slopes = np.empty((0, width))
        if lags is not None:
            self._slopes = autoregression(standard, lags)
        elif 1 < width <= MAX_WITH_RESIDUALS:
            self._slopes = regressions_on_the_others(_complete(standard))
        count = 2 * width if len(self._slopes) else width
        self._shift, self._stretch = np.zeros(count), np.ones(count)
        channels = _complete(self._channels(observed).T)
        self._shift, self._stretch = np.median(channels, axis=0), _scale(channels)
        self._tables = np.array(
            [rank_table(z) for z in ((channels - self._shift) / self._stretch).T]
        )
        self._terms = np.array(row_terms(width) if lags is None else series_terms(width, lags))
        few = len(self._tables) > 1 or lags is not None
        self._levels = _LEVELS[:: 4 if width > _MAX_WITH_QUARTILES else 2 if few else 1].copy()

    def __call__(self, values: Array) -> Array:
        channels = self._channels(values)
        ends = 0 if self._lags is None else values.shape[1]
        return np.concatenate(
            [
                product_means(channels, self._tables, self._terms),
                quantiles_and_ends(channels, np.sort(channels, axis=1), self._levels, ends),
            ]
        )

    def _channels(self, values: Array) -> Array:
        scaling = self._centre, self._scale, self._shift, self._stretch
        return make_channels(values, self._slopes, self._lags is not None, *scaling)


class VectorBasis:
    """Of values at fixed positions: themselves and their logarithms. A table of several rows adds
    its summaries as a series. If the observed one has one row, others give their mean row."""

    WIDEST_SERIES = 4

    def __init__(self, observed: Array) -> None:
        (length, width), self._known = observed.shape, ~np.isnan(observed)
        count = max(_LONGEST_TRAJECTORY // width, 1)
        # A long trajectory enters by its sums over stretches of time.
        self._stretches = np.arange(count) * length // count if length > count else None
        is_series = length >= _SHORTEST_SERIES and width <= self.WIDEST_SERIES
        self._series = ColumnBasis(observed, lags=_TRAJECTORY_LAGS) if is_series else None
        values = self._values(observed)
        if len(values) > MAX_SUMMARIES:
            raise TooLarge(
                f"The row has {len(values)} values, and infer takes {MAX_SUMMARIES}. Give "
                "features.vector a function that returns fewer summaries."
            )
        self._observed, self._unit = values, np.where(values == 0, 1, np.abs(values) / 2)

    def __call__(self, table: Array) -> Array:
        values = self._values(table)
        with np.errstate(over="ignore"):
            parts = [(values - self._observed) / self._unit, np.arcsinh(values / self._unit)]
        return np.concatenate(parts if self._series is None else [*parts, self._series(table)])

    def _values(self, table: Array) -> Array:
        table = np.where(np.isnan(table), 0, table)
        if self._stretches is not None:
            return np.add.reduceat(table, self._stretches).ravel()
        if len(table) != len(self._known):
            table = table.mean(axis=0, keepdims=True)
        return np.asarray(table[self._known])


def _complete(values: Array) -> Array:
    """The rows with no gap. If there are hardly any, all rows, with medians in their gaps."""
    gaps = np.isnan(values)
    if (~gaps.any(axis=1)).sum() >= min(len(values), _MIN_COMPLETE):
        return np.asarray(values[~gaps.any(axis=1)])
    return np.where(gaps, known_medians(values), values)


class PanelBasis:
    """Of series (time, individuals): their statistics as one series with gaps between them, those
    of the individuals' own levels and spreads, and the cross-section through time."""

    def __init__(self, observed: Array, lags: int) -> None:
        self._gap, self._length = 2 * lags, len(observed)
        self._series = ColumnBasis(self._joined(observed), lags)
        self._individuals = ColumnBasis(_moments(observed, 0))
        self._through_time = VectorBasis(self._cross_section(observed))

    def __call__(self, values: Array) -> Array:
        return np.concatenate(
            [
                self._series(self._joined(values)),
                self._individuals(_moments(values, 0)),
                self._through_time(self._cross_section(values)),
            ]
        )

    def _joined(self, values: Array) -> Array:
        return np.vstack([values, np.full((self._gap, values.shape[1]), np.nan)]).T.reshape(-1, 1)

    def _cross_section(self, values: Array) -> Array:
        moments = np.resize(np.nan_to_num(_moments(values, 1)), (self._length, 2))
        starts = np.unique(np.arange(_CROSS_SECTIONS) * self._length // _CROSS_SECTIONS)
        return np.asarray(np.add.reduceat(moments, starts).reshape(1, -1))


def _moments(values: Array, axis: int) -> Array:
    """The mean and sd (n, 2) along an axis, skipping gaps."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore", over="ignore"):
        mean = np.nansum(values, axis, keepdims=True) / known.sum(axis, keepdims=True)
        variance = np.nansum((values - mean) ** 2, axis) / known.sum(axis)
    return np.column_stack([mean.ravel(), np.sqrt(variance)])


def _scale(values: Array) -> Array:
    """`robust_scale`, with the column's own size, or one, where the column is constant."""
    scale, size = robust_scale(values), np.abs(values).max(axis=0)
    return np.where(scale > 1e-14 * size, scale, np.where(size > 1e-300, size, 1.0))
