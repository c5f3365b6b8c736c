"""The logarithmic pool (Genest and Zidek 1986): prior x product of likelihood_k ^ weight_k."""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.emulator.estimator import LinearisedFit
from lookalike.estimators.interface import Fit
from lookalike.numerics.smc import Particles, equally_weighted, log_normal, temper
from lookalike.support.arrays import Array

_SEARCHERS = 2500  # Particles, from which the final draws' starting density is fitted.


@dataclass(frozen=True)
class LogarithmicPool:
    """Fits, each with its weight. The weights sum to one."""

    parts: list[tuple[float, Fit]]

    def log_likelihood(self, z: Array) -> Array:
        """At z (n, d), up to a constant."""
        return np.asarray(sum(w * fit.log_likelihood(z) for w, fit in self.parts))

    def log_posterior(self, z: Array) -> Array:
        """Likewise."""
        return np.asarray(log_normal(z) + self.log_likelihood(z))

    def log_likelihood_errors(self, z: Array) -> Array:
        """See `Fit`."""
        return np.asarray(sum(w * fit.log_likelihood_errors(z) for w, fit in self.parts))

    def sample(self, count: int, rng: np.random.Generator) -> Particles:
        """So many distinct draws, starting from the fits' own particles, which lie around them."""
        if isinstance(
            first := self.parts[0][1], LinearisedFit
        ):  # No other takes so many parameters.
            return Particles.even(first.draws(count, rng))
        weights = np.concatenate([weight * fit.particles.weights for weight, fit in self.parts])
        points = np.vstack([fit.particles.points for _, fit in self.parts])
        start = Particles(points, weights / weights.sum()).inflated_mixture(rng)
        particles = temper(start, self.log_posterior, _SEARCHERS, rng)
        return Particles.even(equally_weighted(particles, self.log_posterior, count, rng))
