"""Each parameter's marginal prior, as a table of its quantiles at fixed normal scores."""

import numpy as np
import scipy

from lookalike.model.prior import Prior
from lookalike.support.arrays import Array

SCORES = np.linspace(-6, 6, 97)
_SOBOL_POINTS = 2**14
_POINTS_IN_A_TAIL = 8  # Beyond the last quantile that is read from points.


def marginal_quantiles(prior: Prior, draws: Array) -> Array:
    """The quantiles (k, d) at the `SCORES`. They are exact for an independent prior. Otherwise they
    come from Sobol points, or from its `draws` (n, d) if a constraint leaves fewer of those."""
    width = len(prior.names)
    if prior.independent or not width:
        quantiles, valid = prior.from_normal(SCORES[:, None] * np.ones(width))
        return quantiles if valid.all() else quantiles_of_points(draws)
    levels = scipy.stats.qmc.Sobol(width, rng=0).random(_SOBOL_POINTS)
    points, allowed = prior.from_normal(scipy.special.ndtri(levels.clip(1e-9)))
    return quantiles_of_points(points[allowed] if allowed.sum() > len(draws) else draws)


def quantiles_of_points(points: Array) -> Array:
    """The quantiles (k, d) at the `SCORES`, interpolated between a few that are less noisy."""
    reach = -scipy.special.ndtri(_POINTS_IN_A_TAIL / len(points))
    knots = np.linspace(-reach, reach, int(len(points) ** (1 / 3) / 1.5))
    at_knots = np.quantile(points, scipy.special.ndtr(knots), axis=0)
    within = SCORES.clip(-reach, reach)
    slopes = np.diff(at_knots, axis=0)[np.where(SCORES < 0, 0, -1)] / (knots[1] - knots[0])
    curve = scipy.interpolate.PchipInterpolator(knots, at_knots)
    return np.asarray(curve(within) + (SCORES - within)[:, None] * slopes)


def normal_scores(values: Array, quantiles: Array) -> Array:
    """The scores (n,) of values under a continuous law with these quantiles (k,). They go on in a
    straight line beyond the table."""
    knots, distinct = np.unique(quantiles, return_index=True)
    if len(knots) < 2:
        return np.zeros(len(values))
    scores = SCORES[distinct]
    first, last = np.diff(scores)[[0, -1]] / np.diff(knots)[[0, -1]]
    beyond = values - values.clip(knots[0], knots[-1])
    return np.asarray(np.interp(values, knots, scores) + beyond * np.where(beyond < 0, first, last))


def rank_scores(values: Array) -> Array:
    """Each column's normal scores (n, k) by its ranks. Ties share theirs."""
    levels = (scipy.stats.rankdata(values, axis=0) - 0.5) / len(values)
    return np.asarray(scipy.special.ndtri(levels))
