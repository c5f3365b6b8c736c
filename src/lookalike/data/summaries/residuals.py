"""The regressions, fitted to the observed data, whose residuals join the columns as channels."""

import numpy as np

from lookalike.data.windows import sliding_windows
from lookalike.support.arrays import Array

_ROWS_A_COLUMN, _TIMES_A_SLOPE = 3, 5  # The least data for which a regression is fitted.
_EXACT_LOG_VARIANCE = -25  # Such residuals are rounding error.
_HIGHEST_ORDER = 8  # Longer memory is left to the lagged products.
_OUTLYING = 4  # In robust sds; rows beyond it are weighted down.


def regressions_on_the_others(z: Array) -> Array:
    """Slopes (d, d) whose column j predicts column j of z (n, d) from the others."""
    width = z.shape[1]
    slopes = np.zeros((width, width))
    if len(z) >= _ROWS_A_COLUMN * width:
        for j in range(width):
            others = np.arange(width) != j
            fitted, log_variance = _least_squares(z[:, others], z[:, [j]])
            slopes[others, j] = fitted[:, 0] if log_variance > _EXACT_LOG_VARIANCE else 0
    return slopes


def autoregression(z: Array, lags: int) -> Array:
    """The slopes (order * d, d) of the order that the Bayesian information criterion prefers.

    It is fitted to the complete rows. If there are none, a gap counts as its column's centre.
    """
    known, fits = ~np.isnan(z).any(axis=1), []
    if not known.any():
        known, z = ~known, np.nan_to_num(z)
    count, width = known.sum(), z.shape[1]
    for order in range(1, min(lags, _HIGHEST_ORDER, max(count // (_TIMES_A_SLOPE * width), 1)) + 1):
        slopes, log_variance = _least_squares(_past(z, order)[known], z[known])
        fits.append((count * log_variance + slopes.size * np.log(count), order, slopes))
    return np.ascontiguousarray(min(fits)[2])


def _past(series: Array, order: int) -> Array:
    """The `order` values (n, order * d) before each time; 0 before the start and in gaps."""
    padded = np.vstack([np.zeros((order, series.shape[1])), np.nan_to_num(series[:-1])])
    return sliding_windows(padded, order)


def _least_squares(predictors: Array, responses: Array) -> tuple[Array, float]:
    """Slopes, with far-out rows weighted down, and the summed log residual variances."""
    both = np.hstack([predictors, responses])
    weights = 1 / np.maximum(np.abs(both).max(axis=1, keepdims=True) / _OUTLYING, 1) ** 2
    design = np.column_stack([predictors, np.ones(len(both))]) * weights
    ridge = 1e-9 * len(both) * np.eye(design.shape[1])
    slopes = np.linalg.solve(design.T @ design + ridge, design.T @ (responses * weights))
    residuals = responses * weights - design @ slopes
    return slopes[:-1], float(np.log((residuals**2).mean(axis=0) + 1e-12).sum())
