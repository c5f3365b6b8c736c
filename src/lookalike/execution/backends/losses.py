"""Finding which simulation of a batch made its process hang or die."""

import time
from collections.abc import Callable
from dataclasses import replace

from lookalike.execution.batches import TIMEOUT, Batch, Failure, Outcome
from lookalike.execution.job import PATIENCE, Job


class Disconnected(Exception):
    """The executor has been closed, or cannot be reached."""


class Lost(Exception):
    """The process that ran a batch hung or died."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(kind, message)
        self.failure = Failure(kind, "error", message)


def run_apart(job: Job, batch: Batch, attempt: Callable[[Batch], Outcome], tries: int) -> Outcome:
    """Run a batch one call at a time, so that a `Lost` is laid to the simulation that caused it."""
    parts: list[Outcome] = []
    started = time.perf_counter()
    for start in range(0, len(batch), batch.block):
        parts.append(_run_call(job, batch.part(start, start + batch.block), attempt, tries))
        if not job.can_use(parts[-1]) or time.perf_counter() - started > PATIENCE:
            break
    return Outcome.join(parts)


def _run_call(job: Job, call: Batch, attempt: Callable[[Batch], Outcome], tries: int) -> Outcome:
    for _ in range(tries):
        try:
            return attempt(call)
        except Lost as lost:
            failure = lost.failure
            if failure.kind == TIMEOUT:
                break
    if len(call) == 1:
        return Outcome(job.blank(1, call), {0: failure})
    parts = []
    for at in range(len(call)):
        parts.append(_run_call(job, replace(call.part(at, at + 1), block=1), attempt, tries))
        if not job.can_use(parts[-1]):
            break
    return Outcome.join(parts)
