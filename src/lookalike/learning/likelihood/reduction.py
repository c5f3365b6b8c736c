"""Reducing many statistics to a few summaries that carry what they say of the parameters.

A summary is the linear prediction of one function of the parameters: that which the statistics
predict best, by canonical correlation. On a ridge a + b^2 it is a + b^2, and not a or b.
"""

from itertools import combinations_with_replacement

import numpy as np

from lookalike.learning.likelihood.cross_fitting import cross_fitted, sparse_cross_fitted
from lookalike.learning.linear import fit_linear
from lookalike.learning.statistics.channels import soften
from lookalike.support.arrays import TINY, Array

_DEGREES = {1: 4, 2: 3, 3: 2, 4: 2, 5: 2}  # Of the functions tried, by the number of parameters.
_CURVED_GAIN = 0.6  # A curved function must leave at most this share of a linear one's error.
_SIGNIFICANCE = 12  # n R^2 of a held-out prediction, beyond two for each function tried.
_LEAST_R2 = 0.01  # A summary that says less moves the posterior by under a tenth of an sd.
_KERNEL_STEEPNESS = 1  # Simulations that are predicted far from the data weigh less.
_LOCAL_GAIN = 0.05  # A weighted fit is noisier, so it must be clearly better near the data.
_MANY_COLUMNS, _MOST_TELLING, _SIMULATIONS_A_COLUMN = 100, 48, 12
_CHUNK = 2048  # Simulations at a time, which bounds the memory for thousands of values.


def summaries(x: Array, c: Array, leading: Array, folds: Array) -> Array:
    """Summaries (n + 1, m) of statistics x (n + 1, p), whose last row is the observed one, for
    whitened coordinates c (n, d). The `leading` statistics (n + 1, q) are fitted first."""
    if c.shape[1] in _DEGREES and x.shape[1] > _MANY_COLUMNS:
        x = x[:, _most_telling(x, c, leading)]
    found = _summaries(x, c, leading, folds, np.ones(len(c)))
    if c.shape[1] not in _DEGREES:
        return found
    t = (found[:-1] - found[-1]) / np.maximum(found[:-1].std(axis=0), TINY)
    weights = (1 + _KERNEL_STEEPNESS * (t**2).mean(axis=1)) ** -2
    weights /= weights.mean()
    local = _summaries(x, c, leading, folds, weights)
    gain = _log_unexplained(found, c, weights) - _log_unexplained(local, c, weights)
    return local if gain > _LOCAL_GAIN else found


