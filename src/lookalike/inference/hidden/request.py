"""The arguments of `infer_hidden`, checked."""

from dataclasses import dataclass
from typing import Any

from lookalike.errors import InputError, whole_number
from lookalike.execution.preparation import prepared
from lookalike.inference.hidden.horizon import extended
from lookalike.inference.hidden.scenarios import Scenario, scenarios_of
from lookalike.model import Model
from lookalike.model.model import simulator_of

DEFAULT_SIMULATIONS, MIN_RUNS = 1000, 20


@dataclass(frozen=True)
class Request:
    """The simulator is told of the `design`, which is the data and their horizon."""

    model: Model
    observed: Any
    design: Any
    simulations: int
    scenarios: dict[str, Scenario]

    @classmethod
    def checked(
        cls, model: Model, observed: Any, simulations: Any, horizon: Any, scenarios: Any
    ) -> "Request":
        """From the user's arguments."""
        model = prepared(model, observed, simulates=False)
        count = whole_number("simulations", simulations, 0) * (model.simulator is not None)
        steps = whole_number("horizon", horizon, 0)
        if (steps or scenarios) and count < MIN_RUNS:
            lack = (
                "The model has no simulator" if model.simulator is None else f"{count} are too few"
            )
            raise InputError(
                f"A horizon or a scenario needs at least {MIN_RUNS} new simulations. {lack}."
            )
        if steps and not simulator_of(model).takes_design:
            raise InputError(
                "A horizon needs a simulator that takes size or observed, and this one takes "
                "neither. Give it such an argument, or make it return the later steps and leave "
                "horizon out."
            )
        return cls(
            model, observed, extended(observed, steps), count, scenarios_of(scenarios, model)
        )
