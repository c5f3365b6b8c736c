"""The paper's posterior, and the same sampler on a distance of the user's."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.abc.classify.classifiers import label
from lookalike.abc.discrepancies import Discriminability, Distance
from lookalike.abc.sampler.diagnostics import (
    order_warning,
    row_count_warning,
    stalled_warning,
    still_prior_warning,
)
from lookalike.abc.sampler.pmc import Generation, run_pmc
from lookalike.abc.sampler.thresholds import DEFAULT_GENERATIONS, Thresholds
from lookalike.data.pilot import PILOTS
from lookalike.data.rows import Rows
from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.assembly import assemble, note_late_signal
from lookalike.execution.options import RunOptions
from lookalike.execution.preparation import early_warnings, prepared
from lookalike.execution.runner import Runner
from lookalike.model import Model, prior_of
from lookalike.results.posterior import Posterior, provenance_of
from lookalike.results.records import Population
from lookalike.results.weights import low_ess_warning
from lookalike.support.arrays import effective_size
from lookalike.support.endings import COLLAPSED, OVER_BUDGET


def classifier_abc(
    model: Model,
    observed: Any,
    *,
    classifier: Any = "max",
    particles: int = 1000,
    generations: int = DEFAULT_GENERATIONS,
    thresholds: str | Sequence[float] = "hybrid",
    max_simulations: int = 5_000_000,
    quantile: float = 0.1,
    folds: Any = 5,
    score: str = "accuracy",
    **options: Unpack[RunOptions],
) -> Posterior:
    """The paper's posterior: parameters whose simulations a classifier cannot tell from the data.

    Parameters
    ----------
    model, observed
        The `Model`, and the data to fit.
    classifier, folds, score
        As in `discriminability`.
    particles, generations
        How many simulations each generation accepts, and how many generations there are.
    thresholds
        ``"quantile"`` takes the `quantile` of the last generation's discrepancies, or of a pilot
        from the prior. ``"hybrid"`` takes the larger of that and 0.75 / (1 + 0.45 ln t); that
        schedule is one of accuracies, so under the log-loss it is ``"quantile"``. A sequence
        gives a threshold for each generation.
    max_simulations
        When these are spent, the last complete generation comes back.
    quantile
        Of the last generation's discrepancies. A larger one lowers the thresholds more gently.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed)
    schedule = Thresholds.read(thresholds, generations, quantile)
    if score == "log-loss" and schedule.rule == "hybrid":
        schedule = replace(schedule, rule="quantile")
    settings = _settings("classifier_abc", model, particles, schedule)
    budget = _budget(max_simulations, particles)

    def make_measure(seed: int) -> Discriminability:
        return Discriminability(model, observed, classifier, folds, score, seed)

    with Runner(model, observed, make_measure, options, settings, partial_results=True) as runner:
        measure = runner.measure
        warnings = early_warnings(measure.extractor)
        runner.pilot_next(PILOTS * measure.extractor.takes_rows_as_they_are)
        posterior, history, late = _sample(runner, schedule, budget, measure.extractor.observed)
    if not warnings and not runner.may_repeat_noise:  # Copies resemble each other by position.
        late.append(order_warning(runner.excerpts, measure.extractor.observed))
    late.append(note_late_signal(posterior, runner))
    values = np.vstack([generation.values for generation in history])
    members = measure.discriminator.members
    wins = np.bincount(values[:, 1].astype(int), minlength=len(members))
    posterior.classifier_wins = dict(zip(map(label, members), wins.tolist(), strict=True))
    posterior.settings.update(measure.settings())
    rows = "independent rows" if measure.extractor.takes_rows_as_they_are else "rows of features"
    provenance_of(posterior).structure = f"{len(measure.extractor.observed):,} {rows}"
    late += [
        row_count_warning(values[:, 2], len(measure.extractor.observed)),
        stalled_warning(history, measure.discriminator.log_loss, schedule),
        still_prior_warning(posterior),
    ]
    posterior.warnings = (*warnings, *issue(late))
    return posterior


