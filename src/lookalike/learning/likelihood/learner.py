"""A neural likelihood of the whole data set.

1. Take the simulations whose parameters lie in the last proposal's `region`.
2. Choose the `outputs` y: the data's own values, transformed, or a few summaries of them.
3. Fit q(y | parameters): a linear-Gaussian `baseline`, and an ensemble of networks (`density`).
4. Sample prior x exp(mean of the members' ln q(observed y | parameters)).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.learner import HELD_OUT_FOLDS, Space
from lookalike.learning.likelihood.coordinates import Coordinates
from lookalike.learning.likelihood.density import Density, Effort
from lookalike.learning.likelihood.fit import INFLATION, POWER, NetworkFit
from lookalike.learning.likelihood.region import Region
from lookalike.learning.sampling.gaussians import log_sum_exp
from lookalike.learning.sampling.smc import IMPOSSIBLE, Particles, temper
from lookalike.support.arrays import Array

_FINAL, _FOR_A_ROUND = Effort(HELD_OUT_FOLDS, 1.0), Effort(HELD_OUT_FOLDS, 0.25)
_FOR_A_HALF = Effort(1, 1.0)
_FAR_QUANTILE = 0.995
_SURPRISING = 2.5  # For one Gaussian value, this is about 4.5 sds out.
_LEAST_RANGE = 3.0  # In nats, from the held-out losses' median to their far quantile.


class Likelihood:
    """The learner."""

    def __init__(self, space: Space) -> None:
        self._coordinates = Coordinates(space)

    def fit(self, archive: Archive, rng: np.random.Generator, *, final: bool) -> "LikelihoodFit":
        """A `final` fit trains for longer."""
        region = Region.of(archive)
        density = Density.fit(
            archive, self._coordinates, region, _FINAL if final else _FOR_A_ROUND, rng
        )
        return LikelihoodFit(
            archive, region, self._coordinates, density.inside, int(rng.integers(2**31)), density
        )


@dataclass(frozen=True)
class LikelihoodFit(NetworkFit):
    """See `NetworkFit`."""

    density: Density

    @cached_property
    def particles(self) -> Particles:
        """Reached by way of the tempered posterior, which keeps the modes."""
        rng = np.random.default_rng([self.seed, 1])
        return temper(
            self.tempered.mixture(rng).widened(INFLATION), self._log_posterior, self._count, rng
        )

    @property
    def members(self) -> int:
        """See `NetworkFit`."""
        return len(self.density.baselines)

    @property
    def surprise(self) -> float:
        """How far the observed data's loss at the posterior lies above the held-out losses'
        median, over 2.5 times as far as their far quantile does."""
        given_success = replace(self.density, success=None)  # As the held-out losses are.
        best = np.argsort(-self.particles.weights)[: self._count // 4]
        loss = -np.quantile(
            given_success.log_likelihoods(self.particles.points[best]).mean(axis=0), 0.9
        )
        median, far = np.quantile(self.density.networks.losses, [0.5, _FAR_QUANTILE])
        return float((loss - median) / (_SURPRISING * max(far - median, _LEAST_RANGE)))

    def log_likelihood(self, scores: Array) -> Array:
        """The members' mean, tapered outside the region. See `Fit`."""
        return np.asarray(
            self.density.log_likelihoods(scores).mean(axis=0) + self.region.log_taper(scores)
        )

    def held_out_log_likelihoods(self, fold: int, simulations: Array, contrasts: Array) -> Array:
        """By the member that has not seen this fold. See `Fit`."""
        density, outputs = self.density, self.density.outputs
        y = outputs.simulated[np.searchsorted(density.inside, simulations)]
        own = np.append(density.paired(fold, self.archive.scores[simulations], y), 0)
        observed = density.crossed(fold, contrasts, outputs.observed).mean(axis=0)
        return np.column_stack([own, np.vstack([density.crossed(fold, contrasts, y), observed])])

    def refit(self, archive: Archive, rng: np.random.Generator) -> "LikelihoodFit":
        """With one member of the same architecture. See `Fit`."""
        architecture = self.density.networks.architecture
        density = Density.fit(
            archive, self.density.coordinates, self.region, _FOR_A_HALF, rng, architecture
        )
        return LikelihoodFit(
            archive, self.region, self.coordinates, density.inside, self.seed, density
        )

    @cached_property
    def tempered(self) -> Particles:
        """prior x the mean of the members' tempered likelihoods, each scaled to the same mean over
        the simulations. A place stays open while any member believes in it."""
        simulated = self.archive.scores[self.density.inside[-self._count :]]
        levels = log_sum_exp(POWER * self.density.log_likelihoods(simulated).T)[:, None]

        def target(scores: Array) -> Array:
            members = self.density.log_likelihoods(scores)
            found = log_sum_exp(POWER * members - levels) + self._log_search_prior(scores)
            return np.where(members[0] > IMPOSSIBLE, found, IMPOSSIBLE)

        rng = np.random.default_rng([self.seed, 0])
        return temper(self._search_start(rng), target, self._count, rng)
