"""The final posterior: a blend of the learners, with its error and the reasons to doubt it."""

from dataclasses import dataclass, replace

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.blend import Blend, cover
from lookalike.learning.contest import LIKELIHOOD, REGRESSION, ROWS, Contest
from lookalike.learning.error import Ruler, split_half_error
from lookalike.learning.learner import Fit, Space
from lookalike.learning.likelihood.fit import NetworkFit
from lookalike.learning.referee import Ruling
from lookalike.learning.regression.fit import RegressionFit
from lookalike.learning.sampling.smc import Particles, equally_weighted, temper
from lookalike.learning.statistics.novelty import never_matched, novelty
from lookalike.learning.statistics.scaling import standardised
from lookalike.support.arrays import Array

DRAWS = 10_000  # In a posterior.
_COMPARED_DRAWS = 2500
# Over d. With less, the regression's posterior lies in the tail of what it has fitted,
# which the referee does not see.
_LEAST_EVENNESS = 0.05
# Halves share a learner's bias, but two learners do not. Their blend is off by about this share of
# the distance between them.
_SHARE_OF_GAP = 0.4
# Before the evidence. Beside a whole data set's likelihood, the two learners' errors partly cancel.
# A likelihood of rows has had many times as many examples.
_REGRESSIONS_SHARE = {LIKELIHOOD: 0.5, ROWS: 0.0}
_NOVELTY_ALLOWED = 2.0  # The observed data may be somewhat farther out than any simulation.


@dataclass(frozen=True)
class Verdict:
    """A posterior in normal scores and each parameter's `error` (d,). The `table` has each
    learner's weight, its loss, and the standard error of its excess over the best.

    `strangeness` is above one if the observed data are unlike every simulation. `discord` is the
    referee's, and `gap` the largest distance between the learners' marginals, in sds.
    """

    particles: Particles
    error: Array
    table: dict[str, tuple[float, float, float]]
    strangeness: float
    discord: float = 0.0
    gap: float = 0.0
    weighted: bool = False  # Whether the particles are the regression's own.


def by_regression(
    fit: RegressionFit, archive: Archive, space: Space, rng: np.random.Generator
) -> Verdict:
    """Its weighted particles as they are."""
    ruler = Ruler(space, fit.particles)
    error = split_half_error(lambda half: fit.refit(half, rng).particles, archive, ruler, rng)
    table = {REGRESSION: (1.0, np.nan, np.nan)}
    return Verdict(fit.particles, error, table, _strangeness(fit), weighted=True)


def by_contest(contest: Contest, space: Space, rng: np.random.Generator) -> Verdict:
    """The champion of the networks, blended with the regression unless that is out, or exact."""
    regression, champion, network = contest.regression, contest.champion, contest.network
    fits: dict[str, Fit] = {champion: network}
    weights, width = {champion: 1.0}, len(space.integers)
    if regression is not None:
        if regression.exact:  # The referee would not see that, and smoothing would spoil it.
            verdict = by_regression(regression, network.archive, space, rng)
            return replace(verdict, table=_table(contest.ruling, {REGRESSION: 1.0}))
        if not contest.regression_is_out() and regression.evenness >= _LEAST_EVENNESS / width:
            fits = {REGRESSION: regression, **fits}
            weights = contest.ruling.blend(
                REGRESSION, champion, width, _REGRESSIONS_SHARE[champion]
            )
    return replace(
        _blended(fits, weights, network.archive, space, rng),
        table=_table(contest.ruling, weights),
        strangeness=max(network.surprise, _novelty(network) / _NOVELTY_ALLOWED),
        discord=0.0 if regression is None else contest.ruling.discord(REGRESSION, champion),
    )


def by_smoothing(
    fit: RegressionFit, archive: Archive, space: Space, rng: np.random.Generator
) -> Verdict:
    """The regression alone, with distinct draws of the density that follows its particles."""
    verdict = _blended({REGRESSION: fit}, {REGRESSION: 1.0}, archive, space, rng)
    return replace(verdict, strangeness=_strangeness(fit))


def _blended(
    fits: dict[str, Fit],
    weights: dict[str, float],
    archive: Archive,
    space: Space,
    rng: np.random.Generator,
) -> Verdict:
    blend = Blend([(weight, fits[name]) for name, weight in weights.items()])
    particles = temper(cover(blend.pooled(), rng), blend.log_posterior, DRAWS, rng)
    ruler, start, seed = Ruler(space, particles), cover(particles, rng), rng.integers(2**31)

    def sampled(other: Blend) -> Particles:
        """With the same random numbers each time, so that their noise cancels."""
        return temper(start, other.log_posterior, _COMPARED_DRAWS, np.random.default_rng(seed))

    error = split_half_error(lambda half: sampled(blend.refit(half, rng)), archive, ruler, rng)
    gaps = np.zeros(len(error))
    if len(fits) == 2:
        gaps = ruler.distances(*(sampled(Blend([(1, fit)])) for fit in fits.values()))
    share = weights.get(REGRESSION, 0)
    return Verdict(
        Particles.even(equally_weighted(particles, blend.log_posterior, rng)),
        np.hypot(error, _SHARE_OF_GAP * 2 * np.sqrt(share * (1 - share)) * gaps),
        {name: (weight, np.nan, np.nan) for name, weight in weights.items()},
        strangeness=0.0,
        gap=float(gaps.max()),
    )


def _strangeness(fit: RegressionFit) -> float:
    return max(
        max(mode.adjusted.relative_distance, mode.summaries.novelty / _NOVELTY_ALLOWED)
        for mode in fit.telling_modes
    )


def _novelty(fit: NetworkFit) -> float:
    statistics = fit.archive.statistics[fit.region.members(fit.archive)]
    if never_matched(statistics):
        return np.inf
    return novelty(standardised(statistics, np.arange(len(statistics))))


def _table(ruling: Ruling, weights: dict[str, float]) -> dict[str, tuple[float, float, float]]:
    losses = {name: float(ruling.losses({name: 1}).mean()) for name in ruling.log_likelihoods}
    best = min(losses, key=losses.__getitem__)
    return {
        name: (weights.get(name, 0.0), loss, ruling.excess(name, best)[1])
        for name, loss in losses.items()
    }
