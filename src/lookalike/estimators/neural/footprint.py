"""Where a density of z lies, on the scale on which a likelihood is learned."""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.numerics.mixtures import GaussianMixture
from lookalike.support.arrays import Array

_DRAWS, _DRAWS_A_PARAMETER = 200, 2  # Of each component.
_SMALLEST_SD = 1e-12  # Far out in z, a bounded parameter no longer changes.


@dataclass(frozen=True)
class Footprint:
    """A Gaussian `mixture` in the smooth coordinates, with the moments of one in z.

    A bound lies at infinite z, so a straight ridge that runs into it bends without end there, and
    no Gaussian in z covers its ends. In the coordinates it stays straight, and its ends are near.
    """

    coordinates: Coordinates
    mixture: GaussianMixture

    @classmethod
    def of(cls, law: GaussianMixture, coordinates: Coordinates) -> "Footprint":
        """For a law of z. It is exact where the coordinates are linear in z."""
        width = law.means.shape[1]
        count = _DRAWS + _DRAWS_A_PARAMETER * width
        noise = np.random.default_rng(0).standard_normal((count, width))
        noise = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(count)
        z = law.means[:, None] + noise @ law.factors.swapaxes(1, 2)
        draws = coordinates.smooth(z.reshape(-1, width)).reshape(z.shape)
        means = draws.mean(axis=1)
        floors = _SMALLEST_SD * (np.abs(means)[:, None] + _SMALLEST_SD) * np.eye(width)
        deviations = np.hstack([(draws - means[:, None]) / np.sqrt(count), floors])
        factors = np.asarray(np.linalg.qr(deviations, "r")).swapaxes(1, 2)
        return cls(coordinates, GaussianMixture(law.shares, means, factors))

    def log_density(self, z: Array) -> Array:
        """The mixture's (n,), at the coordinates of z (n, d)."""
        return self.mixture.log_density(self.coordinates.smooth(z))
