"""What the fits of both learners of the likelihood share: proposals, and where they were judged."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.blend import cover
from lookalike.learning.likelihood.coordinates import Coordinates
from lookalike.learning.likelihood.region import Region
from lookalike.learning.proposal import MixtureProposal
from lookalike.learning.regression.modes import split_modes
from lookalike.learning.sampling.gaussians import Gaussians
from lookalike.learning.sampling.smc import Particles, Start, log_normal
from lookalike.support.arrays import Array, resample

POWER = 0.36  # Of the likelihood in a proposal, which has near thrice the posterior's variance.
INFLATION = 1.1  # Of a fitted mixture's sds, so that it covers what it was fitted to.
_PARTICLES, _PARTICLES_A_PARAMETER = 1000, 100
_POSTERIOR_SHARE = 0.3  # Of a proposal; in many dimensions the rest seldom falls there.
_LEAST_ALLOWED = 0.1  # Of a proposal, by the constraint; else the simulations show where to start.


@dataclass(frozen=True)
class NetworkFit(ABC):
    """A `Fit` to the simulations `inside` the region. Particles are drawn when they are first
    wanted, from the `seed`."""

    archive: Archive
    region: Region
    coordinates: Coordinates
    inside: Array
    seed: int

    @property
    @abstractmethod
    def particles(self) -> Particles:
        """See `Fit`."""

    @property
    @abstractmethod
    def tempered(self) -> Particles:
        """Of prior x likelihood^POWER."""

    @property
    @abstractmethod
    def members(self) -> int:
        """How many folds are held out."""

    @abstractmethod
    def log_likelihood(self, scores: Array) -> Array:
        """See `Fit`."""

    @abstractmethod
    def held_out_log_likelihoods(self, fold: int, simulations: Array, contrasts: Array) -> Array:
        """See `Fit`."""

    @abstractmethod
    def refit(self, archive: Archive, rng: np.random.Generator) -> "NetworkFit":
        """See `Fit`."""

    @property
    def cost(self) -> float:
        """Of one log-likelihood, in passes of a network."""
        return 1.0

    @property
    def surprise(self) -> float:
        """Above one if the observed data are far less likely than any held-out simulation."""
        return 0.0

    @property
    def tried(self) -> Array:
        """The scores of all simulations in the region, failed or not."""
        failed = self.archive.failed[self.region.contains(self.archive.failed)]
        return np.vstack([self.archive.scores[self.inside], failed])

    def propose(self, rng: np.random.Generator) -> MixtureProposal:
        """A mixture that follows the tempered posterior, and in part the posterior itself."""
        parts = self.tempered, self.particles
        weights = np.concatenate(
            [parts[0].weights * (1 - _POSTERIOR_SHARE), parts[1].weights * _POSTERIOR_SHARE]
        )
        pooled = Particles(np.vstack([each.points for each in parts]), weights)
        mixture = pooled.mixture(rng).widened(INFLATION)
        # A mode with fewer simulations is learned less sharply, and would fall further behind.
        modes = _modes(mixture, rng)
        shares = mixture.shares / np.sqrt(np.bincount(modes, mixture.shares))[modes]
        return MixtureProposal(shares / shares.sum(), mixture.means, mixture.roots, modes)

    @property
    def _count(self) -> int:
        return max(_PARTICLES, _PARTICLES_A_PARAMETER * self.archive.scores.shape[1])

    def _search_start(self, rng: np.random.Generator) -> Start:
        start = self.region.proposal
        if self.coordinates(start.sample(_PARTICLES, rng))[1].mean() < _LEAST_ALLOWED:
            return cover(Particles.even(self.tried), rng)
        return start

    def _log_search_prior(self, scores: Array) -> Array:
        """Tempering would pull the search back to the prior's centre, so that moves along."""
        tilt = (1 - POWER) * self.region.centre
        return np.asarray(self.region.log_taper(scores) + log_normal(scores) + scores @ tilt)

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
