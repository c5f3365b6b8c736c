"""Ridge regression on many predictors, with the penalty by generalised cross-validation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookalike.numerics.relevance import relevance
from lookalike.numerics.whitening import whitening_matrix
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned

_PENALTIES = np.logspace(-8, 3, 34)  # For each observation: from least squares to no slopes.
_FREEDOM_FACTOR = 1.4  # Kim and Gu (2004): plain GCV now and then undersmooths badly.
_MIN_ONE_MINUS_LEVERAGE = 1e-3  # A point that fits itself exactly has no held-out residual.
_SPARSE_ALLOWANCE = 1.02  # The sparse fit is preferred unless its error is this much larger.
_ALL = slice(None)


@dataclass(frozen=True)
class LinearFit:
    """intercept (d,) + x @ slopes (p, d), and the leave-one-out predictions (n, d) of its data."""

    intercept: Array
    slopes: Array
    held_out: Array


@dataclass(frozen=True)
class Ridge:
    """intercept (d,) + x @ slopes (p, d)."""

    intercept: Array
    slopes: Array

    def __call__(self, x: Array) -> Array:
        return np.asarray(self.intercept + x @ self.slopes)


class _RidgePath:
    """Ridge regressions on centred x (n, p), for all penalties from one eigendecomposition."""

    def __init__(self, x: Array) -> None:
        self._x, self.gram = x, x.T @ x
        values, self.axes = np.linalg.eigh(self.gram)
        self.values = np.maximum(values, 0)

    @cached_property
    def rotated(self) -> Array:
        """x along its principal axes."""
        return np.asarray(self._x @ self.axes)

    def projected(self, y: Array) -> Array:
        """rotated' y (p, d)."""
        return np.asarray(self.axes.T @ (self._x.T @ y))

    def best_penalties(self, y: Array) -> Array:
        """For each target, that (d,) with the least RSS / (n - 1 - 1.4 degrees of freedom)^2."""
        count, values = len(y), self.values
        inverse, total = 1 / (values + count * _PENALTIES[:, None]), (y**2).sum(axis=0)
        unexplained = total - (inverse * (2 - values * inverse)) @ self.projected(y) ** 2
        freedom = np.maximum(count - 1 - _FREEDOM_FACTOR * (values * inverse).sum(axis=1), 1e-9)
        errors = np.maximum(unexplained, 1e-12 * total) / freedom[:, None] ** 2
        return np.asarray(count * _PENALTIES[errors.argmin(axis=0)])

    def fit(self, y: Array) -> tuple[Array, Array]:
        """The slopes (p, d) and the leave-one-out predictions (n, d) of centred y."""
        inverse = 1 / (self.values[:, None] + self.best_penalties(y))
        rotated_slopes = inverse * self.projected(y)
        leverage = self.rotated**2 @ inverse + 1 / len(y)
        return self.axes @ rotated_slopes, _left_out(y, self.rotated @ rotated_slopes, leverage)


def fit_ridge(x: Array, y: Array) -> Ridge:
    """The regression of y (n, d) on x (n, p), with a penalty for each target."""
    end_if_abandoned()
    x_mean, y_mean = x.mean(axis=0), y.mean(axis=0)
    path, y = _RidgePath(x - x_mean), y - y_mean
    slopes = path.axes @ (path.projected(y) / (path.values[:, None] + path.best_penalties(y)))
    return Ridge(y_mean - x_mean @ slopes, slopes)


