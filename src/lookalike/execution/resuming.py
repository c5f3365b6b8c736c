"""Resuming a run: which recorded work it takes, and what it says of the rest."""

from collections.abc import Callable

from lookalike.execution.batches import Batch, Outcome
from lookalike.execution.dispatch import Dispatch
from lookalike.execution.job import Job
from lookalike.execution.journal import Journal, Replay
from lookalike.storage.checkpoint import Checkpoint
from lookalike.support.arrays import Array


class Resumption:
    """One run's dealings with its checkpoint. Nothing is written until the records are verified."""

    def __init__(
        self, checkpoint: Checkpoint, job: Job, replay: Replay, note: Callable[[str], None]
    ) -> None:
        self._checkpoint, self._job, self._replay, self._note = checkpoint, job, replay, note
        self._verified = self._reported = False
        self._unwritten: dict[str, dict[str, Array]] = {}

    def plan(self, name: str) -> dict[str, Array] | None:
        """What a sampler worked out before a request, if it was recorded."""
        return self._checkpoint.read_plan(name)

    def keep_plan(self, name: str, arrays: dict[str, Array]) -> None:
        """Record a plan together with the next batch."""
        self._unwritten[name] = arrays

    def resume(
        self, dispatch: Dispatch, request: Batch, *, own_streams: bool
    ) -> Callable[[int, Outcome], None]:
        """Give the dispatch what is recorded, and return the function that records more.

        Points on their `own_streams` follow from the seed. So a record whose points differ in
        their last bits is theirs too, once a replay has confirmed it.
        """
        journal = Journal(self._checkpoint, request)
        exact, inexact = journal.recall(self._job.can_use)
        for start, outcome in exact.items():
            dispatch.take(start, outcome)
        if (
            inexact
            and own_streams
            and not dispatch.done
            and journal.confirms(inexact, self._replay)
        ):
            while inexact:
                dispatch.take(*inexact.popitem())
        # The first and the last recorded request: the prior at large, and the posterior's region.
        if exact and (not self._verified or not dispatch.done):
            self._verified = True
            journal.verify(exact, self._replay)
        if not dispatch.done:
            self._report_unused(sum(map(len, inexact.values())), request)

        def record(start: int, outcome: Outcome) -> None:
            if self._job.can_use(outcome):
                while self._unwritten:
                    self._checkpoint.write_plan(*self._unwritten.popitem())
                journal.record(start, outcome)

        return record

    def _report_unused(self, refused: int, request: Batch) -> None:
        """A run that resumes as it should has read every record before it simulates anew."""
        width = self._job.measure_of(request).width
        unused = refused + sum(self._checkpoint.unread.values()) // width
        if unused and not self._reported:
            self._reported = True
            self._note(
                f"{unused:,} simulations in the checkpoint {self._checkpoint.path} are at other "
                "points than this run asks for, as after a change of processor, library or "
                "settings. They stay in the file, and that part of the run is repeated."
            )
