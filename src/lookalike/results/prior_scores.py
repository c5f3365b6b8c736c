"""A posterior's particles as normal scores under their marginal priors, on which the prior of any
parameter is N(0, 1)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from lookalike.model.joint_laws import on_simplex
from lookalike.model.marginals import normal_scores, quantiles_of_points
from lookalike.results.posterior import Posterior, parameters_of, points_of, provenance_of
from lookalike.support.arrays import TINY, Array, weighted_moments, weighted_quantiles


@dataclass(frozen=True)
class PriorScores:
    """The scores of the `particles` (n, d), which have `weights`, and of the prior's `draws`.

    An integer has the score of its cell's middle, scaled so that the prior's variance is one.
    `quantiles` are those of `marginal_quantiles`.
    """

    particles: Array
    weights: Array
    draws: Array
    quantiles: Array

    @classmethod
    def of(cls, posterior: Posterior) -> "PriorScores":
        """Of all its columns."""
        points, draws = points_of(posterior), provenance_of(posterior).prior_draws
        quantiles = prior_quantiles_of(posterior)
        both = np.vstack([points, draws])
        for at, is_integer in enumerate(parameters_of(posterior).integers):
            both[:, at] = (
                _cell_scores(both[:, at], draws[:, at])
                if is_integer
                else normal_scores(both[:, at], quantiles[:, at])
            )
        return cls(both[: len(points)], posterior.weights, both[len(points) :], quantiles)

    @property
    def means(self) -> Array:
        """The posterior means (d,)."""
        return np.asarray(self.weights @ self.particles)

    @property
    def variances(self) -> Array:
        """The posterior variances (d,), each of which is one less a contraction."""
        return np.asarray(self.weights @ (self.particles - self.means) ** 2)

    @property
    def distances(self) -> Array:
        """Each marginal's Wasserstein-1 distance (d,) from its prior."""
        levels = (np.arange(200) + 0.5) / 200
        ours = [weighted_quantiles(each, self.weights, levels) for each in self.particles.T]
        theirs = np.sort(self.draws.T)[:, (levels * len(self.draws)).astype(int)]
        return np.asarray(np.abs(ours - theirs).mean(axis=1))


def prior_quantiles_of(posterior: Posterior, columns: Any = slice(None)) -> Array:
    """The `marginal_quantiles` (k, d) of these columns. An older file has none, so its prior's
    draws stand in."""
    draws, quantiles = (
        provenance_of(posterior).prior_draws,
        provenance_of(posterior).prior_quantiles,
    )
    if quantiles is None or quantiles.shape[1] != draws.shape[1]:
        return quantiles_of_points(draws[:, columns])
    return np.asarray(quantiles[:, columns])


def curved_correlations(scores: Array, weights: Array | None = None) -> Array:
    """The correlations (2, d, 2, d) among scores (n, d) and their squares, for a bent tie."""
    width = scores.shape[1]
    return correlations(np.hstack([scores, scores**2]), weights).reshape(2, width, 2, width)


def correlations(points: Array, weights: Array | None = None) -> Array:
    """The correlations (d, d) of points (n, d). A constant column has none with the others."""
    weights = np.full(len(points), 1 / len(points)) if weights is None else weights
    covariance = weighted_moments(points, weights)[1]
    sds = np.sqrt(np.diag(covariance)) + 1e-150
    return np.where(np.eye(len(sds), dtype=bool), 1, covariance / np.outer(sds, sds))


def simplices_of(posterior: Posterior) -> list[str]:
    """The vectors whose entries are shares that sum to one."""
    draws, points = provenance_of(posterior).prior_draws, points_of(posterior)
    return [
        name
        for name, place in parameters_of(posterior).places.items()
        if place.stop - place.start > 1
        and not parameters_of(posterior).members[name].integer
        and all(on_simplex(each[:, place], rounded=True).all() for each in (draws, points))
    ]


def _cell_scores(values: Array, draws: Array) -> Array:
    ordered = np.sort(draws)

    def scores(x: Array) -> Array:
        ranks = np.searchsorted(ordered, x, "left") + np.searchsorted(ordered, x, "right")
        return np.asarray(scipy.special.ndtri((ranks + 1) / (2 * len(draws) + 2)))

    return np.asarray((scores(values) - scores(draws).mean()) / (scores(draws).std() + TINY))
