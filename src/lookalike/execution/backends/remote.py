"""The far side of an executor: remembering jobs by token, and running their batches."""

import random
import sys
import threading
import time
from dataclasses import dataclass, field
from types import BuiltinMethodType, MethodType, SimpleNamespace
from typing import Any

from lookalike.execution.backends.shipping import unpack
from lookalike.execution.backends.worker import Worker
from lookalike.execution.batches import Batch, Outcome
from lookalike.execution.isolation import isolated
from lookalike.execution.job import Job
from lookalike.support import global_state

# An executor has no way to tell all its processes that a run is over.
_IDLE_CHILD_SECONDS = 5.0
_IDLE_JOB_SECONDS = 600.0


class Task:
    """One argument that Dask does not look into, as it would a tuple or a dataclass."""

    def __init__(
        self,
        token: str,
        payload: bytes | None,
        batch: Batch,
        timeout: float | None,
        supervised: bool = False,
    ) -> None:
        self.supervised = supervised or timeout is not None  # Whether it runs in a child process.
        self.token, self.payload, self.batch, self.timeout = token, payload, batch, timeout


@dataclass
class _Held:
    job: Job
    payload: bytes
    used_at: float = field(default_factory=time.monotonic)
    children: list[Worker] = field(default_factory=list)
    idle: dict[Worker, threading.Timer] = field(default_factory=dict)


_held: dict[str, _Held] = {}
_lock = threading.RLock()


def hold(token: str, job: Job, payload: bytes) -> None:
    """Remember a job, and forget those that came from elsewhere and have long been unused."""
    with _lock:
        for other, held in list(_held.items()):
            unused = time.monotonic() - held.used_at > _IDLE_JOB_SECONDS
            if unused and held.payload and not held.children:
                del _held[other]
        _held[token] = _Held(job, payload)


def release(token: str) -> None:
    """Forget a job and end its children, if this process has it."""
    with _lock:
        held = _held.pop(token, None)
        for child in list(held.children) if held else ():
            child.close()


def run_task(task: Task) -> Outcome | None:
    """The batch's outcome, or None if this process needs to be sent the job."""
    with _lock:
        if task.token not in _held:
            if not task.payload:
                return None
            _keep_dask_off_the_global_generator()
            hold(task.token, unpack(task.payload), task.payload)
        held = _held[task.token]
        held.used_at = time.monotonic()
    if not task.supervised:
        with isolated():
            return held.job.run(task.batch)
    return _run_in_child(held, task)


def _keep_dask_off_the_global_generator() -> None:
    """Dask's own threads draw from Python's `random`, which would pass for the simulator's doing
    and disturb a simulator that does use it. Its modules get a generator of their own."""
    own, shared = random.Random(), global_state.by_name("python")

    def rebound(value: Any) -> Any:
        is_draw = isinstance(value, MethodType | BuiltinMethodType) and value.__self__ is shared
        return getattr(own, value.__name__) if is_draw else value

    stand_in = SimpleNamespace(**{name: rebound(value) for name, value in vars(random).items()})
    for name, module in list(sys.modules.items()) if "distributed" in sys.modules else ():
        if name.partition(".")[0] in ("dask", "distributed", "tornado"):
            for key, value in list(getattr(module, "__dict__", {}).items()):
                if (replacement := stand_in if value is random else rebound(value)) is not value:
                    setattr(module, key, replacement)


def _run_in_child(held: _Held, task: Task) -> Outcome:
    with _lock:
        if held.idle:
            child, timer = held.idle.popitem()
            timer.cancel()
        else:
            child = Worker(held.job, held.payload, task.timeout)
            held.children.append(child)
    try:
        return child.run(task.batch)
    finally:
        with _lock:
            timer = held.idle[child] = threading.Timer(_IDLE_CHILD_SECONDS, _retire, (held, child))
            timer.daemon = True
            timer.start()


def _retire(held: _Held, child: Worker) -> None:
    with _lock:
        if held.idle.pop(child, None) is not None:
            held.children.remove(child)
            child.close()
