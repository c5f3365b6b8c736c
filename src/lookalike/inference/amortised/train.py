"""`train`: simulate over the whole prior once, and learn what serves any data set."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.data.parts.feature_layout import layout_for
from lookalike.data.parts.layout import Layout
from lookalike.errors import InputError, Rejected, issue, whole_number
from lookalike.estimators.interface import MAX_PARAMETERS
from lookalike.execution.job import design_number
from lookalike.execution.options import RunOptions
from lookalike.execution.preparation import prepared
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.inference.amortised.estimator import Estimator
from lookalike.inference.amortised.learning import Learner
from lookalike.inference.amortised.saving import fingerprint
from lookalike.inference.amortised.training import Training
from lookalike.inference.collecting import Collector, collecting
from lookalike.inference.sequential.continuing import earlier_identity
from lookalike.inference.tabled import usable_runs
from lookalike.inference.training_data.designs import Designs
from lookalike.inference.training_data.gathering import Run
from lookalike.model import Model, checked_for, prior_of, simulator_of
from lookalike.results.simulations import Simulations
from lookalike.support.arrays import Array
from lookalike.support.digests import digest
from lookalike.support.streams import Purpose

_MIN_SIMULATIONS = 500
_MAX_USED = 200_000  # Runs of a table.
_MAX_POINTS = 5000  # Of a table's runs, kept to see whether a posterior lies among them.
_DESIGNS = "observed designs"  # In a checkpoint's identity.


def train(
    model: Model,
    like: Any,
    *,
    simulations: int = 50_000,
    start: Simulations | None = None,
    designs: Iterable[Any] | Mapping[Any, Any] | None = None,
    **options: Unpack[RunOptions],
) -> Estimator:
    """An estimator for any data set of this model that is shaped `like` this one.

    For independent rows, a series or a few values it learns a likelihood, and a data set of any
    length then takes a fraction of a second. For other data, and where rows share a random effect,
    it keeps the runs and fits each data set from them, which takes some seconds.

    Parameters
    ----------
    model
        The simulator and its prior.
    like
        A data set that gives the shape, the columns and any covariates.
    simulations
        How many to run from the prior. A model with no simulator runs none.
    start
        Runs that there are already.
    designs
        A list or dict of data sets whose covariates and sizes the estimator is to serve, besides
        those of `like`. The simulator gets each in turn as ``observed``, or its ``size``.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    if start is not None and not isinstance(start, Simulations):
        raise InputError("start must be Simulations, such as run_simulations returns.")
    model = prepared(model, like, simulates=start is None)
    prior, least = prior_of(model), _MIN_SIMULATIONS * (start is None)
    budget = whole_number("simulations", simulations, least) * (model.simulator is not None)
    if len(prior.names) > MAX_PARAMETERS:
        raise InputError(f"train takes {MAX_PARAMETERS} parameters, not {len(prior.names)}.")
    named, unserved = _usable_designs(model, designs, budget, options)
    others = list(named.values())
    settings = {"method": "train", "simulations": budget}
    settings |= {_DESIGNS: digest(others)} if others else {}
    runner_settings = {"earlier": len(start or ()), "designs": others}
    with collecting(model, like, options, settings, **runner_settings) as collector:
        runner, rng = collector.runner, collector.runner.rng(Purpose.LEARNING)
        layout = layout_for(model.features, like, runner.seed, others=others)
        layout.require_narrow()
        tables = [[part.observed for part in layout.parts], *_tables(named, layout)]
        if unserved:
            runner.note(unserved)
        earlier = _from_table(start, runner) if start is not None else []
        runner.progress.begin(Stage("simulating", budget))
        new = _simulated(
            collector, prior.sample(budget, runner.rng(Purpose.PROPOSALS)), len(tables)
        )
        learner = Learner(
            layout, Designs([like, *others], tables, model.features, examples=True), runner
        )
        learner.gather(chain(earlier, new), budget + len(earlier), rng)
        runner.progress.end()
        runner.progress.begin(Stage("training", 0))
        learned = runner.compute_all(lambda: learner.learn(rng))
        runner.progress.end()
    warnings = issue(runner.warnings())
    # A simulator that may hang is not run outside its worker.
    identity, replay = fingerprint(model, like, runner.seed, replays=not options.get("timeout"))
    training = Training(
        like, runner.seed, runner.simulations, identity, replay, warnings, designs=others, **learned
    )
    if start is not None and not budget:
        training = replace(training, points=np.array(learner.data.points[:_MAX_POINTS]))
    return Estimator(model, training)


def _usable_designs(
    model: Model, designs: Any, budget: int, options: Mapping[str, Any]
) -> tuple[dict[Any, Any], str | None]:
    """The designs by name, or none and a note of the reason."""
    if designs is None:
        return {}, None
    if isinstance(designs, pd.core.groupby.GroupBy):
        designs = dict(list(designs))
    if isinstance(designs, pd.DataFrame | pd.Series | str) or not isinstance(designs, Iterable):
        raise InputError(
            "designs must be a list or dict of data sets. From a table, make one with "
            "dict(list(table.groupby(column)))."
        )
    named = dict(designs.items() if isinstance(designs, Mapping) else enumerate(designs))
    for name, design in named.items():
        try:
            checked_for(model, design)
        except InputError as error:
            raise InputError(f"The design {name!r}: {error}") from None
    if not budget or not simulator_of(model).takes_design:
        return (
            {},
            "The designs are not used: that needs a simulator that declares observed or size.",
        )
    if named and _DESIGNS not in (earlier_identity(None, options) or [_DESIGNS]):
        return {}, (
            "The checkpoint is of a run with one design, so this one goes on with that. Start "
            "afresh to serve the other designs too."
        )
    return named, None


def _tables(designs: dict[Any, Any], layout: Layout) -> Iterator[list[Array]]:
    for name, design in designs.items():
        try:
            yield layout.tables(design, np.random.default_rng(0), gaps=True)[0]
        except (InputError, Rejected) as error:
            raise InputError(f"The design {name!r} is not laid out as like is. {error}") from None


def _simulated(collector: Collector, points: Array, designs: int) -> Iterator[Run]:
    """A call of the simulator has the design of its first simulation."""
    runner, first = collector.runner, collector.runner.simulations
    runs = (run for chunk in collector.all(points) for run in zip(*chunk, strict=True))
    for at, (point, data) in enumerate(runs):
        index = first + at - at % runner.block
        yield Run(point, data, design_number(index, designs, runner.model.vectorized))


def _from_table(runs: Simulations, runner: Runner[Any]) -> list[Run]:
    """They count as runs at the design of `like`."""
    usable = usable_runs(runs, runner)
    rows = zip(usable.points[:_MAX_USED], usable.places, usable.failed, strict=False)
    return [Run(point, None if lost else runs.data[at], 0) for point, at, lost in rows]