def distance_abc(
    model: Model,
    observed: Any,
    distance: Callable[[Any, Any], float],
    *,
    particles: int = 1000,
    generations: int = DEFAULT_GENERATIONS,
    thresholds: str | Sequence[float] = "quantile",
    max_simulations: int = 5_000_000,
    quantile: float = 0.1,
    **options: Unpack[RunOptions],
) -> Posterior:
    """Population Monte Carlo ABC on ``distance(observed, simulated)``.

    Parameters
    ----------
    model, observed
        The `Model`, and the data to fit.
    distance
        A function of two data sets that returns a number. The model's features are not used.
    particles, generations, thresholds, max_simulations, quantile
        As in `classifier_abc`, without ``"hybrid"`` thresholds.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed)
    schedule = Thresholds.read(thresholds, generations, quantile)
    if schedule.rule == "hybrid":
        raise InputError('Hybrid thresholds are accuracies. Use "quantile" or a list of distances.')
    settings = _settings("distance_abc", model, particles, schedule)
    budget = _budget(max_simulations, particles)
    measure = Distance(distance, observed)
    with Runner(
        model, observed, lambda seed: measure, options, settings, partial_results=True
    ) as runner:
        posterior, _, warnings = _sample(runner, schedule, budget, None)
    warnings.append(note_late_signal(posterior, runner))
    posterior.warnings = tuple(issue(warnings))
    return posterior


def _settings(method: str, model: Model, particles: int, schedule: Thresholds) -> dict[str, Any]:
    least = len(prior_of(model).names) + 2  # Fewer give the kernel no covariance.
    count = whole_number("particles", particles, least)
    return {"method": method, "particles": count, **schedule.settings()}


def _budget(max_simulations: int, particles: int) -> int:
    budget = whole_number("max_simulations", max_simulations)
    if budget < particles:
        raise InputError(
            f"max_simulations={budget:,} cannot give {particles:,} particles. Raise it, or ask "
            "for fewer particles."
        )
    return budget


def _sample(
    runner: Runner[Any], schedule: Thresholds, budget: int, rows: Rows | None
) -> tuple[Posterior, list[Generation], list[str | None]]:
    particles = runner.settings["particles"]
    history, unfinished = run_pmc(runner, particles, schedule, budget)
    warnings: list[str | None] = [*runner.warnings()]
    if unfinished is not None:
        if not history and unfinished.reason not in (OVER_BUDGET, COLLAPSED):
            runner.give_up(unfinished.reason)
        progress = (
            f"generation {len(history) + 1} had {unfinished.accepted:,} of {particles:,} "
            f"particles at threshold {unfinished.threshold:.4g}"
        )
        if not history:
            raise InputError(
                f"No generation is complete ({unfinished.reason}): after {runner.simulations:,} "
                f"simulations {progress}. The prior may miss the data. Compare model.simulate "
                "with the data, move or narrow the prior, raise max_simulations, or use infer, "
                f"which copes with wide priors. {' '.join(runner.warnings())}".strip()
            )
        warnings.append(
            f"The run stopped early ({unfinished.reason}) when {progress}. This is generation "
            f"{len(history)}, which is wider than the one asked for."
        )
    populations = [Population(each.points, each.weights) for each in history]
    table = pd.DataFrame(
        [
            (g.threshold, g.simulations, g.acceptance_rate, effective_size(g.weights))
            for g in history
        ],
        columns=["threshold", "simulations", "acceptance_rate", "ess"],
    )
    reason = None if unfinished is None else unfinished.reason
    posterior = assemble(runner, populations, table, reason, rows)
    posterior.settings.pop("first threshold", None)
    rule = schedule.rule if isinstance(schedule.rule, str) else list(schedule.rule)
    posterior.settings.update(thresholds=rule, generations=schedule.count, max_simulations=budget)
    cure = "Use more particles, and check that the prior does not disagree with the data."
    return posterior, history, [*warnings, low_ess_warning(populations[-1], cure)]
