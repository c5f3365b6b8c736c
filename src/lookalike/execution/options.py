"""The run options, declared once and taken by everything that simulates."""

import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict

from lookalike.errors import InputError, suggest, whole_number


class RunOptions(TypedDict, total=False):
    """Keyword arguments of every function that simulates; `Options` has the defaults."""

    rng: Any
    workers: int
    executor: Any
    checkpoint: str | os.PathLike[str] | None
    max_seconds: float | None
    timeout: float | None
    on_error: Literal["raise", "reject"]
    progress: bool
    keep_mb: float


class UnknownOption(InputError, TypeError):
    """A misspelt keyword, which Python itself would report as a TypeError."""


@dataclass(frozen=True)
class Options:
    """Checked run options."""

    rng: Any = None
    workers: int = 1
    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    max_seconds: float | None = None
    timeout: float | None = None
    on_error: str = "raise"
    progress: bool = True
    keep_mb: float = 256

    @property
    def keep_bytes(self) -> float:
        """The most that kept runs may take."""
        return float(self.keep_mb) * 1e6

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Options":
        """Check the user's keywords."""
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                hint = "Pass the seed as rng=." if name == "seed" else suggest(name, known)
                raise UnknownOption(f"There is no option {name!r}. {hint}")
        workers = given.get("workers", 1)
        if workers == -1:
            from loky import cpu_count

            workers = cpu_count()
        options = cls(
            **{**given, "workers": whole_number("workers (or -1 for all cores)", workers)}
        )
        for name in ("max_seconds", "timeout"):
            seconds = given.get(name)
            if seconds is not None and not (
                isinstance(seconds, numbers.Real) and float(seconds) > 0
            ):
                raise InputError(f"{name} must be a positive number of seconds, not {seconds!r}.")
        cap = options.keep_mb
        if isinstance(cap, bool) or not (isinstance(cap, numbers.Real) and float(cap) >= 0):
            raise InputError(f"keep_mb must be a number of megabytes, 0 or more, not {cap!r}.")
        if options.on_error not in ("raise", "reject"):
            raise InputError(f'on_error must be "raise" or "reject", not {options.on_error!r}.')
        if options.executor is not None and not hasattr(options.executor, "submit"):
            raise InputError("executor must be a Dask Client or a concurrent.futures.Executor.")
        if not isinstance(options.checkpoint, str | os.PathLike | None):
            raise InputError(f"checkpoint must be a file's path, not {options.checkpoint!r}.")
        return options
