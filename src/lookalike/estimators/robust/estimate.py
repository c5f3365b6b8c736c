"""The posterior estimate, with the observed data's misfit assessed and, if asked, withstood."""

from dataclasses import replace

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.estimate import Estimate, pooled_estimate
from lookalike.estimators.factorised.estimator import FactorisedFit, fit_factorised
from lookalike.estimators.interface import FACTORISED, LIKELIHOOD, REGRESSION, Fit
from lookalike.estimators.likelihood.estimator import fit_likelihood
from lookalike.estimators.neural.region import last_region
from lookalike.estimators.novelty import outside_score
from lookalike.estimators.robust.assessment import CLEAR_WIDENING, Assessment
from lookalike.estimators.robust.fitting import (
    assess_archive,
    assess_fit,
    fit_kept,
)
from lookalike.estimators.selection import (
    Estimators,
    has_single_values,
    is_typical,
)
from lookalike.estimators.table import MIN_SIMULATIONS
from lookalike.estimators.validation import Validation

_LEADING_WEIGHT = 0.5  # With less, a vector is assessed as one, and not by its conditionals.
_AS_GOOD = 2  # In standard errors of an excess loss.


def estimate_posterior(
    estimators: Estimators, archive: Archive, rng: np.random.Generator
) -> Estimate:
    """From all of a run's simulations."""
    weighed = estimators.weigh(archive)
    return replace(_assessed_estimate(estimators, weighed.archive, rng), weighed=weighed)


def _assessed_estimate(
    estimators: Estimators, archive: Archive, rng: np.random.Generator
) -> Estimate:
    fits, estimate = _plain_estimate(estimators, archive, rng)
    if not estimators.trains_networks or len(archive.z) < MIN_SIMULATIONS:
        return estimate
    leads = not archive.has_vector or estimate.table.get(FACTORISED, (0,))[0] >= _LEADING_WEIGHT
    has_values = has_single_values(archive, estimators.coordinates)
    assessment = None if leads and has_values else assess_archive(archive, estimators.coordinates)
    # A vector that is too long to be assessed as one can still be made robust value by value.
    if has_values and (leads or (assessment is None and estimators.robust)):
        estimate = _by_conditionals(estimate, fits, estimators, archive, rng)
    else:
        if estimators.robust and (kept := estimators.kept(archive, assessment, rng)) is not archive:
            estimate = _plain_estimate(estimators, kept, rng)[1]
        estimate = replace(estimate, assessment=assessment)
    if (assessment := estimate.assessment) is None:
        return estimate
    particles, widening = estimate.particles, assessment.widening(estimate.particles)
    if estimators.robust:
        particles = assessment.widened(particles, estimators.space)
        estimate = replace(estimate, error=estimate.error / widening)
        if assessment.stretch is not None:
            estimate = replace(estimate, log_likelihood=None)
    return replace(estimate, particles=particles, widening=widening)


def _plain_estimate(
    estimators: Estimators, archive: Archive, rng: np.random.Generator
) -> tuple[dict[str, Fit], Estimate]:
    """With its fits. Summaries that it does not trust still show that the data stand out."""
    trusted = estimators.trusted(archive)
    fits = estimators.final_fits(trusted, rng)
    estimate = pooled_estimate(fits, estimators, trusted, rng)
    if trusted is not archive:
        near = archive.summaries[last_region(archive, estimators.coordinates).contains(archive.z)]
        score = max(estimate.out_of_distribution, outside_score(near))
        estimate = replace(estimate, out_of_distribution=score, is_rejection=False)
    return fits, estimate


def _by_conditionals(
    estimate: Estimate,
    fits: dict[str, Fit],
    estimators: Estimators,
    archive: Archive,
    rng: np.random.Generator,
) -> Estimate:
    """Validation on simulations cannot see how an estimator does on data unlike them, so a misfit
    decides between estimators too.

    Outliers spoil every summary, and leave the factorised likelihood alone. Overdispersion puts
    many values in its tails, where it has learned least. So it then gives way to summaries that
    lose nothing, since a sufficient statistic is right on any data.

    Where the regression needed no networks, a plain run trains them for this check only if the
    observed summaries stand out.
    """
    is_unchecked = list(fits) == [REGRESSION] and not estimators.robust
    if is_unchecked and is_typical(archive, estimators.coordinates):
        return replace(estimate, assessment=Assessment("conditionals"))
    fit = fits.get(FACTORISED) or fit_factorised(archive, estimators.coordinates, rng, final=False)
    assert isinstance(fit, FactorisedFit)
    plain, kept = estimate.particles, archive.conditionals
    if estimate.table.get(FACTORISED, (0,))[0] < _LEADING_WEIGHT:
        plain = fit.rough_particles(plain, rng)
    assessment, chosen = assess_fit(fit, plain, rng, robust=estimators.robust)[0], fits
    is_overdispersed = assessment.widening(plain).max() > CLEAR_WIDENING
    can_stand_alone = kept.are_complete and not _is_beaten(estimate)
    if assessment.misfits and (estimators.robust or can_stand_alone):
        if FACTORISED not in fits:
            fit = fit_factorised(archive, estimators.coordinates, rng, final=True)
        if estimators.robust:
            assessment, fit = fit_kept(fit, plain, estimators.coordinates, rng, final=True)
        chosen = {FACTORISED: fit}
    elif is_overdispersed and FACTORISED in fits and not kept.need_memory:
        of_summaries = fits.get(LIKELIHOOD) or fit_likelihood(
            archive, estimators.coordinates, rng, final=True
        )
        others = {LIKELIHOOD: of_summaries}
        excess, noise = Validation.of(fits | others, rng).excess(LIKELIHOOD, FACTORISED)
        chosen = others if excess < _AS_GOOD * noise else fits
    if chosen is not fits:
        unused = {name: (0.0, *row[1:]) for name, row in estimate.table.items()}
        estimate = pooled_estimate(chosen, estimators, archive, rng)
        estimate = replace(estimate, table=unused | estimate.table)
    return replace(estimate, assessment=assessment)


def _is_beaten(estimate: Estimate) -> bool:
    """Whether validation has found the factorised likelihood clearly worse than another estimator.
    What it takes for an outlier may then be its own fault."""
    if FACTORISED not in estimate.table:
        return False
    weight, loss, noise = estimate.table[FACTORISED]
    least = min(row[1] for row in estimate.table.values())
    return weight < _LEADING_WEIGHT and loss - least > _AS_GOOD * noise
