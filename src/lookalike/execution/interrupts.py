"""Turning Ctrl-C, SIGTERM and the time limit into an orderly stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lookalike.support.endings import INTERRUPTED, OUT_OF_TIME, TERMINATED


class Interrupts:
    """A signal breaks into a simulation or a wait. Elsewhere it is noted, unless it repeats."""

    def __init__(self, max_seconds: float | None) -> None:
        self.deadline = time.monotonic() + (max_seconds or float("inf"))
        self._signalled: str | None = None
        self._breakable = False

    @property
    def reason(self) -> str | None:
        """Why the run must stop, if it must."""
        return self._signalled or (OUT_OF_TIME if time.monotonic() > self.deadline else None)

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Handle both signals, where this is the main thread and no one else has claimed them."""
        previous = {}
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    previous[number] = signal.signal(number, self._handle)
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    @contextmanager
    def breakable(self) -> Iterator[None]:
        """A signal abandons the block, and `reason` then says so."""
        try:
            self._breakable = True
            yield
        except KeyboardInterrupt:
            self._signalled = self._signalled or INTERRUPTED
        finally:
            self._breakable = False

    def _handle(self, number: int, frame: Any) -> None:
        repeated = self._signalled is not None
        self._signalled = TERMINATED if number == signal.SIGTERM else INTERRUPTED
        if self._breakable or repeated:
            self._breakable = False
            raise KeyboardInterrupt
