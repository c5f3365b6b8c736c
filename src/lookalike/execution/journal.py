"""A run's use of its checkpoint: outcomes in, outcomes out, and noticing a changed simulator."""

from collections.abc import Callable

import numpy as np

from lookalike.execution.batches import CRASH, TIMEOUT, Batch, Failure, Outcome
from lookalike.execution.job import PROBED_CALLS
from lookalike.storage.checkpoint import Checkpoint, Record
from lookalike.support.digests import digest


class Journal:
    """The recorded outcomes of one request, which is known by its first simulation."""

    def __init__(self, checkpoint: Checkpoint, request: Batch) -> None:
        self._checkpoint, self._request = checkpoint, request
        start = [request.points[0], request.indices[0], request.threshold, request.block]
        self._key = digest(start, rounded=True)

    def record(self, start: int, outcome: Outcome) -> None:
        """Add the outcome of the simulations from position `start`."""
        notes = {
            "count": len(outcome),
            "points": self._points_digest(start, len(outcome)),
            "failures": [[at, why.kind, why.severity] for at, why in outcome.failures.items()],
            "digests": list(outcome.digests.items()),
            "seconds": outcome.seconds,
        }
        results = outcome.values.astype("<f8").tobytes()
        self._checkpoint.write(self._key, Record(start, notes, results))

    def recall(self, usable: Callable[[Outcome], bool]) -> dict[int, Outcome]:
        """Recorded outcomes for these very points that do not overlap, by first position."""
        found, covered = {}, 0
        records = self._checkpoint.read(self._key)
        for record in sorted(records, key=lambda each: (each.start, -each.notes["count"])):
            notes, start = record.notes, record.start
            count, stop = notes["count"], start + notes["count"]
            whole_blocks = stop % self._request.block == 0 or stop == len(self._request)
            if start < covered or not whole_blocks:
                continue
            outcome = Outcome(
                np.frombuffer(record.results, "<f8").reshape(count, -1),
                {at: Failure(kind, severity) for at, kind, severity in notes["failures"]},
                dict(notes["digests"]),
                notes["seconds"],
            )
            if notes["points"] == self._points_digest(start, count) and usable(outcome):
                found[start], covered = outcome, stop
        return found

    def verify(self, recalled: dict[int, Outcome], run: Callable[[Batch], Outcome]) -> None:
        """Replay the first recorded calls, or only one if they are slow, and compare."""
        block, replayed = self._request.block, 0
        for start, recorded in recalled.items():
            for at in range(0, len(recorded), block):
                if at in recorded.failures:
                    continue
                again = run(self._request.part(start + at, start + at + block))
                if any(why.kind in (CRASH, TIMEOUT) for why in again.failures.values()):
                    return
                values = recorded.values[at : at + len(again)]
                earlier = self._request.indices[start : start + at]
                digests = [(i, new) for i, new in again.digests.items() if i not in earlier]
                same_data = all(
                    recorded.digests.get(i, new).split()[0] == new.split()[0] for i, new in digests
                )
                if not same_data or not np.allclose(again.values, values, 1e-6, 0, equal_nan=True):
                    raise self._checkpoint.refusal(
                        "a recorded simulation now gives another result, so the simulator, the "
                        "features or the distance has changed, or does not take all its "
                        "randomness from rng"
                    )
                replayed += 1
                if replayed == PROBED_CALLS or again.seconds > 1:
                    return

    def _points_digest(self, start: int, count: int) -> str:
        part = self._request.part(start, start + count)
        return digest([part.points, part.indices])
