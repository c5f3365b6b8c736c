"""How wrong a posterior may be, from refitting it to halves of the simulations.

A half's error is sqrt(2) times the whole fit's, so two halves differ by twice that error.
"""

from collections.abc import Callable

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.learner import Space
from lookalike.learning.sampling.smc import Particles
from lookalike.support.arrays import Array, weighted_moments

_SPLITS = 2  # One alone can be off by a factor of five.
_LEVELS = (np.arange(400) + 0.5) / 400  # Of the quantiles that are compared.
_LEAST_INTEGER_SD = 0.5  # An integer that the data fix has no sd to measure by.


class Ruler:
    """Distances between posteriors: each parameter's Wasserstein-1 distance, in the sds of one; and
    for labels their total variation."""

    def __init__(self, space: Space, posterior: Particles) -> None:
        self._space = space
        points, weights = self._points(posterior)
        sds = np.sqrt(np.diag(weighted_moments(points, weights)[1]))
        self._sds = np.maximum(sds, np.where(space.integers, _LEAST_INTEGER_SD, 1e-300))

    def distances(self, first: Particles, second: Particles) -> Array:
        """The mean absolute difference (d,) of their quantiles."""
        return self._between(self._points(first), self._points(second))

    def spread(self, posterior: Particles, others: list[Particles]) -> Array:
        """The root mean square distance (d,) from it of other weights on the same points."""
        used = posterior.weights > 0
        points = self._space.from_scores(posterior.points[used])[0]
        own = points, posterior.weights[used]
        found = [self._between(own, (points, each.weights[used])) for each in others]
        return np.asarray(np.sqrt(np.mean(np.square(found), axis=0)))

    def _between(self, first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
        found = np.abs(_quantiles(*first) - _quantiles(*second)).mean(axis=1) / self._sds
        for at in np.flatnonzero(self._space.labelled):
            ours, theirs = (
                np.bincount(points[:, at].astype(int), weights, self._space.categories[at])
                for points, weights in (first, second)
            )
            found[at] = np.abs(ours - theirs).sum() / 2
        return np.asarray(found)

    def _points(self, particles: Particles) -> tuple[Array, Array]:
        points, allowed = self._space.from_scores(particles.points)
        if not particles.weights[allowed].any():
            allowed = np.asarray(np.isfinite(points).all(axis=1))
        return points[allowed], particles.weights[allowed] / particles.weights[allowed].sum()


def _quantiles(points: Array, weights: Array) -> Array:
    orders = np.argsort(points, axis=0).T
    return np.array(
        [
            x[order[np.searchsorted(np.cumsum(weights[order]), _LEVELS)]]
            for x, order in zip(points.T, orders, strict=True)
        ]
    )


def split_half_error(
    refit: Callable[[Archive], Particles], archive: Archive, ruler: Ruler, rng: np.random.Generator
) -> Array:
    """Each parameter's error (d,): half the distance between the halves, averaged over splits."""
    distances = []
    for _ in range(_SPLITS):
        sides, failed_sides = (_sides(len(each), rng) for each in (archive.scores, archive.failed))
        halves = [refit(archive.subset(sides == side, failed_sides == side)) for side in (0, 1)]
        distances.append(ruler.distances(*halves))
    return np.asarray(np.mean(distances, axis=0) / 2)


def _sides(count: int, rng: np.random.Generator) -> Array:
    """Neighbours go to opposite halves, so that each half has its share of every round."""
    first = rng.integers(2, size=(count + 1) // 2)
    return np.column_stack([first, 1 - first]).ravel()[:count]
