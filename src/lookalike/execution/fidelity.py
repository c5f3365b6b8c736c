"""Whether a worker simulates what the main process would, and whether a seed repeats the run."""

from collections.abc import Callable

from lookalike.errors import InputError
from lookalike.execution.batches import Batch, Outcome, agree
from lookalike.execution.holdings import draws_in_threads, own_generators
from lookalike.execution.job import PROBED_CALLS, Job

_AFFORDABLE_SECONDS = 1.0  # For the replays together.
_RUNS_A_CALL = 2  # A generator of its own starts alike everywhere, and shows only when run again.
_USE_RNG = "Draw all randomness from the simulator's rng argument."
_SEND_WHOLE = (
    "Workers import modules afresh and get pickled copies of objects. Pass such settings to the "
    "simulator with functools.partial, or as fixed parameters."
)


class Fidelity:
    """Checks the first outcomes that come from another process.

    A call that has succeeded there quickly is replayed here, unless a timeout says that the
    simulator may hang. Otherwise the evidence is the inventory of what was shipped.
    """

    def __init__(
        self, job: Job, note: Callable[[str], None], *, shipped: bool, may_hang: bool
    ) -> None:
        self._job, self._note, self._may_hang = job, note, may_hang
        self._calls_left = PROBED_CALLS if shipped else 0
        self._seconds_left = _AFFORDABLE_SECONDS
        self.warnings: list[str] = []
        if draws_in_threads(job.simulator.function):
            self.warnings.append(
                "The simulator draws random numbers in a Numba prange loop, whose threads cannot "
                "be seeded. So this run is not reproducible, and a checkpoint will not resume. "
                "Seed each iteration from rng, or use range and workers=."
            )
            self._calls_left = 0

    def check(self, batch: Batch, outcome: Outcome) -> None:
        """Look at the outcome of a batch, until enough have been looked at."""
        for at in range(0, len(outcome), batch.block):
            if not self._calls_left:
                return
            call = batch.part(at, at + batch.block)
            if not any(at <= failed < at + batch.block for failed in outcome.failures):
                self._calls_left -= 1
                self._seconds_left -= _RUNS_A_CALL * outcome.seconds * len(call) / len(outcome)
                if warning := self._compare(call, outcome, at):
                    self.warnings.append(warning)
                    self._calls_left = 0

    def _compare(self, call: Batch, outcome: Outcome, at: int) -> str | None:
        replayable = not self._may_hang and self._seconds_left > 0
        here = self._job.run(call) if replayable else None
        if here is None or not self._job.can_use(here):  # It may need what only a worker has.
            unchecked, self._calls_left = self._calls_left == PROBED_CALLS - 1, 0
            return self._from_inventory(outcome) if unchecked else None
        if not self._same_data(self._job.run(call), here, 0):
            problem = (
                "The simulator gives different data for the same random stream, so this run is "
            )
            problem += "not reproducible"
            # Fresh entropy does no harm; a state that starts alike in every process does.
            starts_alike = self._same_data(here, outcome, at)
            if starts_alike or own_generators("", self._job.simulator.function):
                return f"{problem}, and workers may repeat each other's noise. {_USE_RNG}"
            self._calls_left = 0
            self._note(f"{problem}. {_USE_RNG}")
            return None
        if self._same(here, outcome, at):
            return None
        problem = "A worker's simulation differs from the same one in the main process"
        if outcome.altered:
            raise InputError(f"{problem}: {outcome.altered[0]}. {_SEND_WHOLE}")
        return f"{problem}, so the result may be that of another model. {_SEND_WHOLE}"

    def _same_data(self, again: Outcome, outcome: Outcome, at: int) -> bool:
        """Also by the data's fingerprints, since a measure such as an accuracy ties by chance."""
        probed = again.digests.keys() & outcome.digests.keys()
        alike = all(again.digests[i].split()[0] == outcome.digests[i].split()[0] for i in probed)
        return alike and self._same(again, outcome, at)

    def _same(self, again: Outcome, outcome: Outcome, at: int) -> bool:
        return agree(again.values, outcome.values[at : at + len(again)])

    def _from_inventory(self, outcome: Outcome) -> str | None:
        if outcome.altered:
            return f"The workers may simulate another model: {outcome.altered[0]}. {_SEND_WHOLE}"
        if held := own_generators("simulator", self._job.simulator.function):
            return (
                f"Each worker has a copy of the generator {held[0]}, so they repeat each other's "
                f"noise if they draw from it. {_USE_RNG}"
            )
        return None
