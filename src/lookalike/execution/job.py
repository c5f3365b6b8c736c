"""Running a batch of simulations in this process, whichever process that is."""

import contextlib
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lookalike import global_state
from lookalike.arrays import Array
from lookalike.digests import digest, leaves
from lookalike.errors import InputError, Rejected
from lookalike.execution.batches import Batch, Failure, Outcome
from lookalike.execution.isolation import turn
from lookalike.execution.measure import Measure
from lookalike.simulator import Simulator
from lookalike.streams import Stream

# A batch that proves slower than expected comes back in part, to be recorded and shared out.
PATIENCE = 0.5
# The data sets of this many first calls are fingerprinted.
PROBED_CALLS = 3


@dataclass
class Job:
    """All that is the same for every simulation of a run. It is sent to each worker once."""

    simulator: Simulator
    observed: Any
    design: dict[str, Any]
    measure: Measure
    simulator_key: tuple[int, int]
    features_key: tuple[int, int]
    reject_errors: bool
    uses_global_state: bool | None = None  # Unknown until a batch has run in this process.

    def run(self, batch: Batch) -> Outcome:
        """Simulate and measure, as if the global generators were seeded for each simulation.

        Seeding costs more than a cheap simulation, so it stops once it proves needless. If a
        rare branch then uses a global generator, its batch is run again with seeding.
        """
        if self.uses_global_state is None:
            with turn(alone=True):
                if self.uses_global_state is None:
                    self.uses_global_state = False
                    return self._run(batch, seeded=True)
        if not self.uses_global_state:
            with turn(alone=False):
                before = global_state.snapshot()
                outcome = self._run(batch, seeded=False)
                if global_state.snapshot() == before:
                    return outcome
            self.uses_global_state = True
        with turn(alone=True):
            return self._run(batch, seeded=True)

    def warm_up(self) -> None:
        """Load the measure's compiled code, so that a timeout does not count that time."""
        with contextlib.suppress(Exception):  # A real simulation reports any fault properly.
            self.measure.one(self.observed, np.random.default_rng(0), 0, np.inf)

    def stops_at(self, failure: Failure) -> bool:
        """Whether this failure ends the run."""
        return failure.severity == "input" or (
            failure.severity == "error" and not self.reject_errors
        )

    def blank(self, count: int) -> Array:
        """Values for simulations that have none."""
        return np.full((count, self.measure.width), np.nan, self.measure.dtype)

    def _run(self, batch: Batch, *, seeded: bool, patience: float = PATIENCE) -> Outcome:
        started = time.perf_counter()
        outcome = Outcome(self.blank(len(batch)))
        stream = Stream(self.simulator_key)
        features = Stream(self.features_key) if self.measure.random else None
        indices = batch.indices.tolist()
        vectorized = self.simulator.vectorized
        keywords = [] if vectorized else self.simulator.keywords(batch.points)
        done = 0
        while done < len(batch):
            rng, stop = stream.at(indices[done]), min(done + batch.block, len(batch))
            if seeded:
                global_state.seed_from(rng)
                before = None if self.uses_global_state else global_state.snapshot()
            try:
                if vectorized:
                    data = self.simulator.run_block(rng, batch.points[done:stop], self.design)
                else:
                    data = (self.simulator.run_one(rng, keywords[done], self.design),)
            except (Exception, SystemExit) as error:
                self._note_error(batch.part(done, stop), done, error, seeded, outcome)
            else:
                if indices[done] < PROBED_CALLS * batch.block:
                    outcome.digests[indices[done]] = _fingerprint(data[0])
                self._measure(data, batch, indices, done, features, outcome)
            if seeded and before is not None and global_state.snapshot() != before:
                self.uses_global_state = True
            failed = outcome.failures and any(
                self.stops_at(outcome.failures[at])
                for at in range(done, stop)
                if at in outcome.failures
            )
            done = stop
            if failed or time.perf_counter() - started > patience:
                break
        outcome.values = outcome.values[:done]
        outcome.seconds = time.perf_counter() - started
        return outcome

    def _measure(
        self,
        data: Any,
        batch: Batch,
        indices: list[int],
        start: int,
        features: Stream | None,
        outcome: Outcome,
    ) -> None:
        if len(data) > 1:
            values = self.measure.many(data, batch.indices[start : start + len(data)])
            if values is not None:
                outcome.values[start : start + len(data)] = values
                return
        for position, item in enumerate(data, start):
            index = indices[position]
            rng = None if features is None else features.at(index)
            try:
                outcome.values[position] = self.measure.one(item, rng, index, batch.threshold)
            except Rejected as reason:
                outcome.failures[position] = Failure(str(reason), "rejected")
            except Exception as error:
                outcome.failures[position] = _failure(error)

    def _note_error(
        self, call: Batch, start: int, error: BaseException, seeded: bool, outcome: Outcome
    ) -> None:
        """When a block fails its points are run alone, to find which of them are at fault."""
        if len(call) > 1 and not isinstance(error, InputError):
            alone = self._run(replace(call, block=1), seeded=seeded, patience=np.inf)
            if alone.failures or self.reject_errors:
                outcome.values[start : start + len(alone)] = alone.values
                outcome.failures.update({start + at: why for at, why in alone.failures.items()})
                return
            error.add_note(f"Each of these {len(call)} points works alone, but not as a batch.")
        outcome.failures[start] = _failure(error)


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
    return ("!" if varied >= 15 else "") + digest(data, rounded=True)
