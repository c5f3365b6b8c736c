"""Which mode of the last proposal a run belongs to, and how far out in it the run lies."""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.neural.region import Region
from lookalike.numerics.mixtures import GaussianMixture, log_sum_exp
from lookalike.support.arrays import TINY, Array

_MIN_RUNS, _MIN_RUNS_A_PARAMETER = 20, 2
_NEAR, _REACH = 1.3, 2.0  # Radii. The proposal's own draws have one on average.
_PROBES = 500


def fewest_runs(parameters: int) -> int:
    """For a surface in so many parameters."""
    return _MIN_RUNS + _MIN_RUNS_A_PARAMETER * parameters


@dataclass(frozen=True)
class Atlas:
    """The last proposal, as a `mixture` in the smooth coordinates. Its components belong to `modes`
    (k,), and its own draws have this mean log density, its `level`."""

    mixture: GaussianMixture
    modes: Array
    level: float

    @classmethod
    def of(cls, region: Region, smooth: Array) -> "Atlas":
        """A mode with too few of the runs (n, d) for a surface of its own joins the nearest."""
        mixture, modes = region.footprint.mixture, region.proposal.modes
        level = mixture.log_density(mixture.sample(_PROBES, np.random.default_rng(0))).mean()
        owners, radii = cls(mixture, modes, level).locate(smooth)
        counts = np.bincount(owners, radii < 2 * _REACH, modes.max() + 1)
        has_enough = counts >= min(fewest_runs(smooth.shape[1]), counts.max())
        distances = mixture.squared_distances(mixture.means)
        nearest = np.where(has_enough[modes, None], distances, np.inf).argmin(axis=0)
        return cls(mixture, np.unique(modes[nearest], return_inverse=True)[1], level)

    def locate(self, smooth: Array) -> tuple[Array, Array]:
        """Each point's mode (n,), and its radius (n,). For one Gaussian, that is the mean square of
        the whitened point."""
        parts = self.mixture.log_densities(smooth)
        radii = 1 + 2 * (self.level - log_sum_exp(parts)) / smooth.shape[1]
        return self.modes[parts.argmax(axis=0)], np.maximum(radii, TINY)

    def nearest(self, smooth: Array, most: int) -> list[tuple[Array, Array]]:
        """For each mode, the places of its nearest runs among these (n, d), and their radii in a
        unit within which enough of them lie."""
        owners, radii = self.locate(smooth)
        chosen, enough = [], 2 * fewest_runs(smooth.shape[1])
        for mode in range(self.modes.max() + 1):
            places = np.flatnonzero(owners == mode)
            relative = radii[places] / max(_NEAR, np.sort(radii[places])[:enough][-1])
            # Among runs that are all near, the latest are taken, so that they fill the region.
            order = np.lexsort((-places, np.maximum(relative, _REACH)))
            taken = np.sort(order[: max(most, 2 * enough)])
            chosen.append((places[taken], np.minimum(relative[taken], 1 / TINY)))
        return chosen


def nearness(radii: Array) -> Array:
    """How much a run says of the residuals in the posterior."""
    return np.asarray(1 / (1 + radii**4))


def first_weights(radii: Array) -> Array:
    """A run's precision, before its residuals are known."""
    return np.asarray((radii < 2 * _REACH) / (1 + (radii / _REACH) ** 2))
