"""A likelihood of rows over the whole prior, and the posterior of any data set under it."""

from dataclasses import dataclass
from itertools import repeat

import numpy as np
from scipy import special

from lookalike.learning.learner import HELD_OUT_FOLDS
from lookalike.learning.likelihood.baseline import Whitening
from lookalike.learning.likelihood.coordinates import Coordinates
from lookalike.learning.likelihood.density import Effort, log_success, success_networks
from lookalike.learning.network.kernels import CHUNK
from lookalike.learning.network.training import Ensemble
from lookalike.learning.rows.column import Values
from lookalike.learning.rows.density import RowDensity
from lookalike.learning.rows.inputs import Inputs
from lookalike.learning.sampling.gaussians import Gaussians
from lookalike.learning.sampling.smc import IMPOSSIBLE, Particles, log_normal, temper
from lookalike.support.arrays import Array

_EFFORT = Effort(HELD_OUT_FOLDS, 1.0, whole_prior=True)
_FOLDS = 16  # Each member leaves out little, as all the prior must be learned.
_MOST_CORRECTED = 300_000  # Values.
_DRAWS = 4  # Times as many as the particles of the search.
_WIDENING = 0.25  # Over sqrt(d).
# Beyond these, residuals are unlike the training's: one normal score, their distance from uniform
# beside the learning's own error, and a posterior's mean score.
FARTHEST, _KOLMOGOROV, _LEARNING_ERROR, _EDGE = 5.5, 2.2, 0.03, 4.0


@dataclass(frozen=True)
class Answer:
    """A posterior in normal scores, each member's own, and whether the data are `strange`."""

    particles: Particles
    members: list[Particles]
    strange: bool


@dataclass(frozen=True)
class Amortised:
    """`ranges` has for each part its columns' lowest and highest (2, w) in the training."""

    whitening: Whitening
    density: RowDensity
    success: Ensemble | None
    ranges: list[Array]

    @classmethod
    def fit(
        cls,
        parts: list[Array],
        serial: list[bool],
        c: Array,
        failed: Array,
        rng: np.random.Generator,
    ) -> "Amortised":
        """From parts (k, sequences, length, columns) at coordinates c, and those that failed."""
        whitening, folds, even = Whitening.of(c), np.arange(len(c)) % _FOLDS, np.ones(len(c))
        white = whitening(c)
        inputs = list(map(Inputs.of, parts, serial, repeat(white)))
        effort = Effort(_EFFORT.members, min(2 / sum(len(each.random) for each in inputs), 1), True)
        density = RowDensity.fit(parts, inputs, white, folds, even, effort, rng)
        some = slice(max(_MOST_CORRECTED // sum(part[0].size for part in parts), 500))
        density = density.corrected(
            [part[some] for part in parts], white[some], folds[some], even[some]
        )
        success = None
        if len(failed):
            success = success_networks(
                white, folds, whitening(failed), _EFFORT, int(rng.integers(2**31))
            )
        tables = [part.reshape(-1, part.shape[3]) for part in parts]
        ranges = [np.array([np.fmin.reduce(each), np.fmax.reduce(each)]) for each in tables]
        return cls(whitening, density, success, ranges)

    def answer(
        self, parts: list[Array], coordinates: Coordinates, width: int, rng: np.random.Generator
    ) -> Answer:
        """For one data set's parts (1, sequences, length, columns), and so many parameters."""
        data, members = self.density.prepare(parts), self.density.members
        last: dict[str, Array] = {}

        def log_posterior(scores: Array, used: int) -> Array:
            c, allowed = coordinates(scores)
            c = self.whitening(c)
            each = [
                self.density.crossed(k, c, data)[0] + log_success(self.success, k, c)
                for k in range(used)
            ]
            last["members"] = np.maximum(each, IMPOSSIBLE / 1e6)
            return np.where(allowed, last["members"].mean(axis=0) + log_normal(scores), IMPOSSIBLE)

        count = CHUNK * ((width + 1) // 2)
        prior = Gaussians(np.ones(1), np.zeros((1, width)), np.eye(width)[None])
        found = temper(prior, lambda at: log_posterior(at, 1), count, rng)
        start = found.mixture(rng).widened(1 + _WIDENING / np.sqrt(width))
        particles = temper(start, lambda at: log_posterior(at, members), _DRAWS * count, rng)
        with np.errstate(divide="ignore"):  # The last points that were evaluated are the particles.
            log_weights = np.log(particles.weights) + last["members"] - last["members"].mean(axis=0)
        own = [Particles(particles.points, special.softmax(each)) for each in log_weights]
        best = particles.points[
            [np.argmax(last["members"].mean(axis=0) - 1e30 * (particles.weights == 0))]
        ]
        strange = (
            np.abs(particles.weights @ particles.points).max() > _EDGE
            or self._out_of_range(parts)
            or self._misfits(self.whitening(coordinates(best)[0]), data, rng)
        )
        return Answer(particles, own, bool(strange))

    def _out_of_range(self, parts: list[Array]) -> bool:
        """A covariate or a constant must stay within what was seen. Residuals judge the rest."""
        for part, inputs, (low, high) in zip(parts, self.density.inputs, self.ranges, strict=True):
            slack = np.where(np.isin(np.arange(len(low)), inputs.random), 1.0, 0.05) * (
                high - low
            ) + 1e-6 * np.abs(high)
            if ((part < low - slack) | (part > high + slack)).any():
                return True
        return False

    def _misfits(self, c: Array, data: list[Values], rng: np.random.Generator) -> bool:
        for column, values in zip(self.density.columns, data, strict=True):
            if count := len(values.y):
                scores = np.sort(column.residuals(0, c, values, rng))
                gap = np.abs(special.ndtr(scores) - (np.arange(count) + 0.5) / count).max()
                if (
                    np.abs(scores).max() > FARTHEST
                    or gap > _KOLMOGOROV / np.sqrt(count) + _LEARNING_ERROR
                ):
                    return True
        return False
