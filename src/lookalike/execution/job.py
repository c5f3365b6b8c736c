"""Running a batch of simulations in this process, whichever process that is."""

import contextlib
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lookalike.errors import InputError, Rejected
from lookalike.execution.batches import Batch, Failure, Outcome
from lookalike.execution.isolation import turn
from lookalike.execution.measure import KeepData, Measure
from lookalike.model.simulator import Simulator
from lookalike.storage.kinds.kind import Unsavable
from lookalike.storage.outputs import Run, is_on_stride, pack, size_of
from lookalike.support import global_state
from lookalike.support.arrays import Array
from lookalike.support.copies import snapshot
from lookalike.support.digests import digest, leaves
from lookalike.support.streams import Stream

# A batch that proves slower than expected comes back in part, to be recorded and shared out.
PATIENCE = 0.5
# The data sets of this many first calls are fingerprinted.
PROBED_CALLS = 3
_STACKED = 128
BLOCK = 256  # Points in one call of a vectorised simulator.


def design_number(index: int, designs: int, vectorized: bool) -> int:
    """Which of so many designs the simulation with this index has. The first block has the first
    design, so that its pilots are alike. Then the simulator's calls take turns."""
    return 0 if index < BLOCK else index // (BLOCK if vectorized else 1) % designs


@dataclass
class Job:
    """All that is the same for every simulation of a run. It is sent to each worker once."""

    simulator: Simulator
    observed: Any
    designs: list[dict[str, Any]]  # See `design_number`.
    measure: Measure
    simulator_key: tuple[int, int]
    features_key: tuple[int, int]
    reject_errors: bool
    uses_global_state: bool | None = None  # Unknown until a batch has run in this process.
    altered: tuple[str, ...] = ()  # How this copy of the job differs from the main process's.

    def run(self, batch: Batch) -> Outcome:
        """Simulate and measure, as if the global generators were seeded for each simulation.

        Seeding costs more than a cheap simulation, so it stops once it proves needless. If a
        rare branch then uses a global generator, its batch is run again with seeding.
        """
        if self.uses_global_state is None:
            with turn(alone=True):
                if self.uses_global_state is None:
                    self.uses_global_state = False
                    return _Pass(self, batch, seeded=True).run()
        if not self.uses_global_state:
            with turn(alone=False):
                before = global_state.marker()
                outcome = _Pass(self, batch, seeded=False).run()
                if global_state.marker() == before:
                    return outcome
            self.uses_global_state = True
        with turn(alone=True):
            return _Pass(self, batch, seeded=True).run()

    def warm_up(self) -> None:
        """Load the measure's compiled code, so that a timeout does not count that time."""
        with contextlib.suppress(Exception):  # A real simulation reports any fault properly.
            self.measure.one(self.observed, np.random.default_rng(0), 0, np.inf)

    def stops_at(self, failure: Failure) -> bool:
        """Whether this failure ends the run."""
        return failure.severity == "input" or (
            failure.severity == "error" and not self.reject_errors
        )

    def can_use(self, outcome: Outcome) -> bool:
        """Whether none of these simulations ends the run."""
        return not any(map(self.stops_at, outcome.failures.values()))

    def measure_of(self, batch: Batch) -> Measure:
        """The form of the measure that a batch asks for."""
        return self.measure.variant(batch.variant).narrowed(batch.structure)

    def blank(self, count: int, batch: Batch) -> Array:
        """Values for so many simulations of a batch that have none."""
        measure = self.measure_of(batch)
        return np.full((count, measure.width), np.nan, measure.dtype)

    def measured(self, batch: Batch, earlier: Outcome) -> Outcome:
        """Of a batch that has been run before, by a measure that kept its data sets."""
        with turn(alone=True):
            return _Pass(self, batch, seeded=True).measure_again(earlier)


