"""Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006), from a density that can be
sampled to one that can only be evaluated.

The particles pass through start^(1 - b) target^b, with each step in b as long as keeps 40% of
them effective. After resampling they move by Metropolis-Hastings steps that are reversible for a
Gaussian mixture fitted to them: fresh draws, which jump between modes, and Crank-Nicolson steps
within a component, which stay efficient in many dimensions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lookalike.numerics.mixtures import GaussianMixture, fit_mixture, log_sum_exp
from lookalike.support.arrays import Array, effective_size, einsum, resample
from lookalike.support.cancellation import end_if_abandoned

LogDensity = Callable[[Array], Array]

MAX_COMPONENTS = 16
IMPOSSIBLE = -1e30  # A log density; -inf would turn into NaN when it is tempered.
UNLIKELY = -1e24  # The floor of a log density that has overflowed. It still ranks above that.
_NEGLIGIBLE = -100  # A log weight, below the largest.
_EFFECTIVE_SHARE = 0.4
_MAX_TEMPERATURES = 60  # Each narrows the particles about threefold.
_COMPONENTS_ON_THE_WAY = 8  # Between temperatures, where the moves only have to keep up.
_MAX_FITTED = 1500  # Particles that the mixture is fitted to.
_ACCEPTANCE = 0.4  # The local steps are scaled to have about this rate.
_ENOUGH_TRAVEL, _MAX_SWEEPS = 1.0, 8  # In fresh draws' worth of squared distance.
_TIE_BREAKING_STEPS = (0.05, 0.01, 0.001)  # In sds. They are nearly always accepted.
_CHAINS, _BURN_IN, _THINNING = 500, 100, 12  # Of `chain_draws`; the last two are in steps.
_INFLATION = 0.3  # Over sqrt(d): by this much a fitted mixture is widened to cover its points.


class Start(Protocol):
    """A normalised density that can be sampled."""

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draws (count, d)."""

    def log_density(self, points: Array) -> Array:
        """Log density (n,)."""


