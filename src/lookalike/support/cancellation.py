"""Letting a long computation in another thread know that nobody is waiting for it."""

import threading
from contextvars import ContextVar

abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class Abandoned(BaseException):
    """Ends a computation whose result is no longer wanted."""


def end_if_abandoned() -> None:
    """Long computations call this between their steps."""
    if (event := abandoned.get()) is not None and event.is_set():
        raise Abandoned
