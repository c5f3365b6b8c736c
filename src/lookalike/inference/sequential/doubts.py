"""The reasons to doubt a result of `infer`, each with what to do about it."""

import numpy as np
import pandas as pd

from lookalike.estimators.estimate import Estimate
from lookalike.estimators.interface import REGRESSION
from lookalike.inference.misfits import HOPELESS, misfit_warning
from lookalike.results.posterior import Posterior, parameters_of, provenance_of
from lookalike.results.records import CHECK_THE_FIT, Population
from lookalike.results.weights import low_ess_warning
from lookalike.support.arrays import effective_size, weighted_quantiles

CONTINUE = "Continue with infer(..., start=posterior, simulations=more)."
# In posterior sds. Runs under 0.2 are right for any purpose, and those over 0.5 are not. The
# estimate for one parameter is noisier than the mean.
_MEAN_ERROR_ALLOWED, _ERROR_ALLOWED = 0.3, 0.6
_FEW_PARAMETERS = 5  # Among d more, the largest estimate grows by chance, about as d^0.2.
_SDS_A_TOTAL_VARIATION = 2.5  # As for a small shift of a normal law.
_REGRESSION_OVERSTATES = 2  # Alone, its halves are quick fits with a few dozen particles each.
_DISAGREEMENT_ALLOWED = 1.5  # Times the estimators' disagreement on one simulation in a hundred.
_LEVELS, _NORMAL_RANGE = (0.1, 0.35, 0.65, 0.9), 2.56  # The outer two are this many sds apart.
_SHIFT_ALLOWED, _NARROWING_ALLOWED = 0.9, 2  # Beside noise; quick fits differ by about this much.
NO_NOISE = (
    "The simulator gives the same data whenever it has the same parameters, and the observed data "
    "are like none of them. Add the measurement noise to the simulator's output."
)
_UNASSESSED = (
    "The misfit could not be assessed, so this posterior is not robust. That takes at most 500 "
    "statistics, and twice as many simulations near the data, or 100."
)
_UNRESOLVED = (
    "The likelihood is too sharp to be sampled, so this posterior may be wrong. That happens where "
    "the data fix a combination of the parameters, such as their sum, far more tightly than any "
    "one of them. Make that combination a parameter."
)
_ASTRAY = (
    "The misfits drew most simulations away from where the other values point, so this posterior "
    f"has not settled. {CONTINUE}"
)
_GAP_ALLOWED = 0.5  # In sds; a smaller disagreement does not matter to the answer.


def doubts(estimate: Estimate | None, posterior: Posterior, *, explained: bool) -> list[str | None]:
    """Warnings, with None for each check that passes. If a mismatch has `explained` why the data
    are unlike the simulations, the model is not blamed for it."""
    found: list[str | None] = []
    if not posterior.complete:
        found.append(
            f"The run stopped early ({posterior.stopped_because}) after "
            f"{posterior.simulations:,} simulations, so this posterior is incomplete. {CONTINUE}"
        )
    if explained and is_outside(estimate):
        return found
    if estimate is not None and estimate.unresolved:
        found.append(_UNRESOLVED)
    elif estimate is not None and estimate.unfinished and not _names_misfits(estimate):
        found.append(_unfinished(estimate, posterior))
    elif estimate is not None:
        # More simulations do not cure a model that does not fit.
        found += [
            _misfitting(estimate, posterior)
            or _missed_target(posterior)
            or _inaccurate(estimate, posterior)
        ]
    # The regression alone has not been validated, so its own signs of trouble must serve.
    if (list(estimate.table) if estimate else [posterior.settings["learner"]]) == [REGRESSION]:
        last = provenance_of(posterior).populations[-1]
        cure = f"If the prior disagrees with the data, widen it. {CONTINUE}"
        moving = None if estimate and estimate.is_rejection else _moving(posterior)
        found += [moving, low_ess_warning(last, cure) or _uneven(last, cure)]
        has_labels = any(len(each.labels) > 2 for each in parameters_of(posterior))
        if has_labels and posterior.settings["learner"] == REGRESSION:
            found.append(
                "The regression takes a Choice's labels for points on a line, so their "
                "probabilities may be wrong. Leave learner out."
            )
    return found


def is_outside(estimate: Estimate | None) -> bool:
    """Whether the observed data are unlike every simulation."""
    return estimate is not None and estimate.out_of_distribution > 1


