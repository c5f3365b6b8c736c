"""From an ensemble's log-likelihoods to a posterior, its error and the next proposal."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.region import Region
from lookalike.estimators.novelty import outside_score
from lookalike.estimators.proposal import Proposal
from lookalike.numerics.mixtures import GaussianMixture
from lookalike.numerics.modes import split_modes
from lookalike.numerics.smc import LogDensity, Particles, Start, log_normal, temper
from lookalike.support.arrays import Array, resample

INFLATION = 1.1  # Of a fitted mixture's sds, so that it covers what it was fitted to.
_PARTICLES, _PARTICLES_A_PARAMETER = 500, 80
_MIN_ALLOWED = 0.1  # Of a proposal, by the constraint. With less, a search starts elsewhere.
# The error of the members' mean, over their spread. It would be 1 / sqrt(3) if they differed only
# by the noise of training, and sqrt(3), as in the jackknife, if only by their simulations. With
# this value the mean estimate on the guard suite is near the mean true error.
_SPREAD_TO_ERROR = 1.3


@dataclass(frozen=True)
class LearnedLikelihood(ABC):
    """A `Fit` to the simulations at the places `inside` the region.

    Particles are drawn when they are first wanted, from the `seed`.
    """

    archive: Archive
    region: Region
    coordinates: Coordinates
    inside: Array
    seed: int

    @abstractmethod
    def member_log_likelihoods(self, z: Array) -> Array:
        """Each member's (k, n) of the observed data, at z (n, d)."""

    @abstractmethod
    def held_out_log_likelihoods(self, member: int, simulations: Array, contrasts: Array) -> Array:
        """See `Fit`."""

    @property
    @abstractmethod
    def tempered(self) -> Particles:
        """Of prior x likelihood^power."""

    @property
    @abstractmethod
    def members(self) -> int:
        """How many it has. A quick fit may have fewer than `MEMBERS`."""

    @property
    def cost(self) -> float:
        """Of one data set's log-likelihood at one point, in evaluations of a network."""
        return 1.0

    @property
    def power(self) -> float:
        """Of the likelihood in a proposal, whose variance is then 1 / power times a Gaussian
        posterior's. That is 3 for up to two parameters, and 1 + sqrt(8 / d) for more: the share of
        draws that fall in the posterior then stays about the same."""
        return float(1 / (1 + 2 * np.sqrt(2 / max(self.archive.z.shape[1], 2))))

    @cached_property
    def particles(self) -> Particles:
        """Reached by way of the tempered posterior, which keeps the modes."""
        rng = np.random.default_rng([self.seed, 1])
        start = self.tempered.mixture(rng).widened(INFLATION)
        return temper(start, lambda z: self.log_likelihood(z) + log_normal(z), self._count, rng)

    @property
    def out_of_distribution(self) -> float:
        """By the observed summaries, among those of the region. See `Fit`."""
        return outside_score(self.archive.summaries[self.region.contains(self.archive.z)])

    @property
    def tried(self) -> Array:
        """The z of its simulations, and of the failures that came with those."""
        failures = self.region.failures(self.archive)
        share = len(self.inside) / max(self.region.contains(self.archive.z).sum(), 1)
        latest = failures[max(round((1 - share) * len(failures)), 0) :]
        return np.vstack([self.archive.z[self.inside], latest])

    def log_likelihood(self, z: Array) -> Array:
        """The members' mean, tapered outside the region. See `Fit`."""
        return np.asarray(self.member_log_likelihoods(z).mean(axis=0) + self.region.log_taper(z))

    def log_likelihood_errors(self, z: Array) -> Array:
        """Each member has left out another quarter of the simulations. See `Fit`."""
        members = self.member_log_likelihoods(z)
        return np.asarray(_SPREAD_TO_ERROR * (members - members.mean(axis=0)))

    def propose(self, rng: np.random.Generator) -> Proposal:
        """A mixture that follows the tempered posterior."""
        mixture = self.tempered.mixture(rng).widened(INFLATION)
        # A mode with fewer simulations is learned less sharply, and would fall further behind. So
        # modes get shares by the square root of their mass.
        modes = _modes(mixture, rng)
        shares = mixture.shares / np.sqrt(np.bincount(modes, mixture.shares))[modes]
        balanced = GaussianMixture(shares / shares.sum(), mixture.means, mixture.factors)
        return Proposal.of(balanced, modes)

    @property
    def _count(self) -> int:
        return _PARTICLES + _PARTICLES_A_PARAMETER * int(self.archive.z.shape[1])

    def _search(self, tempered_log_likelihood: LogDensity, count: int) -> Particles:
        """Particles of the tempered posterior, starting from the last proposal."""
        rng = np.random.default_rng([self.seed, 0])
        start: Start = self.region.proposal.gaussians
        if self.coordinates(start.sample(_PARTICLES, rng))[1].mean() < _MIN_ALLOWED:
            start = Particles.even(self.tried).inflated_mixture(rng)
        return temper(
            start, lambda z: tempered_log_likelihood(z) + self._search_prior(z), count, rng
        )

    def _search_prior(self, z: Array) -> Array:
        """The log prior, with its mean moved to (1 - power) times the region's centre. Tempering
        only the likelihood would let a prior at odds with the data pull the search away. With this
        mean, a Gaussian posterior at the centre stays there."""
        tilt = (1 - self.power) * self.region.centre
        return np.asarray(self.region.log_taper(z) + log_normal(z) + z @ tilt)


def _modes(mixture: GaussianMixture, rng: np.random.Generator) -> Array:
    """For each component (k,), the well-separated mode that most of its draws fall in."""
    if (count := len(mixture.shares)) == 1:
        return np.zeros(1, int)
    components = resample(mixture.shares, 2 * _PARTICLES, rng)
    points = mixture.means[components] + mixture.noise(components, rng)
    clusters = split_modes(points, np.ones(len(points)))
    votes = [np.bincount(components[members], minlength=count) for members in clusters]
    return np.asarray(np.unique(np.argmax(votes, axis=0), return_inverse=True)[1])
