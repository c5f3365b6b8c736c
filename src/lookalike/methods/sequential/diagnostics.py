"""The reasons to doubt a result of `infer`, each with what to do about it."""

import numpy as np

from lookalike.learning.regression.learner import RegressionFit as Fit
from lookalike.methods.weights import low_ess_warning
from lookalike.posterior import Posterior, provenance_of
from lookalike.results import Population
from lookalike.support.arrays import effective_size, weighted_quantiles

_CONTINUE = "Continue with infer(..., start=posterior, simulations=more), or raise --simulations."
_NOVELTY_ALLOWED = 2.0


def doubts(fit: Fit | None, posterior: Posterior) -> list[str | None]:
    """Warnings, with None for each check that passes."""
    populations = provenance_of(posterior).populations
    early = None
    if not posterior.complete:
        early = (
            f"The run stopped early ({posterior.stopped_because}) after "
            f"{posterior.simulations:,} simulations, so this posterior is incomplete. {_CONTINUE}"
        )
    cure = f"If the prior disagrees with the data, widen it. {_CONTINUE}"
    return [
        early,
        _outside(fit) if fit else None,
        _moving(posterior),
        low_ess_warning(populations[-1], cure) or _uneven(populations[-1], cure),
    ]


def _uneven(population: Population, cure: str) -> str | None:
    ess, count = effective_size(population.weights), len(population.weights)
    if ess >= count / 5:
        return None
    return (
        f"The weights are very uneven (an effective sample size of {ess:.0f} from {count:,} "
        f"particles), so the intervals may be too narrow. {cure}"
    )


def _outside(fit: Fit) -> str | None:
    if fit.relative_distance <= 1 and fit.novelty <= _NOVELTY_ALLOWED:
        return None
    return (
        "The observed data lie outside what was simulated: no simulation resembles them, so the "
        "posterior may be confidently wrong. The model does not fit, or the prior misses the "
        "data. Run check_fit to see which features differ, then mend the model or widen the prior."
    )


def _moving(posterior: Posterior) -> str | None:
    """Compares the result with the posterior that the last quarter of the simulations came from."""
    populations = provenance_of(posterior).populations
    later = np.cumsum(posterior.generations["simulations"].to_numpy()[::-1])
    back = int(np.searchsorted(later, later[-1] / 4)) + 2
    before, after = populations[max(len(populations) - back, 0)], populations[-1]
    noise = np.sqrt(1 / effective_size(before.weights) + 1 / effective_size(after.weights))
    moving = []
    for column, name in enumerate(posterior.particles):
        levels = [0.1, 0.35, 0.65, 0.9]
        old, new = (
            weighted_quantiles(p.points[:, column], p.weights, levels) for p in (before, after)
        )
        step = float(not (after.points[:, column] % 1).any())  # An integer's own width.
        old_sd, new_sd = ((q[3] - q[0] + step) / 2.56 for q in (old, new))
        shift = np.abs(new - old)[1:3].min() - step
        if shift > (0.9 + 3 * noise) * max(old_sd, new_sd) or old_sd > (2 + 4 * noise) * new_sd:
            moving.append(repr(name))
    if not moving:
        return None
    return (
        f"The last rounds were still moving in {', '.join(moving)}, so the posterior has not "
        f"settled. {_CONTINUE}"
    )
