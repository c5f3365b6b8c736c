"""A child process that simulates, and the supervision that replaces it when it hangs or dies."""

import contextlib
import multiprocessing
import os
import pickle
import subprocess
import threading
import time
from typing import Any

import cloudpickle
from loky.backend import get_context
from loky.backend.utils import kill_process_tree

from lookalike.errors import InputError
from lookalike.execution import program
from lookalike.execution.backends.losses import Lost, run_apart
from lookalike.execution.backends.shipping import unpack
from lookalike.execution.batches import CRASH, TIMEOUT, Batch, Outcome
from lookalike.execution.isolation import isolated
from lookalike.execution.job import Job

ATTEMPTS = 3
HAS_PROCESS_GROUPS = os.name == "posix"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Children that start together could inherit each other's pipes.
_starting = threading.Lock()


class Worker:
    """One child process at a time, started on demand. `close` may come from another thread."""

    def __init__(self, job: Job, payload: bytes, timeout: float | None) -> None:
        self._job, self._payload, self._timeout = job, payload, timeout
        self._process: Any = None
        self._pipe: Any = None
        self._lifeline: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def run(self, batch: Batch) -> Outcome:
        """The batch's outcome, in which a hang or a repeated crash is a failure."""
        if self._timeout is None:
            with contextlib.suppress(Lost):
                return self._attempt(batch)
        return run_apart(self._job, batch, self._attempt, ATTEMPTS)

    def close(self) -> None:
        """End the child and all that it started, for good."""
        self._closed = True
        self._kill()

    def _attempt(self, batch: Batch) -> Outcome:
        try:
            if self._process is None:
                self._start()
            self._pipe.send(batch)
            if not self._answers(self._timeout):
                self._kill()
                raise Lost(TIMEOUT, f"ran for more than the timeout of {self._timeout:g} s")
            outcome: Outcome = self._receive()
        except (EOFError, OSError):
            status = self._kill()
            raise Lost(CRASH, f"killed its process {ATTEMPTS} times (exit code {status})") from None
        return outcome

    def _answers(self, seconds: float | None) -> bool:
        """A dead child's own children may hold the pipe open, so its state is watched too."""
        started, process = time.monotonic(), self._process
        while not self._pipe.poll(min(0.1, seconds or 1)):
            if self._process is None or not process.is_alive():
                raise EOFError
            if seconds is not None and time.monotonic() - started > seconds:
                return False
        return True

    def _receive(self) -> Any:
        reply = pickle.loads(self._pipe.recv_bytes())
        if isinstance(reply, Exception):
            raise reply
        return reply

    def _start(self) -> None:
        with _starting, self._lock:
            if self._closed:
                raise RuntimeError("The run is over.")
            # A cluster's workers are daemons, which Python forbids to have children for fear of
            # orphans. The lifeline rules those out.
            here = multiprocessing.current_process()
            was_daemon, here.daemon = here.daemon, False
            self._pipe, far_end = multiprocessing.Pipe()
            process = get_context("loky").Process(target=_serve, args=(far_end,), env=_ONE_THREAD)
            try:
                process.start()
            finally:
                here.daemon = was_daemon
                far_end.close()
            self._process = process
        self._answers(None)
        self._receive()  # The child now leads a process group of its own.
        with _starting, self._lock:
            if self._process is not None and HAS_PROCESS_GROUPS:
                # When this process dies, however it does, the read ends and the group is killed.
                self._lifeline = subprocess.Popen(
                    ["/bin/sh", "-c", "read _; kill -s KILL 0"],
                    stdin=subprocess.PIPE,
                    process_group=process.pid,
                )
        self._pipe.send_bytes(self._payload)
        self._answers(None)
        self._receive()

    def _kill(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return None
            if self._lifeline is not None:
                self._lifeline.communicate()
                self._lifeline = None
            elif process.is_alive():
                kill_process_tree(process)  # Without process groups, as on Windows.
            process.join()
            status: int | None = process.exitcode
            return status


def _serve(pipe: Any) -> None:
    if HAS_PROCESS_GROUPS:
        os.setpgid(0, 0)  # Also keeps the terminal's Ctrl-C for the main process.
        program.share_process_group()
    with contextlib.suppress(EOFError, BrokenPipeError, ConnectionResetError):
        pipe.send(None)
        try:
            job = unpack(pipe.recv_bytes())
        except InputError as error:
            pipe.send(error)
            return
        with isolated():
            job.warm_up()
            pipe.send(None)
            while True:
                pipe.send_bytes(cloudpickle.dumps(job.run(pipe.recv())))
