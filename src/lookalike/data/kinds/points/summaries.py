"""Named summaries of a point pattern, at distances that the observed one fixes.

Stored runs hold these numbers, so a change to any of them needs a kind of a new name.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from lookalike.data.kinds.points.windows import Window
from lookalike.data.structured import Named, correlation, mean, quantiles, sd
from lookalike.support.arrays import Array

# Pairs are counted among each point's nearest neighbours, so that tight clusters cost no more.
_NEIGHBOURS = 24
_RANKS = np.array([1, 2, 4, 8, 16])
_RADII = 2.0 ** (np.arange(-16, 21) / 8)  # In the observed median distance to the nearest point.
_MARKED_RADII = _RADII[16::8]
_NEAR = 0.05  # In the same unit. It is added under a logarithm.
_QUADRATS = (2, 4, 8)  # Along each axis.
_ORDERS = 3  # Of the cosines by which a trend in density is seen.
_MAX_MARKS = 6


def neighbours(places: Array, count: int, of: Array | None = None) -> tuple[Array, Array]:
    """Each point's distances (n, count) to its nearest others, and their places in the pattern.
    Where there are too few, the distance is infinite."""
    distances, found = KDTree(places).query(places if of is None else of, count + 1)
    return distances[:, 1:], found[:, 1:]


class PointBasis:
    """For `observed` places (n, d), with the names of their `axes` and of their `marks`."""

    def __init__(self, observed: Array, window: Window, axes: list[str], marks: list[str]) -> None:
        self._window, self._axes, self._marks = window, axes, marks[:_MAX_MARKS]
        nearest = neighbours(observed, 1)[0]
        nearest = nearest[(nearest > 0) & np.isfinite(nearest)]
        self._unit = float(np.median(nearest)) if len(nearest) else window.diameter / 10
        self._radii, self._probes = self._unit * _RADII, window.probes()
        orders = product(range(_ORDERS + 1), repeat=len(axes))
        self._orders = [each for each in orders if 0 < sum(each) <= _ORDERS]

    def __call__(self, places: Array, marks: Array) -> Iterator[Named]:
        """Of places (n, d) and their marks (n, w)."""
        count, tree = len(places), KDTree(places)
        distances, nearest = (each[:, 1:] for each in tree.query(places, _NEIGHBOURS + 1))
        logs = np.log(
            np.minimum(distances[:, _RANKS - 1], self._window.diameter) + _NEAR * self._unit
        )
        yield Named("root of the number of points", np.sqrt(count))
        within = np.sqrt(self._neighbours_within(distances))
        yield Named("Ripley's K at {}, as the root of a point's neighbours", within, self._radii)
        yield Named("mean log distance to neighbour {}", mean(logs, 0), _RANKS)
        spreads = np.sqrt(mean((logs - mean(logs, 0)) ** 2, 0))
        yield Named("sd of the log distance to neighbour {}", spreads, _RANKS)
        yield quantiles("the log distance to the nearest neighbour", logs[:, 0])
        yield quantiles("the empty-space distance", tree.query(self._probes)[0])
        yield from self._density(places)
        if self._marks:
            yield from self._of_marks(marks, places, distances, nearest, logs[:, 2])

    def ripley(self, places: Array) -> tuple[Array, Array]:
        """L(r) - r (Besag 1977), up to the radius at which neighbours begin to go uncounted."""
        dimensions = places.shape[1]
        ball = np.pi if dimensions == 2 else 4 * np.pi / 3
        k = self._neighbours_within(neighbours(places, _NEIGHBOURS)[0]) * self._window.volume
        found = (k / np.float64(len(places) - 1) / ball) ** (1 / dimensions) - self._radii
        return self._radii[:-4], found[:-4]

    def _neighbours_within(self, distances: Array) -> Array:
        counts = np.bincount(np.searchsorted(self._radii, distances.ravel()), minlength=len(_RADII))
        return np.asarray(counts[: len(_RADII)].cumsum() / max(len(distances), 1))

    def _density(self, places: Array) -> Iterator[Named]:
        """Where the points lie, at scales larger than their neighbourhoods."""
        window, centred = self._window, places - mean(places, 0)
        yield Named("mean of {}", mean(places, 0), self._axes)
        yield Named("sd of {}", np.sqrt(mean(centred**2, 0)), self._axes)
        yield Named("correlation of the first two coordinates", correlation(*places.T[:2]))
        shares = np.clip((places - window.low) / (window.high - window.low), 0, 1 - 1e-9)
        cosines = np.cos(np.pi * shares[:, :, None] * np.arange(_ORDERS + 1))
        trends = cosines[:, np.arange(places.shape[1]), self._orders].prod(axis=2)
        yield Named("trend in density of order {}", mean(trends, 0), self._orders)
        for side in _QUADRATS:
            cells = (shares * side).astype(int) @ side ** np.arange(places.shape[1])
            counts = np.bincount(cells, minlength=side ** places.shape[1])
            name = f"log dispersion of the counts in quadrats of 1/{side} of the side"
            yield Named(name, np.log(sd(counts) ** 2 / mean(counts) + _NEAR))

    def _of_marks(
        self, marks: Array, places: Array, distances: Array, nearest: Array, isolation: Array
    ) -> Iterator[Named]:
        radii = self._unit * _MARKED_RADII
        within = distances <= radii[:, None, None]
        for name, mark in zip(self._marks, marks.T, strict=False):
            known = mark[~np.isnan(mark)]
            z = np.nan_to_num((mark - mean(known)) / sd(known))
            theirs = np.append(z, 0)[nearest]  # A neighbour that does not exist comes last.
            yield Named(f"{{}} of {name}", (mean(known), sd(known)), ("mean", "sd"))
            yield Named(f"skewness of {name}", np.arcsinh(mean(z**3)))
            trends = [correlation(z, axis) for axis in (*places.T, isolation)]
            yield Named(f"correlation of {name} and {{}}", trends, [*self._axes, "isolation"])
            yield Named(
                f"correlation of {name} with the nearest neighbour's", mean(z * theirs[:, 0])
            )
            pairs = np.maximum(within.sum(axis=(1, 2)), 1)
            alike = (within * (z[:, None] * theirs)).sum(axis=(1, 2)) / pairs
            yield Named(f"mark correlation of {name} within {{}}", alike, radii)
            crowding = within.sum(axis=2) @ z / max(len(z), 1)
            yield Named(f"covariance of {name} and the neighbours within {{}}", crowding, radii)
