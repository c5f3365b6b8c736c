"""New runs at posterior draws, made once plainly and once under each scenario."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lookalike.execution.prediction import FIRST_PREDICTION
from lookalike.execution.progress import Stage
from lookalike.execution.subruns import Subruns
from lookalike.inference.collecting import collecting
from lookalike.inference.hidden.scenarios import Scenario
from lookalike.model import Model, prior_of
from lookalike.results.posterior import Posterior
from lookalike.support.arrays import Array
from lookalike.support.digests import digest
from lookalike.support.streams import Purpose

_FIRST_RUNS = 8  # They show a fault of the call before the rest are spent.


@dataclass
class Runs:
    """The `outputs` at `points` (n, d), with None for a failure, and those of each scenario."""

    points: Array
    outputs: list[Any]
    seed: int
    scenarios: dict[str, list[Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def simulate(
    model: Model,
    design: Any,
    posterior: Posterior,
    count: int,
    scenarios: dict[str, Scenario],
    subruns: Subruns,
    inspect: Callable[[list[Any]], Any],
) -> Runs:
    """At so many posterior draws, for a `design` like the observed data. Each scenario has the
    same points and streams. The first few outputs are given to `inspect`."""
    settings = {"method": "infer_hidden", "simulations": count}
    settings["observed posterior"] = digest(posterior.particles, rounded=True)
    options = subruns.options("plain", checkpoint=subruns.checked.checkpoint)
    with collecting(model, design, options, settings, first_index=FIRST_PREDICTION) as collector:
        runner = collector.runner
        points = posterior_points(posterior, model, count, runner.rng(Purpose.PROPOSALS))
        runs, first = Runs(points[:0], [], runner.seed), max(_FIRST_RUNS, runner.block)
        runner.progress.begin(Stage("simulating", count))
        for part in (points[:first], points[first:]):
            for chunk, outputs in collector.all(part):
                runs.points, runs.outputs = np.vstack([runs.points, chunk]), runs.outputs + outputs
            if len(runs.outputs) <= first:
                inspect([each for each in runs.outputs if each is not None])
        runner.progress.end()
    runs.warnings, runs.notes = runner.warnings(), runner.notes
    for number, (name, scenario) in enumerate(scenarios.items(), 1):
        changed = model.replace(simulator=scenario)
        options = subruns.options(
            f"scenario-{digest([name, scenario.description])[:8]}", rng=runs.seed
        )
        described = settings | {"scenario": scenario.description}
        with collecting(
            changed, design, options, described, first_index=FIRST_PREDICTION
        ) as collector:
            collector.runner.progress.begin(Stage(f"scenario {number}", count))
            chunks = collector.all(runs.points)
            runs.scenarios[name] = [each for _, outputs in chunks for each in outputs]
            collector.runner.progress.end()
        runs.warnings += [f"Under {name!r}: {each}" for each in collector.runner.warnings()]
    return runs


def posterior_points(
    posterior: Posterior, model: Model, count: int, rng: np.random.Generator
) -> Array:
    """Draws (count, d), with the model's order of parameters."""
    return prior_of(model).parameters.points(posterior.sample(count, rng=rng))
