"""The paper's point estimate (section 3): the parameters that minimise J."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.abc.discrepancies import Discriminability
from lookalike.abc.point.search import WORST, Search
from lookalike.data.rows import unit_count
from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.options import RunOptions
from lookalike.execution.preparation import early_warnings, prepared
from lookalike.execution.progress import Stage
from lookalike.execution.refitting import refit
from lookalike.execution.runner import Runner
from lookalike.model import Model, prior_of
from lookalike.model.parameters import flattened
from lookalike.support import stored_names
from lookalike.support.endings import COMPLETED, OVER_BUDGET
from lookalike.support.text import printable


@stored_names.ESTIMATE.in_pickles
@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The result of `estimate`.

    Attributes
    ----------
    parameters
        The value of each parameter that is not fixed: an array for a vector, a label for a
        `Choice`.
    discriminability
        J there. As the least of many noisy values, it is often below chance.
    simulations
        How many simulations were used, the bootstrap's included.
    intervals
        With ``bootstrap=``: the `sd`, `2.5%` and `97.5%` of each parameter's refits.
    seed, stopped_because, warnings
        As for a `Posterior`.
    """

    parameters: dict[str, Any]
    discriminability: float
    simulations: int
    seed: int
    stopped_because: str
    warnings: tuple[str, ...]
    intervals: pd.DataFrame | None = None

    def __repr__(self) -> str:
        table = pd.DataFrame({"estimate": flattened(self.parameters)})
        table = table if self.intervals is None else table.join(self.intervals)
        headline = (
            f"Point estimate: discriminability {self.discriminability:.3f}, "
            f"{self.simulations:,} simulations, seed {self.seed}"
        )
        notes = [f"Warning: {warning}" for warning in self.warnings]
        return printable("\n".join([headline, table.to_string(float_format="%.5g"), *notes]))


def estimate(
    model: Model,
    observed: Any,
    *,
    classifier: Any = "max",
    repeats: int = 1,
    max_simulations: int = 20_000,
    bootstrap: int = 0,
    folds: Any = 5,
    score: str = "accuracy",
    **options: Unpack[RunOptions],
) -> Estimate:
    """The parameters whose simulations a classifier can least tell from the data.

    Every parameter value is simulated with the same random streams. The prior only says where
    to search.

    Parameters
    ----------
    model, observed
        The `Model`, and the data to fit.
    classifier, folds, score
        As in `discriminability`.
    repeats
        How many simulated data sets to average the `discriminability` over at each parameter value.
    max_simulations
        The limit for the search, and for each of the bootstrap's.
    bootstrap
        For intervals: how many data sets to simulate at the estimate and fit again.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed)
    repeats = whole_number("repeats", repeats)
    least = repeats * (10 + 2 * len(prior_of(model).names))
    budget = whole_number("max_simulations", max_simulations, least)
    refits = whole_number("bootstrap", bootstrap, 0)
    if 0 < refits < 10:
        raise InputError(f"bootstrap={refits} is too few for an interval. Use 10 or more, or 0.")
    measure = partial(Discriminability, model, classifier=classifier, folds=folds, score=score)
    search = partial(_search, model, measure, repeats, budget)
    result, seconds_left = search(observed, options)
    if refits and result.stopped_because in (COMPLETED, OVER_BUDGET):
        options = {**options, "rng": result.seed, "max_seconds": seconds_left}
        result = _with_intervals(result, model, observed, refits, search, options)
    issue(result.warnings)
    return result


def _search(
    model: Model,
    measure: Callable[..., Discriminability],
    repeats: int,
    budget: int,
    observed: Any,
    options: Mapping[str, Any],
) -> tuple[Estimate, float | None]:
    """The estimate, with its warnings not yet issued, and what is left of `max_seconds`."""
    settings = {"method": "estimate", "repeats": repeats}
    with Runner(
        model,
        observed,
        lambda s: measure(observed, seed=s),
        options,
        settings,
        partial_results=True,
    ) as runner:
        discriminator = runner.measure.discriminator
        runner.progress.begin(Stage("search", budget, open_ended=True))
        search = Search(runner, repeats, budget, discriminator.chance + 0.4)
        scores, value = search.run()
        if value == WORST:
            if search.stopped not in (None, OVER_BUDGET):
                runner.give_up(search.stopped)
            raise InputError(f"No simulation could be measured. {' '.join(runner.warnings())}")
        bounded = search.on_bounds(scores, value)
        runner.progress.end()
    warnings = [*early_warnings(runner.measure.extractor, now=False), *runner.warnings()]
    # At chance J has an sd of about 1 / sqrt(8 n), and a minimum lies below its mean.
    margin = max(0.03, 2 / np.sqrt(8 * unit_count(discriminator.observed)))
    if value > discriminator.chance + margin:
        warnings.append(
            f"The least discriminability is {value:.3f}, far above chance "
            f"({discriminator.chance:g}). The model does not fit, or the prior misses the data."
        )
    if bounded:
        warnings.append(
            f"The estimate of {', '.join(map(repr, bounded))} lies on a bound of the prior, or "
            "fits no better than the bound does. Widen the prior, or run check_classifier."
        )
    if search.stopped:
        warnings.append(f"The search stopped early ({search.stopped}) and may miss the minimum.")
    point = runner.prior.from_normal(scores[None])[0]
    parameters = runner.prior.parameters.keywords(point)[0]
    reason = runner.signalled or search.stopped or COMPLETED
    result = Estimate(parameters, value, runner.simulations, runner.seed, reason, tuple(warnings))
    return result, runner.seconds_left


def _with_intervals(
    result: Estimate,
    model: Model,
    observed: Any,
    count: int,
    search: Callable[[Any, Mapping[str, Any]], tuple[Estimate, Any]],
    options: Mapping[str, Any],
) -> Estimate:
    """Percentile intervals from the parametric bootstrap."""
    points = np.tile(prior_of(model).parameters.point(result.parameters), (count, 1))
    refits = refit(
        model,
        observed,
        lambda rng: points,
        lambda data, point, own: search(data, own)[0],
        options,
        "bootstrap",
    )
    free = prior_of(model).parameters
    ordered = [
        name for name, owner in zip(free.names, free.owners, strict=True) if not owner.labels
    ]
    values = pd.DataFrame([flattened(each.parameters) for each in refits.results], columns=ordered)
    intervals = None
    if len(values) > 1:
        low, high = values.quantile(0.025), values.quantile(0.975)
        intervals = pd.DataFrame({"sd": values.std(), "2.5%": low, "97.5%": high})
    return replace(
        result,
        intervals=intervals,
        simulations=result.simulations + count + sum(each.simulations for each in refits.results),
        stopped_because=refits.stopped or result.stopped_because,
        warnings=(*result.warnings, *refits.warnings),
    )
