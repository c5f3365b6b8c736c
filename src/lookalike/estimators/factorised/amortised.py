"""A factorised likelihood over the whole prior, and the posterior of any data set under it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from lookalike.estimators.factorised.column import Values
from lookalike.estimators.factorised.density import FactorisedDensity
from lookalike.estimators.factorised.roles import random_columns
from lookalike.estimators.factorised.settings import Settings
from lookalike.estimators.factorised.surrogate import WIDENING, LogLikelihoods, Surrogate
from lookalike.estimators.interface import MEMBERS
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.success import fit_success, log_success
from lookalike.estimators.robust.assessment import Assessment
from lookalike.estimators.robust.by_conditionals import Conditioned
from lookalike.factors.factorisation import Block
from lookalike.numerics.mixtures import GaussianMixture
from lookalike.numerics.networks.kernels import CHUNK
from lookalike.numerics.networks.training import Ensemble, Split
from lookalike.numerics.smc import IMPOSSIBLE, UNLIKELY, Particles, log_normal, temper
from lookalike.numerics.whitening import Whitener
from lookalike.support.arrays import Array

# One likelihood must hold everywhere, so it is larger than that of `infer` and trains for longer.
# A sharp edge that moves across the prior needs large weights, and so little decay.
SETTINGS = Settings(effort=2.0, width=32, components=12, weight_decay=0.01)
_FOLDS = 16  # Each member leaves out little, as all the prior must be learned.
_DRAWS = 4  # Times as many as the particles of the search.
_WIDENING = 0.25  # Over sqrt(d).
_MAX_SEARCHED = 1000  # Values, at which a sampler can afford the product itself.
_MAX_REFITTED = 2000  # Values, from which outliers are judged.
_GROWTH = 4  # Of the data, from one stage to the next. It halves the posterior's sds.
_NODES, _NODES_A_PARAMETER = 8, 12
# Beyond these, residuals are unlike the training's: one normal score, their distance from uniform
# beside the learning's own error, and a posterior's mean z.
FARTHEST, _KOLMOGOROV, _LEARNING_ERROR, _EDGE = 5.5, 2.2, 0.03, 4.0
_SLACK, _SLACK_OF_COVARIATES = 1.0, 0.05  # Beyond a column's range, as a share of it.


@dataclass(frozen=True)
class Answer:
    """A posterior of z, and whether the data are `out_of_distribution`. At its particles, each
    member's `deviations` (k, n) from the mean log-likelihood, and the `biases` (m, n) that nearby
    simulations show in that mean."""

    particles: Particles
    deviations: Array
    biases: Array
    out_of_distribution: bool


@dataclass(frozen=True)
class Amortised:
    """`ranges` has for each part its columns' lowest and highest (2, w) in the training."""

    whitener: Whitener
    density: FactorisedDensity
    success: Ensemble | None
    ranges: list[Array]

    @classmethod
    def fit(
        cls,
        parts: list[Array],
        blocks: list[Block],
        c: Array,
        failed: Array,
        rng: np.random.Generator,
    ) -> "Amortised":
        """From parts (k, sequences, length, columns) at coordinates c, and those that failed.
        See `FactorisedDensity.fit`."""
        whitener, places = Whitener.of(c), np.arange(len(c))
        split, seed = _split(places), int(rng.integers(2**31))
        columns = random_columns(parts, blocks)
        settings = replace(SETTINGS, effort=SETTINGS.effort / np.sqrt(columns))
        density = FactorisedDensity.fit(parts, blocks, whitener(c), split, settings, rng)
        success = fit_success(whitener(c), whitener(failed), places, _split, seed)
        tables = [part.reshape(-1, part.shape[3]) for part in parts]
        ranges = [np.array([np.fmin.reduce(each), np.fmax.reduce(each)]) for each in tables]
        return cls(whitener, density.corrected(parts, whitener(c), split), success, ranges)

    def assess(
        self,
        parts: list[Array],
        plain: Particles,
        coordinates: Coordinates,
        rng: np.random.Generator,
        *,
        robust: bool,
    ) -> tuple[Assessment, list[Values]]:
        """The misfit of a data set with this `plain` posterior, and the data that are kept."""

        def refit(data: list[Values], start: Particles) -> Particles:
            stride = -(-sum(len(values.y) for values in data) // _MAX_REFITTED)
            exact = partial(
                self._log_likelihoods, coordinates, [each.thinned(stride) for each in data], 1
            )
            return _sampled(exact, start.mixture(rng, 1).widened(WIDENING), CHUNK, rng)[0]

        def whitened(z: Array) -> Array:
            return self.whitener(coordinates(z)[0])

        return Conditioned(self.density, parts, whitened, refit).assess(plain, robust=robust)[:2]

    def answer(
        self,
        parts: list[Array],
        coordinates: Coordinates,
        width: int,
        rng: np.random.Generator,
        kept: list[Values] | None = None,
    ) -> Answer:
        """For one data set's parts (1, sequences, length, columns), or for what is `kept` of them,
        and so many parameters.

        One member searches from the prior, and all then weigh draws near what it found. Long data
        are taken in growing shares (Chopin 2002), each through a surrogate, so that all their
        values are passed over at only some dozens of points.
        """
        data, members = kept or self.density.prepare(parts), self.density.members
        count, size = CHUNK * ((width + 1) // 2), sum(len(values.y) for values in data)
        stages = int(np.ceil(np.log(max(size / _MAX_SEARCHED, 1)) / np.log(_GROWTH)))
        nodes = _NODES + _NODES_A_PARAMETER * width

        def of(stride: int, used: int) -> LogLikelihoods:
            thinned = [values.thinned(stride) for values in data]
            return partial(self._log_likelihoods, coordinates, thinned, used)

        found = _sampled(of(_GROWTH**stages, 1), GaussianMixture.standard(width), count, rng)[0]
        for stage in reversed(range(stages)):
            cover, exact = found.mixture(rng).widened(WIDENING), of(_GROWTH**stage, 1)
            surrogate = Surrogate.of(exact, coordinates, cover, nodes, rng)
            found = _sampled(surrogate.refined(exact, log_normal, nodes, rng), cover, count, rng)[0]
        start, final = found.mixture(rng).widened(1 + _WIDENING / np.sqrt(width)), of(1, members)
        if stages:
            final = Surrogate.of(final, coordinates, start.widened(WIDENING), 2 * nodes, rng)
        particles, each = _sampled(final, start, _DRAWS * count, rng)
        best = particles.points[
            [np.argmax(each.mean(axis=0) + IMPOSSIBLE * (particles.weights == 0))]
        ]
        unlike = np.abs(particles.weights @ particles.points).max() > _EDGE or (
            kept is None
            and (
                self._out_of_range(parts)
                or self._misfits(self.whitener(coordinates(best)[0]), data, rng)
            )
        )
        c, scores = self.whitener(coordinates(particles.points)[0]), self.density.scores
        slopes = scores.biases(particles.weights @ c) if scores else np.zeros((1, c.shape[1]))
        return Answer(particles, each - each.mean(axis=0), size * slopes @ c.T, bool(unlike))

    def _log_likelihoods(
        self, coordinates: Coordinates, data: list[Values], members: int, z: Array
    ) -> Array:
        """Of the first few members (members, n)."""
        c, allowed = coordinates(z)
        c, success = self.whitener(c), self.success
        each = [
            self.density.crossed(k, c, data)[0] + log_success(success, k, c) for k in range(members)
        ]
        return np.where(allowed, np.maximum(each, UNLIKELY), IMPOSSIBLE)

    def _out_of_range(self, parts: list[Array]) -> bool:
        """A covariate or a constant must stay within what was seen. Residuals judge the rest."""
        for part, context, (low, high) in zip(
            parts, self.density.contexts, self.ranges, strict=True
        ):
            shares = np.where(
                np.isin(np.arange(len(low)), context.random), _SLACK, _SLACK_OF_COVARIATES
            )
            slack = shares * (high - low) + 1e-6 * np.abs(high)
            if ((part < low - slack) | (part > high + slack)).any():
                return True
        return False

    def _misfits(self, c: Array, data: list[Values], rng: np.random.Generator) -> bool:
        for column, values in zip(self.density.columns, data, strict=True):
            if count := int(values.known.sum()):
                residuals = np.sort(column.residuals(0, c, values, rng))
                gap = np.abs(special.ndtr(residuals) - (np.arange(count) + 0.5) / count).max()
                allowed = _KOLMOGOROV / np.sqrt(count) + _LEARNING_ERROR
                if np.abs(residuals).max() > FARTHEST or gap > allowed:
                    return True
        return False


def _split(places: Array) -> Split:
    return Split.by_folds(places % _FOLDS, MEMBERS)


def _sampled(
    log_likelihoods: LogLikelihoods, start: GaussianMixture, count: int, rng: np.random.Generator
) -> tuple[Particles, Array]:
    """Particles under the members' mean, and each member's log-likelihoods at them."""
    latest = [np.empty(0)]

    def log_posterior(z: Array) -> Array:
        latest[0] = log_likelihoods(z)
        return np.asarray(latest[0].mean(axis=0) + log_normal(z))

    # The last points at which `temper` evaluates its target are the particles.
    return temper(start, log_posterior, count, rng), latest[0]
