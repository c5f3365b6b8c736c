"""Where each round simulates. Everything is in the prior's normal scores, where it is N(0, I)."""

from dataclasses import dataclass

import numpy as np

from lookalike.learning.kernels import KernelMixture
from lookalike.support.arrays import Array

CENTRES = 48  # Kernels for each mode: enough to follow a curve, and quick to evaluate.
# This share of each mode's draws comes from kernels with this many times the spread.
_WIDE_SHARE, _WIDE_SPREAD = 0.1, 1.8


@dataclass(frozen=True)
class Proposal:
    """For m modes: shares (m,), kernel centres (m, c, d) and the kernels' roots (m, d, d)."""

    shares: Array
    centres: Array
    roots: Array

    @classmethod
    def prior(cls, width: int) -> "Proposal":
        """The standard normal, in the shapes of any other proposal."""
        return cls(np.ones(1), np.zeros((1, CENTRES, width)), np.eye(width)[None])

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draws (count, d)."""
        modes = rng.choice(len(self.shares), count, p=self.shares)
        noise = rng.standard_normal((count, self.roots.shape[1], 1))
        if self.centres.any():
            noise[rng.random(count) < _WIDE_SHARE] *= _WIDE_SPREAD
        centres = self.centres[modes, rng.integers(CENTRES, size=count)]
        return np.asarray(centres + (self.roots[modes] @ noise)[:, :, 0])

    def log_densities(self, scores: Array) -> Array:
        """Each mode's part (m, n) of the density at scores (n, d)."""
        if not self.centres.any():
            return KernelMixture(self.centres[0, :1], np.ones(1), self.roots[0]).log_density(
                scores
            )[None]
        even = np.full(CENTRES, 1 / CENTRES)
        parts = [
            np.logaddexp(
                KernelMixture(centres, even, root).log_density(scores) + np.log1p(-_WIDE_SHARE),
                KernelMixture(centres, even, root * _WIDE_SPREAD).log_density(scores)
                + np.log(_WIDE_SHARE),
            )
            for centres, root in zip(self.centres, self.roots, strict=True)
        ]
        return np.asarray(np.log(self.shares)[:, None] + parts)

    def log_density(self, scores: Array) -> Array:
        """Log density (n,) at scores (n, d)."""
        return np.asarray(np.logaddexp.reduce(self.log_densities(scores)))
