"""Whether the observed data are like any of the simulations."""

import numpy as np

from lookalike.numerics.scaling import standardised
from lookalike.support.arrays import TINY, Array

_MAX_COMPARED = 4000  # Enough to estimate a covariance and a far quantile.
_NEGLIGIBLE = 1e-6  # Statistics are kept in single precision.
_RIDGE = 0.01  # On the correlations, since many summaries are nearly functions of others.
_FAR_QUANTILE = 0.999  # Not the maximum, which one stray simulation would set.
NOVELTY_ALLOWED = 2.0  # The observed data may be somewhat farther out than any simulation.


def outside_score(summaries: Array) -> float:
    """A score that is above one if the observed data are unlike all these simulations (n, p)."""
    if never_matched(summaries):
        return np.inf
    return novelty(standardised(summaries)) / NOVELTY_ALLOWED


def never_matched(summaries: Array) -> bool:
    """Whether the data have more summaries that no simulation shares than any simulation has.

    Such a summary has one value in all the others. Among many rare counts, most have a few.
    """
    usual = np.sort(summaries[:3], axis=0)[len(summaries[:3]) // 2]
    differing = summaries != usual
    counts = differing.sum(axis=0)
    own = ((counts == 0) & (np.abs(usual) > _NEGLIGIBLE)).sum()
    return bool(own > differing[:, counts == 1].sum(axis=1).max())


def novelty(x: Array, level: float = _FAR_QUANTILE) -> float:
    """The squared Mahalanobis distance of the observed data, 0, from the simulations x (n, p),
    over a quantile of their own."""
    x = x[:: max(len(x) // _MAX_COMPARED, 1)]
    distances = squared_distances(np.vstack([x, np.zeros(x.shape[1])]), x)
    return float(distances[-1] / max(np.quantile(distances[:-1], level), TINY))


def squared_distances(points: Array, x: Array) -> Array:
    """Mahalanobis distances (m,) of points (m, p) from the simulations x (n, p), with a ridge."""
    mean, sds = x.mean(axis=0), x.std(axis=0) + _NEGLIGIBLE
    own, centred = (x - mean) / sds, (points - mean) / sds
    covariance = own.T @ own / len(x) + (_RIDGE + len(mean) / len(x)) * np.eye(len(mean))
    return np.asarray((np.linalg.solve(covariance, centred.T) * centred.T).sum(axis=0))