def _most_telling(x: Array, c: Array, leading: Array) -> Array:
    """Columns by forward selection: each explains most of what is left of c and its products, as
    shares of that. The many fits that follow cost the cube of their number."""
    targets = _polynomials(soften(c), 2)
    both, ones = np.hstack([x[:-1], targets]), np.ones(len(c))
    both = _residuals(both, np.column_stack([ones, leading[:-1]]), ones)
    gram, count, chosen = both.T @ both, x.shape[1], []
    floors = 1e-6 * np.diag(gram) + TINY
    for _ in range(min(_MOST_TELLING, len(c) // _SIMULATIONS_A_COLUMN + 1)):
        left = np.maximum(np.diag(gram), floors)
        gains = (gram[:count, count:] ** 2 / left[count:]).sum(axis=1) / left[:count]
        best = int(np.argmax(gains * (left > floors)[:count]))
        chosen.append(best)
        gram = gram - np.outer(gram[best], gram[best]) / left[best]
    return np.unique(chosen)


def _log_unexplained(found: Array, c: Array, weights: Array) -> float:
    """ln det of what a cubic in the summaries leaves of c and its squares."""
    known = np.column_stack(
        [np.ones(len(found)), _polynomials(found, 3 if found.shape[1] < 3 else 2)]
    )
    rest = _residuals(np.hstack([c, soften(c) ** 2]), known, weights)
    return float(
        np.linalg.slogdet((rest.T * weights) @ rest / len(rest) + TINY * np.eye(rest.shape[1]))[1]
    )


def _summaries(x: Array, c: Array, leading: Array, folds: Array, weights: Array) -> Array:
    count, width = c.shape
    if width not in _DEGREES:
        return _predictions(x, c, leading, folds, weights)
    functions, found = _polynomials(soften(c), _DEGREES[width]), np.empty((count + 1, 0))
    while found.shape[1] < width:
        # What is a function of earlier summaries says nothing new, and would have no density.
        known = np.column_stack(
            [np.ones(count + 1), _polynomials(found, 3 if found.shape[1] < 3 else 2)]
        )
        own_x, own_leading, targets = (
            _residuals(each, known, weights) for each in (x, leading, functions)
        )
        target = _most_predictable(np.hstack([own_x, own_leading])[:-1], targets, width, weights)
        summary = _predictions(own_x, target[:, None], own_leading, folds, weights)
        explained = 1 - weights @ (target - summary[:-1, 0]) ** 2 / max(weights @ target**2, TINY)
        if found.shape[1] and explained < max(
            (_SIGNIFICANCE + 2 * targets.shape[1]) / count, _LEAST_R2
        ):
            break
        found = np.hstack([found, soften(summary / max(summary[:-1].std(), TINY))])
    return found


def linear_scores(values: Array, c: Array, trained: Array, wanted: Array, folds: Array) -> Array:
    """A' S^-1 (values - mean), of shape (len(wanted) + 1, d), where the `trained` simulations fit
    values = mean + A c with independent noise of variances S. The last row is for values of zero.

    These suffice if the model is linear or a generalised linear one, and with thousands of values
    they are far less noisy than a regression of c on them.
    """
    design = np.column_stack([np.ones(len(c)), c])
    labels = range(folds.max() + 1)
    grams = np.zeros((len(labels), design.shape[1], design.shape[1]))
    moments, squares = (
        np.zeros((len(labels), design.shape[1], values.shape[1])),
        np.zeros((len(labels), values.shape[1])),
    )
    for fold in labels:
        for rows in _chunks(trained[folds[trained] == fold]):
            part = values[rows].astype(float)
            grams[fold] += design[rows].T @ design[rows]
            moments[fold] += design[rows].T @ part
            squares[fold] += np.einsum("ij,ij->j", part, part)

    def fitted(kept: Array) -> tuple[Array, Array]:
        gram, moment, square = (each[kept].sum(axis=0) for each in (grams, moments, squares))
        coefficients = np.linalg.pinv(gram, hermitian=True) @ moment
        variances = (square - (coefficients * moment).sum(axis=0)) / gram[0, 0]
        # A value that hardly ever varies would get all the weight when it does.
        floor = 1e-10 * square / gram[0, 0] + 1e-300
        return coefficients[0], (
            coefficients[1:] / np.maximum(variances, floor) * (variances > floor)
        ).T

    result = np.empty((len(wanted) + 1, c.shape[1]))
    mean, weights = fitted(np.ones(len(labels), bool))
    result[-1] = -mean @ weights
    for fold in labels:
        mean, weights = fitted(np.arange(len(labels)) != fold)
        for rows in _chunks(np.flatnonzero(folds[wanted] == fold)):
            result[rows] = (values[wanted[rows]] - mean) @ weights
    return result


def _chunks(rows: Array) -> list[Array]:
    return np.array_split(rows, len(rows) // _CHUNK + 1)


def _predictions(x: Array, targets: Array, leading: Array, folds: Array, weights: Array) -> Array:
    """Cross-fitted predictions (n + 1, k) of the targets (n, k)."""
    result = np.zeros((len(x), targets.shape[1]))
    if leading.shape[1]:
        leading = soften(leading / np.maximum(leading[:-1].std(axis=0), 1e-300))
        result += cross_fitted(leading, targets, folds, weights)
        x = _residuals(x, np.column_stack([np.ones(len(x)), leading]), weights)
    rest = targets - result[:-1]
    # Each fold costs an eigendecomposition, so many columns get half as many folds.
    first = cross_fitted(x, rest, folds // 2 if x.shape[1] > _MANY_COLUMNS else folds, weights)
    if rest.shape[1] > 1:
        return result + first
    # The target is curved in its prediction t, and other statistics would stand in for t^2 and t^3
    # at the price of their noise. So those are fitted too, and then left out.
    t = soften((result + first - np.mean(result + first)) / max(np.std(result + first), TINY))
    curved = _residuals(np.hstack([t * t, t * t * t]), np.hstack([np.ones_like(t), t]), weights)
    known = np.column_stack([np.ones(len(x)), curved])
    return result + sparse_cross_fitted(
        _residuals(x, known, weights), _residuals(rest, known, weights), folds, weights, x
    )


def _polynomials(z: Array, degree: int) -> Array:
    """Products of up to so many columns, the columns themselves first."""
    terms = (
        t for k in range(degree) for t in combinations_with_replacement(range(z.shape[1]), k + 1)
    )
    return np.column_stack([z[:, :0], *(z[:, term].prod(axis=1) for term in terms)])


def _residuals(x: Array, known: Array, weights: Array) -> Array:
    """x less its weighted fit on the known columns. An observed last row is not fitted to."""
    count = len(weights)
    weighted = known[:count].T * weights
    slopes = np.linalg.pinv(weighted @ known[:count], hermitian=True) @ (weighted @ x[:count])
    return np.asarray(x - known[: len(x)] @ slopes)


def _most_predictable(x: Array, targets: Array, linear: int, weights: Array) -> Array:
    """The combination (n,) of the targets with the least held-out error for its variance. The
    first few, which are `linear`, are preferred."""
    roots = np.sqrt(weights)[:, None]
    scaled = x / np.maximum(x.std(axis=0), 1e-3)
    errors = (targets - fit_linear(scaled, targets, weights, sparse=False).held_out) * roots
    found = []
    for count in (linear, targets.shape[1]):
        own = targets[:, :count] * roots
        variances, axes = np.linalg.eigh(own.T @ own / len(own))
        whitening = axes / np.sqrt(np.maximum(variances, TINY * variances.max() + 1e-300))
        white = errors[:, :count] @ whitening
        shares, directions = np.linalg.eigh(
            white.T @ white / len(own) + np.diag(variances <= TINY * variances.max())
        )
        found.append((shares[0], targets[:, :count] @ whitening @ directions[:, 0]))
    return np.asarray(found[int(found[1][0] < _CURVED_GAIN * found[0][0])][1])
