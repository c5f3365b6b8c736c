"""Running batches on the user's executor: a Dask client or a `concurrent.futures.Executor`."""

import contextlib
import os
import sys
import time
import uuid
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from typing import Any

from lookalike.errors import SimulationError
from lookalike.execution.backends import remote
from lookalike.execution.backends.losses import Lost, run_apart
from lookalike.execution.backends.shipping import pack
from lookalike.execution.batches import CRASH, Batch, Outcome
from lookalike.execution.job import Job
from lookalike.execution.options import Options

_MOST_IN_FLIGHT = 4096


class OnExecutor:
    """Tasks carry only a token. A process that does not know it says so, and is sent the job."""

    def __init__(self, job: Job, options: Options) -> None:
        self._job, self._timeout, self._token = job, options.timeout, uuid.uuid4().hex
        self._executor = options.executor
        self._client: Any = None
        if "distributed" in sys.modules and hasattr(self._executor, "get_executor"):
            self._client = self._executor
        known = getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1
        self._slots: int = options.workers if options.workers > 1 else known
        self._counted_at = -float("inf")
        in_this_process = isinstance(self._executor, ThreadPoolExecutor) and self._timeout is None
        self._payload = b"" if in_this_process else pack(job)
        if in_this_process:
            remote.hold(self._token, job, self._payload)
        self._closed = False
        # A thread follows each batch through its resends and retries.
        self._threads = ThreadPoolExecutor(_MOST_IN_FLIGHT, thread_name_prefix="lookalike")

    @property
    def slots(self) -> int:
        if self._client is not None and time.monotonic() - self._counted_at > 2:
            self._slots = max(sum(self._client.nthreads().values()), 1)  # Clusters grow.
            self._counted_at = time.monotonic()
        return self._slots

    def submit(self, batch: Batch) -> Future[Outcome]:
        return self._threads.submit(self._run, batch)

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(cancel_futures=True)
        remote.release(self._token)

    def _run(self, batch: Batch) -> Outcome:
        with contextlib.suppress(Lost):
            return self._attempt(batch)
        return run_apart(self._job, batch, self._attempt, tries=1)  # Dask has retried it.

    def _attempt(self, batch: Batch) -> Outcome:
        try:
            outcome = self._call(batch, None)
            while outcome is None:
                outcome = self._call(batch, self._payload)
        except BrokenExecutor as error:
            raise SimulationError(
                "A process of the executor died, perhaps in a simulation near "
                f"{self._job.simulator.keywords(batch.points[:1])[0]}, and the executor cannot "
                "replace it. Use workers= or add timeout=, which survive crashes and name their "
                "parameters."
            ) from error
        except Exception as error:
            if type(error).__name__ == "KilledWorker":
                raise Lost(CRASH, "killed one Dask worker after another") from error
            raise
        return outcome

    def _call(self, batch: Batch, payload: bytes | None) -> Outcome | None:
        arguments = (remote.run_task, remote.Task(self._token, payload, batch, self._timeout))
        if self._client is None:
            future = self._executor.submit(*arguments)
        else:
            future = self._client.submit(*arguments, key=f"lookalike-{uuid.uuid4().hex}")
        while not self._closed:
            if self._client is None:
                wait([future], 0.2)
            else:
                with contextlib.suppress(TimeoutError):
                    return future.result(timeout=0.5)  # type: ignore[no-any-return]
            if future.done():
                return future.result()  # type: ignore[no-any-return]
        future.cancel()
        raise RuntimeError("The run is over.")
