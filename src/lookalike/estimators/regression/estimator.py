"""Regression adjustment on learned summaries (semi-automatic ABC).

1. Stratify the simulations by the mode of the last proposal that they belong to (`strata`).
2. In each stratum, regress the parameters on the summaries, which projects those onto one
   prediction for each parameter (`projection`; Fearnhead and Prangle 2012).
3. Accept the nearest simulations, and move them to the observed predictions (`adjustment`).
4. Weight each by P(stratum | data) / number accepted there, times prior / proposals.

Checkpoints of format 1 hold no proposals, and resume by repeating this fit. So its quick form must
go on giving the same numbers.
"""

from functools import partial

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.interface import Space
from lookalike.estimators.regression.adjustment import Adjusted, adjust
from lookalike.estimators.regression.fit import Mode, RegressionFit
from lookalike.estimators.regression.projection import Projection, learn_projection
from lookalike.estimators.regression.strata import stratify, stratum_probabilities
from lookalike.numerics.modes import split_modes
from lookalike.support.arrays import Array

_ACCEPTANCE_RATE = 1 / 4  # Wide, since the adjustment removes most of the tolerance's bias.
_WANTED_PARTICLES = 500  # A final fit accepts up to half of its simulations to have this many.
_MIN_ACCEPTED, _MIN_ACCEPTED_A_PARAMETER = 30, 5  # What the local regression needs.
_MAX_ACCEPTED, _MAX_ACCEPTED_FINALLY = 1500, 12_000  # More would only cost time.
_MATCH_TOLERANCE = 1e-12  # Of a summary's range: rounding error and no more.
_MIN_ALLOWED = 10  # With fewer particles inside the constraint, the adjustment has failed.
# Weights are truncated at this rank among the unadjusted ones, so that a few strays from early
# rounds cannot take it all. A lower ceiling would cut off the tails.
_TRUNCATION_RANK, _TRUNCATION_SAMPLE = 4, 2000


def fit_regression(archive: Archive, space: Space, *, final: bool) -> RegressionFit:
    """Only a `final` fit has interactions, cross-fitting and a model of the spread."""
    # Discrete data tie, and the shuffle keeps any one round from winning the ties.
    order = np.random.default_rng(0).permutation(len(archive.z))
    archive = archive.summaries_alone().subset(order)
    strata, regions = stratify(archive)
    projections = [learn_projection(archive.summaries, archive.z, each, final) for each in regions]
    probabilities, modes = stratum_probabilities(archive, strata, regions, projections), []
    for at in np.flatnonzero(probabilities > 0):
        count = _accepted_count(len(regions[at]), archive.z.shape[1], final)
        members = np.flatnonzero(strata == at)
        modes.append(_fit_mode(archive, space, projections[at], members, probabilities[at], count))
    refit = partial(fit_regression, space=space, final=False)
    return RegressionFit(refit, space, archive, np.argsort(order), modes)


def has_exact_matches(archive: Archive) -> bool:
    """Whether enough simulations equal the observed data to be a posterior by themselves."""
    return len(_exact_matches(archive.summaries, np.arange(len(archive.z)))) >= _MIN_ACCEPTED


def _accepted_count(simulations: int, parameters: int, final: bool) -> int:
    wanted = max(simulations * _ACCEPTANCE_RATE, min(simulations / 2, _WANTED_PARTICLES) * final)
    least = _MIN_ACCEPTED + _MIN_ACCEPTED_A_PARAMETER * parameters
    return int(np.clip(wanted, least, _MAX_ACCEPTED_FINALLY if final else _MAX_ACCEPTED))


def _fit_mode(
    archive: Archive,
    space: Space,
    projection: Projection,
    members: Array,
    probability: float,
    count: int,
) -> Mode:
    """Steps 3 and 4 for the stratum of these `members`."""
    accepted = members[np.argsort(projection.distances[members], kind="stable")[:count]]
    matches = _exact_matches(archive.summaries, members)
    if exact := len(matches) >= max(count / 2, _MIN_ACCEPTED):  # Plain rejection sampling.
        z = archive.z[matches[:_MAX_ACCEPTED_FINALLY]]
        adjusted, ceiling = Adjusted(z, 0.0, np.zeros(z.shape[1])), np.inf
    else:
        adjusted = _adjust_keeping_modes(archive, projection, accepted)
        ceiling = _weight_ceiling(archive, accepted)
    z, relative_distance = adjusted.z, adjusted.relative_distance
    allowed = space.from_normal(z)[1]
    if allowed.sum() < min(_MIN_ALLOWED, len(z)):
        z, relative_distance = archive.z[accepted], np.inf
        allowed = space.from_normal(z)[1]
    count = int(allowed.sum())
    log_importance = np.minimum(archive.log_weights(z[allowed]), ceiling)
    return Mode(
        Adjusted(z, relative_distance, adjusted.extrapolation),
        allowed=allowed,
        ceiling=ceiling,
        log_weights=np.log(probability / count) + log_importance,
        probability=probability,
        projection=projection,
        accepted=accepted,
        exact=exact,
    )


def _exact_matches(summaries: Array, members: Array) -> Array:
    """The members whose summaries all equal the observed ones."""
    rounding = _MATCH_TOLERANCE * np.ptp(summaries, axis=0)
    return np.asarray(members[(np.abs(summaries[members]) <= rounding).all(axis=1)])


def _adjust_keeping_modes(archive: Archive, projection: Projection, accepted: Array) -> Adjusted:
    """The first round has no strata yet, and one regression across two regimes would fill the
    valley by which they are to be told apart. It then goes unadjusted."""
    z = archive.z[accepted]
    adjusted = adjust(z, projection.shifts[accepted], projection.spreads[accepted], projection.axes)
    if len(archive.proposals) == 1 and _mode_count(z) > _mode_count(adjusted.z):
        return adjusted._replace(z=z)
    return adjusted


def _mode_count(z: Array) -> int:
    """Of z (n, d) that are sorted by distance."""
    return len(split_modes(z, np.linspace(0, 1, len(z))))


def _weight_ceiling(archive: Archive, accepted: Array) -> float:
    """No particle may gain weight by being adjusted to where nothing was simulated."""
    log_weights = archive.log_weights(archive.z[accepted[:_TRUNCATION_SAMPLE]])
    return float(np.sort(log_weights)[-_TRUNCATION_RANK:][0])
