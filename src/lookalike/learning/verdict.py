"""The final posterior: a blend of the learners, with its error and the reasons to doubt it."""

from dataclasses import dataclass, replace

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.blend import Blend, cover
from lookalike.learning.contest import LIKELIHOOD, REGRESSION, Contest
from lookalike.learning.error import Ruler, split_half_error
from lookalike.learning.learner import Fit, Space
from lookalike.learning.likelihood.learner import LikelihoodFit
from lookalike.learning.referee import Ruling, judge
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
    strangeness = max(
        max(mode.adjusted.relative_distance, mode.summaries.novelty / _NOVELTY_ALLOWED)
        for mode in fit.telling_modes
    )
    return Verdict(
        fit.particles, error, {REGRESSION: (1.0, np.nan, np.nan)}, strangeness, weighted=True
    )


def by_likelihood(fit: LikelihoodFit, space: Space, rng: np.random.Generator) -> Verdict:
    """The referee only measures its loss."""
    ruling = judge({LIKELIHOOD: fit}, rng.permutation(fit.density.inside), fit.tried, rng)
    return _blended({LIKELIHOOD: fit}, {LIKELIHOOD: 1.0}, fit, ruling, space, rng)


def by_both(contest: Contest, space: Space, rng: np.random.Generator) -> Verdict:
    """With the referee's weights, unless the regression is out, or is exact."""
    if contest.regression.exact:  # The referee would not see that, and smoothing would spoil it.
        verdict = by_regression(contest.regression, contest.likelihood.archive, space, rng)
        return replace(verdict, table=_table(contest.ruling, {REGRESSION: 1.0}))
    fits: dict[str, Fit] = {REGRESSION: contest.regression, LIKELIHOOD: contest.likelihood}
    if contest.regression_is_out() or contest.regression.evenness < _LEAST_EVENNESS / len(
        space.integers
    ):
        del fits[REGRESSION]
    weights = contest.ruling.blend(list(fits), len(space.integers))
    return _blended(fits, weights, contest.likelihood, contest.ruling, space, rng)


def _blended(
    fits: dict[str, Fit],
    weights: dict[str, float],
    likelihood: LikelihoodFit,
    ruling: Ruling,
    space: Space,
    rng: np.random.Generator,
) -> Verdict:
    blend = Blend([(weight, fits[name]) for name, weight in weights.items()])
    particles = temper(cover(blend.pooled(), rng), blend.log_posterior, DRAWS, rng)
    ruler, start, seed = Ruler(space, particles), cover(particles, rng), rng.integers(2**31)

    def sampled(other: Blend) -> Particles:
        """With the same random numbers each time, so that their noise cancels."""
        return temper(start, other.log_posterior, _COMPARED_DRAWS, np.random.default_rng(seed))

    error = split_half_error(
        lambda half: sampled(blend.refit(half, rng)), likelihood.archive, ruler, rng
    )
    gaps = np.zeros(len(error))
    if len(fits) == 2:
        gaps = ruler.distances(*(sampled(Blend([(1, fit)])) for fit in fits.values()))
    evenly = 2 * np.sqrt(weights.get(REGRESSION, 0) * weights.get(LIKELIHOOD, 0))
    return Verdict(
        Particles.even(equally_weighted(particles, blend.log_posterior, rng)),
        np.hypot(error, _SHARE_OF_GAP * evenly * gaps),
        _table(ruling, weights),
        max(likelihood.surprise, _novelty(likelihood) / _NOVELTY_ALLOWED),
        ruling.discord,
        float(gaps.max()),
    )


def _novelty(fit: LikelihoodFit) -> float:
    statistics = fit.archive.statistics[fit.density.inside]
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
