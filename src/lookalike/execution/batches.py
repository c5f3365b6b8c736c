"""What goes to a worker, and what comes back."""

import math
import pickle
import traceback
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from lookalike.storage.outputs import Packed
from lookalike.support.arrays import Array
from lookalike.support.digests import digest

CRASH = "killed its process"
TIMEOUT = "timeout"


@dataclass(frozen=True)
class Batch:
    """Simulations to run: points (n, d), and the index (n,) of each one's random streams.

    A vectorised simulator is called on `block` points at a time. A value above `threshold` will
    be discarded, so it need not be exact. The measure is narrowed to this `structure`, and
    also gives an excerpt of each data set whose index is below `pilots_below`. It is that `variant`
    of the measure. With a `stride`, the whole output of one simulation in so many comes back too.
    """

    points: Array
    indices: Array
    block: int = 1
    threshold: float = math.inf
    structure: Any = None
    pilots_below: int = 0
    variant: str | None = None
    stride: int = 0

    def __len__(self) -> int:
        return len(self.points)

    def part(self, start: int, stop: int) -> "Batch":
        """The simulations from `start` up to `stop`."""
        return replace(self, points=self.points[start:stop], indices=self.indices[start:stop])


@dataclass(frozen=True)
class Failure:
    """Why a simulation has no value.

    A "rejected" one is only counted, an "error" is raised unless ``on_error="reject"``, and
    "input" is always raised.
    """

    kind: str
    severity: Literal["rejected", "error", "input"]
    message: str = ""
    exception: BaseException | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A traceback cannot be pickled, nor can some exceptions, so it travels as a note."""
        portable = None
        if self.exception is not None:
            try:
                portable = pickle.loads(pickle.dumps(self.exception))
            except Exception:
                portable = RuntimeError(self.message)
            if self.exception.__traceback__ is not None:
                lines = traceback.format_exception(self.exception)
                portable.add_note("In a worker:\n" + "".join(lines))
        return Failure, (self.kind, self.severity, self.message, portable)


@dataclass
class Outcome:
    """The first len(values) simulations of a batch. Failed ones have NaN values (n, width).

    `failures` is keyed by position in the batch. `digests` holds fingerprints of the few data
    sets that are probed, by the first use of each stream index: a rounded one, and after a space
    an exact one if the data are too varied to recur by chance. `altered` is that of the job.
    `excerpts` and `outputs` are by index too.
    """

    values: Array
    failures: dict[int, Failure] = field(default_factory=dict)
    digests: dict[int, str] = field(default_factory=dict)
    seconds: float = 0.0
    altered: tuple[str, ...] = ()
    excerpts: dict[int, Any] = field(default_factory=dict)
    outputs: list[Packed] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.values)

    def split(self, count: int) -> tuple["Outcome", "Outcome"]:
        """The first so many simulations, and the rest."""
        early = {at: why for at, why in self.failures.items() if at < count}
        late = {at - count: why for at, why in self.failures.items() if at >= count}
        return (
            replace(self, values=self.values[:count], failures=early),
            replace(self, values=self.values[count:], failures=late),
        )

    @classmethod
    def join(cls, parts: list["Outcome"]) -> "Outcome":
        """Consecutive outcomes as one."""
        whole, start = cls(np.concatenate([part.values for part in parts])), 0
        for part in parts:
            whole.failures.update({start + at: failure for at, failure in part.failures.items()})
            whole.digests = part.digests | whole.digests
            whole.excerpts |= part.excerpts
            whole.altered = whole.altered or part.altered
            whole.seconds += part.seconds
            start += len(part)
        return whole


def agree(values: Array, earlier: Array, tolerance: float = 1e-4) -> bool:
    """Whether simulations gave the same values again, within another processor's rounding.

    A summary that rests on an ill-conditioned fit magnifies that to about a millionth. A value may
    be a difference that is nearly zero, so its neighbours set a scale too. Data sets
    that were kept whole are compared by their fingerprints.
    """
    if values.dtype == object:
        return digest(list(values[:, 0]), rounded=True) == digest(list(earlier[:, 0]), rounded=True)
    rounding = tolerance * min(float(np.abs(np.nan_to_num(earlier)).mean()), 1.0)
    return bool(np.allclose(values, earlier, tolerance, rounding, equal_nan=True))
