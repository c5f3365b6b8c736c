"""Noticing that rows which will be treated as independent look like a time series."""

import numpy as np
from scipy import stats

from lookalike.features.rows import Rows, column_names
from lookalike.support.arrays import Array

_FALSE_ALARM_RATE = 0.001
_LEAST_CORRELATION = 0.1
CURE = (
    "Without features their order is ignored. Use infer, which finds the structure itself, or "
    "features=features.windows(k) for a stationary series."
)


def series_warning(rows: Rows) -> str | None:
    """For the methods that take rows as independent."""
    found = dependence(rows)
    return found and f"{found}. {CURE}"


def dependence(rows: Rows) -> str | None:
    """In words, if a column's ranks, or those of its distance from the median, follow on.

    Under independence a lag-1 rank correlation is about N(0, 1/n).
    """
    values = rows.values[~np.isnan(rows.values).any(axis=1)]
    if (count := len(values)) < 10 or rows.ordered or rows.groups is not None:
        return None
    steps = np.diff(values, axis=0)
    varying = (steps != 0).any(axis=0)
    monotone = varying & ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0))
    clock = monotone & np.isclose(steps, steps[0], rtol=1e-6, atol=0).all(axis=0)
    if (monotone & ~clock).any():
        return None  # The rows are sorted, which makes the other columns follow on too.
    critical = stats.norm.isf(_FALSE_ALARM_RATE / (4 * values.shape[1])) / np.sqrt(count)
    for column in np.flatnonzero(varying & ~clock):
        series = values[:, column]
        variants = {"its values": series, "its sizes": np.abs(series - np.median(series))}
        if clock.any():  # An even grid may be a covariate, whose trend is no dependence.
            trend = np.polynomial.Chebyshev.fit(np.arange(count), series, 3)
            variants = {"its values": series - trend(np.arange(count))}
        for what, variant in variants.items():
            correlation = _lag_correlation(variant)
            if abs(correlation) > max(critical, _LEAST_CORRELATION):
                return (
                    f"The observed rows look like a time series: in {column_names(rows)[column]!r} "
                    f"{what} have a lag-1 correlation of {correlation:.2f}"
                )
    return None


def _lag_correlation(series: Array) -> float:
    ranks = stats.rankdata(series) - (len(series) + 1) / 2
    return float(ranks[1:] @ ranks[:-1] / (ranks @ ranks)) if ranks.any() else 0.0
