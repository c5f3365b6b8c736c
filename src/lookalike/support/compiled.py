"""Numba compilation: cached where a folder can be written, and announced when it happens."""

import multiprocessing
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


class _Notice(event.Listener):  # type: ignore[misc]
    """Numba sends this event only when the cache has nothing, so the pause needs explaining."""

    said = False

    def on_start(self, compilation: Any) -> None:
        ours = str(compilation.data["dispatcher"].py_func.__module__).startswith("lookalike.")
        if ours and not self.said and multiprocessing.parent_process() is None:
            self.said = True
            print("lookalike: compiling on first use, which takes some seconds.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        """The listener interface requires this method."""


event.register("numba:compile", _Notice())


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
