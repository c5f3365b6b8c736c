"""The posterior prior x product of likelihood_k ^ weight_k."""

from dataclasses import dataclass

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.learner import Fit
from lookalike.learning.sampling.gaussians import Gaussians
from lookalike.learning.sampling.smc import Particles, log_normal
from lookalike.support.arrays import Array

_WIDENING = 0.3  # Over sqrt(d): so that a fitted mixture covers what it was fitted to.


@dataclass(frozen=True)
class Blend:
    """Fits, each with its weight."""

    parts: list[tuple[float, Fit]]

    def log_posterior(self, scores: Array) -> Array:
        """At normal scores (n, d), up to a constant."""
        return np.asarray(
            log_normal(scores) + sum(w * fit.log_likelihood(scores) for w, fit in self.parts)
        )

    def pooled(self) -> Particles:
        """The fits' own particles together, which lie around the blend's."""
        weights = np.concatenate([weight * fit.particles.weights for weight, fit in self.parts])
        return Particles(
            np.vstack([fit.particles.points for _, fit in self.parts]), weights / weights.sum()
        )

    def refit(self, archive: Archive, rng: np.random.Generator) -> "Blend":
        """The same blend, from these simulations alone."""
        return Blend([(weight, fit.refit(archive, rng)) for weight, fit in self.parts])


def cover(particles: Particles, rng: np.random.Generator) -> Gaussians:
    """A density to start sampling from, for a posterior near these particles."""
    return particles.mixture(rng).widened(1 + _WIDENING / np.sqrt(particles.points.shape[1]))
