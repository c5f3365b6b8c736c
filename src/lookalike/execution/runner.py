"""What samplers see of execution: they hand over points, and get values back in index order."""

import logging
import math
import signal
import time
from collections.abc import Callable, Mapping
from concurrent.futures import wait
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Generic, NoReturn, Self, TypeVar

import numpy as np

from lookalike.errors import InputError, SimulationError
from lookalike.execution.backends.choice import choose_backend
from lookalike.execution.batches import Batch, Failure, Outcome
from lookalike.execution.dispatch import Dispatch, Pace
from lookalike.execution.failures import FailureLog
from lookalike.execution.interrupts import Interrupts
from lookalike.execution.isolation import isolated
from lookalike.execution.job import Job
from lookalike.execution.journal import Journal
from lookalike.execution.measure import Measure
from lookalike.execution.options import Options
from lookalike.execution.progress import Progress
from lookalike.model import Model, prior_of, simulator_of
from lookalike.model.identity import prior_digests
from lookalike.storage.checkpoint import Checkpoint
from lookalike.support.arrays import Array
from lookalike.support.digests import digest
from lookalike.support.endings import INTERRUPTED, TERMINATED
from lookalike.support.streams import Purpose, Stream, generator, resolve_seed, stream_key
from lookalike.support.text import printable

# A vectorised simulator gets this many points a call. Results depend on it.
BLOCK = 256

M = TypeVar("M", bound=Measure)


@dataclass(frozen=True)
class Evaluations:
    """Points (n, d) and their values (n, width), NaN where a simulation failed.

    If `stopped` gives a reason, these are the first n of more that were asked for.
    """

    points: Array
    values: Array
    stopped: str | None


