"""Assessing a run's observed data, and fitting what is kept of them."""

from dataclasses import replace
from functools import partial

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.conditionals import Conditionals
from lookalike.estimators.factorised.column import Values
from lookalike.estimators.factorised.estimator import FactorisedFit, fit_factorised
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.region import holding_enough, last_region
from lookalike.estimators.proposal import Proposal
from lookalike.estimators.robust.assessment import Assessment
from lookalike.estimators.robust.by_conditionals import Conditioned
from lookalike.estimators.robust.by_statistics import (
    MAX_STATISTICS,
    MIN_SIMULATIONS,
    assess_statistics,
)
from lookalike.numerics.modes import separate_modes
from lookalike.numerics.smc import Particles

_CENTRAL = 0.15  # A posterior whose mean has less centrality has left its likelihood's region.


def assess_fit(
    fit: FactorisedFit, plain: Particles, rng: np.random.Generator, *, robust: bool = True
) -> tuple[Assessment, FactorisedFit, Particles]:
    """With the same fit of the data that are kept, and rough particles of that."""

    def refit(data: list[Values], start: Particles) -> Particles:
        return replace(fit, kept=data).rough_particles(start, rng)

    kept = fit.archive.conditionals
    conditioned = Conditioned(fit.density, kept.parts(kept.observed[None]), fit.whitened, refit)
    assessment, data, particles = conditioned.assess(plain, robust=robust)
    return assessment, replace(fit, kept=data) if assessment.misfits else fit, particles


def fit_kept(
    fit: FactorisedFit,
    plain: Particles,
    coordinates: Coordinates,
    rng: np.random.Generator,
    *,
    final: bool,
) -> tuple[Assessment, FactorisedFit]:
    """`assess_fit`. Outliers may have drawn the simulations away from where the other values point.
    The likelihood is then learned over the whole prior, and again around what that finds."""
    assessment, fit, particles = assess_fit(fit, plain, rng)
    if (
        not assessment.misfits
        or fit.region.centrality((particles.weights @ particles.points)[None])[0] > _CENTRAL
    ):
        return assessment, fit
    archive, refit = fit.archive, partial(fit_factorised, fit.archive, coordinates, rng)
    everywhere = refit(final=False, around=Proposal.prior(archive.z.shape[1]))
    _, everywhere, particles = assess_fit(everywhere, everywhere.particles, rng)
    fit = refit(final=final, around=holding_enough(everywhere.propose(rng), archive.z, coordinates))
    found, fit, _ = assess_fit(fit, fit.particles, rng)
    return replace(found, shift=assessment.shift), fit


def assess_archive(
    archive: Archive, coordinates: Coordinates, *, rough: bool = False
) -> Assessment | None:
    """By its vector of values, or else by its summaries; see `assess_statistics`. None if there are
    too many of those, or too few simulations near the posterior.

    If most do not match there, the first round shows whether a few are to blame.
    """
    inside = last_region(archive, coordinates).contains(archive.z)
    source, x = (
        ("values", archive.values) if archive.has_vector else ("summaries", archive.summaries)
    )
    statistics = int(x.any(axis=0).sum())
    needed = max(MIN_SIMULATIONS, 2 * statistics)
    if statistics > MAX_STATISTICS or inside.sum() < needed:
        return None
    # Modes have slopes of their own, which would cancel.
    places = np.flatnonzero(inside)
    if len(largest := separate_modes(Particles.even(archive.z[places]))[0]) >= needed:
        inside = places[largest]
    found = assess_statistics(source, x[inside], archive.z[inside], rough=rough)
    if found.hopeless:
        first = slice(max(int(archive.draws[0]), needed))
        widely = assess_statistics(source, x[first], archive.z[first], rough=True)
        if widely.misfits and not widely.hopeless:
            return replace(widely, stretch=None, astray=True)
    return found


def without_misfits(archive: Archive, assessment: Assessment | None) -> Archive:
    """A vector's summaries and conditionals hold its misfits too, so its other values stand in."""
    if assessment is None or not assessment.misfits:
        return archive
    columns = [each.place[0] for each in assessment.misfits]
    if assessment.source == "summaries":
        return replace(
            archive.summaries_alone(), summaries=np.delete(archive.summaries, columns, axis=1)
        )
    values = np.delete(archive.values, columns, axis=1)
    observed = np.delete(archive.observed_values, columns)
    summaries = (
        values / np.maximum(np.median(np.abs(values), axis=0), 1e-3 * values.std(axis=0) + 1e-30)
    ).astype(np.float32)
    return replace(
        archive,
        values=values,
        observed_values=observed,
        curves=None if archive.curves is None else np.delete(archive.curves, columns, axis=1),
        summaries=summaries,
        conditionals=Conditionals(),
    )
