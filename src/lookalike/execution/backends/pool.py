"""Local worker processes, each supervised by a thread of the main process."""

import queue
from concurrent.futures import Future, ThreadPoolExecutor

from lookalike.execution.backends.shipping import pack
from lookalike.execution.backends.worker import Worker
from lookalike.execution.batches import Batch, Outcome
from lookalike.execution.job import Job


class LocalPool:
    """Unlike a process pool, it loses only one simulation when a worker has to be killed."""

    shipped, elastic = True, False

    def __init__(self, job: Job, workers: int, timeout: float | None) -> None:
        self.slots = workers
        payload = pack(job)
        self._workers = [Worker(job, payload, timeout) for _ in range(workers)]
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="lookalike")

    def submit(self, batch: Batch) -> Future[Outcome]:
        return self._threads.submit(self._run, batch)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self._threads.shutdown()

    def _run(self, batch: Batch) -> Outcome:
        worker = self._idle.get()
        try:
            return worker.run(batch)
        finally:
            self._idle.put(worker)
