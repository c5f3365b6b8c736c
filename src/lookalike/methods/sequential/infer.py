"""`infer`: its arguments, and the posterior of its rounds."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.options import RunOptions
from lookalike.execution.runner import Runner
from lookalike.methods.assembly import assemble, note_late_signal
from lookalike.methods.preparation import early_warnings, prepared
from lookalike.methods.sequential.diagnostics import doubts
from lookalike.methods.sequential.measure import Statistics
from lookalike.methods.sequential.rounds import Rounds
from lookalike.model import Model
from lookalike.posterior import Posterior, provenance_of

LEAST_SIMULATIONS = 100


def infer(
    model: Model,
    observed: Any,
    *,
    simulations: int = 20_000,
    start: Posterior | None = None,
    **options: Unpack[RunOptions],
) -> Posterior:
    """The recommended posterior: near the exact one, with no tuning, within a fixed budget.

    It warns when the last rounds are still moving, when the observed data lie outside what was
    simulated, and when the effective sample size is low.

    Parameters
    ----------
    simulations
        How many to run, at least 100.
    start
        An earlier result of `infer` on the same model and data, loaded or not. Its simulations
        are reused, and `simulations` more are run. One of those replays an earlier one, to
        make sure that the simulator is the same.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed)
    budget = whole_number("simulations", simulations, LEAST_SIMULATIONS)
    if start is not None and not (isinstance(start, Posterior) and provenance_of(start).archive):
        raise InputError("start must be a posterior that infer returned, or a saved copy of one.")
    settings = {"method": "infer", "simulations": budget + (start.simulations if start else 0)}
    replays = int(start is not None and "last_values" in provenance_of(start).archive)
    earlier = replays + (start.simulations if start else 0)
    first_seed = (
        None if start is None else int(provenance_of(start).identity["seed of the features"])
    )

    def make_measure(seed: int) -> Statistics:
        return Statistics(model, observed, seed if first_seed is None else first_seed)

    default_seed = None if start is None else start.seed
    with Runner(
        model,
        observed,
        make_measure,
        options,
        settings,
        earlier=earlier,
        default_seed=default_seed,
        partial_results=True,
    ) as runner:
        identity = runner.identity()
        identity["seed of the features"] = runner.seed if first_seed is None else first_seed
        run = Rounds(runner, start, identity)
        if start is not None and replays:
            _require_same_simulator(start, runner, options)
        warnings = early_warnings(runner.measure.extractor)
        fit, stopped = run.rounds(budget - replays)
        history = pd.DataFrame(run.history, columns=["simulations", "ess"])
        history.loc[
            min(len(start.generations), len(history) - 1) if start else 0, "simulations"
        ] += replays
        posterior = assemble(runner, run.populations, history, stopped, runner.measure.extractor)
    note_late_signal(posterior, runner)
    provenance_of(posterior).archive = run.archive.to_arrays() | run.last | run.constraint_probe()
    provenance_of(posterior).identity = identity
    late = [*runner.warnings(), *doubts(fit, posterior)]
    posterior.warnings = (*warnings, *issue(late))
    return posterior


def _require_same_simulator(
    start: Posterior, runner: Runner[Statistics], options: Mapping[str, Any]
) -> None:
    archive = provenance_of(start).archive
    own = {"rng": start.seed, "checkpoint": None, "progress": False}
    with Runner(
        runner.model, runner.observed, lambda _: runner.measure, {**options, **own}, {}
    ) as old:
        values = old.evaluate_all(archive["last_point"], streams=archive["last_index"])
    if not np.allclose(values, archive["last_values"], rtol=1e-6, atol=1e-12):
        raise InputError(
            "A simulation of start now gives another result, so the simulator has changed, or "
            "does not take all its randomness from rng. Leave start out."
        )