@dataclass(frozen=True)
class Particles:
    """Points (n, d) with weights (n,) that sum to one."""

    points: Array
    weights: Array

    @classmethod
    def even(cls, points: Array) -> "Particles":
        """With equal weights."""
        return cls(points, np.full(len(points), 1 / len(points)))

    def subset(self, kept: Array) -> "Particles":
        """Those at these places or in this mask, with their weights normalised again."""
        return Particles(self.points[kept], self.weights[kept] / self.weights[kept].sum())

    def mixture(self, rng: np.random.Generator, limit: int = MAX_COMPONENTS) -> GaussianMixture:
        """A Gaussian mixture that follows them."""
        points, weights = self.points, self.weights
        if len(points) > (size := _MAX_FITTED * max(points.shape[1] // 8, 1)):
            chosen, counts = np.unique(resample(weights, size, rng), return_counts=True)
            points, weights = points[chosen], counts / size
        return fit_mixture(points, weights, limit, rng)

    def inflated_mixture(self, rng: np.random.Generator) -> GaussianMixture:
        """A somewhat wider one, from which to sample a density that is near theirs."""
        return self.mixture(rng).widened(1 + _INFLATION / np.sqrt(self.points.shape[1]))


def temper(start: Start, target: LogDensity, count: int, rng: np.random.Generator) -> Particles:
    """Weighted particles of the target. If the start is near it, this is importance sampling."""
    points, power = start.sample(count, rng), 0.0
    for _ in range(_MAX_TEMPERATURES):
        log_ratios = target(points) - start.log_density(points)
        step = _longest_step(log_ratios, 1 - power)
        particles = Particles(points, _normalised(step * log_ratios))
        if step == 1 - power:
            return particles
        power += step

        def bridge(x: Array, power: float = power) -> Array:
            return np.asarray((1 - power) * start.log_density(x) + power * target(x))

        points = _moved(particles, bridge, count, _COMPONENTS_ON_THE_WAY, rng).points
    return Particles(
        points, _normalised((1 - power) * (target(points) - start.log_density(points)))
    )


def log_normal(z: Array) -> Array:
    """The log density (n,) of N(0, I) at z (n, d), up to a constant."""
    return np.asarray(einsum("ij,ij->i", z, z) / -2)


def equally_weighted(
    particles: Particles, target: LogDensity, count: int, rng: np.random.Generator
) -> Array:
    """So many distinct draws of the target, in random order, from its weighted particles."""
    chains = _moved(particles, target, count, MAX_COMPONENTS, rng)
    for size in _TIE_BREAKING_STEPS:
        repeated = np.ones(len(chains.points), bool)
        repeated[np.unique(chains.points[:, 0], return_index=True)[1]] = False
        if repeated.any():
            chains.step(size, np.flatnonzero(repeated))
    return rng.permutation(chains.points)


def chain_draws(
    reference: GaussianMixture, target: LogDensity, count: int, rng: np.random.Generator
) -> Array:
    """So many draws of a target that is near the reference, from long Crank-Nicolson chains. They
    need no mixture fitted to particles, which in many dimensions would take too many."""
    chains, size = _Chains(reference.sample(_CHAINS, rng), target, reference, rng), 0.5
    kept: list[Array] = []
    for _ in range(_BURN_IN):
        accepted = chains.step(size, np.arange(_CHAINS))
        size = min(size * np.exp(accepted - _ACCEPTANCE), 1.0)
    while len(kept) * _CHAINS < count:
        for _ in range(_THINNING):
            chains.step(size, np.arange(_CHAINS))
        kept.append(chains.points.copy())
    return rng.permutation(np.vstack(kept))[:count]


def _normalised(log_weights: Array) -> Array:
    relative = log_weights - log_weights.max()
    weights = np.exp(np.maximum(relative, _NEGLIGIBLE)) * (relative > _NEGLIGIBLE)
    return np.asarray(weights / weights.sum())


def _longest_step(log_ratios: Array, remaining: float) -> float:
    """By bisection in its logarithm. Points that the target rules out are lost at any step."""
    possible = log_ratios[log_ratios > IMPOSSIBLE / 2]
    if not len(possible):
        return remaining
    wanted = _EFFECTIVE_SHARE * len(possible)
    if effective_size(_normalised(remaining * possible)) >= wanted:
        return remaining
    low, high = np.log(1e-24), np.log(remaining)
    for _ in range(12):
        middle = (low + high) / 2
        enough = effective_size(_normalised(np.exp(middle) * possible)) >= wanted
        low, high = (middle, high) if enough else (low, middle)
    return float(np.exp(low))


def _moved(
    particles: Particles, target: LogDensity, count: int, components: int, rng: np.random.Generator
) -> "_Chains":
    """Resample, and move until the particles have travelled about as far as fresh draws would."""
    width = particles.points.shape[1]
    reference = particles.mixture(rng, components).widened(1 + 0.2 / np.sqrt(width))
    resampled = particles.points[resample(particles.weights, count, rng)]
    chains, travel, size = _Chains(resampled, target, reference, rng), 0.0, 0.5
    for _ in range(_MAX_SWEEPS):
        travel += chains.jump()
        if travel > _ENOUGH_TRAVEL:
            break
        accepted = chains.step(size, np.arange(count))
        travel += accepted * (1 - np.sqrt(1 - size**2))
        size = min(size * np.exp(2 * (accepted - _ACCEPTANCE)), 0.9)
    return chains


class _Chains:
    """Metropolis-Hastings chains. Both moves leave the `reference` g invariant, so a move from x
    to y is accepted with probability min(1, (target / g)(y) / (target / g)(x))."""

    def __init__(
        self,
        points: Array,
        target: LogDensity,
        reference: GaussianMixture,
        rng: np.random.Generator,
    ) -> None:
        self.points, self._target, self._reference, self._rng = points, target, reference, rng
        self._parts = reference.log_densities(points)
        self._log_ratios = target(points) - log_sum_exp(self._parts)

    def jump(self) -> float:
        """Propose fresh draws of the reference. Returns the share accepted."""
        count = len(self.points)
        return self._accept(self._reference.sample(count, self._rng), np.arange(count))

    def step(self, size: float, chosen: Array) -> float:
        """Propose m + sqrt(1 - size^2) (x - m) + size * noise for the `chosen` chains, in a
        component that is drawn given x (Cotter et al. 2013). Returns the share accepted."""
        parts, reference = self._parts[:, chosen], self._reference
        odds = np.exp(np.maximum(parts - parts.max(axis=0), -60)).cumsum(axis=0)
        components = (odds < self._rng.random(len(chosen)) * odds[-1]).sum(axis=0)
        means, noise = reference.means[components], reference.noise(components, self._rng)
        offsets = np.sqrt(1 - size**2) * (self.points[chosen] - means)
        return self._accept(means + offsets + size * noise, chosen)

    def _accept(self, proposed: Array, chosen: Array) -> float:
        end_if_abandoned()
        parts = self._reference.log_densities(proposed)
        log_ratios = self._target(proposed) - log_sum_exp(parts)
        gains = log_ratios - self._log_ratios[chosen]
        accepted = gains > -self._rng.exponential(size=len(proposed))
        moved = chosen[accepted]
        self.points[moved], self._log_ratios[moved] = proposed[accepted], log_ratios[accepted]
        self._parts[:, moved] = parts[:, accepted]
        return float(accepted.mean())
