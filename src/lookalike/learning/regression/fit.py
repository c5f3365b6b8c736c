"""The regression's posterior: adjusted particles in each mode, and a density that follows them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from lookalike.learning.archive import Archive
from lookalike.learning.learner import Fit, Learner, Space
from lookalike.learning.proposal import KernelProposal
from lookalike.learning.regression.adjustment import Adjusted, adjust, local_linear_fit
from lookalike.learning.regression.proposals import next_proposal
from lookalike.learning.regression.summaries import Summaries
from lookalike.learning.sampling.gaussians import Gaussians, log_sum_exp
from lookalike.learning.sampling.smc import IMPOSSIBLE, Particles
from lookalike.support.arrays import Array, effective_size

_TELLING_MASS = 0.05  # A lighter mode has no say in the diagnostics.
_SHARES = np.linspace(0, 1, 6)
_ENOUGH_MATCHES = 100  # Their own sampling error is then about a tenth of an sd.
_MOST_COMPONENTS = 4  # Of a mode's density for the referee; they allow for skewness and tails.
_NODES = 400  # Quantiles of the points, between which a line will do.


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
    summaries: Summaries
    accepted: Array
    exact: bool


@dataclass(frozen=True)
class RegressionFit:
    """The archive is shuffled, and simulation i of the run stands at `places[i]`."""

    learner: Learner
    space: Space
    archive: Archive
    places: Array
    modes: list[Mode]

    @cached_property
    def particles(self) -> Particles:
        """Those of all modes, each mode's sorted by distance."""
        scores = np.concatenate([mode.adjusted.scores[mode.allowed] for mode in self.modes])
        return Particles(scores, special.softmax(self._log_weights))

    @property
    def distances(self) -> Array:
        """Each simulation's distance (n,) from the observed data, in the run's order."""
        return np.asarray(
            np.min([mode.summaries.distances for mode in self.modes], axis=0)[self.places]
        )

    @property
    def exact(self) -> bool:
        """Whether it is plain rejection sampling of exact matches, with enough of them."""
        enough = effective_size(self.particles.weights) >= _ENOUGH_MATCHES
        return enough and all(mode.exact for mode in self.telling_modes)

    @property
    def evenness(self) -> float:
        """The effective sample size over the number of particles."""
        return effective_size(self.particles.weights) / len(self.particles.weights)

    @property
    def telling_modes(self) -> list[Mode]:
        """Those that carry weight."""
        return [
            mode
            for mode, mass in zip(self.modes, self._masses, strict=True)
            if mass > _TELLING_MASS
        ]

    def propose(self, rng: np.random.Generator) -> KernelProposal:
        """Where to simulate next."""
        counts = [len(mode.log_weights) for mode in self.modes]
        ranks = np.concatenate([np.linspace(0, 1, count) for count in counts])
        steps = np.repeat([mode.adjusted.extrapolation for mode in self.modes], counts, axis=0)
        return next_proposal(self.particles.points, self._log_weights, ranks, steps, rng)

    def log_likelihood(self, scores: Array) -> Array:
        """ln posterior under the proposals - ln proposals, where the first is a Gaussian mixture
        that follows the adjusted particles. That is far less noisy than weighting each one."""
        log_weights = _interpolated(self.archive.log_weights, scores)
        log_prior = -(scores**2).sum(axis=1) / 2
        parts = [
            np.log(mode.probability)
            + density.log_density(scores)
            + np.minimum(log_weights, mode.ceiling)
            for mode, density in zip(self.modes, self._densities, strict=True)
        ]
        found = log_sum_exp(np.array(parts)) - log_prior
        return (
            found
            if self.space.independent
            else np.where(self.space.from_scores(scores)[1], found, IMPOSSIBLE)
        )

    def held_out_log_likelihoods(self, fold: int, simulations: Array, contrasts: Array) -> Array:
        """See `Fit`."""
        rows = self.places[simulations]
        own = self.archive.scores[np.append(rows, 0)]
        scores = np.concatenate(
            [own[:, None], np.broadcast_to(contrasts, (len(own), *contrasts.shape))], axis=1
        )
        parts = np.array([self._log_posteriors(mode, rows, scores) for mode in self.modes])
        proposals = np.split(self.archive.log_density(np.vstack([own, contrasts])), [len(own)])
        result = log_sum_exp(parts)
        result[:, 0] -= proposals[0]
        result[:, 1:] -= proposals[1]
        return result

    def refit(self, archive: Archive, rng: np.random.Generator) -> Fit:
        """See `Fit`."""
        return self.learner.fit(archive, rng, final=False)

    def _log_posteriors(self, mode: Mode, rows: Array, scores: Array) -> Array:
        """The density of the adjusted scores (j + 1, c, d), times the adjustment's Jacobian. Both
        come from the accepted simulations without these rows."""
        summaries, others = mode.summaries, np.setdiff1d(mode.accepted, rows)
        mean, slopes, residuals = self._local_fit(mode, others)
        spreads = summaries.spreads * _trusted_share(residuals, summaries.spreads[others])
        particles = Particles.even(residuals * np.exp(-spreads[others]))
        density = particles.mixture(np.random.default_rng(0), _MOST_COMPONENTS)
        observed = np.zeros((1, len(mean)))
        shifts, spreads = (
            np.vstack([each[rows], observed]) for each in (summaries.shifts, spreads)
        )
        standard = (scores @ summaries.axes - (mean + shifts @ slopes)[:, None]) * np.exp(-spreads)[
            :, None
        ]
        log_jacobians = np.linalg.slogdet(summaries.axes)[1] - spreads.sum(axis=1, keepdims=True)
        found = density.log_density(standard.reshape(-1, len(mean))).reshape(scores.shape[:2])
        return np.asarray(found + log_jacobians + np.log(mode.probability))

    def _local_fit(self, mode: Mode, rows: Array) -> tuple[Array, Array, Array]:
        return local_linear_fit(
            mode.summaries.shifts[rows], self.archive.scores[rows] @ mode.summaries.axes
        )

    @cached_property
    def _densities(self) -> list[Gaussians]:
        found = []
        for mode in self.modes:
            scores, summaries, accepted = mode.adjusted.scores, mode.summaries, mode.accepted
            if not mode.exact and summaries.spreads.any():
                spreads = summaries.spreads[accepted]
                spreads = spreads * _trusted_share(self._local_fit(mode, accepted)[2], spreads)
                scores = adjust(
                    self.archive.scores[accepted],
                    summaries.shifts[accepted],
                    spreads,
                    summaries.axes,
                ).scores
            found.append(Particles.even(scores).mixture(np.random.default_rng(0)))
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


def _interpolated(function: Callable[[Array], Array], scores: Array) -> Array:
    """A smooth function of scores (n, d). Along one axis, some of them give it for all."""
    if scores.shape[1] > 1 or len(scores) < 2 * _NODES:
        return function(scores)
    ordered, stride = np.sort(scores[:, 0]), len(scores) // _NODES
    nodes = np.unique(np.r_[ordered[: 2 * stride], ordered[::stride], ordered[-2 * stride :]])
    return np.asarray(np.interp(scores[:, 0], nodes, function(nodes[:, None])))
