"""The posterior estimate: fit each estimator, validate, pool, sample, and estimate the error."""

from dataclasses import dataclass, replace

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.emulator.estimator import EmulatorFit
from lookalike.estimators.emulator.lost_information import excess_widths, lies_beyond_the_runs
from lookalike.estimators.emulator.slopes import least_errors
from lookalike.estimators.error import marginal_distances, marginal_errors
from lookalike.estimators.factorised.estimator import FactorisedFit
from lookalike.estimators.interface import EMULATOR, FACTORISED, LIKELIHOOD, REGRESSION, Fit, Space
from lookalike.estimators.pooling import LogarithmicPool
from lookalike.estimators.readings import Weighed
from lookalike.estimators.regression.fit import RegressionFit
from lookalike.estimators.robust.assessment import Assessment
from lookalike.estimators.selection import Estimators, has_seen_all
from lookalike.estimators.validation import MEAN_DEVIATION, Validation
from lookalike.numerics.mixtures import RIDGE_VARIANCE
from lookalike.numerics.smc import Particles
from lookalike.support.arrays import Array, weighted_moments

DRAWS = 10_000  # In a posterior.
_PERTURBED = 4000  # Of those draws. The error needs no more.
# Subsets of the simulations share an estimator's bias, but two estimators do not. A pool is off by
# about this share of the distance by which the others have moved its leading estimator: for an even
# pool of two, by 0.4 of the distance between them.
_SHARE_OF_MOVE = 0.8
_FAR_TOO_WIDE = 1.5  # Times the sd that the noise allows.


@dataclass(frozen=True)
class Estimate:
    """A posterior of z, with the reasons to doubt it.

    Attributes
    ----------
    error
        For each parameter (d,), in posterior sds.
    table
        For each estimator: its weight, its loss, and the standard error of its excess loss.
    out_of_distribution
        Above one if the observed data are unlike every simulation.
    disagreement, gap
        Of the two best estimators: see `Validation.disagreement`; and the largest distance
        between their marginals, in sds.
    unresolved
        Whether the posterior is a ridge, on which a likelihood is too sharp to be sampled.
    assessment, widening
        Of the observed data's misfit, if it could be assessed; and the factors (d,) by which a
        robust posterior is wider for it.
    weighed
        Which readings of the data it has used.
    log_likelihood
        At each particle (n,), up to a constant. A posterior that was widened has none.
    unfinished
        Whether the rounds have yet to reach the posterior, or to narrow to it.
    is_rejection
        Whether it is plain rejection sampling of exact matches, which no estimator can bias.
    """

    particles: Particles
    error: Array
    table: dict[str, tuple[float, float, float]]
    out_of_distribution: float
    disagreement: float = 0.0
    gap: float = 0.0
    unresolved: bool = False
    assessment: Assessment | None = None
    widening: Array | None = None
    weighed: Weighed | None = None
    log_likelihood: Array | None = None
    unfinished: bool = False
    is_rejection: bool = False


