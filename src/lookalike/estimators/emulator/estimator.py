"""The emulator's likelihood of the observed data, and where it sends the next round."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.emulator.atlas import fewest_runs
from lookalike.estimators.emulator.blow_ups import have_blown_up
from lookalike.estimators.emulator.emulator import Emulator
from lookalike.estimators.emulator.learning import learn_emulator
from lookalike.estimators.interface import MAX_PARAMETERS, MEMBERS
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.fit import INFLATION, LearnedLikelihood
from lookalike.estimators.neural.folds import guiding_split
from lookalike.estimators.neural.region import last_region
from lookalike.estimators.neural.success import fit_success, log_success
from lookalike.estimators.novelty import NOVELTY_ALLOWED, never_matched, novelty
from lookalike.estimators.proposal import Proposal
from lookalike.numerics.linearisation import linearised_posterior
from lookalike.numerics.mixtures import GaussianMixture
from lookalike.numerics.networks.training import Ensemble
from lookalike.numerics.scaling import standardised
from lookalike.numerics.smc import IMPOSSIBLE, Particles, chain_draws, log_normal
from lookalike.numerics.whitening import Whitener
from lookalike.support.arrays import Array, weighted_quantiles

# The part of a lack of fit that a proposal allows for. With all of it, the search would stall.
_FOR_LACK_OF_FIT = 0.5
_GUIDING_FREEDOM = (
    100  # Heavy tails come from runs that fit badly, and would keep such places open.
)
# The share of a proposal's sd that the next one keeps: its limits, and its ratio to the blur.
_KEPT_SPREAD, _SPREAD_A_BLUR = (0.2, 0.95), 3
_NEAR_THE_MODE, _FAR_QUANTILE = 0.1, 0.995  # Of squared distances: the observed, and the runs'.
_FAR_FACTOR, _COMPARED = 2.0, 500  # The second is a number of values.
_PARTICLES, _PARTICLES_A_PARAMETER = 450, 30  # Fewer than the networks', in more rounds.
_ROUGH_DRAWS = 2000
_SMALL_MOVE = 0.5  # In nats. So much is a shift of one sd in one direction.


def fit_emulator(
    archive: Archive, coordinates: Coordinates, rng: np.random.Generator, *, final: bool
) -> "EmulatorFit":
    """A `final` fit takes more runs, and learns its metric for longer."""
    region, seed = last_region(archive, coordinates), int(rng.integers(2**31))
    is_inside = region.contains(archive.z)
    is_lost = have_blown_up(archive.values, is_inside)
    is_lost &= (~is_lost).sum() >= fewest_runs(archive.z.shape[1])
    usable = np.flatnonzero(~is_lost)
    emulator = learn_emulator(archive, usable, region, coordinates, rng, final=final)
    inside = np.flatnonzero(is_inside & ~is_lost)
    failures = np.vstack([region.failures(archive), archive.z[is_inside & is_lost]])
    c, failed = (coordinates(z)[0] for z in (archive.z[inside], failures))
    whitener, split_of = Whitener.of(c), partial(guiding_split, members=1)
    success = fit_success(whitener(c), whitener(failed), inside, split_of, seed)
    inside = np.intersect1d(inside, emulator.places)
    fit = EmulatorFit if archive.z.shape[1] <= MAX_PARAMETERS else LinearisedFit
    return fit(archive, region, coordinates, inside, seed, emulator, whitener, success)


@dataclass(frozen=True)
class EmulatorFit(LearnedLikelihood):
    """See `LearnedLikelihood`. The chance of `success` is a function of whitened coordinates."""

    emulator: Emulator
    whitener: Whitener
    success: Ensemble | None

    def means(self, z: Array) -> Array:
        """The expected targets (n, q) at z (n, d)."""
        return self._expected(z, self.emulator)[0]

    def log_likelihood(self, z: Array) -> Array:
        """By the surface through all runs, tapered outside the region. See `Fit`."""
        return np.asarray(self._of_observed(z) + self.region.log_taper(z))

    def member_log_likelihoods(self, z: Array) -> Array:
        """See `LearnedLikelihood`."""
        return np.array([self._of_observed(z, member) for member in range(MEMBERS)])

    def log_likelihood_errors(self, z: Array) -> Array:
        """By the jackknife. See `Fit`."""
        members = self.member_log_likelihoods(z)
        return np.asarray(np.sqrt(MEMBERS - 1) * (members - members.mean(axis=0)))

    def held_out_log_likelihoods(self, member: int, simulations: Array, contrasts: Array) -> Array:
        """See `Fit`."""
        emulator, order = self.emulator.without(member), np.argsort(self.emulator.places)
        rows = order[np.searchsorted(emulator.places[order], simulations)]
        means, log_chances = self._expected(self.archive.z[simulations], emulator)
        paired = emulator.log_density(emulator.targets.simulated[rows], means) + log_chances
        means, log_chances = self._expected(contrasts, emulator)
        targets = np.vstack([emulator.targets.simulated[rows], emulator.targets.observed[member]])
        crossed = emulator.log_density(targets[:, None], means) + log_chances
        return np.column_stack([np.append(paired, 0), crossed])

    @property
    def members(self) -> int:
        """See `LearnedLikelihood`."""
        return MEMBERS

    @cached_property
    def power(self) -> float:
        """See `LearnedLikelihood`."""
        noise = self.emulator.replicates.share_of(self.emulator.law)
        return 1 / (noise / super().power + _FOR_LACK_OF_FIT * (1 - noise))

    @cached_property
    def tempered(self) -> Particles:
        """See `LearnedLikelihood`."""
        law = replace(self.emulator.law, freedom=max(self.emulator.law.freedom, _GUIDING_FREEDOM))
        guiding = replace(self, emulator=replace(self.emulator, law=law))
        return self._search(partial(guiding._of_observed, power=self.power), self._count)  # noqa: SLF001

    @property
    def out_of_distribution(self) -> float:
        """By the observed residuals near the posterior's mode, noise and values."""
        emulator, particles = self.emulator, self.particles
        ours = emulator.law.distances(self._residuals(particles.points))
        best = weighted_quantiles(ours, particles.weights, _NEAR_THE_MODE)
        theirs = emulator.law.distances(emulator.residuals)
        far = weighted_quantiles(theirs, emulator.shares, _FAR_QUANTILE)
        score = max(float(best / far), emulator.targets.strangeness) / _FAR_FACTOR
        values = self.archive.values[self.inside, :: self.archive.values.shape[1] // _COMPARED + 1]
        if never_matched(values):
            return np.inf
        return max(score, novelty(standardised(values)) / NOVELTY_ALLOWED)

    @property
    def is_searching(self) -> bool:
        """Whether the tempered posterior has moved from the last proposal, by the Kullback-Leibler
        divergence of a mixture that follows it."""
        rng = np.random.default_rng([self.seed, 2])
        wanted = self.tempered.mixture(rng, len(self.region.proposal.shares)).widened(INFLATION)
        z = wanted.sample(_ROUGH_DRAWS, rng)
        last = self.region.proposal.gaussians
        return bool((wanted.log_density(z) - last.log_density(z)).mean() > _SMALL_MOVE)

    def propose(self, rng: np.random.Generator) -> Proposal:
        """See `LearnedLikelihood`."""
        return self._held_back(super().propose(rng))

    @property
    def _count(self) -> int:
        return _PARTICLES + _PARTICLES_A_PARAMETER * int(self.archive.z.shape[1])

    def _held_back(self, proposal: Proposal) -> Proposal:
        """A surface is only as sharp as the region that it was fitted to allows, so the next region
        keeps a part of this one's spread. It keeps more while the shapes of the outputs are blurred
        by noise, since runs that lie far apart show them best."""
        kept = np.clip(_SPREAD_A_BLUR * np.median(self.emulator.targets.blurs), *_KEPT_SPREAD)
        last = self.region.proposal.gaussians
        nearest = last.log_densities(proposal.centres[:, 0]).argmax(axis=0)
        stacked = np.dstack([proposal.factors, kept * last.factors[nearest]])
        return replace(proposal, factors=np.linalg.cholesky(stacked @ stacked.swapaxes(1, 2)))

    def _residuals(self, z: Array) -> Array:
        return self.emulator.standardised(
            self.emulator.targets.observed.mean(axis=0), self.means(z)
        )

    def _of_observed(self, z: Array, member: int | None = None, power: float = 1.0) -> Array:
        emulator, observed = self.emulator, self.emulator.targets.observed
        if member is not None:
            emulator, observed = emulator.without(member), observed[[member]]
        means, log_chances = self._expected(z, emulator)
        return np.asarray(emulator.log_density(observed.mean(axis=0), means, power) + log_chances)

    def _expected(self, z: Array, emulator: Emulator) -> tuple[Array, Array]:
        """The targets' means (n, q) at z (n, d), and ln of the chance (n,) that a run succeeds."""
        c, allowed = self.coordinates(z)
        smooth = self.coordinates.smooth(z) if len(self.emulator.patches) > 1 else z
        log_chances = log_success(self.success, 0, self.whitener(c)) if self.success else 0.0
        return emulator.means(c, smooth), np.where(allowed, log_chances, IMPOSSIBLE)


@dataclass(frozen=True)
class LinearisedFit(EmulatorFit):
    """For more parameters than particles can follow. One Gaussian stands for the posterior while
    the rounds search, and guides the chains that sample it in the end."""

    @cached_property
    def tempered(self) -> Particles:
        """Draws of the Gaussian."""
        return self._rough_draws(self.power)

    @cached_property
    def particles(self) -> Particles:
        """Likewise."""
        return self._rough_draws(1.0)

    def propose(self, rng: np.random.Generator) -> Proposal:
        """The Gaussian of the tempered posterior."""
        return self._held_back(Proposal.of(self._gaussian(self.power)))

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """So many of the posterior itself."""
        return chain_draws(
            self._gaussian(1.0), lambda z: self.log_likelihood(z) + log_normal(z), count, rng
        )

    def _rough_draws(self, power: float) -> Particles:
        rng = np.random.default_rng([self.seed, 1])
        return Particles.even(self._gaussian(power).sample(_ROUGH_DRAWS, rng))

    def _gaussian(self, power: float) -> GaussianMixture:
        def white(z: Array) -> Array:
            return np.asarray(np.sqrt(power) * self._residuals(z) @ self.emulator.law.whitening)

        start, rng = self.region.proposal.gaussians, np.random.default_rng([self.seed, 0])
        return linearised_posterior(white, start, rng)
