"""The regression's posterior: adjusted particles in each mode, and a density that follows them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from lookalike.estimators.archive import Archive
from lookalike.estimators.interface import Space
from lookalike.estimators.novelty import NOVELTY_ALLOWED
from lookalike.estimators.proposal import Proposal
from lookalike.estimators.regression.adjustment import Adjusted, adjust, local_linear_fit
from lookalike.estimators.regression.projection import Projection
from lookalike.estimators.regression.proposals import next_proposal
from lookalike.numerics.mixtures import GaussianMixture, log_sum_exp
from lookalike.numerics.smc import IMPOSSIBLE, Particles, log_normal
from lookalike.support.arrays import Array, effective_size

_MIN_MASS = 0.05  # A lighter mode has no say in the diagnostics.
_SHARES = np.linspace(0, 1, 6)
_MIN_MATCHES = 100  # Their own sampling error is then about a tenth of an sd.
_MAX_COMPONENTS = 4  # Of a mode's density. They allow for skewness and tails.


@dataclass(frozen=True)
class Mode:
    """One stratum's particles. Those that the prior has `allowed` have `log_weights`:
    ln(probability / n) + min(ln(prior / proposals), ceiling).

    They were adjusted from the `accepted` simulations, unless they are `exact` matches.
    """

    adjusted: Adjusted
    allowed: Array
    ceiling: float
    log_weights: Array
    probability: float
    projection: Projection
    accepted: Array
    exact: bool


@dataclass(frozen=True)
class RegressionFit:
    """A `Fit`. Its archive is shuffled, and simulation i of the run stands at `places[i]`. It is
    `refit` to halves of that for its error."""

    refit: Callable[[Archive], "RegressionFit"]
    space: Space
    archive: Archive
    places: Array
    modes: list[Mode]

    @cached_property
    def particles(self) -> Particles:
        """Those of all modes, each mode's sorted by distance."""
        z = np.concatenate([mode.adjusted.z[mode.allowed] for mode in self.modes])
        return Particles(z, special.softmax(self._log_weights))

    @property
    def distances(self) -> Array:
        """Each simulation's distance (n,) from the observed data, in the run's order."""
        return np.asarray(
            np.min([mode.projection.distances for mode in self.modes], axis=0)[self.places]
        )

    @property
    def exact(self) -> bool:
        """Whether it is plain rejection sampling of exact matches, with enough of them."""
        enough = effective_size(self.particles.weights) >= _MIN_MATCHES
        return enough and all(mode.exact for mode in self.main_modes)

    @property
    def relative_ess(self) -> float:
        """The effective sample size over the number of particles."""
        return effective_size(self.particles.weights) / len(self.particles.weights)

    @property
    def main_modes(self) -> list[Mode]:
        """Those that carry weight."""
        return [
            mode for mode, mass in zip(self.modes, self._masses, strict=True) if mass > _MIN_MASS
        ]

    @property
    def out_of_distribution(self) -> float:
        """By the observed predictions among the accepted ones, and by all summaries. See `Fit`."""
        return max(
            max(mode.adjusted.relative_distance, mode.projection.novelty / NOVELTY_ALLOWED)
            for mode in self.main_modes
        )

    def propose(self, rng: np.random.Generator) -> Proposal:
        """Where to simulate next."""
        counts = [len(mode.log_weights) for mode in self.modes]
        ranks = np.concatenate([np.linspace(0, 1, count) for count in counts])
        steps = np.repeat([mode.adjusted.extrapolation for mode in self.modes], counts, axis=0)
        return next_proposal(self.particles.points, self._log_weights, ranks, steps, rng)

    def log_likelihood(self, z: Array) -> Array:
        """The adjusted particles follow the posterior that the proposals would give as a prior. So
        this is ln of a Gaussian mixture that follows them, less ln proposals. That is far less
        noisy than weighting each one."""
        log_weights = self.archive.log_weights(z)
        ceilings = np.array([[mode.ceiling] for mode in self.modes])
        found = log_sum_exp(self._mode_densities(z) + np.minimum(log_weights, ceilings))
        allowed = self.space.independent or self.space.from_normal(z)[1]
        return np.where(allowed, found - log_normal(z), IMPOSSIBLE)

    def log_likelihood_errors(self, z: Array) -> Array:
        """The deviations from their mean of fits to halves of the simulations. A half has
        twice the variance of the whole, so its deviation is as large as the whole fit's error."""
        halves = np.array([log_sum_exp(half._mode_densities(z)) for half in self._halves])  # noqa: SLF001
        return np.asarray(halves - halves.mean(axis=0))

    def held_out_log_likelihoods(self, member: int, simulations: Array, contrasts: Array) -> Array:
        """See `Fit`."""
        rows = self.places[simulations]
        own = self.archive.z[np.append(rows, 0)]
        z = np.concatenate(
            [own[:, None], np.broadcast_to(contrasts, (len(own), *contrasts.shape))], axis=1
        )
        parts = np.array([self._log_posteriors(mode, rows, z) for mode in self.modes])
        proposals = np.split(self.archive.log_density(np.vstack([own, contrasts])), [len(own)])
        result = log_sum_exp(parts)
        result[:, 0] -= proposals[0]
        result[:, 1:] -= proposals[1]
        return result

    @cached_property
    def _halves(self) -> list["RegressionFit"]:
        """The shuffled simulations, split by the last bit of their place and by the one before."""
        places = np.arange(len(self.archive.z))
        sides = [(places >> bit) % 2 == side for bit in (0, 1) for side in (0, 1)]
        return [self.refit(self.archive.subset(side)) for side in sides]

    def _mode_densities(self, z: Array) -> Array:
        """Each mode's part (m, n) of the log posterior under the proposals."""
        pairs = zip(self.modes, self._densities, strict=True)
        return np.array([np.log(mode.probability) + each.log_density(z) for mode, each in pairs])

    def _log_posteriors(self, mode: Mode, rows: Array, z: Array) -> Array:
        """ln p(z | summaries s) at z (j + 1, c, d), for these rows and last for the observed data.

        The adjustment says that z @ axes = mean + shift(s) @ slopes + exp(spread(s)) e. The law of
        e is fitted to the accepted simulations without these rows.
        """
        projection, others = mode.projection, np.setdiff1d(mode.accepted, rows)
        mean, slopes, residuals = self._local_fit(mode, others)
        spreads = projection.spreads * _trusted_share(residuals, projection.spreads[others])
        particles = Particles.even(residuals * np.exp(-spreads[others]))
        density = particles.mixture(np.random.default_rng(0), _MAX_COMPONENTS)
        observed = np.zeros((1, len(mean)))
        shifts, spreads = (
            np.vstack([each[rows], observed]) for each in (projection.shifts, spreads)
        )
        standard = (z @ projection.axes - (mean + shifts @ slopes)[:, None]) * np.exp(-spreads)[
            :, None
        ]
        log_jacobians = np.linalg.slogdet(projection.axes)[1] - spreads.sum(axis=1, keepdims=True)
        found = density.log_density(standard.reshape(-1, len(mean))).reshape(z.shape[:2])
        return np.asarray(found + log_jacobians + np.log(mode.probability))

    def _local_fit(self, mode: Mode, rows: Array) -> tuple[Array, Array, Array]:
        return local_linear_fit(
            mode.projection.shifts[rows], self.archive.z[rows] @ mode.projection.axes
        )

    @cached_property
    def _densities(self) -> list[GaussianMixture]:
        found = []
        for mode in self.modes:
            z, projection, accepted = mode.adjusted.z, mode.projection, mode.accepted
            if not mode.exact and projection.spreads.any():
                spreads = projection.spreads[accepted]
                spreads = spreads * _trusted_share(self._local_fit(mode, accepted)[2], spreads)
                z = adjust(
                    self.archive.z[accepted],
                    projection.shifts[accepted],
                    spreads,
                    projection.axes,
                ).z
            found.append(Particles.even(z).mixture(np.random.default_rng(0), _MAX_COMPONENTS))
        return found

    @cached_property
    def _log_weights(self) -> Array:
        return np.concatenate([mode.log_weights for mode in self.modes])

    @property
    def _masses(self) -> Array:
        return np.asarray(
            special.softmax([special.logsumexp(mode.log_weights) for mode in self.modes])
        )


def _trusted_share(residuals: Array, spreads: Array) -> Array:
    """For each axis (d,), the multiple of the predicted log spreads (n, d) under which Gaussian
    residuals (n, d) are most likely. Spreads that are mostly noise would only fatten the tails."""
    scaled = _SHARES[:, None, None] * (spreads - spreads.mean(axis=0))
    return np.asarray(_SHARES[np.argmin((residuals**2 * np.exp(-2 * scaled)).mean(axis=1), axis=0)])
