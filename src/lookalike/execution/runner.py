"""What samplers see of execution: they hand over points, and get values back in index order."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Generic, NoReturn, Self, TypeVar, cast

import numpy as np

from lookalike.errors import InputError
from lookalike.execution.backends.choice import choose_backend
from lookalike.execution.backends.losses import Disconnected
from lookalike.execution.batches import Batch, Outcome
from lookalike.execution.dispatch import Dispatch, Pace
from lookalike.execution.failures import FailureLog, raise_failure
from lookalike.execution.fidelity import Fidelity
from lookalike.execution.interrupts import Interrupts, exit_if_terminated
from lookalike.execution.isolation import isolated
from lookalike.execution.job import BLOCK, Job
from lookalike.execution.keeping import Keeper
from lookalike.execution.measure import PROBE, KeepData, Measure
from lookalike.execution.options import Options
from lookalike.execution.progress import Progress
from lookalike.execution.resuming import Resumption
from lookalike.model import Model, prior_of, simulator_of
from lookalike.model.identity import prior_digests
from lookalike.storage.checkpoint import Checkpoint
from lookalike.storage.outputs import Outputs
from lookalike.storage.retyping import typed_like
from lookalike.support.arrays import Array
from lookalike.support.copies import let_trees_be_copied
from lookalike.support.digests import digest
from lookalike.support.endings import DISCONNECTED, stop_by_signal
from lookalike.support.streams import Purpose, generator, resolve_seed, stream_key
from lookalike.support.text import printable

T = TypeVar("T")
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
    first of all has the streams of `first_index`. A signal is raised on leaving, unless the
    caller has `partial_results` and so answers for `signalled` itself. Simulations take their
    size and covariates in turn from the observed data and from any further `designs`. Their
    whole outputs are added to `outputs`, if it is given.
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
        designs: Sequence[Any] = (),
        default_seed: int | None = None,
        partial_results: bool = False,
        outputs: Outputs | None = None,
    ) -> None:
        exit_if_terminated()
        let_trees_be_copied()
        self._options = Options.read(options)
        self.model, self.prior, self.observed = model, prior_of(model), observed
        self._observed_digest, self._observed_checked = digest(observed), False
        self._make_measure, self.settings = make_measure, dict(settings)
        self._default_seed, self._partial_results = default_seed, partial_results
        self.simulations = earlier
        self._first_index, self._designs = first_index, designs
        self.failures = FailureLog(self.prior.names)
        self.progress = Progress(self._options.progress)
        self.block = BLOCK if model.vectorized else 1
        self._interrupts = Interrupts(self._options.max_seconds)
        self._pace = Pace()
        self._checkpoint: Checkpoint | None = None
        self._resumption: Resumption | None = None
        self.repeats_noise = False
        self.noiseless = False  # Whether one point gave the same data twice, perhaps by chance.
        self.structure: Any = None  # Of the data, once it is known. The measure is narrowed to it.
        self.excerpts: list[tuple[Array, Any]] = []
        self._pilots_below = 0
        self.notes: list[str] = []
        self._outputs = outputs if self._options.keep_mb else None
        self.keeper: Keeper | None = None
        self.variant: str | None = None  # Of the measure. See `probe`.
        self._probed: Outcome | None = None  # Simulations that have been run, and not yet measured.
        self._is_adapted = False
        self.unprobed: list[str] = []  # In words, what a probe has left out of a data set.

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
            self._measure = self._make_measure(self.seed)
            simulator = simulator_of(self.model)
            self._job = Job(
                simulator,
                self.observed,
                [simulator.design(each) for each in (self.observed, *self._designs)],
                self._measure,
                stream_key(self.seed, Purpose.SIMULATOR),
                stream_key(self.seed, Purpose.FEATURES),
                reject_errors=options.on_error == "reject",
            )
            if self._checkpoint is not None:
                self._checkpoint.bind({**self.settings, **self.identity(), "seed": self.seed})
                if self._measure.dtype is not object:  # Data sets are not stored.
                    self._resumption = Resumption(
                        self._checkpoint, self._job, self._run_now, self.note
                    )
            if self._outputs is not None:
                self.keeper = Keeper(self._outputs, self.next_index, self._checkpoint)
            self._backend = choose_backend(self._job, options)
            stack.enter_context(self._interrupts.installed())
            stack.callback(self._backend.close)
            self._fidelity = Fidelity(
                self._job,
                self.note,
                shipped=self._backend.shipped,
                may_hang=options.timeout is not None,
            )
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, kind: Any, *exception: Any) -> None:
        self._cleanup.close()
        if kind is None and self.signalled and not self._partial_results:
            self.give_up(self.signalled)

    @property
    def measure(self) -> M:
        """In the variant that suits the simulations."""
        return cast(M, self._measure.variant(self.variant))

    @property
    def signalled(self) -> str | None:
        """The ending that a signal has asked for, however late it came."""
        return self._interrupts.signalled

    @property
    def stopped(self) -> str | None:
        """Why no more simulations may start, if none may."""
        return self._interrupts.reason

    @property
    def seconds_left(self) -> float | None:
        """What remains of `max_seconds`, for a run that follows this one."""
        return self._options.max_seconds and max(self._interrupts.deadline - time.monotonic(), 1e-6)

    def identity(self) -> dict[str, Any]:
        """What makes two runs runs of the same problem."""
        return {
            "observed data": self._observed_digest,
            **self._measure.identity(),
            **prior_digests(self.prior),
            "vectorized": self.model.vectorized,
        }

    def rng(self, purpose: Purpose, index: int = 0) -> np.random.Generator:
        """A stream for the sampler's own use."""
        return generator(self.seed, purpose, index)

    def twinned(self, points: Array) -> Array:
        """A run's first draws, changed in place so that the first is repeated. That shows up a
        simulator whose noise is always the same, at no cost in simulations."""
        if self.simulations == 0 and len(points) > self.block:
            points[self.block] = points[0]
        return points

    def pilot_next(self, count: int) -> None:
        """Make the next simulations pilots: add to `excerpts` those that do not fail."""
        self._pilots_below = self.next_index + count

    def use_variant(self, name: str | None) -> None:
        """Settle the measure's variant without a `probe`."""
        self.variant, self._is_adapted = name, True

    def adapt_to(self, data_sets: Iterable[Any]) -> None:
        """As `probe`, by the first of some data sets that are at hand."""
        if count := self._measure.probes:
            self.use_variant(self._measure.adapted(list(islice(data_sets, count))))

    @property
    def next_index(self) -> int:
        """That of the next simulation's streams."""
        return self._first_index + self.simulations

    def probe(self, points: Array) -> None:
        """Let the measure adapt to whole data sets, if it needs to see some.

        They are simulated at the first of the points (n, d), which must be the next to be
        evaluated. `evaluate` then measures them, and does not run them again.
        """
        count = -(-self._measure.probes // self.block) * self.block
        if not count or self._is_adapted or not len(points):
            return
        # The threshold keeps this request apart from the next in a checkpoint.
        request = self._request(points[:count], -math.inf)
        request = replace(request, variant=PROBE, pilots_below=self.next_index + count)
        dispatch = Dispatch(self._job, self._backend, self._pace, request, None)
        self._probed, self._is_adapted = self._outcome_of(dispatch, request, own_streams=True), True
        kept, excerpts = KeepData.by_position(self._probed.values), self._probed.excerpts
        self.unprobed = excerpts[min(excerpts)] if excerpts else []
        for position, data in kept.items():  # A checkpoint holds no classes.
            self._probed.values[position, 0] = typed_like(self.observed, data)
        if dispatch.done and self._resumption and (plan := self._resumption.plan(PROBE)):
            self.variant = plan["variant"].item() or None
            return
        self.variant = self._measure.adapted(list(self._probed.values[list(kept), 0]))
        if dispatch.done and self._resumption:
            self._resumption.keep_plan(PROBE, {"variant": np.array(self.variant or "")})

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
        request = self._request(points, threshold, streams)
        dispatch = Dispatch(self._job, self._backend, self._pace, request, wanted)
        if streams is None and self._probed:
            probed, self._probed = self._probed.split(len(points))
            dispatch.take(0, self._job.measured(request.part(0, len(probed)), probed))
        outcome = self._outcome_of(dispatch, request, own_streams=streams is None)
        if self.keeper is not None and streams is None:
            done = request.part(0, len(outcome))
            self.keeper.finished(done.indices, done.points, done.indices[list(outcome.failures)])
        if len(outcome) and not self._observed_checked:
            self._require_observed_unchanged()
        for position, failure in outcome.failures.items():
            self.failures.add(failure.kind, points[position], points[position])
        for index, seen in sorted(outcome.excerpts.items()):
            if (position := index - request.indices[0]) < len(outcome):
                self.excerpts.append((points[position], seen))
        first, twin = outcome.digests.get(0, ""), outcome.digests.get(self.block)
        if streams is None and first == twin and np.array_equal(points[0], points[self.block]):
            self.noiseless, self.repeats_noise = True, bool(first.partition(" ")[2])
        self.simulations += len(outcome)
        stopped = None if dispatch.done else self._interrupts.reason
        return Evaluations(points[: len(outcome)], outcome.values, stopped)

    def evaluate_all(self, points: Array, *, streams: Array | None = None) -> Array:
        """The values (n, width) of all the points, for a caller that has no use for some."""
        result = self.evaluate(points, streams=streams)
        if result.stopped:
            self.give_up(result.stopped)
        return result.values

    def compute(self, work: Callable[[], T], *, grace: float = 0.0) -> T | None:
        """The result of long work, or None if it is not there `grace` seconds after a stop."""
        return self._interrupts.compute(work, grace, self.progress.fitting())

    def compute_all(self, work: Callable[[], T]) -> T:
        """`compute`, for a caller that has nothing to return without it."""
        if (result := self.compute(work)) is None:
            self.give_up(str(self.stopped))
        return result

    def planned(self, name: str, work: Callable[[], dict[str, Array]]) -> dict[str, Array] | None:
        """`compute`, unless the checkpoint has the result under this name.

        Arithmetic differs between processors, so a resumed run takes its proposals as they were.
        """
        plan = self._resumption.plan(name) if self._resumption else None
        if plan is None and (plan := self.compute(work)) is not None and self._resumption:
            self._resumption.keep_plan(name, plan)
        return plan

    @property
    def has_checkpoint(self) -> bool:
        """Whether `record` has anywhere to write."""
        return self._checkpoint is not None

    def recorded(self, name: str) -> dict[str, Array] | None:
        """What `record` wrote under this name, for a run whose measure the checkpoint skips."""
        return self._checkpoint.read_plan(name) if self._checkpoint else None

    def record(self, name: str, arrays: dict[str, Array]) -> None:
        """Write to the checkpoint at once."""
        if self._checkpoint is not None:
            self._checkpoint.write_plan(name, arrays)
            self._checkpoint.commit()

    def give_up(self, reason: str) -> NoReturn:
        """End a run that was stopped before it had anything to return."""
        stop_by_signal(reason)
        resume = "repeat the call to resume" if self._checkpoint else "use checkpoint= to resume"
        if reason == DISCONNECTED:
            raise InputError(
                f"The executor or cluster was closed after {self.simulations:,} simulations, "
                f"before there was a result. Start another, and {resume}."
            )
        raise InputError(
            f"max_seconds ran out after {self.simulations:,} simulations, before there was a "
            f"result. Allow more time, or {resume}."
        )

    def note(self, text: str) -> None:
        """Say now, and keep for the result, something that is no reason to doubt it."""
        self.notes.append(text)
        logging.getLogger("lookalike").warning(printable(text))

    @property
    def may_repeat_noise(self) -> bool:
        """Whether a warning says that the simulations' noise may not be their own."""
        return self.repeats_noise or bool(self._fidelity.warnings)

    def warnings(self) -> list[str]:
        """What the user should know of how the simulations went."""
        found = [*self._fidelity.warnings, self.failures.warning(self.simulations)]
        if self.repeats_noise:
            found.append(
                "The simulator gave identical data for two different random streams, so it has "
                "the same noise every time, or none, and the posterior will be too narrow. Draw "
                "all randomness from its rng argument, and set no seed inside it. If it has no "
                "noise and the data do, add the measurement noise to its output."
            )
        return [warning for warning in found if warning]

    def _request(self, points: Array, threshold: float, streams: Array | None = None) -> Batch:
        if streams is not None:
            return Batch(points, streams, 1, threshold, self.structure, variant=self.variant)
        indices = self.next_index + np.arange(len(points))
        stride = 0 if self.keeper is None else self.keeper.outputs.stride
        return Batch(
            points,
            indices,
            self.block,
            threshold,
            self.structure,
            self._pilots_below,
            self.variant,
            stride,
        )

    def _outcome_of(self, dispatch: Dispatch, request: Batch, *, own_streams: bool) -> Outcome:
        try:
            self._drive(dispatch, request, own_streams)
        except Disconnected:
            self._interrupts.halt(DISCONNECTED)
        finally:
            dispatch.cancel()
        outcome = Outcome.join([Outcome(self._job.blank(0, request)), *dispatch.consumed])
        if dispatch.fatal is not None:
            raise_failure(self._job, outcome.failures[dispatch.fatal], request, dispatch.fatal)
        return outcome

    def _require_observed_unchanged(self) -> None:
        self._observed_checked = True
        if digest(self.observed) != self._observed_digest:
            raise InputError(
                "The simulator overwrote the observed data: they are an object that it fills "
                "again at each call. Make them anew, and pass copy.deepcopy(observed)."
            )

    def _drive(self, dispatch: Dispatch, request: Batch, own_streams: bool) -> None:
        record = None
        if self._resumption is not None and len(request):
            with self._interrupts.breakable():
                record = self._resumption.resume(dispatch, request, own_streams=own_streams)

        def take_in(start: int, outcome: Outcome) -> None:
            with self._interrupts.breakable():
                self._fidelity.check(request.part(start, start + len(outcome)), outcome)
            if record is not None:
                record(start, outcome)
            if self.keeper is not None:
                self.keeper.take(outcome, records=self._job.can_use(outcome))

        count = accepted = 0
        while True:
            self.progress.advance(dispatch.count - count, dispatch.accepted - accepted)
            count, accepted = dispatch.count, dispatch.accepted
            if dispatch.done or self._interrupts.reason:
                return
            with self._interrupts.breakable():
                dispatch.launch()
                dispatch.wait()
            # A signal that broke into a simulator may have been caught there, or turned into
            # another error, as Numba does. Whatever it returned is then no result.
            if self._backend.shipped or not self._interrupts.signalled:
                dispatch.collect(take_in)
            if self._checkpoint is not None:
                self._checkpoint.commit(only_if_due=True)

    def _run_now(self, batch: Batch) -> Outcome:
        future = self._backend.submit(batch)
        # A wait without a timeout cannot be interrupted on every platform.
        while not wait([future], 0.1).done:
            _ = self._backend.slots  # This raises if the executor has gone.
        if self._interrupts.signalled:
            raise KeyboardInterrupt
        return future.result()
