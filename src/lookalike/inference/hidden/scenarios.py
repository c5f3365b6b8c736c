"""A model whose simulator gets other values for some of its arguments."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lookalike.errors import InputError, suggest
from lookalike.model.model import Model, prior_of, simulator_of
from lookalike.model.parameters import repeated, shown_label
from lookalike.results.hidden import PLAIN
from lookalike.support.signatures import Arguments, name_of, wanted_names


class Scenario:
    """The simulator with `changes`: for each argument a value, or a function of the arguments."""

    def __init__(self, name: str, changes: Any, model: Model) -> None:
        if not isinstance(changes, Mapping) or not changes:
            raise InputError(
                f"The scenario {name!r} names no argument. Give it a dict of the simulator's "
                'arguments and their other values, such as {"beta": 0.1}.'
            )
        self._function, self._vectorized = model.simulator, model.vectorized
        self.__name__, self._defaults = name_of(model.simulator), _defaults(model.simulator)
        prior, untaken = prior_of(model), simulator_of(model).untaken
        taken = [each for each in prior if each not in untaken]
        known = list(dict.fromkeys([*taken, *self._defaults]))
        self._values: dict[str, Any] = {}
        self._functions: dict[str, tuple[Callable[..., Any], list[str]]] = {}
        for argument, value in changes.items():
            if argument not in known:
                raise InputError(
                    f"The scenario {name!r} changes {argument!r}, which is no argument of the "
                    f"simulator. {suggest(argument, known)}"
                )
            parameter = prior.parameters.members.get(argument)
            if callable(value) and not (parameter and value in parameter.labels):
                role = f"The scenario's function for {argument!r}"
                self._functions[argument] = value, wanted_names(value, known, role)
            else:
                is_vector = parameter and parameter.size
                is_vector = is_vector or isinstance(prior.fixed.get(argument), np.ndarray)
                self._values[argument] = np.asarray(value) if is_vector else value
        self._taken = taken

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self._function)

    @property
    def description(self) -> str:
        """Its changes in words."""
        values = [f"{name} = {shown_label(value)}" for name, value in self._values.items()]
        functions = [
            f"{name} = a function of {', '.join(names) or 'nothing'}"
            for name, (_, names) in self._functions.items()
        ]
        return "; ".join([*values, *functions])

    def __call__(self, rng: np.random.Generator, /, **arguments: Any) -> Any:
        known, changed = self._defaults | arguments, dict(self._values)
        for name, (function, names) in self._functions.items():
            changed[name] = function(**{each: known[each] for each in names})
        for name in self._values if self._vectorized else ():
            if name in self._taken:
                changed[name] = repeated(changed[name], len(arguments[name]))
        return self._function(rng, **(arguments | changed))


def scenarios_of(scenarios: Any, model: Model) -> dict[str, Scenario]:
    """The user's argument, checked."""
    if scenarios is None:
        return {}
    if not isinstance(scenarios, Mapping) or not all(isinstance(name, str) for name in scenarios):
        raise InputError('scenarios must be a dict by name, such as {"milder": {"beta": 0.1}}.')
    if PLAIN in scenarios:
        raise InputError(f"{PLAIN!r} is the name of the run with no change. Rename that scenario.")
    return {name: Scenario(name, changes, model) for name, changes in scenarios.items()}


def _defaults(function: Callable[..., Any]) -> dict[str, Any]:
    """Of the arguments that have one, but for those that the data give."""
    named = set(Arguments.of(function, skip=1).named) - {"size", "observed"}
    parameters = inspect.signature(function).parameters.values() if named else ()
    return {p.name: p.default for p in parameters if p.name in named and p.default is not p.empty}
