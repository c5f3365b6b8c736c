"""Regression-adjusted ABC on learned summaries.

1. Stratify the simulations by the mode of the last proposal that they belong to (`strata`).
2. In each stratum, regress the parameters on the statistics. The predictions are the summaries
   (`summaries`), as in semi-automatic ABC (Fearnhead and Prangle 2012).
3. Accept the nearest simulations, and move them to the observed summaries (`adjustment`).
4. Weight each by P(stratum | data) / number accepted there, times prior / proposals.
"""

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.learner import Space
from lookalike.learning.regression.adjustment import Adjusted, adjust
from lookalike.learning.regression.fit import Mode, RegressionFit
from lookalike.learning.regression.modes import split_modes
from lookalike.learning.regression.strata import stratify, stratum_probabilities
from lookalike.learning.regression.summaries import Summaries, learn_summaries
from lookalike.support.arrays import Array

_ACCEPTANCE_RATE = 1 / 4  # Wide, since the adjustment removes most of the tolerance's bias.
_WANTED_PARTICLES = 500  # A final fit accepts up to half of its simulations to have this many.
_LEAST_ACCEPTED, _LEAST_ACCEPTED_A_PARAMETER = 30, 5  # What the local regression needs.
_MOST_ACCEPTED, _MOST_ACCEPTED_FINALLY = 1500, 12_000  # More would only cost time.
_MATCH_TOLERANCE = 1e-12  # Of a statistic's range: rounding error and no more.
_LEAST_ALLOWED = 10  # With fewer particles inside the constraint, the adjustment has failed.
# Weights are truncated at this rank among the unadjusted ones, so that a few strays from early
# rounds cannot take it all. A lower ceiling would cut off the tails.
_TRUNCATION_RANK, _TRUNCATION_SAMPLE = 4, 2000


class Regression:
    """The learner."""

    def __init__(self, space: Space) -> None:
        self._space = space

    def fit(self, archive: Archive, rng: np.random.Generator, *, final: bool) -> RegressionFit:
        """Only a `final` fit has interactions, cross-fitting and a model of the spread."""
        # Discrete data tie, and no round may win the ties.
        order = np.random.default_rng(0).permutation(len(archive.scores))
        archive = archive.statistics_alone().subset(order)
        strata, regions = stratify(archive)
        summaries = [learn_summaries(archive.statistics, archive.scores, r, final) for r in regions]
        probabilities = stratum_probabilities(archive, strata, regions, summaries)
        modes = []
        for stratum in np.flatnonzero(probabilities > 0):
            count = _accepted_count(len(regions[stratum]), archive.scores.shape[1], final)
            members = np.flatnonzero(strata == stratum)
            modes.append(
                _fit_mode(
                    archive, self._space, summaries[stratum], members, probabilities[stratum], count
                )
            )
        return RegressionFit(self, self._space, archive, np.argsort(order), modes)


def _accepted_count(simulations: int, parameters: int, final: bool) -> int:
    wanted = max(simulations * _ACCEPTANCE_RATE, min(simulations / 2, _WANTED_PARTICLES) * final)
    least = _LEAST_ACCEPTED + _LEAST_ACCEPTED_A_PARAMETER * parameters
    return int(np.clip(wanted, least, _MOST_ACCEPTED_FINALLY if final else _MOST_ACCEPTED))


def _fit_mode(
    archive: Archive,
    space: Space,
    summaries: Summaries,
    members: Array,
    probability: float,
    count: int,
) -> Mode:
    """Steps 3 and 4 for the stratum of these `members`."""
    accepted = members[np.argsort(summaries.distances[members], kind="stable")[:count]]
    matches = _exact_matches(archive.statistics, members)
    if exact := len(matches) >= max(count / 2, _LEAST_ACCEPTED):  # Plain rejection sampling.
        scores = archive.scores[matches[:_MOST_ACCEPTED_FINALLY]]
        adjusted, ceiling = Adjusted(scores, 0.0, np.zeros(scores.shape[1])), np.inf
    else:
        adjusted = _adjust_keeping_modes(archive, summaries, accepted)
        ceiling = _weight_ceiling(archive, accepted)
    scores, relative_distance = adjusted.scores, adjusted.relative_distance
    allowed = space.from_scores(scores)[1]
    if allowed.sum() < min(_LEAST_ALLOWED, len(scores)):
        scores, relative_distance = archive.scores[accepted], np.inf
        allowed = space.from_scores(scores)[1]
    count = int(allowed.sum())
    log_importance = np.minimum(archive.log_weights(scores[allowed]), ceiling)
    return Mode(
        Adjusted(scores, relative_distance, adjusted.extrapolation),
        allowed=allowed,
        ceiling=ceiling,
        log_weights=np.log(probability / count) + log_importance,
        probability=probability,
        summaries=summaries,
        accepted=accepted,
        exact=exact,
    )


def _exact_matches(statistics: Array, members: Array) -> Array:
    """The members whose statistics all equal the observed ones."""
    rounding = _MATCH_TOLERANCE * np.ptp(statistics, axis=0)
    return np.asarray(members[(np.abs(statistics[members]) <= rounding).all(axis=1)])


def _adjust_keeping_modes(archive: Archive, summaries: Summaries, accepted: Array) -> Adjusted:
    """The first round has no strata yet, and one regression across two regimes would fill the
    valley by which they are to be told apart. It then goes unadjusted."""
    scores = archive.scores[accepted]
    adjusted = adjust(
        scores, summaries.shifts[accepted], summaries.spreads[accepted], summaries.axes
    )
    if len(archive.proposals) == 1 and _mode_count(scores) > _mode_count(adjusted.scores):
        return adjusted._replace(scores=scores)
    return adjusted


def _mode_count(scores: Array) -> int:
    """Of scores (n, d) that are sorted by distance."""
    return len(split_modes(scores, np.linspace(0, 1, len(scores))))


def _weight_ceiling(archive: Archive, accepted: Array) -> float:
    """No particle may gain weight by being adjusted to where nothing was simulated."""
    log_weights = archive.log_weights(archive.scores[accepted[:_TRUNCATION_SAMPLE]])
    return float(np.sort(log_weights)[-_TRUNCATION_RANK:][0])