class _Pass:
    """One pass over a batch. If `seeded`, the global generators are seeded for each call."""

    def __init__(self, job: Job, batch: Batch, *, seeded: bool) -> None:
        self._job, self._batch, self._seeded = job, batch, seeded
        self._indices: list[int] = batch.indices.tolist()
        self._features = Stream(job.features_key) if job.measure.random else None
        self._outcome = Outcome(job.blank(len(batch), batch), altered=job.altered)
        self._stopped = False
        # Small arrays wait here to be measured in one call, which saves most of their cost.
        self._stack: list[Array] = []
        self._stacked_from = 0
        self._kept: list[Run] = []

    def run(self, patience: float = PATIENCE) -> Outcome:
        job, batch, simulator = self._job, self._batch, self._job.simulator
        started = time.perf_counter()
        stream = Stream(job.simulator_key)
        keywords = [] if simulator.vectorized else simulator.parameters.keywords(batch.points)
        shape = job.measure_of(batch).stackable_shape
        done, total = 0, len(batch)
        while done < total and not self._stopped:
            start, done = done, min(done + batch.block, total)
            index = self._indices[start]
            rng = stream.at(index)
            if self._seeded:
                global_state.seed_from(rng)
                before = None if job.uses_global_state else global_state.marker()
            design = job.designs[design_number(index, len(job.designs), simulator.vectorized)]
            try:
                if simulator.vectorized:
                    data = simulator.run_block(rng, batch.points[start:done], design)
                else:
                    data = simulator.run_one(rng, keywords[start], design)
            except (Exception, SystemExit) as error:
                if _is_interrupt(error):
                    raise KeyboardInterrupt from None
                self._flush()
                self._call_failed(start, done, error)
            else:
                if index < PROBED_CALLS * batch.block and index not in self._outcome.digests:
                    first = data[0] if simulator.vectorized else data
                    if leaves(first):  # Objects with no arrays, such as graphs, all look alike.
                        self._outcome.digests[index] = _fingerprint(first)
                if batch.stride:
                    self._keep(data if simulator.vectorized else (data,), start)
                if type(data) is np.ndarray and data.shape == shape and not simulator.vectorized:
                    if not self._stack:
                        self._stacked_from = start
                    self._stack.append(data.copy())  # A simulator may reuse its buffer.
                    if len(self._stack) == _STACKED:
                        self._flush()
                else:
                    self._flush()
                    self._measure(data if simulator.vectorized else (data,), start)
            if self._seeded and before is not None and global_state.marker() != before:
                job.uses_global_state = True
            if time.perf_counter() - started > patience:
                break
        self._flush()
        self._outcome.outputs += pack(self._kept, spared=self._is_lone_call)
        seconds = time.perf_counter() - started
        return replace(self._outcome, values=self._outcome.values[:done], seconds=seconds)

    def measure_again(self, earlier: Outcome) -> Outcome:
        data_sets = KeepData.by_position(earlier.values)
        for position in range(len(self._batch)):
            if position in earlier.failures:
                self._fail(position, earlier.failures[position])
            else:
                self._measure((data_sets.get(position),), position)
        return replace(self._outcome, digests=earlier.digests, seconds=earlier.seconds)

    @property
    def _is_lone_call(self) -> bool:
        """Of a vectorised simulator, whose other runs cannot be replayed by themselves."""
        return self._batch.block > len(self._batch) == 1

    def _keep(self, data_sets: Any, start: int) -> None:
        for at in range(len(data_sets)):
            index = self._indices[start + at]
            if is_on_stride(index, self._batch.stride) or self._is_lone_call:
                try:  # noqa: SIM105 - The context manager would cost as much as a quick simulation.
                    self._kept.append(Run(index, size_of(data_sets[at]), snapshot(data_sets[at])))
                except Unsavable:
                    pass

    def _flush(self) -> None:
        if self._stack:
            self._measure(np.array(self._stack), self._stacked_from)
            self._stack.clear()

    def _measure(self, data_sets: Any, start: int) -> None:
        measure = self._job.measure_of(self._batch)
        values, stop = self._outcome.values, start + len(data_sets)
        if self._indices[start] < self._batch.pilots_below:
            self._take_excerpts(data_sets, start)
        if stop > start + 1:
            together = measure.many(data_sets, self._batch.indices[start:stop])
            if together is not None:
                values[start:stop] = together
                return
        for position, data in enumerate(data_sets, start):
            index = self._indices[position]
            rng = None if self._features is None else self._features.at(index)
            try:
                values[position] = measure.one(data, rng, index, self._batch.threshold)
            except Rejected as reason:
                self._fail(position, Failure(str(reason), "rejected"))
            except Exception as error:
                self._fail(position, _failure(error))

    def _take_excerpts(self, data_sets: Any, start: int) -> None:
        for index, data in zip(self._indices[start:], data_sets, strict=False):
            if index < self._batch.pilots_below:
                measure = self._job.measure.variant(self._batch.variant)
                with contextlib.suppress(Exception):  # Measuring it reports any fault properly.
                    self._outcome.excerpts[index] = measure.excerpt(data)

    def _call_failed(self, start: int, stop: int, error: BaseException) -> None:
        """When a block fails its points are run alone, to find which of them are at fault."""
        if stop > start + 1 and not isinstance(error, InputError):
            singly = replace(self._batch.part(start, stop), block=1)
            alone = _Pass(self._job, singly, seeded=self._seeded).run(patience=np.inf)
            if alone.failures or self._job.reject_errors:
                self._outcome.values[start : start + len(alone)] = alone.values
                self._outcome.excerpts |= alone.excerpts
                self._outcome.outputs += alone.outputs
                for at, failure in alone.failures.items():
                    self._fail(start + at, failure)
                return
            error.add_note(f"Each of these {stop - start} points works alone, but not as a batch.")
        self._fail(start, _failure(error))

    def _fail(self, position: int, failure: Failure) -> None:
        self._outcome.failures[position] = failure
        self._stopped |= self._job.stops_at(failure)


def _is_interrupt(error: BaseException | None) -> bool:
    """Python reports Ctrl-C inside Numba's own calls as a chain of SystemErrors."""
    while isinstance(error, SystemError):
        error = error.__cause__ or error.__context__
    return isinstance(error, KeyboardInterrupt)


def _failure(error: BaseException) -> Failure:
    if isinstance(error, InputError):
        return Failure("InputError", "input", str(error), error)
    kind = type(error).__name__
    return Failure(kind, "error", f"raised {kind}: {error}", error)


def _fingerprint(data: Any) -> str:
    varied = 0
    for leaf in leaves(data):
        if leaf.size:
            varied += leaf.size - int(np.unique(leaf, return_counts=True)[1].max())
    return f"{digest(data, rounded=True)} {digest(data) if varied >= 15 else ''}"
