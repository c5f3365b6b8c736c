"""What goes wrong, and how the user hears of it."""

import difflib
import inspect
import numbers
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any


class InputError(ValueError):
    """The model, the data or a setting cannot be used. The message names the cause and the cure."""


class TooLarge(InputError):
    """The data are beyond the limits of one way to read them."""


class SimulationError(RuntimeError):
    """A simulation raised an exception, hung, or killed its process.

    Attributes
    ----------
    parameters
        The values at which it failed.
    rng
        The generator as that simulation got it, so that
        ``model.simulate(error.parameters, rng=error.rng, observed=observed)`` replays it.
    """

    def __init__(
        self, message: str, parameters: Mapping[str, Any] | None = None, rng: Any = None
    ) -> None:
        super().__init__(message)
        self.parameters = dict(parameters or {})
        self.rng = rng


class InferenceWarning(UserWarning):
    """A result came back, but there is a reason to doubt it."""


class Rejected(Exception):
    """A simulated data set cannot be measured. The message is the kind it is counted under."""


def warn(message: str) -> None:
    """Issue an `InferenceWarning` that points at the user's line."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InferenceWarning, stacklevel=level)


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or all of them."""
    names = [str(each) for each in known]
    close = difflib.get_close_matches(str(name), names, n=1)
    if close:
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """The setting as an int. A float such as 1e5 is taken when it is whole."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not float(value).is_integer() or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def issue(warnings: Iterable[str | None]) -> list[str]:
    """Issue the warnings that are not None, each once, and return them."""
    found = [warning for warning in dict.fromkeys(warnings) if warning]
    for warning in found:
        warn(warning)
    return found