class Runner(Generic[M]):
    """One run of a model against observed data. Use it as a context manager.

    `make_measure` gets the run's seed, which may come from the checkpoint. `settings` are what
    a checkpoint must agree on. A continued run counts on from `earlier` simulations, and the
    first of all has the streams of `first_index`.
    """

    def __init__(
        self,
        model: Model,
        observed: Any,
        make_measure: Callable[[int], M],
        options: Mapping[str, Any],
        settings: Mapping[str, Any],
        *,
        earlier: int = 0,
        first_index: int = 0,
        default_seed: int | None = None,
    ) -> None:
        self._options = Options.read(options)
        self.model, self.prior, self.observed = model, prior_of(model), observed
        self._make_measure, self.settings = make_measure, dict(settings)
        self._default_seed = default_seed
        self.simulations = earlier
        self._first_index = first_index
        self.failures = FailureLog(self.prior.names)
        self.progress = Progress(self._options.progress)
        self.block = BLOCK if model.vectorized else 1
        self._interrupts = Interrupts(self._options.max_seconds)
        self._pace = Pace()
        self._checkpoint: Checkpoint | None = None
        self._verified = self._repeats_noise = self._unused_reported = False
        self.notes: list[str] = []

    def __enter__(self) -> Self:
        options = self._options
        with ExitStack() as stack:
            stack.enter_context(isolated())
            stack.callback(self.progress.close)
            seed = self._default_seed if options.rng is None else options.rng
            if options.checkpoint is not None:
                self._checkpoint = Checkpoint(options.checkpoint)
                stack.callback(self._checkpoint.close)
                if seed is None and self._checkpoint.identity is not None:
                    seed = self._checkpoint.identity["seed"]
            self.seed = resolve_seed(seed)
            self.measure = self._make_measure(self.seed)
            simulator = simulator_of(self.model)
            self._job = Job(
                simulator,
                self.observed,
                simulator.design(self.observed),
                self.measure,
                stream_key(self.seed, Purpose.SIMULATOR),
                stream_key(self.seed, Purpose.FEATURES),
                reject_errors=options.on_error == "reject",
            )
            if self._checkpoint is not None:
                self._checkpoint.bind({**self.settings, **self.identity(), "seed": self.seed})
            self._backend = choose_backend(self._job, options)
            stack.enter_context(self._interrupts.installed())
            stack.callback(self._backend.close)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._cleanup.close()

    @property
    def seconds_left(self) -> float | None:
        """What remains of `max_seconds`, for a run that follows this one."""
        return self._options.max_seconds and max(self._interrupts.deadline - time.monotonic(), 1e-6)

    def identity(self) -> dict[str, Any]:
        """What makes two runs runs of the same problem."""
        return {
            "observed data": digest(self.observed),
            **self.measure.identity(),
            **prior_digests(self.prior),
            "vectorized": self.model.vectorized,
        }

    def rng(self, purpose: Purpose, index: int = 0) -> np.random.Generator:
        """A stream for the sampler's own use."""
        return generator(self.seed, purpose, index)

    def twinned(self, points: Array) -> Array:
        """A run's first draws with the first repeated, which shows up a simulator whose noise is
        always the same, at no cost in simulations."""
        if self.simulations == 0 and len(points) > self.block:
            points[self.block] = points[0]
        return points

    def evaluate(
        self,
        points: Array,
        *,
        threshold: float = math.inf,
        wanted: int | None = None,
        streams: Array | None = None,
    ) -> Evaluations:
        """Simulate at points (n, d), up to the `wanted`-th whose value meets the threshold.

        Each simulation has the streams of its own index, unless `streams` (n,) names others:
        common random numbers, for which a vectorised simulator is called on one point at a time.
        """
        if streams is None:
            indices = self._first_index + self.simulations + np.arange(len(points))
            request = Batch(points, indices, self.block, threshold)
        else:
            request = Batch(points, streams, 1, threshold)
        dispatch = Dispatch(self._job, self._backend, self._pace, request, wanted)
        try:
            self._drive(dispatch, request, streams is None)
        finally:
            dispatch.cancel()
        outcome = Outcome.join([Outcome(self._job.blank(0)), *dispatch.consumed])
        if dispatch.fatal is not None:
            self._raise(outcome.failures[dispatch.fatal], request, dispatch.fatal)
        for position, failure in outcome.failures.items():
            self.failures.add(failure.kind, points[position], points[position])
        first, twin = outcome.digests.get(0, ""), outcome.digests.get(self.block)
        if streams is None and first.partition(" ")[2] and first == twin:
            self._repeats_noise = np.array_equal(points[0], points[self.block])
        self.simulations += len(outcome)
        stopped = None if dispatch.done else self._interrupts.reason
        return Evaluations(points[: len(outcome)], outcome.values, stopped)

    def evaluate_all(self, points: Array, *, streams: Array | None = None) -> Array:
        """The values (n, width) of all the points, for a caller that has no use for some."""
        result = self.evaluate(points, streams=streams)
        if result.stopped:
            self.give_up(result.stopped)
        return result.values

    def give_up(self, reason: str) -> NoReturn:
        """End a run that was stopped before it had anything to return."""
        if reason == INTERRUPTED:
            raise KeyboardInterrupt
        if reason == TERMINATED:
            raise SystemExit(128 + signal.SIGTERM)
        resume = "repeat the call to resume" if self._checkpoint else "use checkpoint= to resume"
        raise InputError(
            f"max_seconds ran out after {self.simulations:,} simulations, before there was a "
            f"result. Allow more time, or {resume}."
        )

    def note(self, text: str) -> None:
        """Say now, and keep for the result, something that is no reason to doubt it."""
        self.notes.append(text)
        logging.getLogger("lookalike").warning(printable(text))

    def warnings(self) -> list[str]:
        """What the user should know of how the simulations went."""
        found = [self.failures.warning(self.simulations)]
        if self._repeats_noise:
            found.append(
                "The simulator gave identical data for two different random streams, so it has "
                "the same noise every time, or none, and the posterior will be too narrow. Draw "
                "all randomness from its rng argument, and set no seed inside it."
            )
        return [warning for warning in found if warning]

    def _drive(self, dispatch: Dispatch, request: Batch, own_streams: bool) -> None:
        journal = self._resume(dispatch, request, own_streams) if len(request) else None

        def record(start: int, outcome: Outcome) -> None:
            if journal is not None and self._usable(outcome):
                journal.record(start, outcome)

        count = accepted = 0
        while True:
            self.progress.advance(dispatch.count - count, dispatch.accepted - accepted)
            count, accepted = dispatch.count, dispatch.accepted
            if dispatch.done or self._interrupts.reason:
                return
            with self._interrupts.breakable():
                dispatch.launch()
                dispatch.wait()
            dispatch.collect(record)
            if self._checkpoint is not None:
                self._checkpoint.commit(only_if_due=True)

    def _resume(self, dispatch: Dispatch, request: Batch, own_streams: bool) -> Journal | None:
        """Take what the checkpoint has. Points on their `own_streams` follow from the seed, so
        records whose points differ in the last bits are theirs too, once a replay confirms it."""
        if self._checkpoint is None or self.measure.dtype is object:  # Data sets are not stored.
            return None
        journal = Journal(self._checkpoint, request)
        exact, inexact = journal.recall(self._usable)
        for start, outcome in exact.items():
            dispatch.take(start, outcome)
        with self._interrupts.breakable():
            if (
                inexact
                and own_streams
                and not dispatch.done
                and journal.confirms(inexact, self._run_now)
            ):
                while inexact:
                    dispatch.take(*inexact.popitem())
            # The first and the last recorded request.
            if exact and (not self._verified or not dispatch.done):
                self._verified = True
                journal.verify(exact, self._run_now)
            if not dispatch.done:
                self._report_unused(self._checkpoint, sum(map(len, inexact.values())))
        return journal

    def _report_unused(self, checkpoint: Checkpoint, refused: int) -> None:
        """A resumed run has read all that was recorded before it simulates anything new."""
        unused = refused + sum(checkpoint.unread.values()) // self.measure.width
        if unused and not self._unused_reported:
            self._unused_reported = True
            self.note(
                f"{unused:,} simulations in the checkpoint {checkpoint.path} are at other points "
                "than this run asks for, as after a change of processor, library or settings. "
                f"They stay in the file, and simulations are repeated from number "
                f"{self.simulations:,} on."
            )

    def _run_now(self, batch: Batch) -> Outcome:
        future = self._backend.submit(batch)
        while not wait([future], 0.1).done:
            pass  # A wait without a timeout cannot be interrupted on every platform.
        return future.result()

    def _usable(self, outcome: Outcome) -> bool:
        return not any(map(self._job.stops_at, outcome.failures.values()))

    def _raise(self, failure: Failure, request: Batch, position: int) -> NoReturn:
        point = request.points[position : position + 1]
        parameters = {**self._job.simulator.keywords(point)[0], **self.prior.fixed}
        if failure.severity == "input":
            raise InputError(f"{failure.message} (Simulated at {parameters}.)") from None
        index, stream = int(request.indices[position]), Stream(self._job.simulator_key)
        raise SimulationError(
            f"Simulation {index} at {parameters} {failure.message}\nTo replay it:\n"
            f"    model.simulate({parameters}, rng={stream.source(index)}, observed=observed)\n"
            'To reject such simulations and go on, pass on_error="reject".',
            parameters,
            stream.at(index),
        ) from failure.exception
