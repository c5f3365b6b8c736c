"""The neural likelihood of summaries (Papamakarios, Sterratt and Murray 2019).

1. Take the simulations whose parameters lie in the last proposal's region.
2. Choose the `outputs` y: the data's own values, transformed, or a few learned summaries.
3. Fit q(y | parameters): a linear-Gaussian `baseline`, and networks on what it leaves (`density`).
4. The log-likelihood is the mean of the members' ln q(observed y | parameters).
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.interface import FOLDS, MEMBERS
from lookalike.estimators.likelihood.density import Density
from lookalike.estimators.likelihood.outputs import Outputs, choose_outputs
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.fit import LearnedLikelihood
from lookalike.estimators.neural.folds import final_split, guiding_split
from lookalike.estimators.neural.region import last_region
from lookalike.estimators.neural.success import fit_success, log_success
from lookalike.numerics.mixtures import log_sum_exp
from lookalike.numerics.networks.training import Ensemble
from lookalike.numerics.smc import IMPOSSIBLE, Particles
from lookalike.support.arrays import Array

_GUIDING_MEMBERS = 2
_NEAR_THE_MODE = 0.9  # A quantile of the likelihood over the posterior's draws.
_FAR_QUANTILE = 0.995
_FAR_FACTOR = 2.5  # For one Gaussian value, this is about 4.5 sds out.
_MIN_RANGE = 3.0  # In nats, from the held-out losses' median to their far quantile.


def fit_likelihood(
    archive: Archive, coordinates: Coordinates, rng: np.random.Generator, *, final: bool
) -> "LikelihoodFit":
    """A `final` fit has more members, chooses its architecture, and trains for longer."""
    region, seed = last_region(archive, coordinates), int(rng.integers(2**31))
    inside, c = np.flatnonzero(region.contains(archive.z)), coordinates(archive.z)[0]
    outputs = choose_outputs(archive, c[inside], inside, FOLDS if final else MEMBERS, rng)
    split_of = final_split if final else partial(guiding_split, members=_GUIDING_MEMBERS)
    split, centrality = split_of(inside), region.centrality(archive.z[inside])
    density = Density.fit(outputs.simulated, c[inside], centrality, split, seed, final=final)
    failed = density.whitener(coordinates(region.failures(archive))[0])
    success = fit_success(density.whitener(c[inside]), failed, inside, split_of, seed)
    return LikelihoodFit(archive, region, coordinates, inside, seed, outputs, density, success)


@dataclass(frozen=True)
class LikelihoodFit(LearnedLikelihood):
    """See `LearnedLikelihood`."""

    outputs: Outputs
    density: Density
    success: Ensemble | None

    def member_log_likelihoods(self, z: Array) -> Array:
        """See `LearnedLikelihood`."""
        c, allowed = self.coordinates(z)
        found = [self._of_observed(k, c) + self._log_success(k, c) for k in range(self.members)]
        return np.where(allowed, found, IMPOSSIBLE)

    def held_out_log_likelihoods(self, member: int, simulations: Array, contrasts: Array) -> Array:
        """See `Fit`."""
        y = self.outputs.simulated[np.searchsorted(self.inside, simulations)]
        own, c = (self.coordinates(z)[0] for z in (self.archive.z[simulations], contrasts))
        paired = self.density.paired(member, own, y) + self._log_success(member, own)
        crossed = np.vstack([self.density.crossed(member, c, y), self._of_observed(member, c)])
        return np.column_stack([np.append(paired, 0), crossed + self._log_success(member, c)])

    @cached_property
    def tempered(self) -> Particles:
        """It averages the members' tempered likelihoods and not their logarithms, so that a place
        stays open while any member believes in it. Each is first scaled to the same mean."""
        simulated = self.archive.z[self.inside[-self._count :]]
        levels = log_sum_exp(self.power * self.member_log_likelihoods(simulated).T)[:, None]

        def averaged(z: Array) -> Array:
            members = self.member_log_likelihoods(z)
            found = log_sum_exp(self.power * members - levels)
            return np.where(members[0] > IMPOSSIBLE, found, IMPOSSIBLE)

        return self._search(averaged, self._count)

    @property
    def out_of_distribution(self) -> float:
        """Also by the observed data's loss -ln q near the posterior's mode. The score is how far
        that lies above the held-out simulations' median loss, over `_FAR_FACTOR` times as far as
        their far quantile does."""
        c = self.coordinates(self.particles.points[self.particles.weights > 0])[0]
        fits = np.mean([self._of_observed(member, c) for member in range(self.members)], axis=0)
        median, far = np.quantile(self.density.networks.losses, [0.5, _FAR_QUANTILE])
        excess = (-np.quantile(fits, _NEAR_THE_MODE) - median) / (
            _FAR_FACTOR * max(far - median, _MIN_RANGE)
        )
        return max(float(excess), super().out_of_distribution)

    @property
    def members(self) -> int:
        """See `LearnedLikelihood`."""
        return len(self.density.baselines)

    def _of_observed(self, member: int, c: Array) -> Array:
        copies = self.outputs.observed[member]
        return np.asarray(self.density.crossed(member, c, copies).mean(axis=0))

    def _log_success(self, member: int, c: Array) -> Array:
        return log_success(self.success, member, self.density.whitener(c))
