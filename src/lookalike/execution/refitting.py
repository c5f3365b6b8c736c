"""Fitting many simulated data sets, for the bootstrap or calibration, under one set of options."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lookalike.errors import InferenceWarning, InputError
from lookalike.execution.measure import KeepData
from lookalike.execution.prediction import FIRST_PREDICTION
from lookalike.execution.progress import Progress, Stage
from lookalike.execution.runner import Runner
from lookalike.execution.subruns import Subruns
from lookalike.model import Model
from lookalike.support.arrays import Array
from lookalike.support.endings import HALTED, INTERRUPTED, OUT_OF_TIME
from lookalike.support.streams import Purpose


@dataclass(frozen=True)
class Refits:
    """The results of the fits that finished."""

    results: list[Any]
    stopped: str | None
    warnings: list[str]


def refit(
    model: Model,
    observed: Any,
    make_points: Callable[[np.random.Generator], Array],
    fit: Callable[[Any, Array, Mapping[str, Any]], Any],
    options: Mapping[str, Any],
    title: str,
) -> Refits:
    """Simulate a data set at each point and call ``fit(data, point, options)`` on it.

    Each fit has a seed of its own and a checkpoint beside the given one. `max_seconds` covers all.
    """
    subruns = Subruns(options)

    def beside(name: str) -> dict[str, Any]:
        return subruns.options(f"{title}-{name}", progress=False, keep_mb=0)

    with Runner(
        model, observed, lambda seed: KeepData(), beside("data"), {}, first_index=FIRST_PREDICTION
    ) as runner:
        points = make_points(runner.rng(Purpose.ANALYSIS, 3))
        data_sets = KeepData.by_position(runner.evaluate_all(points))
    seeds = runner.rng(Purpose.ANALYSIS, 4).integers(2**48, size=len(points)).tolist()
    results: list[Any] = []
    progress, refusals, stopped = Progress(subruns.checked.progress), [], None
    progress.begin(Stage(title, len(data_sets)))
    for at, data in data_sets.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InferenceWarning)  # Each result carries its own.
                result = fit(data, points[at], {**beside(str(at)), "rng": seeds[at]})
        except KeyboardInterrupt:
            stopped = INTERRUPTED
        except InputError as error:
            stopped = OUT_OF_TIME if subruns.out_of_time else None
            refusals += [] if stopped else [error]
            if len(refusals) >= 3 and not results:
                raise
        else:
            if result.stopped_because in HALTED:
                stopped = result.stopped_because
            else:
                results.append(result)
        if stopped:
            break
        progress.advance(1, 0)
    progress.end()
    notes = runner.warnings()
    if refusals:
        notes.append(f"{len(refusals)} data sets could not be fitted. The first: {refusals[0]}")
    if stopped:
        notes.append(f"The {title} stopped early ({stopped}), after {len(results)} fits.")
    return Refits(results, stopped, notes)
