"""The scale on which each parameter is shown to a network."""

import numpy as np

from lookalike.estimators.interface import Space
from lookalike.support.arrays import Array

_PROBES = 2000  # Prior draws, from which the scales are chosen.
_LEVELS = (0.01, 0.25, 0.5, 0.75, 0.99)
_SKEWED = 0.3  # Bowley's skewness of the outer quantiles, from which logarithms are tried.
_HEAVY_TAILED = 10  # Outer over inner range; a normal law has 3.4, and Cauchy's 32.
_REACH, _KNOTS = 12.0, 6000  # The range and size of the table over z.


class Coordinates:
    """A parameter's value, its logarithm or its asinh: whichever makes its prior least skewed.

    A uniform prior so keeps its uniform scale, and a lognormal one becomes normal. They
    depend on the values alone, as the likelihood does. Categories become indicators, which come
    last, and parameters that the likelihood does not depend on are left out.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        z = np.random.default_rng(0).standard_normal((_PROBES, len(space.integers)))
        points = space.from_normal(z)[0]
        quantiles = np.nanquantile(points, _LEVELS, axis=0)
        positive = np.nanmin(points, axis=0) > 0
        in_logs = _skewness(np.log(np.where(positive, quantiles, 1)))
        self._logarithmic = positive & (_skewness(quantiles) > np.maximum(in_logs, _SKEWED))
        self._centre, inner = quantiles[2], quantiles[3] - quantiles[1]
        self._heavy = (
            ~self._logarithmic & (inner > 0) & (quantiles[4] - quantiles[0] > _HEAVY_TAILED * inner)
        )
        self._inner = np.where(self._heavy, inner, 1)
        self._plain = space.influential & (space.categories == 0)
        self.indicators = int(np.maximum(space.categories - 1, 0)[space.influential].sum())
        is_value = positive & ~self._logarithmic & ~self._heavy
        self.are_positive = np.append(is_value[self._plain], np.zeros(self.indicators, bool))
        # SciPy's quantile functions would cost a sampler more than the networks do.
        self._table: Array | None = None
        if space.independent and not space.integers.any() and self._plain.all():
            grid = np.linspace(-_REACH, _REACH, _KNOTS + 1)
            table, allowed = self._exactly(np.tile(grid[:, None], len(space.integers)))
            self._table = table if allowed.all() else None

    def __call__(self, z: Array) -> tuple[Array, Array]:
        """Coordinates (n, k) of parameters z (n, d), and which of them (n,) the prior allows."""
        if self._table is None:
            return self._exactly(z)
        places = (z + _REACH) * (_KNOTS / (2 * _REACH))
        cells = np.clip(places, 0, _KNOTS - 1).astype(np.intp)
        flat = cells * z.shape[1] + np.arange(z.shape[1])
        below, above = self._table.take(flat), self._table.take(flat + z.shape[1])
        return below + (places - cells) * (above - below), np.ones(len(z), bool)

    def smooth(self, z: Array) -> Array:
        """z (n, d), with their coordinates in place of the continuous parameters that have any."""
        continuous, smooth = ~self.space.integers, z.copy()
        c = self(z)[0][:, : self._plain.sum()]
        smooth[:, self._plain & continuous] = c[:, continuous[self._plain]]
        return smooth

    def _exactly(self, z: Array) -> tuple[Array, Array]:
        points, allowed = self.space.from_normal(z)
        return self.of_points(points), allowed

    def of_points(self, points: Array) -> Array:
        """Coordinates (n, k) of points (n, d)."""
        points, space = np.where(np.isfinite(points), points, self._centre), self.space
        indicators = [
            points[:, [at]] - space.lowest[at] == np.arange(1, space.categories[at])
            for at in np.flatnonzero(space.influential & ~self._plain)
        ]
        points = np.where(self._heavy, np.arcsinh((points - self._centre) / self._inner), points)
        points[:, self._logarithmic] = np.log(np.maximum(points[:, self._logarithmic], 1e-300))
        return np.hstack([points[:, self._plain], *indicators])


def _skewness(quantiles: Array) -> Array:
    low, _, median, _, high = quantiles
    return np.asarray(np.abs(high + low - 2 * median) / np.maximum(high - low, 1e-300))
