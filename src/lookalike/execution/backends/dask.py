"""Running batches on a Dask cluster."""

import contextlib
import logging
import queue
import threading
import time
import uuid
from concurrent.futures import CancelledError, Future, InvalidStateError
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from distributed import KilledWorker, as_completed

from lookalike.errors import SimulationError
from lookalike.execution.backends import remote
from lookalike.execution.backends.losses import Disconnected
from lookalike.execution.backends.shipping import pack
from lookalike.execution.batches import Batch, Outcome
from lookalike.execution.job import Job
from lookalike.execution.options import Options

_POLL_SECONDS = 0.01
_CENSUS_SECONDS = 1.0  # Between counts of the workers, since clusters grow and shrink.
_QUIET_SECONDS = 5.0  # This long without workers, the user is told why nothing happens.
_MAX_SENT_AT_ONCE = 256  # Results are looked for in between.
_MAX_LOSSES = 3  # Of one batch; each is already several workers, as Dask retries by itself.


@dataclass(frozen=True)
class _Errand:
    """A batch on its way, through resends, to the future that the run waits for."""

    batch: Batch
    result: Future[Outcome]
    priority: int
    with_job: bool = False
    losses: int = 0


class OnDask:
    """One thread does all the talking, so a scheduler that is gone cannot block the run.

    Tasks carry only a token. A worker that does not know it says so, and is sent the job.
    """

    shipped = elastic = True

    def __init__(self, job: Job, options: Options) -> None:
        self._client, self._timeout = options.executor, options.timeout
        self._token, self._payload = uuid.uuid4().hex, pack(job)
        self._slots, self._counted_at = 1, -float("inf")
        self._empty_since: float | None = None
        self._unsent: queue.SimpleQueue[_Errand] = queue.SimpleQueue()
        self._sent: dict[Any, _Errand] = {}
        self._order = count()
        self._supervised = False
        self._error: BaseException | None = None
        self._closed, self._withdrawn = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._serve, name="lookalike-dask", daemon=True)
        self._thread.start()

    @property
    def slots(self) -> int:
        """Also raises what has gone wrong, since the run asks whenever it looks for progress."""
        if self._client.status != "running":
            raise Disconnected
        if self._error is not None:
            raise self._error
        return self._slots

    def submit(self, batch: Batch) -> Future[Outcome]:
        errand = _Errand(batch, Future(), priority=-next(self._order))
        errand.result.add_done_callback(
            lambda done: self._withdrawn.set() if done.cancelled() else None
        )
        self._unsent.put(errand)
        return errand.result

    def close(self) -> None:
        self._closed.set()
        self._thread.join(timeout=0.5)
        remote.release(self._token)

    def _serve(self) -> None:
        try:
            finished = as_completed(loop=self._client.loop)
            while not self._closed.wait(_POLL_SECONDS):
                self._count_workers()
                if self._withdrawn.is_set():
                    self._withdrawn.clear()
                    self._withdraw([f for f, each in self._sent.items() if each.result.cancelled()])
                errands = [
                    self._unsent.get() for _ in range(min(self._unsent.qsize(), _MAX_SENT_AT_ONCE))
                ]
                finished.update(
                    self._send([each for each in errands if not each.result.cancelled()])
                )
                self._receive([f for f in finished.next_batch(block=False) if f in self._sent])
            self._withdraw(list(self._sent))
        except BaseException as error:  # A cancelled task raises one that is no Exception.
            ours = isinstance(error, Exception) and not isinstance(error, OSError | CancelledError)
            self._error = error if ours else Disconnected()

    def _send(self, errands: list[_Errand]) -> list[Any]:
        """As one graph, which costs the scheduler far less than a graph for each."""
        if not errands:
            return []
        tasks = [
            remote.Task(
                self._token,
                self._payload if each.with_job else None,
                each.batch,
                self._timeout,
                self._supervised,
            )
            for each in errands
        ]
        keys = [f"lookalike-{uuid.uuid4().hex}" for _ in errands]
        priority = max(each.priority for each in errands)
        futures: list[Any] = self._client.map(remote.run_task, tasks, key=keys, priority=priority)
        self._sent.update(zip(futures, errands, strict=True))
        return futures

    def _receive(self, futures: list[Any]) -> None:
        succeeded = [future for future in futures if future.status == "finished"]
        outcomes = dict(
            zip(succeeded, self._client.gather(succeeded) if succeeded else (), strict=True)
        )
        for future in futures:
            errand = self._sent.pop(future)
            try:
                outcome = outcomes[future] if future in outcomes else future.result()
            except KilledWorker as error:
                self._retry_supervised(errand, error)
                continue
            if outcome is None:
                self._unsent.put(replace(errand, with_job=True))
            else:
                with contextlib.suppress(InvalidStateError):  # It has just been withdrawn.
                    errand.result.set_result(outcome)

    def _retry_supervised(self, errand: _Errand, error: Exception) -> None:
        """Dask blames every task that a dead worker had. From now on each runs in a child
        process of its own, where a crash is laid to the simulation that caused it."""
        if errand.losses == _MAX_LOSSES:
            raise SimulationError(
                "The cluster's workers keep dying, though no simulation runs in their own "
                "processes. Look at their logs, and at their limits of memory and time."
            ) from error
        self._supervised = True
        self._unsent.put(replace(errand, with_job=True, losses=errand.losses + 1))

    def _withdraw(self, futures: list[Any]) -> None:
        for future in futures:
            del self._sent[future]
        if futures:
            self._client.cancel(futures)

    def _count_workers(self) -> None:
        now = time.monotonic()
        if now - self._counted_at < _CENSUS_SECONDS:
            return
        threads = sum(self._client.nthreads().values())
        self._slots, self._counted_at = max(threads, 1), now
        self._empty_since = None if threads else self._empty_since or now
        if self._empty_since is not None and now - self._empty_since > _QUIET_SECONDS:
            self._empty_since = float("inf")
            # It is not kept for the result, since on a cluster most runs begin in a queue.
            logging.getLogger("lookalike").warning(
                "The Dask cluster has no workers. The run waits until some have started."
            )
