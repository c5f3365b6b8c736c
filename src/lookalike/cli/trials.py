"""A few simulations before a fit, which show the form of a simulator's output."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lookalike.errors import InputError, SimulationError
from lookalike.execution.measure import KeepData
from lookalike.execution.runner import Runner
from lookalike.model import Model
from lookalike.support.streams import Purpose

_MAX_DRAWS = 20  # Of the prior, for a simulator that often fails.


def trial_outputs(model: Model, observed: Any, options: Mapping[str, Any]) -> Iterator[Any]:
    """Outputs at draws of the prior, each simulated when it is asked for. They end at a fault,
    which the fit itself will report."""
    settings = {**options, "rng": 0, "checkpoint": None, "progress": False}
    numbers = iter(range(_MAX_DRAWS))
    while (output := _next_output(model, observed, settings, numbers)) is not None:
        yield output


def _next_output(
    model: Model, observed: Any, settings: Mapping[str, Any], numbers: Iterator[int]
) -> Any:
    """That of the first of these draws that succeeds, or None."""
    with (
        contextlib.suppress(InputError, SimulationError),
        Runner(model, observed, lambda _: KeepData(), settings, {}) as runner,
    ):
        for number in numbers:
            point = runner.prior.sample(1, runner.rng(Purpose.PROPOSALS, number))
            values = runner.evaluate_all(point, streams=np.array([number]))
            if (output := KeepData.by_position(values).get(0)) is not None:
                return output
    return None
