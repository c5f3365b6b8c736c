"""Reading which arguments a user's function takes."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from lookalike.errors import InputError, suggest


@dataclass(frozen=True)
class Arguments:
    """The arguments that can be passed by name, those that must be, and whether any name goes."""

    named: tuple[str, ...]
    required: tuple[str, ...]
    open_ended: bool

    @classmethod
    def of(cls, function: Callable[..., Any], skip: int = 0) -> "Arguments":
        """Read a signature, leaving out the first `skip` arguments."""
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):  # Some compiled functions have no signature.
            return cls((), (), open_ended=True)
        open_ended = any(each.kind is each.VAR_KEYWORD for each in parameters)
        named = [
            each
            for each in parameters[skip:]
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        ]
        required = tuple(each.name for each in named if each.default is each.empty)
        return cls(tuple(each.name for each in named), required, open_ended)


def wanted_names(function: Callable[..., Any], available: Iterable[str], role: str) -> list[str]:
    """Which of the available parameters to pass to a prior's function or a constraint."""
    arguments, names = Arguments.of(function), list(available)
    for name in arguments.required:
        if name not in names:
            raise InputError(
                f"{role} takes {name!r}, which is not among the parameters defined before it. "
                + suggest(name, names)
            )
    return [name for name in names if arguments.open_ended or name in arguments.named]


def name_of(function: Any) -> str:
    """A short name to show for a function or a callable object."""
    return str(getattr(function, "__name__", type(function).__name__))
