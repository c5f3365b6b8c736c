"""What a misfit is, and what it does to a posterior.

A residual is a normal score: N(0, 1) if the model is right. Outliers are set aside, and the
posterior is widened for the overdispersion and the dependence that remain.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from lookalike.estimators.interface import Space
from lookalike.numerics.modes import separate_modes
from lookalike.numerics.smc import Particles
from lookalike.support.arrays import TINY, Array, weighted_moments

MAX_SHARE = 0.2  # Of the values, that may be set aside.
CLEAR_WIDENING = 1.4  # Of an sd. Less does not matter, and may be chance.
_FALSE_ALARM = 0.01  # The chance that a right model has any value set aside (Bonferroni).
_MIN_SCALED = 10  # Fewer residuals cannot show how large the usual one is.
_HOPELESS = 2.6  # If the median residual is larger, most values lie outside their 99% range.
_LAGS = 3  # Dependence is sought at lags up to this one.
_DEPENDENT = 3.0  # An autocorrelation counts from so many standard errors.


class Misfit(NamedTuple):
    """The value at a `place` that its finder explains, with the 95% range that was predicted."""

    place: tuple[int, ...]
    low: float
    high: float
    probability: float


@dataclass(frozen=True)
class Assessment:
    """Of the observed data under the model.

    Attributes
    ----------
    source
        Where the `misfits` are: among an archive's "conditionals", "values" or "summaries".
    shift
        How far each parameter (d,) moves without them, in the plain posterior's sds.
    stretch
        The matrix (d, d) by which z's deviations from their mean are widened, if they are. It is
        that of the heaviest mode. Any other is widened about its own mean, in its own sds.
    hopeless
        Whether most of the data cannot be matched.
    astray
        Whether the misfits have led the rounds to where nothing matches.
    """

    source: str
    misfits: list[Misfit] = field(default_factory=list)
    shift: Array | None = None
    stretch: Array | None = None
    hopeless: bool = False
    astray: bool = False

    @property
    def finds_misfit(self) -> bool:
        """Of any sort."""
        return bool(self.misfits) or self.stretch is not None

    def widened(self, particles: Particles, space: Space) -> Particles:
        """Labels lie on no line, and stay as they are. What a constraint rules out is dropped."""
        if self.stretch is None:
            return particles
        z, modes = particles.points.copy(), separate_modes(particles)
        moments = [_moments(particles.subset(mode)) for mode in modes]
        for mode, (mean, sds) in zip(modes, moments, strict=True):
            scale = sds / moments[0][1]
            z[mode] = mean + ((z[mode] - mean) / scale) @ self.stretch * scale
        z = np.where(space.labelled, particles.points, z)
        return Particles(z, particles.weights).subset(space.from_normal(z)[1])

    def widening(self, particles: Particles) -> Array:
        """The factor (d,) by which each sd grows within the heaviest mode."""
        if self.stretch is None:
            return np.ones(particles.points.shape[1])
        heaviest = particles.subset(separate_modes(particles)[0])
        covariance = weighted_moments(heaviest.points, heaviest.weights)[1]
        widened = self.stretch.T @ covariance @ self.stretch
        return np.asarray(np.sqrt(np.diag(widened) / np.diag(covariance)))


def _moments(particles: Particles) -> tuple[Array, Array]:
    mean, covariance = weighted_moments(particles.points, particles.weights)
    return mean, np.sqrt(np.diag(covariance)) + TINY


def threshold_of(count: int) -> float:
    """The size that the largest of so many residuals passes once in a hundred data sets."""
    return float(-special.ndtri(_FALSE_ALARM / (2 * max(count, 1))))


def scale_of(residuals: Array) -> float:
    """By how much the best four fifths are too large. Without this, the tail of overdispersed data
    would be taken for outliers."""
    if len(residuals) < _MIN_SCALED:
        return 1.0
    usual = np.quantile(np.abs(residuals), 1 - MAX_SHARE, method="lower")
    return max(float(usual / special.ndtri(1 - MAX_SHARE / 2)), 1.0)


def misfit_probabilities(residuals: Array, scale: float, threshold: float) -> Array:
    """Of a wide error in place of a normal one, with the prior odds that make it even at the
    threshold."""
    return np.asarray(special.expit(((residuals / scale) ** 2 - threshold**2) / 2))


def is_hopeless(residuals: Array) -> bool:
    """Whether most values are misfits."""
    return bool(len(residuals) and np.quantile(np.abs(residuals), 0.5, method="lower") > _HOPELESS)


def long_run_factor(values: Array) -> float:
    """The variance of a sum of these (n,) over what it would be if they were independent. It is
    that of an autoregression (Andrews and Monahan 1992) on the lags that are beyond chance."""
    centred = values - values.mean()
    if len(values) < _MIN_SCALED or not (total := centred @ centred):
        return 1.0
    lags = np.arange(1, _LAGS + 1)
    found = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / total
    order = lags[found > _DEPENDENT / np.sqrt(len(values))].max(initial=0)
    if not order:
        return 1.0
    matrix = np.append(1, found)[np.abs(lags[:order, None] - lags[:order])]
    slopes = np.linalg.solve(matrix, found[:order])
    factor = (1 - slopes @ found[:order]) / max(1 - slopes.sum(), 1 / len(values)) ** 2
    return float(np.clip(factor, 1, len(values)))
