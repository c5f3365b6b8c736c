"""Summaries of a long vector of values: where it lies among the curves that the parameters give,
and how it scatters about them. Each is computed without the simulation's own fold."""

from itertools import combinations_with_replacement

import numpy as np

from lookalike.estimators.interface import FOLDS
from lookalike.numerics.polynomials import highest_degree, monomials
from lookalike.support.arrays import TINY, Array, einsum

_MAX_TERMS, _SIMULATIONS_A_TERM = 21, 8  # Of the polynomial that the curves follow.
_ABOVE_NOISE = 1.2  # Times the largest singular value that noise alone would give.
_MAX_FITTED = 2000  # Simulations. The curves are known well enough from so many.


def linear_scores(
    values: Array, c: Array, folds: Array, wanted: Array, wanted_folds: Array
) -> Array:
    """The score A' S^-1 (x - mean) of each `wanted` vector x (m, r) (Heavens et al. 2000).

    The model x = mean + A c, with independent noise of variances S, is fitted to values (n, r) at
    c (n, d). These scores suffice if the simulator is a generalised linear model, and with
    thousands of values they are far less noisy than a regression of c on them.

    Entry k of the result (FOLDS, m, d) is fitted without fold k, and without each vector's own.
    """
    design, sums = np.column_stack([np.ones(len(c)), c]), []
    for fold in range(FOLDS):
        rows, part = design[folds == fold], values[folds == fold].astype(float)
        sums.append((rows.T @ rows, rows.T @ part, einsum("ij,ij->j", part, part)))
    by_fold = [np.array(each) for each in zip(*sums, strict=True)]
    totals = [each.sum(axis=0) for each in by_fold]
    vectors = [wanted[wanted_folds == fold].astype(float) for fold in range(FOLDS)]
    scores = np.empty((FOLDS, len(wanted), c.shape[1]))
    for pair in combinations_with_replacement(range(FOLDS), 2):
        left_out = [each[list(set(pair))].sum(axis=0) for each in by_fold]
        gram, moments, squares = map(np.subtract, totals, left_out)
        coefficients = np.linalg.pinv(gram, hermitian=True) @ moments
        variances = (squares - (coefficients * moments).sum(axis=0)) / gram[0, 0]
        # A value that hardly ever varies would get all the weight when it does.
        floor = 1e-10 * np.abs(totals[2]) / gram[0, 0] + 1e-300
        weights = (coefficients[1:] / np.maximum(variances, floor) * (variances > floor)).T
        for outer, inner in {pair, pair[::-1]}:
            scores[outer, wanted_folds == inner] = (vectors[inner] - coefficients[0]) @ weights
    return scores


def residual_statistics(values: Array, c: Array, folds: Array) -> Array:
    """The size, tails, skewness, memory and trend (m, 5) of each vector's noise.

    The first n of the values (m, r) are of simulations at whitened c (n, d), and are fitted to.
    """
    degree = highest_degree(c.shape[1], min(_MAX_TERMS, len(c) / _SIMULATIONS_A_TERM), 2)
    design, halves, result = monomials(c, degree), folds % 2, np.empty((len(values), 5))
    for half in (0, 1):
        others = np.flatnonzero(halves[: len(c)] != half)[-_MAX_FITTED:]
        mean, scales, curves = _curves(values[others], design[others])
        rest = (values[halves == half] - mean) * scales
        result[halves == half] = _statistics(rest - (rest @ curves.T) @ curves)
    return result


def _curves(values: Array, design: Array) -> tuple[Array, Array, Array]:
    """The mean (r,), one over the noise's sd (r,), and orthonormal shapes (q, r) by which the
    standardised mean varies with the parameters."""
    mean, basis = values.mean(axis=0), np.linalg.qr(design)[0][:, 1:]
    explained = basis.T @ (values - mean)
    variances = (values - mean - basis @ explained).var(axis=0)
    scales = np.where(variances > 0, (variances + 0.01 * variances.mean() + 1e-300) ** -0.5, 0)
    _, sizes, shapes = np.linalg.svd(explained * scales, full_matrices=False)
    return mean, scales, shapes[sizes > _ABOVE_NOISE * np.sqrt(explained.shape).sum()]


def _statistics(residuals: Array) -> Array:
    length = residuals.shape[1]
    sd = np.sqrt(einsum("ij,ij->i", residuals, residuals) / length) + TINY
    standard = residuals / sd[:, None]
    sizes = np.abs(standard)
    sums = (
        sizes.sum(axis=1),
        einsum("ij,ij->i", standard, sizes),
        einsum("ij,ij->i", standard[:, 1:], standard[:, :-1]),
        sizes**2 @ np.linspace(-1, 1, length),
    )
    return np.column_stack([np.log(sd), np.transpose(sums) / length])
