"""The runs that `infer_hidden` learns from: new ones at posterior draws, and those kept near it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, spatial

from lookalike.errors import InputError
from lookalike.estimators.hidden.scales import scale_of
from lookalike.execution.prediction import FIRST_PREDICTION
from lookalike.execution.progress import Stage
from lookalike.execution.subruns import Subruns
from lookalike.inference.collecting import collecting
from lookalike.inference.hidden.cells import form_of
from lookalike.inference.hidden.scenarios import Scenario
from lookalike.model import Model, prior_of
from lookalike.model.parameters import Parameters
from lookalike.numerics.whitening import whitening_matrix
from lookalike.results.posterior import Posterior
from lookalike.results.simulations import Simulations
from lookalike.support.arrays import Array
from lookalike.support.digests import digest
from lookalike.support.streams import Purpose

DRAWS_OF_KEPT_RUNS = 1000
_FIRST_RUNS = 8  # They show a fault of the call before the rest are spent.
_MAX_KEPT, _ENOUGH_KEPT = 2000, 200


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
        options = subruns.options(f"scenario-{number}", rng=runs.seed)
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


def whitening_of(parameters: Parameters, draws: Array) -> Callable[[Array], Array]:
    """A map of points under which these posterior draws (m, d) are roughly N(0, I)."""
    scales = [scale_of(column[:, None]) for column in draws.T]

    def mapped(points: Array) -> Array:
        columns = [
            column[:, None] == np.unique(known)[1:] if owner.labels else scale(column)
            for owner, scale, column, known in zip(
                parameters.owners, scales, points.T, draws.T, strict=True
            )
        ]
        return np.column_stack(columns).astype(float)

    centre = mapped(draws).mean(axis=0)
    matrix = whitening_matrix((mapped(draws) - centre) * (np.ptp(mapped(draws), axis=0) > 0), 1e-6)
    return lambda points: (mapped(points) - centre) @ matrix


def nearest_kept(
    kept: Simulations, model: Model, whitened: Callable[[Array], Array], example: Any
) -> tuple[Array, list[Any]]:
    """The points and outputs of the runs in the posterior's region that have the example's form.
    With no example they have the commonest form, and there are enough of them if there can be."""
    points = prior_of(model).parameters.points(kept.parameters)
    u = whitened(points)
    squares, width = (u**2).sum(axis=1), max(u.shape[1], 1)
    order = [at for at in np.argsort(squares, kind="stable") if kept.data[at] is not None]
    near = int(np.count_nonzero(squares[order] < 2 * width + 6 * np.sqrt(width)))
    order = order[: min(max(near, _ENOUGH_KEPT * (example is None)), _MAX_KEPT)]
    forms = [form_of(kept.data[at]) for at in order]
    if example is not None:
        wanted = form_of(example)
        order = [at for at, form in zip(order, forms, strict=True) if form == wanted]
    elif order and (commonest := Counter(forms).most_common(1)[0])[1] > len(order) / 2:
        order = [at for at, form in zip(order, forms, strict=True) if form == commonest[0]]
    order.sort()
    return points[order], [kept.data[at] for at in order]


def matched_donors(draws: Array, runs: Array) -> Array:
    """For each of the whitened draws (m, d) a run (n, d) near it. No run serves more of them than
    it must."""
    if not len(runs):
        raise InputError("No run succeeded, so there is nothing to learn from.")
    nearest = np.argsort((runs**2).sum(axis=1), kind="stable")[: 2 * len(draws)]
    pool = np.resize(nearest, max(len(nearest), len(draws)))
    costs = spatial.distance.cdist(draws, runs[pool], "sqeuclidean")
    return np.asarray(pool[optimize.linear_sum_assignment(costs)[1]])
