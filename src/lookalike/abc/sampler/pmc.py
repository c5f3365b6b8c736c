"""Population Monte Carlo ABC (Beaumont et al. 2009), as in supplement 1.3 of the paper.

An integer parameter k is carried as a real number in (k - 1/2, k + 1/2), on which its prior mass
is spread evenly. One Gaussian kernel then serves all parameters and keeps their correlations,
and the weights prior / kernel mixture stay exact. A label is carried as its number, and the last
share of a Dirichlet vector is left out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from lookalike.abc.sampler.thresholds import Thresholds
from lookalike.execution.job import BLOCK
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.model.prior import Prior
from lookalike.numerics.kernels import KernelMixture
from lookalike.support import stored_names
from lookalike.support.arrays import Array, effective_size, weighted_moments
from lookalike.support.digests import digest
from lookalike.support.endings import COLLAPSED, OVER_BUDGET
from lookalike.support.streams import Purpose

# A generation is given up once it has taken this many simulations at less than this rate.
_PATIENCE, _MIN_RATE = 50_000, 2e-4
_GRACE_SECONDS = 1.0  # After a stop, for the weights of a generation that has all its particles.
_LARGEST_REQUEST = 200 * BLOCK


@dataclass(frozen=True)
class Generation:
    """Accepted points (n, d), the real numbers behind them, weights (n,), and the
    measure's values (n, width). `simulations` includes a pilot's."""

    points: Array
    positions: Array
    weights: Array
    values: Array
    threshold: float
    simulations: int
    acceptance_rate: float


class Unfinished(Exception):
    """A generation could not be completed."""

    def __init__(self, reason: str, threshold: float = math.inf, accepted: int = 0) -> None:
        self.reason, self.threshold, self.accepted = reason, threshold, accepted


def run_pmc(
    runner: Runner[Any], particles: int, thresholds: Thresholds, budget: int
) -> tuple[list[Generation], Unfinished | None]:
    """The complete generations, and what stopped the next one if that was not the last."""
    history: list[Generation] = []
    try:
        discrepancies = _pilot(runner, particles, budget) if thresholds.needs_pilot else None
        for number in range(1, thresholds.count + 1):
            threshold = thresholds.at(number, discrepancies)
            title, ahead = f"generation {number}/{thresholds.count}", thresholds.count - number
            runner.progress.begin(Stage(title, particles, ahead * particles, threshold))
            history.append(step(runner, history, particles, threshold, budget))
            runner.progress.end(effective_size(history[-1].weights))
            discrepancies = history[-1].values[:, 0]
    except Unfinished as unfinished:
        return history, unfinished
    return history, None


def step(
    runner: Runner[Any], history: list[Generation], particles: int, threshold: float, budget: int
) -> Generation:
    """The next generation: proposals whose discrepancy is at most the threshold, with weights
    prior(x) / sum_i w_i N(x; x_i, 2 * covariance of the last generation)."""
    prior, rng = runner.prior, runner.rng(Purpose.PROPOSALS, len(history) + 1)
    kernel = _planned_kernel(runner, history, threshold) if history else None

    def propose(count: int) -> Array:
        if kernel is not None:
            return _perturbed(kernel, prior, count, rng)
        points = runner.twinned(prior.sample(count, rng))
        spread = points + rng.uniform(-0.499, 0.499, points.shape) * prior.integers
        return np.asarray(spread[:, ~prior.determined])

    positions, values, tried, rate = _accept(runner, propose, particles, threshold, budget)
    points = _rounded(positions, prior)
    log_weights = np.zeros(particles)
    if kernel is not None:
        density = runner.compute(lambda: kernel.log_density(positions), grace=_GRACE_SECONDS)
        if density is None:
            raise Unfinished(str(runner.stopped), threshold, particles)
        log_weights = prior.log_density(points) - density
    simulations = tried if history else runner.simulations
    return Generation(
        points, positions, special.softmax(log_weights), values, threshold, simulations, rate
    )


def _accept(
    runner: Runner[Any],
    propose: Callable[[int], Array],
    particles: int,
    threshold: float,
    budget: int,
) -> tuple[Array, Array, int, float]:
    """Accepted positions and values, the simulations spent, and the share that was accepted.

    The size of each request follows from earlier results alone, so the run stays repeatable.
    """
    positions, values, tried, accepted = [], [], 0, 0
    while accepted < particles:
        if runner.simulations >= budget:
            raise Unfinished(OVER_BUDGET, threshold, accepted)
        if tried >= _PATIENCE and accepted < _MIN_RATE * tried:
            raise Unfinished(COLLAPSED, threshold, accepted)
        expected = 1.2 * (particles - accepted) * (tried + 3) / (accepted + 1)
        size = min(BLOCK * math.ceil(expected / BLOCK + 1), _LARGEST_REQUEST)
        proposals = propose(size)[: budget - runner.simulations]
        result = runner.evaluate(
            _rounded(proposals, runner.prior), threshold=threshold, wanted=particles - accepted
        )
        kept = np.flatnonzero(result.values[:, 0] <= threshold)
        positions.append(proposals[kept])
        values.append(result.values[kept])
        tried, accepted = tried + len(result.values), accepted + len(kept)
        if result.stopped:
            raise Unfinished(result.stopped, threshold, accepted)
    return np.vstack(positions)[:particles], np.vstack(values)[:particles], tried, accepted / tried


def _pilot(runner: Runner[Any], particles: int, budget: int) -> Array:
    size = min(max(particles, 100), budget)
    runner.progress.begin(Stage("pilot", size))
    points = runner.prior.sample(size, runner.rng(Purpose.PROPOSALS))
    result = runner.evaluate(runner.twinned(points))
    discrepancies: Array = result.values[:, 0][~np.isnan(result.values[:, 0])]
    if result.stopped or not len(discrepancies):
        raise Unfinished(result.stopped or COLLAPSED)
    runner.progress.end()
    return discrepancies


def _planned_kernel(
    runner: Runner[Any], history: list[Generation], threshold: float
) -> KernelMixture:
    """A resumed run may have other later thresholds, so the earlier ones are part of the name."""
    earlier = digest([generation.threshold for generation in history], rounded=True)
    name = f"kernel after {runner.simulations} simulations at thresholds {earlier}"
    plan = runner.planned(name, lambda: stored_names.KERNEL_MIXTURE.stored(_kernel(history[-1])))
    if plan is None:
        raise Unfinished(str(runner.stopped), threshold)
    return KernelMixture(**stored_names.KERNEL_MIXTURE.fields(plan))


def _kernel(generation: Generation) -> KernelMixture:
    mean, covariance = weighted_moments(generation.positions, generation.weights)
    # Factoring the correlations lets the parameters' scales differ by any amount.
    scales = np.maximum(np.sqrt(np.diag(covariance)), np.maximum(1e-14 * np.abs(mean), 1e-150))
    correlation = covariance / np.outer(scales, scales)
    np.fill_diagonal(correlation, 1 + 1e-10)
    root = scales[:, None] * np.linalg.cholesky(2 * correlation)
    return KernelMixture(generation.positions, generation.weights, root)


def _perturbed(kernel: KernelMixture, prior: Prior, count: int, rng: np.random.Generator) -> Array:
    """Draws of the mixture inside the support. Redrawing ancestor and noise together only
    rescales the mixture, which the weights' normalisation undoes."""
    kept, found, tried = [], 0, 0
    while found < count:
        if tried > 1e5 * (found + 10):
            raise Unfinished(COLLAPSED)
        size = min(max(count - found, int(1.1 * (count - found) * tried / (found + 1))), 10**6)
        draws = kernel.sample(size, rng)
        kept.append(draws[np.isfinite(prior.log_density(_rounded(draws, prior)))])
        found, tried = found + len(kept[-1]), tried + size
    return np.vstack(kept)[:count]


def _rounded(positions: Array, prior: Prior) -> Array:
    points = prior.completed(positions)
    return np.where(prior.integers, np.rint(points), points)
