"""`infer`, from the top.

Summaries are a data set's statistics, of fixed length. Conditionals are its own values, each with
what it may depend on. `z` is the parameters in normal space, where the prior is N(0, I).

for each round (`rounds.rounds`):
    simulate at the proposal, which is first the prior
    find the data's kinds from the first simulations (`rounds.recognition`)
    reduce each data set to summaries and conditionals, by those kinds (`rounds.reducer`)
    proposal = a quick fit, widened (`estimators.selection`)
fit each estimator that applies, and pool them by their loss on unseen simulations; sample,
    and estimate the error (`estimators.estimate`)
find what the model cannot match; if asked, fit without it (`estimators.robust.estimate`)
warn of any reason to doubt the result (`doubts`)
"""

from collections.abc import Mapping
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from lookalike.data.parts import gaps
from lookalike.data.structure import structure_to_array
from lookalike.errors import InputError, issue
from lookalike.estimators.estimate import Estimate
from lookalike.estimators.selection import Estimators
from lookalike.execution.assembly import assemble, note_late_signal
from lookalike.execution.options import Options, RunOptions
from lookalike.execution.preparation import across_gaps, prepared
from lookalike.execution.runner import Runner
from lookalike.inference.misfits import misfit_table, robust_note
from lookalike.inference.rounds.proposals import proposal_near
from lookalike.inference.rounds.recognition import USED_STRUCTURE
from lookalike.inference.rounds.reducer import Reducer, reducer_for
from lookalike.inference.rounds.rounds import Rounds
from lookalike.inference.sequential.continuing import (
    FEATURES_SEED,
    earlier_identity,
    require_same_simulator,
)
from lookalike.inference.sequential.doubts import NO_NOISE, doubts, is_outside
from lookalike.inference.sequential.kept_runs import add_new_runs, inherited_runs, thinning_note
from lookalike.inference.sequential.readings import (
    notes_of_readings,
    structure_in_words,
    used_structure,
    warnings_of_readings,
)
from lookalike.inference.sequential.request import FIRST_INDEX, FROM_TABLE, Request
from lookalike.inference.sequential.too_smooth import without_false_blame
from lookalike.inference.sequential.weekly import weekly_warning
from lookalike.inference.tabled import past_the_runs
from lookalike.model import Model, space_of
from lookalike.model.carried.double_counting import double_counting_warning
from lookalike.results.modes import mode_notes
from lookalike.results.posterior import Posterior, points_of, provenance_of
from lookalike.results.records import LEARNER_COLUMNS, TOO_NARROW
from lookalike.results.simulations import Simulations
from lookalike.support.draws import TIE_STEP, TIE_STEP_IF_CONSTRAINED
from lookalike.support.streams import Purpose


