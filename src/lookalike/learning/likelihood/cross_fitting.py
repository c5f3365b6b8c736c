"""Weighted linear predictions, each made without the simulation's whole fold.

A leave-one-out prediction would not do as a summary: it moves against the simulation's own
parameters, and a network learns to read them from it. In all arrays x (n + 1, p) the last row is
the observed one. It is not fitted to, and gets the prediction of the whole fit.
"""

import numpy as np

from lookalike.learning.linear import fit_linear
from lookalike.support.arrays import TINY, Array, effective_size

_PENALTIES = np.logspace(-7, 3, 16)  # For each simulation.
_AMPLE_FOR_A_COLUMN = 10  # Simulations, from which choosing many columns hardly flatters a fit.
_MOST_STEPS = 8  # Of forward selection; a model that needs more columns is not sparse.
_CLEAR_GAIN = 6.0  # In n times the relative error: what a fit with more columns must gain.


def cross_fitted(
    x: Array, targets: Array, folds: Array, weights: Array, applied: Array | None = None
) -> Array:
    """Predictions (n + 1, k) by ridge regression, in which each target takes the penalty that
    predicts the left-out folds best. The slopes may be `applied` to other rows than x."""
    centre, mean = (weights @ each / weights.sum() for each in (x[:-1], targets))
    rows, roots = (
        [np.flatnonzero(folds == fold) for fold in np.unique(folds)],
        np.sqrt(weights)[:, None],
    )
    sides = [((x[own] - centre) * roots[own], (targets[own] - mean) * roots[own]) for own in rows]
    grams, moments = np.array([a.T @ a for a, _ in sides]), np.array([a.T @ b for a, b in sides])
    gram, moment = grams.sum(axis=0), moments.sum(axis=0)
    paths = np.array(
        [
            _ridge_path(gram - a, moment - b, len(targets))
            for a, b in zip(grams, moments, strict=True)
        ]
    )
    errors = (paths * (grams[:, None] @ paths - 2 * moments[:, None])).sum(axis=(0, 2))
    best, columns = np.argmin(errors, axis=0), np.arange(targets.shape[1])
    result = np.empty((len(x), targets.shape[1]))
    applied = x - centre if applied is None else applied - weights @ applied[:-1] / weights.sum()
    for own, path in zip(
        [*rows, np.array([-1])], [*paths, _ridge_path(gram, moment, len(targets))], strict=True
    ):
        result[own] = mean + applied[own] @ path[best, :, columns].T
    return result


def sparse_cross_fitted(
    x: Array, target: Array, folds: Array, weights: Array, applied: Array
) -> Array:
    """`cross_fitted` for one target (n, 1), on the fewest columns that predict it about as well
    as any. Each needless column adds its noise, and often one or two are sufficient."""
    choices = [_stepwise(x[:-1], target[:, 0], weights), np.arange(x.shape[1])]
    if len(target) >= _AMPLE_FOR_A_COLUMN * x.shape[1]:
        choices.insert(1, np.flatnonzero(fit_linear(x[:-1], target, weights).slopes))
    best, least = choices[-1], np.inf
    for columns in filter(len, choices):
        error = (
            weights @ (target - cross_fitted(x[:, columns], target, folds, weights)[:-1])[:, 0] ** 2
        )
        if error < least * (1 - _CLEAR_GAIN / effective_size(weights)):
            best, least = columns, error
    return cross_fitted(x[:, best], target, folds, weights, applied[:, best])


def _ridge_path(gram: Array, moment: Array, count: int) -> Array:
    """The slopes (penalties, p, k)."""
    values, axes = np.linalg.eigh(gram)
    shrunken = np.maximum(values, 0) + count * _PENALTIES[:, None]
    return np.asarray(axes @ ((axes.T @ moment) / shrunken[:, :, None]))


def _stepwise(x: Array, y: Array, weights: Array) -> Array:
    """Forward selection, while the best new column has t^2 > ln n + ln p."""
    both = np.column_stack([x, y])
    both = (both - weights @ both / weights.sum()) * np.sqrt(weights)[:, None]
    gram, count, chosen = both.T @ both, effective_size(weights), []
    floor = TINY * np.diag(gram) + 1e-300
    for _ in range(_MOST_STEPS):
        variances = np.diag(gram)
        gains = np.where(variances > 1e3 * floor, gram[-1] ** 2 / np.maximum(variances, floor), 0)[
            :-1
        ]
        best = int(np.argmax(gains))
        if count * gains[best] <= np.log(count * x.shape[1]) * max(
            gram[-1, -1] - gains[best], floor[-1]
        ):
            break
        chosen.append(best)
        gram = gram - np.outer(gram[best], gram[best]) / gram[best, best]
    return np.array(chosen, int)
