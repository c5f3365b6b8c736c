"""Tempered sequential Monte Carlo, from a density that can be sampled to one that cannot.

The particles pass through start^(1 - b) target^b, with each step in b as long as keeps 40% of
them effective. After resampling they move by Metropolis-Hastings steps that are reversible for a
Gaussian mixture fitted to them: fresh draws, which jump between modes, and Crank-Nicolson steps
within a component, which stay efficient in many dimensions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lookalike.learning.sampling.gaussians import Gaussians, fit_gaussians, log_sum_exp
from lookalike.support.arrays import Array, effective_size, resample
from lookalike.support.cancellation import end_if_abandoned

LogDensity = Callable[[Array], Array]

MOST_COMPONENTS = 16
IMPOSSIBLE = -1e30  # A log density; -inf would turn into NaN when it is tempered.
_NEGLIGIBLE = -100  # A log weight, below the largest.
_EFFECTIVE_SHARE = 0.4
_MOST_TEMPERATURES = 60  # Each narrows the particles about threefold.
_COMPONENTS_ON_THE_WAY = 8  # Between temperatures, where the moves only have to keep up.
_MOST_FITTED = 1500  # Particles that the mixture is fitted to.
_ACCEPTANCE = 0.4  # The local steps are scaled to have about this rate.
_ENOUGH_TRAVEL, _MOST_SWEEPS = 1.0, 8  # In fresh draws' worth of squared distance.
_LAST_STEPS = (0.05, 0.01, 0.001)  # Nearly always accepted, so that no two particles stay tied.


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

    def mixture(self, rng: np.random.Generator, most: int = MOST_COMPONENTS) -> Gaussians:
        """A Gaussian mixture that follows them."""
        points, weights = self.points, self.weights
        if len(points) > (limit := _MOST_FITTED * max(points.shape[1] // 8, 1)):
            chosen, counts = np.unique(resample(weights, limit, rng), return_counts=True)
            points, weights = points[chosen], counts / limit
        return fit_gaussians(points, weights, most, rng)


def temper(start: Start, target: LogDensity, count: int, rng: np.random.Generator) -> Particles:
    """Weighted particles of the target. If the start is near it, this is importance sampling."""
    points, power = start.sample(count, rng), 0.0
    for _ in range(_MOST_TEMPERATURES):
        log_ratios = target(points) - start.log_density(points)
        step = _longest_step(log_ratios, 1 - power)
        particles = Particles(points, _normalised(step * log_ratios))
        if step == 1 - power:
            return particles
        power += step

        def bridge(x: Array, power: float = power) -> Array:
            return np.asarray((1 - power) * start.log_density(x) + power * target(x))

        points = _moved(particles, bridge, rng, ())
    return Particles(
        points, _normalised((1 - power) * (target(points) - start.log_density(points)))
    )


def log_normal(scores: Array) -> Array:
    """The prior's log density (n,) at normal scores (n, d), up to a constant."""
    return np.asarray(np.einsum("ij,ij->i", scores, scores) / -2)


def equally_weighted(particles: Particles, target: LogDensity, rng: np.random.Generator) -> Array:
    """As many distinct draws of the target as there are particles, in random order."""
    return rng.permutation(_moved(particles, target, rng, _LAST_STEPS))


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
    particles: Particles,
    target: LogDensity,
    rng: np.random.Generator,
    last_steps: tuple[float, ...],
) -> Array:
    """Resample, and move until the particles have travelled about as far as fresh draws would."""
    guide = particles.mixture(
        rng, MOST_COMPONENTS if last_steps else _COMPONENTS_ON_THE_WAY
    ).widened(1 + 0.2 / np.sqrt(particles.points.shape[1]))
    chain = _Chains(
        particles.points[resample(particles.weights, len(particles.points), rng)],
        target,
        guide,
        rng,
    )
    travel, step = 0.0, 0.5
    for _ in range(_MOST_SWEEPS):
        travel += chain.jump()
        if travel > _ENOUGH_TRAVEL * (1 + bool(last_steps)):
            break
        accepted = chain.step(step)
        travel += accepted * (1 - np.sqrt(1 - step**2))
        step = min(step * np.exp(2 * (accepted - _ACCEPTANCE)), 0.9)
    for small in last_steps:
        chain.step(small)
    return chain.points


class _Chains:
    """Metropolis-Hastings chains. Both moves leave the guide g invariant, so a move from x to y
    is accepted with probability min(1, (target / g)(y) / (target / g)(x))."""

    def __init__(
        self, points: Array, target: LogDensity, guide: Gaussians, rng: np.random.Generator
    ) -> None:
        self.points, self._target, self._guide, self._rng = points, target, guide, rng
        self._parts = guide.log_densities(points)
        self._log_ratios = target(points) - log_sum_exp(self._parts)

    def jump(self) -> float:
        """Propose fresh draws of the guide. Returns the share accepted."""
        return self._accept(self._guide.sample(len(self.points), self._rng))

    def step(self, size: float) -> float:
        """Propose m + sqrt(1 - size^2) (x - m) + size * noise, in a component drawn given x."""
        odds = np.exp(np.maximum(self._parts - self._parts.max(axis=0), -60)).cumsum(axis=0)
        components = (odds < self._rng.random(len(self.points)) * odds[-1]).sum(axis=0)
        means, noise = self._guide.means[components], self._guide.noise(components, self._rng)
        return self._accept(means + np.sqrt(1 - size**2) * (self.points - means) + size * noise)

    def _accept(self, proposed: Array) -> float:
        end_if_abandoned()
        parts = self._guide.log_densities(proposed)
        log_ratios = self._target(proposed) - log_sum_exp(parts)
        accepted = log_ratios - self._log_ratios > -self._rng.exponential(size=len(proposed))
        self.points[accepted], self._log_ratios[accepted] = proposed[accepted], log_ratios[accepted]
        np.copyto(self._parts, parts, where=accepted)
        return float(accepted.mean())
