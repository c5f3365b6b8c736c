"""The density of normal-space parameters z from which a round draws its simulations."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookalike.numerics.kernels import KernelMixture
from lookalike.numerics.mixtures import GaussianMixture, log_sum_exp
from lookalike.support import stored_names
from lookalike.support.arrays import Array

KERNELS = 48  # For each of the regression's modes: enough to follow a curve, and quick to evaluate.
# This share of the draws has this many times the spread, as in defensive importance sampling
# (Hesterberg 1995).
_WIDE_SHARE, _WIDE_SPREAD = 0.1, 1.8


@dataclass(frozen=True)
class Proposal:
    """A mixture of k components with these `shares` (k,).

    A component is an even mixture of Gaussian kernels at its `centres` (k, c, d), which have one
    Cholesky factor in `factors` (k, d, d). It belongs to one of the well-separated `modes` (k,).
    """

    shares: Array
    centres: Array
    factors: Array
    modes: Array

    @classmethod
    def prior(cls, width: int) -> "Proposal":
        """N(0, I)."""
        return cls(np.ones(1), np.zeros((1, KERNELS, width)), np.eye(width)[None], np.zeros(1, int))

    @classmethod
    def of(cls, mixture: GaussianMixture, modes: Array | None = None) -> "Proposal":
        """With one kernel for each component, and by default as one mode."""
        modes = np.zeros(len(mixture.shares), int) if modes is None else modes
        return cls(mixture.shares, mixture.means[:, None], mixture.factors, modes)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], prefix: str = "") -> "Proposal":
        """The inverse of `to_arrays`, among other arrays."""
        return cls(**stored_names.PROPOSAL.fields_among(arrays, prefix))

    def to_arrays(self, prefix: str = "") -> dict[str, Array]:
        """Its fields, as they are stored."""
        return stored_names.PROPOSAL.stored(self, prefix)

    @property
    def is_prior(self) -> bool:
        """Whether this is N(0, I), which has no wide share."""
        return not self.centres.any()

    @cached_property
    def gaussians(self) -> GaussianMixture:
        """With one Gaussian for each component, of the same mean and covariance but for the wide
        share."""
        means = self.centres.mean(axis=1)
        offsets = (self.centres - means[:, None]) / np.sqrt(self.centres.shape[1])
        stacked = np.concatenate([offsets, self.factors.swapaxes(1, 2)], axis=1)
        return GaussianMixture(
            self.shares, means, np.asarray(np.linalg.qr(stacked, "r")).swapaxes(1, 2)
        )

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draws (count, d)."""
        components = rng.choice(len(self.shares), count, p=self.shares)
        noise = rng.standard_normal((count, self.factors.shape[1], 1))
        if not self.is_prior:
            noise[rng.random(count) < _WIDE_SHARE] *= _WIDE_SPREAD
        centres = self.centres[components, rng.integers(self.centres.shape[1], size=count)]
        return np.asarray(centres + (self.factors[components] @ noise)[:, :, 0])

    def log_densities(self, z: Array) -> Array:
        """Each mode's part (m, n) of the log density at z (n, d)."""
        parts = self._log_parts(z)
        modes = np.tile(self.modes, len(parts) // len(self.modes))
        return np.array([log_sum_exp(parts[modes == mode]) for mode in np.unique(modes)])

    def log_density(self, z: Array) -> Array:
        """The log density (n,) at z (n, d)."""
        return log_sum_exp(self._log_parts(z))

    def _log_parts(self, z: Array) -> Array:
        """Of each component, and then of each one's wide share."""
        if self.is_prior:
            return self.gaussians.log_densities(z)
        even, parts = np.full(self.centres.shape[1], 1 / self.centres.shape[1]), list[Array]()
        for share, spread in ((1 - _WIDE_SHARE, 1), (_WIDE_SHARE, _WIDE_SPREAD)):
            if len(even) == 1:
                densities = self.gaussians.widened(spread).log_densities(z)
            else:
                pairs = zip(self.centres, self.factors * spread, strict=True)
                kernels = [KernelMixture(centres, even, factor) for centres, factor in pairs]
                densities = np.log(self.shares)[:, None] + [each.log_density(z) for each in kernels]
            parts.append(np.log(share) + densities)
        return np.vstack(parts)
