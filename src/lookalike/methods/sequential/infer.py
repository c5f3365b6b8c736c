"""`infer`: its arguments, and the posterior of its rounds."""

from collections.abc import Mapping
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from lookalike.errors import issue
from lookalike.execution.options import RunOptions
from lookalike.execution.runner import Runner
from lookalike.features import gaps
from lookalike.learning.panel import Panel
from lookalike.learning.verdict import Verdict
from lookalike.methods.assembly import assemble, note_late_signal
from lookalike.methods.preparation import across_gaps, prepared
from lookalike.methods.sequential.choosing import finds_structure, measure_for, structure
from lookalike.methods.sequential.continuing import (
    require_same_problem,
    require_same_simulator,
)
from lookalike.methods.sequential.diagnostics import NO_NOISE, doubts, is_outside, unused_order
from lookalike.methods.sequential.measure import Statistics
from lookalike.methods.sequential.request import FROM_TABLE, Request
from lookalike.methods.sequential.rounds import Rounds
from lookalike.methods.tabled import past_the_runs
from lookalike.model import Model, space_of
from lookalike.posterior import Posterior, points_of, provenance_of
from lookalike.results import LEARNER_COLUMNS
from lookalike.simulations import Simulations
from lookalike.support.draws import TIE_STEP, TIE_STEP_IF_CONSTRAINED


def infer(
    model: Model,
    observed: Any,
    *,
    simulations: int = 20_000,
    start: Posterior | Simulations | None = None,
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
        How many to run: at least 100, or any number with `Simulations` to start from.
    start
        An earlier result of `infer` on the same model and data, loaded or not. Its simulations
        are reused, and `simulations` more are run. One of those replays an earlier one, to
        make sure that the simulator is the same. Or `Simulations` of any design, from which only
        the likelihood is learned; a model with no simulator adds none.
    learner
        ``"likelihood"`` learns the likelihood with small networks, and ``"regression"`` adjusts
        the nearest simulations by regression. ``"auto"`` judges both on held-out simulations.
        Only ``"regression"`` takes more than 50 parameters.
    target_error
        End as soon as every entry of `Posterior.error` is below this; `simulations` is then a cap.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed, simulates=not isinstance(start, Simulations))
    request = Request.checked(model, simulations, start, learner, target_error, options)
    return run_inference(across_gaps(model, observed), observed, request, options)


def run_inference(
    model: Model, observed: Any, request: Request, options: Mapping[str, Any]
) -> Posterior:
    """`infer`, once its arguments are checked."""
    start, runs = request.start, request.runs
    earlier = provenance_of(start) if start else None
    features_seed = None if earlier is None else int(earlier.identity["seed of the features"])
    keeps_data = bool(earlier.archive.get("keeps_data", False)) if earlier else request.networks
    finds = finds_structure(start, options)

    def make_measure(seed: int) -> Statistics:
        own = seed if features_seed is None else features_seed
        return measure_for(model, observed, own, keeps_data=keeps_data, finds=finds)

    with Runner(
        model,
        observed,
        make_measure,
        options,
        request.settings,
        earlier=request.used + request.replays,
        default_seed=None if start is None else start.seed,
        partial_results=True,
    ) as runner:
        identity = runner.identity()
        identity["seed of the features"] = runner.seed if features_seed is None else features_seed
        if start is not None:
            require_same_problem(start, identity)
        rounds = Rounds(runner, Panel(request.learner, space_of(model), request.ample), start)
        if start is not None and request.replays:
            require_same_simulator(start, runner, options)
        for note in filter(None, [request.note, gaps.NOTE * runner.measure.masked]):
            runner.note(note)
        if runs is not None:
            rounds.take_table(runs)
        plan = request.plan(one_row=len(runner.measure.observed_rows) == 1)
        verdict, stopped = rounds.run(plan, request.target_error)
        posterior = _posterior(runner, rounds, request, verdict, stopped)
        provenance_of(posterior).identity = identity
    note_late_signal(posterior, runner)
    posterior.warnings = tuple(issue(_warnings(runner, rounds, request, verdict, posterior)))
    return posterior


def _posterior(
    runner: Runner[Statistics],
    rounds: Rounds,
    request: Request,
    verdict: Verdict | None,
    stopped: str | None,
) -> Posterior:
    measure, history = runner.measure, pd.DataFrame(rounds.history, columns=["simulations", "ess"])
    if request.start is not None:
        history.iloc[min(len(request.start.generations), len(history) - 1), 0] += request.replays
    posterior = assemble(runner, rounds.populations, history, stopped, measure.observed_rows)
    posterior.settings["learner"] = request.learner
    provenance = provenance_of(posterior)
    flags = {"keeps_data": measure.keeps_data, FROM_TABLE: request.from_table}
    provenance.archive = rounds.to_arrays() | {name: np.array(flag) for name, flag in flags.items()}
    provenance.structure = structure(measure, rounds.reader.view, verdict)
    if verdict is not None:
        table = pd.DataFrame.from_dict(verdict.table, "index", columns=LEARNER_COLUMNS)
        provenance.error, provenance.learners = verdict.error, table.rename_axis("learner")
    if request.networks:
        provenance.tie_step = TIE_STEP if runner.prior.independent else TIE_STEP_IF_CONSTRAINED
    return posterior


def _warnings(
    runner: Runner[Statistics],
    rounds: Rounds,
    request: Request,
    verdict: Verdict | None,
    posterior: Posterior,
) -> list[str | None]:
    """A known cause of a mismatch comes first, and the model is then not blamed for it."""
    causes: list[str | None] = list(rounds.reader.mismatches)
    if runner.noiseless and not runner.repeats_noise and is_outside(verdict):
        causes = causes or [NO_NOISE]
    if request.from_table:
        runs, unseen = (
            runner.prior.from_scores(rounds.archive.scores)[0],
            ~space_of(runner.model).influential,
        )
        causes.append(
            past_the_runs(
                runs, points_of(posterior), posterior.weights, runner.prior.parameters, unseen
            )
        )
    unused = (
        None
        if runner.model.features
        else unused_order(runner.measure, rounds.reader.view, rounds.reader.covariates)
    )
    explained = any(causes) or runner.repeats_noise
    return [*causes, unused, *runner.warnings(), *doubts(verdict, posterior, explained=explained)]