def _misfitting(estimate: Estimate, posterior: Posterior) -> str | None:
    """A robust posterior has dealt with the misfit that it found, which is what the other checks
    would report."""
    assessment, table = estimate.assessment, posterior.misfit
    unexplained = _outside(estimate) or _disagreeing(estimate)
    if assessment is None or table is None or estimate.widening is None:
        return unexplained or (_UNASSESSED if "robust" in posterior.settings else None)
    if "robust" in posterior.settings:
        if assessment.astray:
            return _ASTRAY
        return HOPELESS if assessment.hopeless else None if assessment.finds_misfit else unexplained
    if assessment.hopeless and is_outside(estimate):
        return unexplained
    names, doubted = list(posterior.particles), bool(unexplained) or assessment.astray
    found = misfit_warning(assessment, table, estimate.widening, names, doubted=doubted)
    return found or unexplained


def _names_misfits(estimate: Estimate) -> bool:
    """A few values that stand out while the others match keep a search from ever finishing."""
    assessment = estimate.assessment
    return assessment is not None and bool(assessment.misfits) and not assessment.hopeless


def _unfinished(estimate: Estimate, posterior: Posterior) -> str:
    blame = " The data are unlike the runs so far, which says nothing of the model until then."
    return (
        "The search is unfinished: the rounds had not yet closed in on the posterior, so this one "
        f"may be off or too wide. Its estimated error is up to {worst_error(posterior)}. "
        f"{_more_runs(posterior)}{blame * is_outside(estimate)}"
    )


def _more_runs(posterior: Posterior) -> str:
    return "Add runs at posterior.propose(n)." if "runs" in posterior.settings else CONTINUE


def _missed_target(posterior: Posterior) -> str | None:
    target = posterior.settings.get("target_error")
    if target is None or not posterior.complete or posterior.error.max() < target:
        return None
    return (
        f"All {posterior.simulations:,} simulations are spent, and the estimated error, "
        f"{worst_error(posterior)}, is not below target_error={target:g}. {CONTINUE}"
    )


def is_inaccurate(posterior: Posterior, overstated: float = 1.0) -> bool:
    """Whether its estimated error calls for a warning."""
    labelled = [bool(each.labels) for each in parameters_of(posterior).owners]
    error = posterior.error * np.where(labelled, _SDS_A_TOTAL_VARIATION, 1) / overstated
    largest = _ERROR_ALLOWED * max(len(error) / _FEW_PARAMETERS, 1) ** 0.2
    return bool(error.mean() > _MEAN_ERROR_ALLOWED or error.max() > largest)


def _inaccurate(estimate: Estimate, posterior: Posterior) -> str | None:
    if not is_inaccurate(
        posterior, _REGRESSION_OVERSTATES if posterior.settings["learner"] == REGRESSION else 1
    ):
        return None
    worst, cure = worst_error(posterior), _more_runs(posterior)
    return f"The posterior has not settled: its estimated error is up to {worst}. {cure}"


def worst_error(posterior: Posterior) -> str:
    """The largest error in words."""
    name = posterior.error.idxmax()
    labelled = isinstance(posterior.particles[name].dtype, pd.CategoricalDtype)
    unit = "in probability" if labelled else "posterior sds"
    return f"{posterior.error.max():.2f} {unit} for {name!r}"


def _disagreeing(estimate: Estimate) -> str | None:
    if estimate.disagreement <= _DISAGREEMENT_ALLOWED or estimate.gap <= _GAP_ALLOWED:
        return None
    return (
        f"The two learners disagree on the observed data, by up to {estimate.gap:.1f} sds, and "
        "more than on simulated data. The model is probably wrong in a way that matters to the "
        f"answer. {CHECK_THE_FIT}."
    )


def _uneven(population: Population, cure: str) -> str | None:
    ess, count = effective_size(population.weights), len(population.weights)
    if ess >= count / 5:
        return None
    return (
        f"The weights are very uneven (an effective sample size of {ess:.0f} from {count:,} "
        f"particles), so the intervals may be too narrow. {cure}"
    )


def _outside(estimate: Estimate) -> str | None:
    if not is_outside(estimate):
        return None
    return (
        "The observed data lie outside what was simulated: no simulation resembles them, so the "
        "posterior may be confidently wrong. The model does not fit, or the prior misses the "
        f"data. {CHECK_THE_FIT}, then mend the model or widen the prior."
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
        old, new = (
            weighted_quantiles(p.points[:, column], p.weights, _LEVELS) for p in (before, after)
        )
        step = float(not (after.points[:, column] % 1).any())  # An integer's own width.
        old_sd, new_sd = ((q[3] - q[0] + step) / _NORMAL_RANGE for q in (old, new))
        shift = np.abs(new - old)[1:3].min() - step
        shifted = shift > (_SHIFT_ALLOWED + 3 * noise) * max(old_sd, new_sd)
        if shifted or old_sd > _NARROWING_ALLOWED * (1 + 2 * noise) * new_sd:
            moving.append(repr(name))
    if not moving:
        return None
    return (
        f"The last rounds were still moving in {', '.join(moving)}, so the posterior has not "
        f"settled. {CONTINUE}"
    )
