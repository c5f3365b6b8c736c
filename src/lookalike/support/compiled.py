"""Numba compilation: cached where the cache works, and announced when it happens."""

import contextlib
import logging
import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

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


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, in which a file that cannot be read or written costs only a compilation."""

    _said = False

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file may raise anything.
            self._remove_index()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception as error:
            # Numba writes the index first, so it may now point to the code of an older version.
            self._remove_index()
            if not _OptionalCache._said and multiprocessing.parent_process() is None:
                _OptionalCache._said = True
                logging.getLogger("lookalike").warning(
                    f"Compiled code cannot be kept in {self.cache_path} ({error}), so later runs "
                    "will compile it again. Make room there, or set NUMBA_CACHE_DIR."
                )

    def _remove_index(self) -> None:
        with contextlib.suppress(OSError):
            os.unlink(self._cache_file._index_path)  # noqa: SLF001


def compiled(function: Function, **extra: Any) -> Function:
    """Compile on first call. Sums may be reordered to vectorise; NaN and infinity are kept."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}, **extra}
    # Nothing calls these through a C pointer, whose wrapper would compile the body once more.
    dispatcher = numba.njit(no_cfunc_wrapper=True, **options)(function)
    # Numba raises this if neither the install nor the user's cache folder can be written.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _OptionalCache(function)  # noqa: SLF001
    return cast(Function, dispatcher)


def compiled_in_place(function: Function) -> Function:
    """`compiled`, for a function that neither makes nor returns an array.

    It counts no references, which on 50 rows would cost more than the arithmetic.
    """
    return compiled(function, _nrt=False)