def infer(
    model: Model,
    observed: Any,
    *,
    simulations: int = 20_000,
    start: Posterior | Simulations | None = None,
    learner: Literal["auto", "regression", "likelihood"] = "auto",
    target_error: float | None = None,
    robust: bool = False,
    rounds: int | None = None,
    **options: Unpack[RunOptions],
) -> Posterior:
    """The recommended posterior: near the exact one, with no tuning, and with its own error.

    With no features it finds the data's structure itself; see `Posterior.structure`.
    It warns when that error is large, when the observed data lie outside what was simulated, and
    when a misfit matters to the answer.

    Parameters
    ----------
    model
        The simulator and its prior.
    observed
        The data, in the form that the simulator returns.
    simulations
        How many to run: at least 100, or any number with runs of another problem to start from.
    start
        An earlier result of `infer`, loaded or not. Its simulations are reused, and `simulations`
        more are run, of which a few replay earlier ones to make sure that the simulator is the
        same. It may be of other data, features or priors; `observed` is then all the data so far.
        Or `Simulations` of any design, from which only the likelihood is learned; a model with no
        simulator adds none.
    learner
        ``"likelihood"`` learns the likelihood with small networks or an emulator, and
        ``"regression"`` adjusts the nearest simulations by regression. ``"auto"`` pools them by
        their held-out loss. The networks take 50 parameters, and the emulator 200.
    target_error
        End as soon as every entry of `Posterior.error` is below this; `simulations` is then a cap.
    robust
        Set aside the few values that the model cannot match, and widen for overdispersion and
        dependence that it lacks. With a `start`, `simulations` may then be 0.
    rounds
        How many rounds to cut the simulations into. By default that follows from the budget and the
        model. Few large ones suit a cluster.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = across_gaps(prepared(model, observed, simulates=start is None), observed)
    request = Request.checked(
        model, observed, options, simulations, start, learner, target_error, robust, rounds
    )
    return run_inference(model, observed, request, options)


def run_inference(
    model: Model, observed: Any, request: Request, options: Mapping[str, Any]
) -> Posterior:
    """`infer`, once its arguments are checked."""
    start, earlier = request.start, earlier_identity(request.start, options)
    keeps_data = bool(provenance_of(start).archive.get("keeps_data")) if start else request.networks
    store = inherited_runs(request, Options.read(options).keep_bytes)

    def features_seed(seed: int) -> int:
        return int(provenance_of(start).identity[FEATURES_SEED]) if start else seed

    def make_reducer(seed: int) -> Reducer:
        planned, seed = request.settings["simulations"], features_seed(seed)
        return reducer_for(
            model, observed, seed, earlier, keeps_data=keeps_data, simulations=planned
        )

    with Runner(
        model,
        observed,
        make_reducer,
        options,
        request.settings,
        earlier=request.used + request.replays,
        first_index=request.first_index,
        default_seed=request.earlier.seed if request.earlier else None,
        partial_results=True,
        outputs=store.outputs,
    ) as runner:
        try:
            rounds = _begun(runner, request, options)
            estimate, stopped = rounds.run(
                request.stages, request.target_error, divisible=request.rounds is None
            )
        except InputError as error:  # Keys that match only in part may be its cause.
            error.args = (" ".join([*_complaints(runner), str(error)]),)
            raise
        add_new_runs(store, runner)
        kept, gap_note = store.to_plain(), gaps.NOTE * rounds.recognition.copies_gaps
        for note in filter(None, (gap_note, rounds.recognition.hidden_note, thinning_note(store))):
            runner.note(note)
        posterior = _posterior(runner, rounds, request, estimate, stopped)
        provenance = provenance_of(posterior)
        provenance.identity = runner.identity() | {FEATURES_SEED: features_seed(runner.seed)}
        provenance.runs = kept
    note_late_signal(posterior, runner)
    posterior.warnings = tuple(issue(_warnings(runner, rounds, request, estimate, posterior)))
    return posterior


def _begun(runner: Runner[Reducer], request: Request, options: Mapping[str, Any]) -> Rounds:
    """With the simulations that there are already."""
    reuse, opening = request.reuse, None
    if reuse and reuse.runs is None:
        opening = proposal_near(reuse.posterior, runner.prior, runner.rng(Purpose.ANALYSIS, 20))
    estimators = Estimators(request.learner, space_of(runner.model), robust=request.robust)
    rounds = Rounds(runner, estimators, request.start, opening)
    if request.start is not None and request.replays:
        require_same_simulator(request.start, runner, options)
    if request.note:
        runner.note(request.note)
    if reuse:
        runner.note(reuse.note + " Its posterior placed the first round." * (opening is not None))
    if request.runs is not None:
        rounds.take_table(request.runs, reuse.alike if reuse else len(request.runs))
    return rounds


def _complaints(runner: Runner[Reducer]) -> tuple[str, ...]:
    return matching.complaints if (matching := runner.measure.matching) else ()


def _posterior(
    runner: Runner[Reducer],
    rounds: Rounds,
    request: Request,
    estimate: Estimate | None,
    stopped: str | None,
) -> Posterior:
    reducer, history = runner.measure, rounds.history.table()
    # The replays that checked the simulator count towards the first new round.
    before = len(request.start.generations) if request.start else int(request.runs is not None)
    history.loc[history.index[min(before, len(history) - 1)], "simulations"] += request.replays
    populations, shown = rounds.history.populations, reducer.layout.observed_rows
    posterior = assemble(runner, populations, history, stopped, shown)
    posterior.settings["learner"] = request.learner
    provenance = provenance_of(posterior)
    flags = {
        "keeps_data": reducer.keeps_data,
        FROM_TABLE: request.from_table,
        FIRST_INDEX: request.first_index,
    }
    provenance.archive = rounds.to_arrays() | {name: np.array(flag) for name, flag in flags.items()}
    used = used_structure(rounds.recognition.structure, estimate)
    provenance.archive[USED_STRUCTURE] = structure_to_array(used)
    provenance.structure = structure_in_words(reducer, used, estimate)
    provenance.notes += tuple(notes_of_readings(reducer, estimate))
    if estimate is not None:
        table = pd.DataFrame.from_dict(estimate.table, "index", columns=LEARNER_COLUMNS)
        provenance.error, provenance.learners = estimate.error, table.rename_axis("learner")
    if estimate is not None and estimate.log_likelihood is not None:
        allowed = runner.prior.from_normal(estimate.particles.points)[1]
        provenance.log_likelihood = estimate.log_likelihood[allowed] if allowed.any() else None
    if estimate is not None and estimate.assessment is not None:
        named = reducer.narrowed(rounds.recognition.structure).named
        provenance.misfit = misfit_table(estimate.assessment, named)
    provenance.notes += tuple(mode_notes(posterior))
    if request.robust:
        note = robust_note(
            provenance.misfit, estimate.widening if estimate else None, runner.prior.names
        )
        provenance.notes, posterior.settings["robust"] = (note, *provenance.notes), True
    if request.networks:
        provenance.tie_step = TIE_STEP if runner.prior.independent else TIE_STEP_IF_CONSTRAINED
    return posterior


def _warnings(
    runner: Runner[Reducer],
    rounds: Rounds,
    request: Request,
    estimate: Estimate | None,
    posterior: Posterior,
) -> list[str | None]:
    """A known cause of a mismatch comes first, and the model is then not blamed for it."""
    causes: list[str | None] = [*_complaints(runner), *rounds.recognition.mismatches]
    causes += warnings_of_readings(runner.measure, estimate)
    if runner.noiseless and not runner.repeats_noise and is_outside(estimate):
        causes = causes or [NO_NOISE]
    if request.from_table:
        prior, unseen = runner.prior, ~space_of(runner.model).influential
        runs, points = prior.from_normal(rounds.archive.z)[0], points_of(posterior)
        causes.append(past_the_runs(runs, points, posterior.weights, prior.parameters, unseen))
    if weekly := weekly_warning(runner.measure, rounds.recognition.structure, posterior):
        causes, estimate = [*causes, weekly], None  # Its doubts would advise what cannot help.
    found = doubts(estimate, posterior, explained=any(causes) or runner.repeats_noise)
    found = without_false_blame(found, posterior, runner.measure.layout)
    is_widened = (
        request.robust and estimate and estimate.assessment and estimate.assessment.finds_misfit
    )
    caveats = [
        each for each in rounds.recognition.caveats if not (is_widened and TOO_NARROW in each)
    ]
    counted_twice = double_counting_warning(runner.prior.earlier_data, runner.observed)
    return [counted_twice, *causes, *caveats, *runner.warnings(), *found]
