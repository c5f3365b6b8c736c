"""`infer`: its arguments, and the posterior of its rounds."""

import numbers
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from lookalike.errors import InputError, issue, suggest, whole_number
from lookalike.execution.options import RunOptions
from lookalike.execution.runner import Runner
from lookalike.features import gaps
from lookalike.learning.contest import LIKELIHOOD, REGRESSION
from lookalike.learning.panel import AUTO, MOST_PARAMETERS
from lookalike.methods.assembly import assemble, note_late_signal
from lookalike.methods.preparation import prepared
from lookalike.methods.sequential.choosing import finds_structure, measure_for, structure
from lookalike.methods.sequential.continuing import (
    learner_to_use,
    require_same_problem,
    require_same_simulator,
)
from lookalike.methods.sequential.diagnostics import NO_NOISE, doubts, is_outside, unused_order
from lookalike.methods.sequential.measure import Statistics
from lookalike.methods.sequential.rounds import Rounds
from lookalike.methods.sequential.schedule import round_sizes, stages
from lookalike.model import Model, prior_of
from lookalike.posterior import Posterior, provenance_of
from lookalike.results import LEARNER_COLUMNS
from lookalike.support.draws import TIE_STEP, TIE_STEP_IF_CONSTRAINED

LEAST_SIMULATIONS = 100


def infer(
    model: Model,
    observed: Any,
    *,
    simulations: int = 20_000,
    start: Posterior | None = None,
    learner: Literal["auto", "regression", "likelihood"] = "auto",
    target_error: float | None = None,
    **options: Unpack[RunOptions],
) -> Posterior:
    """The recommended posterior: near the exact one, with no tuning, and with its own error.

    With no features it finds the data's structure itself; see `Posterior.structure`.
    It warns when that error is large, when the observed data lie outside what was simulated, and
    when its learners disagree on them.

    Parameters
    ----------
    simulations
        How many to run, at least 100.
    start
        An earlier result of `infer` on the same model and data, loaded or not. Its simulations
        are reused, and `simulations` more are run. One of those replays an earlier one, to
        make sure that the simulator is the same.
    learner
        ``"likelihood"`` learns the likelihood with small networks, and ``"regression"`` adjusts
        the nearest simulations by regression. ``"auto"`` judges both on held-out simulations.
        Only ``"regression"`` takes more than 50 parameters.
    target_error
        End as soon as every entry of `Posterior.error` is below this; `simulations` is then a cap.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed)
    budget = whole_number("simulations", simulations, LEAST_SIMULATIONS)
    if start is not None and not (isinstance(start, Posterior) and provenance_of(start).archive):
        raise InputError("start must be a posterior that infer returned, or a saved copy of one.")
    _check_learner(learner)
    chosen, note = learner_to_use(learner, start, options)
    _check_size(model, chosen)
    earlier = provenance_of(start) if start else None
    used = start.simulations if start else 0
    replays = int(earlier is not None and "last_values" in earlier.archive)
    settings: dict[str, Any] = {"method": "infer", "simulations": budget + used}
    # The regression's runs are described as in the first release, whose checkpoints they resume.
    settings |= {"learner": chosen} if chosen != REGRESSION else {}
    settings |= {} if target_error is None else {"target_error": _checked_target(target_error)}
    features_seed = None if earlier is None else int(earlier.identity["seed of the features"])
    keeps_data = bool(earlier.archive.get("keeps_data", False)) if earlier else chosen != REGRESSION
    finds = finds_structure(start, options)

    def make_measure(seed: int) -> Statistics:
        own = seed if features_seed is None else features_seed
        return measure_for(model, observed, own, keeps_data=keeps_data, finds=finds)

    default_seed = None if start is None else start.seed
    with Runner(
        model,
        observed,
        make_measure,
        options,
        settings,
        earlier=used + replays,
        default_seed=default_seed,
        partial_results=True,
    ) as runner:
        identity = runner.identity()
        identity["seed of the features"] = runner.seed if features_seed is None else features_seed
        if start is not None:
            require_same_problem(start, identity)
        rounds = Rounds(runner, chosen, start)
        if start is not None and replays:
            require_same_simulator(start, runner, options)
        if note:
            runner.note(note)
        measure, new, networks = runner.measure, budget - replays, chosen != REGRESSION
        if measure.masked:
            runner.note(gaps.NOTE)
        shape = {"networks": networks, "one_row": len(measure.observed_rows) == 1}
        plan = [round_sizes(new, **shape)] if target_error is None else stages(new, used, **shape)
        verdict, stopped = rounds.run(plan, target_error)
        history = pd.DataFrame(rounds.history, columns=["simulations", "ess"])
        history.iloc[min(len(start.generations), len(history) - 1) if start else 0, 0] += replays
        posterior = assemble(runner, rounds.populations, history, stopped, measure.observed_rows)
        posterior.settings["learner"] = chosen
        provenance = provenance_of(posterior)
        provenance.archive, provenance.identity = rounds.to_arrays(), identity
        provenance.archive["keeps_data"] = np.array(measure.keeps_data)
        provenance.structure = structure(measure, rounds.reader.view, verdict)
        if verdict is not None:
            table = pd.DataFrame.from_dict(verdict.table, "index", columns=LEARNER_COLUMNS)
            provenance.error, provenance.learners = verdict.error, table.rename_axis("learner")
        if networks:
            provenance.tie_step = TIE_STEP if runner.prior.independent else TIE_STEP_IF_CONSTRAINED
    note_late_signal(posterior, runner)
    unused = unused_order(measure, rounds.reader.view) if model.features is None else None
    causes = rounds.reader.mismatches or [NO_NOISE] * (
        runner.noiseless and not runner.repeats_noise and is_outside(verdict)
    )
    explained = bool(causes) or runner.repeats_noise
    found = [*causes, unused, *runner.warnings(), *doubts(verdict, posterior, explained=explained)]
    posterior.warnings = tuple(issue(found))
    return posterior


def _check_learner(learner: Any) -> None:
    if not isinstance(learner, str) or learner not in (AUTO, REGRESSION, LIKELIHOOD):
        raise InputError(
            f"There is no learner {learner!r}. {suggest(learner, (AUTO, REGRESSION, LIKELIHOOD))}"
        )


def _check_size(model: Model, learner: str) -> None:
    if (count := len(prior_of(model).names)) > MOST_PARAMETERS and learner != REGRESSION:
        raise InputError(
            f"The model has {count} free parameters, and infer takes {MOST_PARAMETERS}. Fix some "
            'of them, or pass learner="regression", which is slow and rough with so many.'
        )


def _checked_target(target: Any) -> float:
    if (
        isinstance(target, bool)
        or not isinstance(target, numbers.Real)
        or not 0 < float(target) < np.inf
    ):
        raise InputError(
            f"target_error must be a positive number of posterior sds, such as 0.1, not {target!r}."
        )
    return float(target)
