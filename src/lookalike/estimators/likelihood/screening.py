"""Screening: which values of a long vector say anything about the parameters."""

import numpy as np
from scipy import special, stats

from lookalike.support.arrays import Array

_MAX_TESTED = 1500  # Simulations; an effect that these miss is too small to matter alone.
_FALSE_KEEPS = 0.1  # The number of useless columns that is expected to be kept.
_COLLECTIVE_SDS = 5  # How far the dropped columns' tests together may lie above chance.
MAX_SCREENED = 300  # Columns. The tests of pairs cost their square.


def informative_columns(values: Array, c: Array, limit: int) -> Array:
    """A mask (r,) of the values (n, r) whose law depends on the coordinates c (n, d).

    A column is kept if its level or spread depends on them, if its correlation with another one
    does, or if it is correlated with one that is kept, and so tells of that one's noise. All are
    kept if those that would be dropped show an effect together, or if more than the `limit` are
    needed anyway. The tests are on normal scores.
    """
    rows = slice(None, None, -(-len(c) // _MAX_TESTED))
    scores, basis = _normal_scores(values[rows]), _normal_scores(c[rows])
    basis = np.hstack([basis, np.abs(basis)])
    basis = np.linalg.qr(basis - basis.mean(axis=0))[0]
    freedom, columns = basis.shape[1], scores.shape[1]
    squares = np.array([_explained(each, basis) for each in (scores, np.abs(scores))])
    kept = (squares > special.chdtri(freedom, _FALSE_KEEPS / (4 * columns))).any(axis=0)
    varying = scores.any(axis=0)
    excess = (squares[:, varying & ~kept] - freedom).sum(axis=1) / np.sqrt(
        2 * freedom * max((varying & ~kept).sum(), 1)
    )
    if (
        kept.sum() > limit
        or (excess > _COLLECTIVE_SDS * _redundancy(scores[:, varying & ~kept])).any()
    ):
        return np.asarray(varying)
    residuals = scores - basis @ (basis.T @ scores)
    critical = -special.ndtri(_FALSE_KEEPS / (4 * columns**2 * (freedom + 1)))
    for weights in basis.T:
        kept |= (_pair_statistics(residuals, weights) > critical).any(axis=0)
    return np.asarray(
        kept | (_pair_statistics(residuals, np.ones(len(scores)))[kept] > critical).any(axis=0)
    )


def _normal_scores(values: Array) -> Array:
    return np.asarray(special.ndtri((stats.rankdata(values, axis=0) - 0.5) / len(values)))


def _explained(values: Array, basis: Array) -> Array:
    """n R^2 of each column on an orthonormal basis: chi-squared if they are independent."""
    centred = values - values.mean(axis=0)
    return np.asarray(
        ((basis.T @ centred) ** 2).sum(axis=0) / np.maximum(centred.var(axis=0), 1e-12)
    )


def _redundancy(scores: Array) -> float:
    """How much the columns' correlations inflate the sd of their tests' sum."""
    if scores.shape[1] < 2:
        return 1.0
    return float(
        np.sqrt((np.nan_to_num(np.corrcoef(np.abs(scores + 1e-3).T)) ** 2).sum() / scores.shape[1])
    )


def _pair_statistics(scores: Array, weights: Array) -> Array:
    """|sum w x_j x_k| over its standard error, for each pair (r, r) of different columns."""
    weighted = scores * weights[:, None]
    found = np.abs(weighted.T @ scores) / np.sqrt((weighted**2).T @ scores**2 + 1e-12)
    np.fill_diagonal(found, 0)
    return np.asarray(found)
