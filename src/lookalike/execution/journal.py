"""A run's use of its checkpoint: outcomes in, outcomes out, and noticing a changed simulator."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from lookalike.execution.batches import CRASH, TIMEOUT, Batch, Failure, Outcome, agree
from lookalike.execution.job import PROBED_CALLS
from lookalike.storage.checkpoint import Checkpoint, Record
from lookalike.storage.kinds.kind import Unsavable
from lookalike.storage.outputs import Packed
from lookalike.support.digests import digest

_POINT_TOLERANCE = 2e-7  # How far another processor's arithmetic may move a point, relatively.
_MOVED_VALUE_TOLERANCE = 1e-4  # For a replay at a point that has moved that far.
_MAX_KEYS = 256  # Roundings of a request's first point that are looked up.
_SLOW_SECONDS = 1.0  # A simulation this slow is replayed only once.

Replay = Callable[[Batch], Outcome]


class Journal:
    """The recorded outcomes of one request, which is known by its first simulation, rounded."""

    def __init__(self, checkpoint: Checkpoint, request: Batch) -> None:
        self._checkpoint, self._request = checkpoint, request
        self._key = _key(request)
        if checkpoint.unread and self._key not in checkpoint.unread:
            self._key = next(
                (k for k in _nearby_keys(request) if k in checkpoint.unread), self._key
            )

    def record(self, start: int, outcome: Outcome) -> None:
        """Add the outcome of the simulations from position `start`."""
        notes = {
            "count": len(outcome),
            "points": self._points_digest(start, len(outcome)),
            "failures": [[at, why.kind, why.severity] for at, why in outcome.failures.items()],
            "digests": list(outcome.digests.items()),
            "seconds": outcome.seconds,
        }
        if outcome.excerpts:
            notes["glimpses"] = list(outcome.excerpts.items())
        if outcome.values.dtype == object:
            try:
                packed = Packed.of([], [], list(outcome.values[:, 0]))
            except Unsavable:  # They are simulated again when the run resumes.
                return
            notes["outline"], results = packed.outline, packed.content.tobytes()
        else:
            results = outcome.values.astype("<f8").tobytes()
        self._checkpoint.write(self._key, Record(start, notes, results))

    def recall(
        self, usable: Callable[[Outcome], bool]
    ) -> tuple[dict[int, Outcome], dict[int, Outcome]]:
        """Recorded outcomes by first position, none overlapping: those of these very points, and
        those of points that are not the same to the last bit."""
        exact: dict[int, Outcome] = {}
        inexact: dict[int, Outcome] = {}
        total, covered = len(self._request), np.zeros(len(self._request), bool)
        records = [
            (
                record.notes["points"] != self._points_digest(record.start, record.notes["count"]),
                record,
            )
            for record in self._checkpoint.read(self._key)
        ]
        records.sort(key=lambda each: (each[0], each[1].start, -each[1].notes["count"]))
        for moved, record in records:
            outcome = _outcome(record)
            start, stop = record.start, record.start + len(outcome)
            whole_blocks = stop == total or (stop < total and stop % self._request.block == 0)
            if whole_blocks and not covered[start:stop].any() and usable(outcome):
                (inexact if moved else exact)[start] = outcome
                covered[start:stop] = True
        return exact, inexact

    def verify(self, exact: dict[int, Outcome], replay: Replay) -> None:
        """Replay the first recorded calls, or only one if they are slow. Refuse a difference."""
        for start, at in islice(self._calls(exact), PROBED_CALLS):
            recorded, again = exact[start], self._replayed(start + at, replay)
            if any(why.kind in (CRASH, TIMEOUT) for why in again.failures.values()):
                return
            earlier = self._request.indices[start : start + at]
            same_data = all(
                recorded.digests.get(index, new).split()[0] == new.split()[0]
                for index, new in again.digests.items()
                if index not in earlier
            )
            if not same_data or not agree(again.values, recorded.values[at : at + len(again)]):
                raise self._checkpoint.refusal(
                    "a recorded simulation now gives another result, so the simulator, the "
                    "features or the distance has changed, or does not take all its "
                    "randomness from rng"
                )
            if again.seconds > _SLOW_SECONDS:
                return

    def confirms(self, inexact: dict[int, Outcome], replay: Replay) -> bool:
        """Whether the last of these calls gives its recorded values again. The key vouches for
        the first point, so the two together span the request."""
        calls = list(self._calls(inexact))
        if not calls:
            return False
        start, at = calls[-1]
        again = self._replayed(start + at, replay)
        return agree(
            again.values, inexact[start].values[at : at + len(again)], _MOVED_VALUE_TOLERANCE
        )

    def _calls(self, recalled: dict[int, Outcome]) -> Iterator[tuple[int, int]]:
        """Each successful call's record, and its position there."""
        for start, recorded in recalled.items():
            positions = range(0, len(recorded), self._request.block)
            yield from ((start, at) for at in positions if at not in recorded.failures)

    def _replayed(self, position: int, replay: Replay) -> Outcome:
        return replay(self._request.part(position, position + self._request.block))

    def _points_digest(self, start: int, count: int) -> str:
        part = self._request.part(start, start + count)
        return digest([part.points, part.indices])


def _key(request: Batch) -> str:
    start = [request.points[0], request.indices[0], request.threshold, request.block]
    return digest(start, rounded=True)


def _nearby_keys(request: Batch) -> Iterator[str]:
    """The keys that another processor may have given, by rounding a coordinate the other way."""
    choices = []
    for value in request.points[0]:
        ends = value * (1 - _POINT_TOLERANCE), value * (1 + _POINT_TOLERANCE)
        choices.append({digest(end, rounded=True): end for end in ends}.values())
    for point in islice(product(*choices), _MAX_KEYS):
        yield _key(replace(request, points=np.array([point])))


def _outcome(record: Record) -> Outcome:
    notes = record.notes
    values = np.frombuffer(record.results, "<f8")
    if "outline" in notes:
        packed = Packed(values[:0], values[:0], notes["outline"], values.view(np.uint8))
        values = np.fromiter(packed.outputs(), object, notes["count"])
    return Outcome(
        values.reshape(notes["count"], -1),
        {at: Failure(kind, severity) for at, kind, severity in notes["failures"]},
        dict(notes["digests"]),
        notes["seconds"],
        excerpts=dict(notes.get("glimpses", ())),
    )
