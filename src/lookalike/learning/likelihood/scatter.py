"""How a long row of values scatters about its own best-fitting curve.

Linear summaries find the curve. The size of the noise, its tails and its memory are in the rest.
"""

import numpy as np

from lookalike.support.arrays import TINY, Array

_MOST_WITH_PRODUCTS = 5  # Parameters, up to which the curves have their products.
_SIMULATIONS_A_TERM = 8
_ABOVE_NOISE = 1.2  # Times the largest singular value that noise alone would give.
_MOST_FITTED = 3000


def scatter(values: Array, c: Array, folds: Array) -> Array:
    """Statistics (n + 1, 5) of values (n, r) at whitened c (n, d); the last row is for values of
    zero. Each row is measured against curves that were fitted without its fold."""
    count, width = c.shape
    i, j = np.triu_indices(width if width <= _MOST_WITH_PRODUCTS else 0)
    terms = max(count // _SIMULATIONS_A_TERM, 1 + width)
    design = np.column_stack([np.ones(count), c, c[:, i] * c[:, j]])[:, :terms]
    values, folds = np.vstack([values, np.zeros(values.shape[1])]), np.append(folds, folds[0])
    result = np.empty((count + 1, 5))
    for fold in np.unique(folds):
        others = np.flatnonzero(folds[:-1] != fold)[-_MOST_FITTED:]
        mean, scales, curves = _curves(values[others], design[others])
        rest = (values[folds == fold] - mean) * scales
        result[folds == fold] = _statistics(rest - (rest @ curves.T) @ curves)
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


def _statistics(rest: Array) -> Array:
    sd = np.sqrt((rest**2).mean(axis=1, keepdims=True)) + TINY
    z = rest / sd
    shape = np.abs(z), z * np.abs(z), z[:, 1:] * z[:, :-1], z * z * np.linspace(-1, 1, z.shape[1])
    return np.column_stack([np.log(sd), *(each.mean(axis=1) for each in shape)])
