"""Failed simulations: counting them by kind and region, or raising one."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from lookalike.errors import InputError, SimulationError
from lookalike.execution.batches import Batch, Failure
from lookalike.execution.job import Job
from lookalike.support.arrays import Array
from lookalike.support.streams import Stream


class FailureLog:
    """For each kind of failure, a count and the smallest box that holds its points."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._kinds: dict[str, tuple[int, Array, Array]] = {}

    def add(self, kind: str, low: Array, high: Array, count: int = 1) -> None:
        """Count failures whose points lie between `low` (d,) and `high` (d,)."""
        seen, lowest, highest = self._kinds.get(kind, (0, low, high))
        self._kinds[kind] = seen + count, np.minimum(lowest, low), np.maximum(highest, high)

    def extend(self, table: pd.DataFrame) -> None:
        """Take in the table of an earlier run."""
        for kind, row in zip(table.index, table.to_numpy(float), strict=True):
            self.add(kind, row[1::2], row[2::2], int(row[0]))

    def table(self) -> pd.DataFrame:
        """One row a kind: `count`, then `<name> min` and `<name> max` for each parameter."""
        columns = ["count", *(f"{name} {end}" for name in self._names for end in ("min", "max"))]
        rows = [[n, *np.column_stack(box).ravel()] for n, *box in self._kinds.values()]
        index = pd.Index(list(self._kinds), name="kind", dtype=str)
        values = np.array(rows, float).reshape(len(rows), len(columns))
        return pd.DataFrame(values, index, columns).astype({"count": "int64"})

    def warning(self, simulations: int) -> str | None:
        """The failures in words, if there were any."""
        if not self._kinds:
            return None
        kinds = [
            f"{count:,} x {kind} at "
            + ", ".join(
                f"{name} in [{low:.4g}, {high:.4g}]"
                for name, low, high in zip(self._names, lows, highs, strict=True)
            )
            for kind, (count, lows, highs) in self._kinds.items()
        ]
        total = sum(count for count, _, _ in self._kinds.values())
        return (
            f"{total:,} of {simulations:,} simulations failed and were rejected: "
            f"{'; '.join(kinds)}. The result treats such simulations as unlike the data, which "
            "moves it away from those regions. Mend the simulator if they are plausible."
        )


def raise_failure(job: Job, failure: Failure, request: Batch, position: int) -> NoReturn:
    """Raise the failure at this position of a request, with a line that replays it."""
    parameters = job.simulator.described(request.points[position])
    if failure.severity == "input":
        raise InputError(f"{failure.message} (Simulated at {parameters}.)") from None
    index, stream = int(request.indices[position]), Stream(job.simulator_key)
    raise SimulationError(
        f"Simulation {index} at {parameters} {failure.message}\nTo replay it:\n"
        f"    model.simulate({parameters}, rng={stream.source(index)}, observed=observed)\n"
        'To reject such simulations and go on, pass on_error="reject".',
        parameters,
        stream.at(index),
    ) from failure.exception
