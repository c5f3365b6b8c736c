"""Choosing the scale on which a column looks most like a linear-Gaussian model."""

import numpy as np

from lookalike.learning.rows.scales import Scale
from lookalike.learning.rows.trend import log_variances
from lookalike.support.arrays import Array

_MOST_COMPARED = 4000  # Values.
_FEW_VALUES = 12  # So few need no scale: their cells are all there is to learn.
# In nats a value. Spreads that vary look like heavy tails to the simple model that compares the
# scales, and a formula has smoother tails than normal scores.
_HANDICAP_OF_POWERS, _HANDICAP_OF_SCORES = 0.05, 0.12


def plainest_scale(pooled: Array, values: Array, c: Array, serial: bool) -> Scale:
    """For a column's `pooled` values (n,), which are of simulations (k, sequences, length) with
    whitened c (k, d): the values as they are, their root, their logarithm, or normal scores."""
    normal = Scale.normal(pooled)
    if len(normal.knots) < _FEW_VALUES:
        return normal
    candidates = [(normal, _HANDICAP_OF_SCORES)]
    candidates += [] if normal.has_ties else [(Scale.linear(pooled), 0.0)]
    for power in (1.0, 0.5, 0.0) if normal.has_ties else (0.5, 0.0):
        scale = Scale.of_power(pooled, power)
        if scale is not None and scale.has_ties == normal.has_ties:
            candidates.append((scale, _HANDICAP_OF_POWERS * (power < 1)))
    places = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(values)))
    owners, sequences, times = np.unravel_index(places[:_MOST_COMPARED], values.shape)
    windows = np.array([values[owners, sequences, np.maximum(times - lag, 0)] for lag in range(3)])
    # A run of one value, as after an extinction, says nothing of the noise.
    moving = np.ptp(windows, axis=0) > 0 if serial else np.ones(len(owners), bool)
    if moving.sum() < 10 * _FEW_VALUES:
        return normal
    windows, own = windows[: 3 if serial else 1, moving], c[owners[moving]]
    windows[1:, times[moving] == 0] = np.median(pooled)
    return max(candidates, key=lambda each: _fitness(each[0], windows, own) - each[1])[0]


def _fitness(scale: Scale, windows: Array, c: Array) -> float:
    """The mean log density of the values `windows[0]`, if their scores are Gaussian with a mean and
    a log variance that are linear in c and in the scores before them."""
    y, *past = scale(windows.astype(float))[0]
    x = np.column_stack([c[:, :0], *past])
    design = np.column_stack([np.ones(len(y)), c, x, *(c * each[:, None] for each in past[:1])])
    residuals = y - design @ np.linalg.lstsq(design, y)[0]
    sizes = np.hstack([x, np.log(x**2 + 0.1)])
    variance = np.mean(residuals**2 * np.exp(-log_variances(residuals, c, sizes)))
    return float(scale.log_slopes(windows[0]).mean() - np.log(variance + 1e-30) / 2)
