"""Guarding what a process shares between simulations: BLAS threads and global generators."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

from lookalike.support import global_state


class _Process:
    """The guards' state. There is one, since what they guard is one to a process."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.users = 0
        self.restore = ExitStack()
        self.libraries: ThreadpoolController | None = None
        self.modules_seen = 0
        self.sharing: list[int] = []
        self.sole: int | None = None
        self.queued = 0


_process = _Process()


@contextmanager
def isolated() -> Iterator[None]:
    """One BLAS thread, and the global generators put back when the last user leaves."""
    with _process.changed:
        if not _process.users:
            if _process.libraries is None or _process.modules_seen != len(sys.modules):
                _process.libraries = ThreadpoolController()
                _process.modules_seen = len(sys.modules)
            _process.restore.enter_context(_process.libraries.limit(limits=1))
            _process.restore.enter_context(global_state.preserved())
        _process.users += 1
    try:
        yield
    finally:
        with _process.changed:
            _process.users -= 1
            if not _process.users:
                _process.restore.close()


def limit_this_thread() -> None:
    """For a thread started within `isolated`: OpenMP keeps its limit for each thread."""
    if _process.libraries is not None:
        _process.libraries.select(user_api="openmp").limit(limits=1)


@contextmanager
def turn(*, alone: bool) -> Iterator[None]:
    """Wait until this thread may simulate: alone if it uses the global generators."""
    me = threading.get_ident()
    if me == _process.sole or me in _process.sharing:
        yield  # A simulator that itself runs inference already has its turn.
        return
    with _process.changed:
        if alone:
            _process.queued += 1
            try:
                _process.changed.wait_for(lambda: _process.sole is None and not _process.sharing)
            finally:
                _process.queued -= 1
            _process.sole = me
        else:
            _process.changed.wait_for(lambda: _process.sole is None and not _process.queued)
            _process.sharing.append(me)
    try:
        yield
    finally:
        with _process.changed:
            if alone:
                _process.sole = None
            else:
                _process.sharing.remove(me)
            _process.changed.notify_all()
