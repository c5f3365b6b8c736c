"""Where batches run. Every backend gives futures of the same outcomes."""

import sys
from concurrent.futures import Future
from typing import Protocol

from lookalike.execution.batches import Batch, Outcome
from lookalike.execution.job import Job
from lookalike.execution.options import Options


class Backend(Protocol):
    """Runs batches of one job."""

    shipped: bool  # Whether the job runs as a copy, in another process.
    elastic: bool  # Whether it may grow if it is shown more work.

    @property
    def slots(self) -> int:
        """How many batches can run at once; 0 if `submit` itself does the work."""

    def submit(self, batch: Batch) -> Future[Outcome]:
        """Start a batch."""

    def close(self) -> None:
        """End whatever this backend started."""


class InProcess:
    """Runs each batch at once, in the calling thread."""

    slots = 0
    shipped = elastic = False

    def __init__(self, job: Job) -> None:
        self._job = job

    def submit(self, batch: Batch) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(self._job.run(batch))
        return future

    def close(self) -> None:
        """Nothing was started."""


def choose_backend(job: Job, options: Options) -> Backend:
    """The backend that the run options ask for."""
    if "distributed" in sys.modules and hasattr(options.executor, "get_executor"):
        from lookalike.execution.backends.dask import OnDask

        return OnDask(job, options)
    if options.executor is not None:
        from lookalike.execution.backends.executors import OnExecutor

        return OnExecutor(job, options)
    if options.workers > 1 or options.timeout is not None:
        from lookalike.execution.backends.pool import LocalPool

        return LocalPool(job, options.workers, options.timeout)
    return InProcess(job)
