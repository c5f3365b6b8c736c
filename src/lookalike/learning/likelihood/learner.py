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
from lookalike.learning.blend import cover
from lookalike.learning.learner import HELD_OUT_FOLDS, Space
from lookalike.learning.likelihood.coordinates import Coordinates
from lookalike.learning.likelihood.density import Density, Effort
from lookalike.learning.likelihood.region import Region
from lookalike.learning.proposal import MixtureProposal
from lookalike.learning.regression.modes import split_modes
from lookalike.learning.sampling.gaussians import Gaussians, log_sum_exp
from lookalike.learning.sampling.smc import IMPOSSIBLE, Particles, Start, log_normal, temper
from lookalike.support.arrays import Array, resample

_FINAL, _FOR_A_ROUND = Effort(HELD_OUT_FOLDS, 1.0), Effort(HELD_OUT_FOLDS, 0.25)
_FOR_A_HALF = Effort(1, 1.0)
_PARTICLES, _PARTICLES_A_PARAMETER = 1000, 100
_POWER = (
    0.36  # Of the likelihood in a proposal, which then has near thrice the posterior's variance.
)
_POSTERIOR_SHARE = 0.3  # Of a proposal; in many dimensions the rest seldom falls there.
_INFLATION = 1.1  # Of a fitted mixture's sds, so that it covers what it was fitted to.
_LEAST_ALLOWED = 0.1  # Of a proposal, by the constraint; else the simulations show where to start.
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
        return LikelihoodFit(archive, region, density, int(rng.integers(2**31)))


@dataclass(frozen=True)
class LikelihoodFit:
    """Particles are drawn when they are first wanted, from the `seed`."""

    archive: Archive
    region: Region
    density: Density
    seed: int

    @cached_property
    def particles(self) -> Particles:
        """Reached by way of the tempered posterior, which keeps the modes."""
        rng = np.random.default_rng([self.seed, 1])
        return temper(
            self._tempered.mixture(rng).widened(_INFLATION), self._log_posterior, self._count, rng
        )

    @property
    def tried(self) -> Array:
        """The scores of all simulations in the region, failed or not."""
        failed = self.archive.failed[self.region.contains(self.archive.failed)]
        return np.vstack([self.archive.scores[self.density.inside], failed])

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

    def propose(self, rng: np.random.Generator) -> MixtureProposal:
        """A mixture that follows the tempered posterior, and in part the posterior itself."""
        parts = self._tempered, self.particles
        weights = np.concatenate(
            [parts[0].weights * (1 - _POSTERIOR_SHARE), parts[1].weights * _POSTERIOR_SHARE]
        )
        mixture = (
            Particles(np.vstack([each.points for each in parts]), weights)
            .mixture(rng)
            .widened(_INFLATION)
        )
        # A mode with fewer simulations is learned less sharply, and would fall further behind.
        modes = _modes(mixture, rng)
        shares = mixture.shares / np.sqrt(np.bincount(modes, mixture.shares))[modes]
        return MixtureProposal(shares / shares.sum(), mixture.means, mixture.roots, modes)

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
        return LikelihoodFit(archive, self.region, density, self.seed)

    @property
    def _count(self) -> int:
        return max(_PARTICLES, _PARTICLES_A_PARAMETER * self.archive.scores.shape[1])

    @cached_property
    def _tempered(self) -> Particles:
        """prior x the mean of the members' tempered likelihoods, each scaled to the same mean over
        the simulations. A place stays open while any member believes in it.

        Tempering would pull it back to the prior's centre, so that is moved along with the search.
        """
        tilt = (1 - _POWER) * self.region.centre
        simulated = self.archive.scores[self.density.inside[-self._count :]]
        levels = log_sum_exp(_POWER * self.density.log_likelihoods(simulated).T)[:, None]

        def target(scores: Array) -> Array:
            members = self.density.log_likelihoods(scores)
            found = (
                log_sum_exp(_POWER * members - levels)
                + self.region.log_taper(scores)
                + log_normal(scores)
                + scores @ tilt
            )
            return np.where(members[0] > IMPOSSIBLE, found, IMPOSSIBLE)

        rng = np.random.default_rng([self.seed, 0])
        start: Start = self.region.proposal
        if self.density.coordinates(start.sample(_PARTICLES, rng))[1].mean() < _LEAST_ALLOWED:
            start = cover(Particles.even(self.tried), rng)
        return temper(start, target, self._count, rng)

    def _log_posterior(self, scores: Array) -> Array:
        return np.asarray(self.log_likelihood(scores) + log_normal(scores))


def _modes(mixture: Gaussians, rng: np.random.Generator) -> Array:
    """For each component, the well-separated mode that most of its draws fall in."""
    components = resample(mixture.shares, _PARTICLES, rng)
    points = mixture.means[components] + mixture.noise(components, rng)
    clusters = (
        split_modes(points, np.ones(len(points))) if len(mixture.shares) > 1 else [slice(None)]
    )
    votes = [
        np.bincount(components[members], minlength=len(mixture.shares)) for members in clusters
    ]
    return np.asarray(np.unique(np.argmax(votes, axis=0), return_inverse=True)[1])
