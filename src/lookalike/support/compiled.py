"""Numba compilation: cached where a folder can be written, and announced when it happens."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


class _Compilations(event.Listener):  # type: ignore[misc]
    """Numba sends this event only when the cache has nothing, so the pause needs explaining."""

    def __init__(self) -> None:
        self._said = False
        self._depth, self._since, self._seconds = 0, 0.0, 0.0

    @property
    def under_way(self) -> bool:
        """Whether anything is being compiled now."""
        return self._depth > 0

    @property
    def seconds(self) -> float:
        """Spent on compiling so far."""
        return self._seconds + (time.monotonic() - self._since) * self.under_way

    def on_start(self, compilation: Any) -> None:
        if not self._depth:
            self._since = time.monotonic()
        self._depth += 1
        ours = str(compilation.data["dispatcher"].py_func.__module__).startswith("lookalike.")
        if ours and not self._said and multiprocessing.parent_process() is None:
            self._said = True
            print(
                "lookalike: compiling what this run uses, which can take up to a minute. Later "
                "runs skip it.",
                file=sys.stderr,
            )

    def on_end(self, compilation: Any) -> None:
        if self._depth == 1:
            self._seconds = self.seconds
        self._depth = max(self._depth - 1, 0)


compilations = _Compilations()
event.register("numba:compile", compilations)


def compiled(function: Function, **extra: Any) -> Function:
    """Compile on first call. Sums may be reordered to vectorise; NaN and infinity are kept."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}, **extra}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(Function, numba.njit(**options)(function))


def compiled_in_place(function: Function) -> Function:
    """`compiled`, for a function that neither makes nor returns an array.

    It counts no references, which on 50 rows would cost more than the arithmetic.
    """
    return compiled(function, _nrt=False)
