"""Where each round simulates. Everything is in the prior's normal scores, where it is N(0, I)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lookalike.arrays import Array, effective_size, resample, weighted_moments
from lookalike.errors import InputError
from lookalike.inference.kernels import KernelMixture
from lookalike.prior import Prior

CENTRES = 48
# A proposal is as wide as the posterior of this many times less data.
_TEMPERING = 3.0
# This share of each mode's draws comes from kernels with this many times the spread.
_WIDE_SHARE, _WIDE_SPREAD = 0.1, 1.8


@dataclass(frozen=True)
class Proposal:
    """For m modes: shares (m,), kernel centres (m, c, d) and the kernels' roots (m, d, d)."""

    shares: Array
    centres: Array
    roots: Array

    @classmethod
    def prior(cls, width: int) -> "Proposal":
        """The standard normal, in the shapes of any other proposal."""
        return cls(np.ones(1), np.zeros((1, CENTRES, width)), np.eye(width)[None])

    @classmethod
    def around(
        cls, modes: list[tuple[Array, Array]], masses: Array, rng: np.random.Generator
    ) -> "Proposal":
        """Around weighted points of each mode. Light modes get more than their mass."""
        centres, roots = zip(*(_widened(*mode, rng) for mode in modes), strict=True)
        return cls(np.sqrt(masses) / np.sqrt(masses).sum(), np.array(centres), np.array(roots))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draws (count, d)."""
        modes = rng.choice(len(self.shares), count, p=self.shares)
        noise = rng.standard_normal((count, self.roots.shape[1], 1))
        if self.centres.any():
            noise[rng.random(count) < _WIDE_SHARE] *= _WIDE_SPREAD
        centres = self.centres[modes, rng.integers(CENTRES, size=count)]
        return np.asarray(centres + (self.roots[modes] @ noise)[:, :, 0])

    def log_densities(self, scores: Array) -> Array:
        """Each mode's part (m, n) of the density at scores (n, d)."""
        if not self.centres.any():
            return KernelMixture(self.centres[0, :1], np.ones(1), self.roots[0]).log_density(
                scores
            )[None]
        even = np.full(CENTRES, 1 / CENTRES)
        parts = [
            np.logaddexp(
                KernelMixture(centres, even, root).log_density(scores) + np.log1p(-_WIDE_SHARE),
                KernelMixture(centres, even, root * _WIDE_SPREAD).log_density(scores)
                + np.log(_WIDE_SHARE),
            )
            for centres, root in zip(self.centres, self.roots, strict=True)
        ]
        return np.asarray(np.log(self.shares)[:, None] + parts)

    def log_density(self, scores: Array) -> Array:
        """Log density (n,) at scores (n, d)."""
        return np.asarray(np.logaddexp.reduce(self.log_densities(scores)))


def tempered(log_weights: Array) -> Array:
    """Weights to the largest power, up to one, that keeps enough of the points effective."""
    for power in np.linspace(1, 0, 21):
        weights: Array = special.softmax(power * log_weights)
        if effective_size(weights) >= min(len(weights) / 2, 20 + len(weights) / 20):
            break
    return weights


def _widened(points: Array, weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Along each principal axis a variance v becomes 1 / (1 + (1 / v - 1) / 3): three times wider
    where the data speak, and the prior where they do not."""
    mean, covariance = weighted_moments(points, weights)
    width = len(mean)
    # Few points in many dimensions understate the narrowest axes.
    blend = min((width / effective_size(weights)) ** 2, 1.0)
    covariance = (1 - blend) * covariance + blend * np.diag(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance)
    variances = np.maximum(variances, max(1e-14 * variances.max(), 1e-26))
    wanted = 1.1 * np.maximum(
        _TEMPERING * variances / (1 + (_TEMPERING - 1) * variances), variances
    )
    kernel = np.maximum(wanted - variances, 0.6 * wanted)
    offsets = (points[resample(weights, CENTRES, rng)] - mean) @ axes
    offsets = (offsets - offsets.mean(axis=0)) * np.sqrt((wanted - kernel) / variances)
    return mean + offsets @ axes.T, axes * np.sqrt(kernel)


def draw_allowed(
    proposal: Proposal, prior: Prior, count: int, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Scores and points (count, d) that the constraint allows, and the share that it does."""
    scores, points, found, tried = [], [], 0, 0
    needed = count if prior.constraint is None else max(count, 2000)
    while found < needed:
        if tried > 1e5 * (found + 10):
            raise InputError(
                "The constraint allows almost nothing. Narrow the priors to its region."
            )
        draws = proposal.sample(min(max(needed - found, tried), 200_000), rng)
        values, allowed = prior.from_scores(draws)
        scores.append(draws[allowed])
        points.append(values[allowed])
        found, tried = found + int(allowed.sum()), tried + len(draws)
    return np.vstack(scores)[:count], np.vstack(points)[:count], found / tried