def fit_linear(
    x: Array, y: Array, weights: Array | None = None, *, sparse: bool = True
) -> LinearFit:
    """Regress y (n, d) on x (n, p), whose columns have comparable scales.

    If `sparse`, each predictor then gets a penalty of its own, unless that predicts worse. The
    noise of a fit grows with the number of predictors that it uses, and most models need few.
    """
    end_if_abandoned()
    weights = np.ones(len(x)) if weights is None else weights / weights.mean()
    x_mean, y_mean, root = weights @ x / len(x), weights @ y / len(x), np.sqrt(weights)[:, None]
    x, y = (x - x_mean) * root, (y - y_mean) * root
    path = _RidgePath(x)
    # The targets are whitened, since a thin direction of the residuals needs its own penalty.
    forth = residual_whitener(y - path.fit(y)[1])
    back, y = np.linalg.inv(forth), y @ forth
    slopes, held_out = path.fit(y)
    for target in range(y.shape[1] if sparse else 0):
        end_if_abandoned()
        own_slopes, own = _sparse_fit(x, y[:, target], path.gram, slopes[:, target])
        ridge_error = np.var(y[:, target] - held_out[:, target])
        if np.var(y[:, target] - own) < _SPARSE_ALLOWANCE * ridge_error:
            slopes[:, target], held_out[:, target] = own_slopes, own
    slopes = slopes @ back
    return LinearFit(y_mean - x_mean @ slopes, slopes, y_mean + held_out @ back / root)


def cross_fitted(x: Array, y: Array, folds: Array) -> Array:
    """Predictions (m, d) of y (n, d), each by a ridge regression without its whole fold.

    x (m, p) and `folds` (m,) may have further rows after the first n, which are only predicted.
    """
    count, mean = len(y), y.mean(axis=0)
    path, y = _RidgePath(x[:count] - x[:count].mean(axis=0)), y - mean
    penalties, projected = path.best_penalties(y), path.projected(y)
    rotated = (x - x[:count].mean(axis=0)) @ path.axes
    result = np.empty((len(x), y.shape[1]))
    for fold in np.unique(folds):
        end_if_abandoned()
        own, rows = folds[:count] == fold, folds == fold
        left_out = path.rotated[own]
        gram, moments = -left_out.T @ left_out, projected - left_out.T @ y[own]
        for penalty in np.unique(penalties):
            targets = penalties == penalty
            slopes = np.linalg.solve(gram + np.diag(path.values + penalty), moments[:, targets])
            result[np.ix_(rows, targets)] = rotated[rows] @ slopes
    return np.asarray(result + mean)


def residual_whitener(residuals: Array) -> Array:
    """W (d, d) that whitens residuals (n, d). Few of them understate the narrowest directions, so
    their correlations get a ridge of (d / n)^2."""
    # An exact fit must leave W invertible.
    residuals = np.where((residuals**2).mean(axis=0) > 1e-28, residuals, 1e-14)
    return whitening_matrix(residuals, max((residuals.shape[1] / len(residuals)) ** 2, 1e-10))


def least_squares_residuals(x: Array, known: Array, rows: Array | slice = _ALL) -> Array:
    """x (m, p) less its fit on the `known` columns (m, q), which is made from these `rows`."""
    known = known[: len(x)]
    fitted = known[rows]
    slopes = np.linalg.pinv(fitted.T @ fitted, hermitian=True) @ (fitted.T @ x[rows])
    return np.asarray(x - known @ slopes)


def _sparse_fit(x: Array, y: Array, gram: Array, ridge_slopes: Array) -> tuple[Array, Array]:
    """The slopes (p,) and leave-one-out predictions (n,), by relevance determination."""
    start = 1 / (ridge_slopes**2 + np.mean(ridge_slopes**2) + 1e-12)
    found, slopes = relevance(gram, x.T @ y, len(x), start), np.zeros(len(gram))
    if not len(found.used):
        return slopes, np.zeros(len(y))
    slopes[found.used] = found.means
    leverage = ((x[:, found.used] @ found.inverse_factor.T) ** 2).sum(axis=1) + 1 / len(x)
    return slopes, _left_out(y, x @ slopes, leverage)


def _left_out(y: Array, fitted: Array, leverage: Array) -> Array:
    return np.asarray(y - (y - fitted) / np.maximum(1 - leverage, _MIN_ONE_MINUS_LEVERAGE))
