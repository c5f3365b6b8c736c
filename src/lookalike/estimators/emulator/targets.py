"""What an emulator models of a data set: a few scores, and then statistics of its noise."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from lookalike.estimators.emulator.basis import Basis
from lookalike.estimators.emulator.noise import Whitening
from lookalike.estimators.interface import MEMBERS
from lookalike.numerics.whitening import inverse_root
from lookalike.support.arrays import TINY, Array

_MIN_SIGNAL = 0.05  # Of the noise's variance, beyond what chance gives. Less says nothing.
_BEYOND_CHANCE = 1.2  # Times the largest variance, or squared correlation, of white noise.
_EXPONENTS = np.linspace(0, 1, 5)  # By which the scores' noise may follow the noise statistics.
_MAX_LOG_VARIANCE = 8.0
_CONSTANT = 1e-6  # The sd of a statistic that only rounding moves.


@dataclass(frozen=True)
class Targets:
    """Of the runs, `simulated` (n, q); and the `observed` (MEMBERS, q) by each fold's basis.

    Attributes
    ----------
    scores
        How many of them are scores.
    loadings
        The matrix (q, q) that takes expected targets to the log variance of each one's noise.
    blurs
        Of the scores; see `Basis.blurs`.
    strangeness
        How far out the observed noise statistics lie, over how far any run's do.
    """

    simulated: Array
    observed: Array
    scores: int
    loadings: Array
    blurs: Array
    strangeness: float = 0.0

    @classmethod
    def of_scores(cls, scores: Array, blurs: Array) -> "Targets":
        """From those (n + MEMBERS, q) of the runs and the observed data."""
        width = scores.shape[1]
        return cls(scores[:-MEMBERS], scores[-MEMBERS:], width, np.zeros((width, width)), blurs)

    def with_noise(self, noise: "NoiseStatistics", directions: Array) -> "Targets":
        """With these combinations (s, k) of the noise statistics."""
        combined = noise.standard @ directions
        loadings = np.zeros((self.scores + combined.shape[1],) * 2)
        loadings[self.scores :, : self.scores] = directions.T @ noise.loadings
        return Targets(
            np.hstack([self.simulated, combined[:-MEMBERS]]),
            np.hstack([self.observed, combined[-MEMBERS:]]),
            self.scores,
            loadings,
            self.blurs,
            noise.strangeness,
        )

    def log_sds(self, means: Array) -> Array:
        """Of each target's noise (..., q) where these are expected, beside the usual run's."""
        return np.asarray(np.clip(means @ self.loadings, -_MAX_LOG_VARIANCE, _MAX_LOG_VARIANCE) / 2)

    def best_scaled(self, residuals: Array, means: Array, shares: Array) -> "Targets":
        """With the loadings scaled to suit the runs' residuals (n, q). Noise of the process, and a
        surface's own error, do not grow with the noise of measurement."""

        def loss(targets: Targets) -> float:
            log_sds = targets.log_sds(means)
            sizes = shares @ np.abs(residuals * np.exp(-log_sds))
            return float((np.log(sizes + TINY) + shares @ log_sds).sum())

        return min((replace(self, loadings=each * self.loadings) for each in _EXPONENTS), key=loss)


@dataclass(frozen=True)
class NoiseStatistics:
    """Of what a basis leaves of the runs and of the observed data, `standard` (n + MEMBERS, s).
    For the other attributes, see `Targets`."""

    standard: Array
    loadings: Array
    strangeness: float

    @classmethod
    def of(
        cls, white: Array, folds: Array, shares: Array, basis: Basis, whitening: Whitening
    ) -> "NoiseStatistics":
        """There are none if the basis leaves next to nothing of the outputs (n + MEMBERS, r)."""
        if white.shape[1] - len(basis.shapes) < 2:
            return cls(np.empty((len(white), 0)), np.empty((0, len(basis.shapes))), 0.0)
        loadings = whitening.loadings(basis.shapes)
        statistics = np.empty((len(white), len(loadings)))
        for fold in range(MEMBERS):
            remainder = basis.remainder(white[folds == fold], fold)
            statistics[folds == fold] = whitening.statistics(remainder)
        statistics -= shares @ statistics[:-MEMBERS]
        sds = np.sqrt(shares @ statistics[:-MEMBERS] ** 2)
        standard = statistics[:, sds > _CONSTANT] / sds[sds > _CONSTANT]
        farthest = np.abs(standard).max(axis=1, initial=TINY)
        near = shares >= np.median(shares)
        return cls(
            standard,
            (sds[:, None] * loadings)[sds > _CONSTANT],
            float(farthest[-MEMBERS:].mean() / farthest[:-MEMBERS][near].max()),
        )


def informative_directions(
    values: Array, residuals: Array, shares: Array, *, with_noisy: bool
) -> Array:
    """Orthonormal directions (q, k), at least one, in which the mean of values (n, q) varies:
    there their held-out residuals vary less than they do themselves.

    Others may be wanted `with_noisy` ones: those with far more than white noise, and those whose
    noise is shared with the first, and can so be taken out of them.
    """
    centred, chance = values - shares @ values, values.shape[1] * (shares @ shares)
    total, left = ((each.T * shares) @ each for each in (centred, residuals))
    left += (1e-9 * np.trace(left) / len(left) + TINY) * np.eye(len(left))
    ratios, filters = scipy.linalg.eigh(total, left)
    count = max(int((ratios > 1 + _MIN_SIGNAL + chance).sum()), 1)
    varying, others = np.split(np.linalg.qr(left @ filters[:, ::-1])[0], [count], axis=1)
    if not with_noisy:
        return varying
    variances, turn = np.linalg.eigh(others.T @ total @ others)
    is_noisy = variances > _BEYOND_CHANCE * (1 + np.sqrt(chance)) ** 2
    kept, others = np.hstack([varying, others @ turn[:, is_noisy]]), others @ turn[:, ~is_noisy]
    ours, theirs = (each @ inverse_root(each.T @ left @ each) for each in (varying, others))
    pairs, correlations, _ = np.linalg.svd(theirs.T @ left @ ours, full_matrices=False)
    by_chance = (np.sqrt(count) + np.sqrt(others.shape[1])) ** 2 * (shares @ shares)
    is_shared = correlations**2 > _BEYOND_CHANCE * by_chance / (1 + by_chance)
    return np.hstack([kept, np.linalg.qr(theirs @ pairs[:, is_shared])[0]])
