"""Linear regression of parameters on many statistics, with penalties chosen by the evidence."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned

_PENALTIES = np.logspace(-8, 3, 34)  # For each simulation: from least squares to no slopes.
_FREEDOM_FACTOR = 1.4  # Plain generalised cross-validation now and then undersmooths badly.
_LEAST_ONE_MINUS_LEVERAGE = 1e-3  # A point that fits itself exactly has no held-out residual.
_SPARSE_ALLOWANCE = 1.02  # The sparse fit is preferred unless its error is this much larger.
_PRUNING_PENALTY = 100  # For each simulation; such a slope is as good as zero.
_RELEVANCE_STEPS = 15  # The updates have all but settled by then.
_SPARSITY = 1.5  # Above one, it drops the statistics that only chance supports.


@dataclass(frozen=True)
class LinearFit:
    """intercept (d,) + x @ slopes (p, d), and the leave-one-out predictions (n, d) of its data."""

    intercept: Array
    slopes: Array
    held_out: Array


def whitener(residuals: Array) -> Array:
    """W (d, d) such that residuals @ W are uncorrelated with variance one, and as little
    rotated as can be."""
    scale = np.maximum(np.sqrt((residuals**2).mean(axis=0)), 1e-14)
    standard = residuals / scale
    variances, axes = np.linalg.eigh(standard.T @ standard / len(standard))
    floor = max((residuals.shape[1] / len(residuals)) ** 2, 1e-10)
    return np.asarray((axes / np.sqrt(np.maximum(variances, 0) + floor)) @ axes.T / scale[:, None])


def fit_linear(
    x: Array, y: Array, weights: Array | None = None, *, sparse: bool = True
) -> LinearFit:
    """Ridge regression of y (n, d) on x (n, p), whose columns have comparable scales.

    If `sparse`, each statistic then gets a penalty of its own, unless that predicts worse. The
    noise of a fit grows with the number of statistics it uses, and most models need few.
    """
    end_if_abandoned()
    weights = np.ones(len(x)) if weights is None else weights / weights.mean()
    x_mean, y_mean, root = weights @ x / len(x), weights @ y / len(x), np.sqrt(weights)[:, None]
    x, y = (x - x_mean) * root, (y - y_mean) * root
    gram = x.T @ x
    values, axes = np.linalg.eigh(gram)
    spectrum = np.maximum(values, 0), axes, x @ axes
    slopes, held_out = _ridge(y, *spectrum)
    # A thin direction of the posterior needs a regression of its own.
    forth = whitener(y - held_out)
    back, y = np.linalg.inv(forth), y @ forth
    slopes, held_out = _ridge(y, *spectrum)
    for target in range(y.shape[1] if sparse else 0):
        end_if_abandoned()
        own_slopes, own = _relevance(x, y[:, target], gram, slopes[:, target])
        ridge_error = np.var(y[:, target] - held_out[:, target])
        if np.var(y[:, target] - own) < _SPARSE_ALLOWANCE * ridge_error:
            slopes[:, target], held_out[:, target] = own_slopes, own
    slopes = slopes @ back
    return LinearFit(y_mean - x_mean @ slopes, slopes, y_mean + held_out @ back / root)


def _ridge(y: Array, values: Array, axes: Array, rotated: Array) -> tuple[Array, Array]:
    """Slopes and leave-one-out predictions, from x'x = axes diag(values) axes' and x @ axes.

    Each target takes the penalty with the least RSS / (n - 1 - 1.4 degrees of freedom)^2.
    """
    count, projected = len(y), rotated.T @ y
    penalties = count * _PENALTIES[:, None]
    inverse = 1 / (values + penalties)
    unexplained = (y**2).sum(axis=0) - (inverse * (2 - values * inverse)) @ projected**2
    freedom = np.maximum(count - 1 - _FREEDOM_FACTOR * (values * inverse).sum(axis=1), 1e-9)
    errors = np.maximum(unexplained, 1e-12 * (y**2).sum(axis=0)) / freedom[:, None] ** 2
    chosen = inverse[errors.argmin(axis=0)].T
    leverage = rotated**2 @ chosen + 1 / count
    residuals = y - rotated @ (chosen * projected)
    return axes @ (chosen * projected), y - residuals / np.maximum(
        1 - leverage, _LEAST_ONE_MINUS_LEVERAGE
    )


def _relevance(x: Array, y: Array, gram: Array, start: Array) -> tuple[Array, Array]:
    """Automatic relevance determination by MacKay's updates, for a residual variance near one:

    penalty_j <- 1.5 (1 - penalty_j variance_j) / slope_j^2
    """
    projected, slopes = x.T @ y, np.zeros(len(gram))
    used, penalties = np.arange(len(gram)), 1 / (start**2 + np.mean(start**2) + 1e-12)
    for step in range(_RELEVANCE_STEPS + 1):
        factor = np.linalg.cholesky(gram[np.ix_(used, used)] + np.diag(penalties + 1e-9 * len(x)))
        inverse_factor = linalg.lapack.dtrtri(factor, lower=1)[0]
        means = inverse_factor.T @ (inverse_factor @ projected[used])
        if step == _RELEVANCE_STEPS:
            break
        determined = np.maximum(1 - penalties * (inverse_factor**2).sum(axis=0), 1e-12)
        penalties = _SPARSITY * determined / (means**2 + 1e-30)
        keep = penalties < _PRUNING_PENALTY * len(x)
        if not keep.any():
            return slopes, np.zeros(len(y))
        used, penalties = used[keep], penalties[keep]
    slopes[used] = means
    leverage = ((x[:, used] @ inverse_factor.T) ** 2).sum(axis=1) + 1 / len(x)
    return slopes, y - (y - x @ slopes) / np.maximum(1 - leverage, _LEAST_ONE_MINUS_LEVERAGE)