def pooled_estimate(
    fits: dict[str, Fit], estimators: Estimators, archive: Archive, rng: np.random.Generator
) -> Estimate:
    """Of these fits to the archive."""
    space = estimators.space
    if list(fits) == [REGRESSION]:
        return _by_regression(fits[REGRESSION], estimators, rng)
    validation = Validation.of(fits, rng)
    # The factorised likelihood has had many times as many examples, and suffers least from a wrong
    # model. But conditionals of a grid, or of a structure read as a table, miss what summaries see.
    is_guess = any(reading.has_conditionals for reading in archive.readings)
    # And data that the emulator follows best have more in them than each value's context.
    ranking = validation.ranking()
    is_favoured = archive.conditionals.see_whole_past and not is_guess and ranking[0] != EMULATOR
    favourite = FACTORISED if is_favoured else None
    pooled = validation.contenders()
    if FACTORISED in pooled and has_seen_all(fits):
        pooled = [name for name in pooled if name != LIKELIHOOD]
    weights = validation.weights(pooled, len(space.integers), favourite)
    pool = LogarithmicPool([(weight, fits[name]) for name, weight in weights.items()])
    particles = pool.sample(DRAWS, rng)
    error, disagreement, gaps = _error(pool, particles, space), 0.0, np.zeros(1)
    if len(fits) > 1:
        first, second = ranking[:2]
        disagreement = validation.disagreement(first, second)
        gaps = marginal_distances(space, fits[first].particles, fits[second].particles, particles)
    if len(weights) > 1:
        leader = fits[max(weights, key=weights.__getitem__)].particles
        error = np.hypot(
            error, _SHARE_OF_MOVE * marginal_distances(space, leader, particles, particles)
        )
    error = np.hypot(error, _miscalibration(validation, weights, particles, rng))
    unfinished = False
    if isinstance(emulator := fits.get(EMULATOR), EmulatorFit):
        widths = excess_widths(emulator, particles, rng)
        # Members share what was learned from all runs, and so can agree too well. The floor holds
        # for any pool, since no estimator has clearly beaten the emulator.
        error = error_if_wider(np.maximum(error, least_errors(emulator, particles, rng)), widths)
        is_rough = widths.max() > _FAR_TOO_WIDE or weights.get(EMULATOR, 0) * error.mean() > 1
        is_beyond = EMULATOR in weights and lies_beyond_the_runs(emulator, particles)
        unfinished = is_rough or is_beyond
    table = {
        name: (
            weights.get(name, 0.0),
            float(validation.losses({name: 1}).mean()),
            validation.excess(name, ranking[0])[1],
        )
        for name in fits
    }
    best_network = fits[next(name for name in ranking if name != REGRESSION)]
    score = best_network.out_of_distribution
    too_sharp = any(isinstance(fit, FactorisedFit) and fit.is_unresolved for _, fit in pool.parts)
    # A spline that fails can shrink the ridge to a spot, and then only another estimator shows it.
    posteriors = [particles, *(fits[name].particles for name in ranking[1:2])]
    unresolved = too_sharp and any(_is_ridge(each, rng) for each in posteriors)
    estimate = Estimate(particles, error, table, score, disagreement, float(gaps.max()), unresolved)
    log_likelihood = pool.log_likelihood(particles.points)
    return replace(estimate, log_likelihood=log_likelihood, unfinished=unfinished)


def error_if_wider(error: Array, widths: Array) -> Array:
    """The error (d,) in exact sds, of a posterior that is so many times too wide. One that is w
    times too wide is centred about sqrt(w^2 - 1) exact sds from the exact one."""
    return np.asarray(np.hypot(error * widths, MEAN_DEVIATION * np.sqrt(widths**2 - 1)))


def _miscalibration(
    validation: Validation,
    weights: dict[str, float],
    particles: Particles,
    rng: np.random.Generator,
) -> Array:
    """For each parameter (d,), its own; or that across the posterior's thinnest direction, which no
    marginal shows, by the parameter's part in that."""
    covariance = weighted_moments(particles.points, particles.weights)[1]
    sds = np.sqrt(np.diag(covariance))
    thinnest = np.linalg.eigh(covariance / np.outer(sds, sds))[1][:, 0]
    found = validation.miscalibration(
        weights, np.column_stack([np.eye(len(sds)), thinnest / sds]), rng
    )
    return np.asarray(np.maximum(found[:-1], found[-1] * np.abs(thinnest)))


def _is_ridge(particles: Particles, rng: np.random.Generator) -> bool:
    """By the correlations in the largest component of a mixture, since a ridge may bend."""
    mixture = particles.mixture(rng)
    factor = mixture.factors[mixture.shares.argmax()]
    scaled = factor / np.linalg.norm(factor, axis=1, keepdims=True)
    return bool(np.linalg.eigvalsh(scaled @ scaled.T)[0] < RIDGE_VARIANCE)


def _by_regression(fit: Fit, estimators: Estimators, rng: np.random.Generator) -> Estimate:
    """Its own weighted particles if the user chose it, or if they are exact matches. Otherwise
    draws of the density that follows them."""
    pool, particles = LogarithmicPool([(1.0, fit)]), fit.particles
    is_rejection = isinstance(fit, RegressionFit) and fit.exact
    if estimators.trains_networks and not is_rejection:
        particles = pool.sample(DRAWS, rng)
    error = _error(pool, particles, estimators.space)
    estimate = Estimate(
        particles, error, {REGRESSION: (1.0, np.nan, np.nan)}, fit.out_of_distribution
    )
    log_likelihood = pool.log_likelihood(particles.points)
    return replace(estimate, log_likelihood=log_likelihood, is_rejection=is_rejection)


def _error(pool: LogarithmicPool, particles: Particles, space: Space) -> Array:
    some = slice(None, None, -(-len(particles.points) // _PERTURBED))
    thinned = Particles(particles.points[some], particles.weights[some])
    return marginal_errors(space, thinned, pool.log_likelihood_errors(thinned.points))
