"""Simulating at given points and keeping the data sets: `run_simulations`, and what trains."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.job import BLOCK
from lookalike.execution.measure import KeepData
from lookalike.execution.options import RunOptions
from lookalike.execution.preparation import prepared
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.model import Model, prior_of
from lookalike.results.simulations import Simulations
from lookalike.storage.codec import decode, encode, refusal
from lookalike.storage.kinds.kind import Unsavable
from lookalike.storage.retyping import same_values, typed_like, with_column_types
from lookalike.support.arrays import Array
from lookalike.support.digests import digest
from lookalike.support.streams import Purpose

_CHUNKS, _LARGEST_CHUNK = 20, 16 * BLOCK  # A checkpoint records whole chunks.


def run_simulations(
    model: Model, n: int | pd.DataFrame, *, observed: Any = None, **options: Unpack[RunOptions]
) -> Simulations:
    """Runs at `n` draws of the prior, or at the rows of a table given for `n`.

    A run that is stopped early returns what it has, with a warning.

    Parameters
    ----------
    model
        The `Model` to simulate.
    n
        How many runs, or a table with a row for each run and a column for each parameter.
    observed
        For a simulator that declares ``size`` or ``observed``.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed, needs_free_parameter=False)
    prior, table = prior_of(model), isinstance(n, pd.DataFrame)
    given = _given_points(model, n) if table else None
    count = whole_number("n", n) if given is None else len(given)
    settings = {
        "method": "run_simulations",
        "simulations": count,
        "points": digest(given, rounded=True),
    }
    with collecting(model, observed, options, settings, partial_results=True) as collector:
        runner = collector.runner
        points = prior.sample(count, runner.rng(Purpose.PROPOSALS)) if given is None else given
        runner.progress.begin(Stage("simulating", count))
        chunks = list(collector.chunks(points))
        runner.progress.end()
    data = [each for _, data_sets in chunks for each in data_sets]
    if not data and count:
        runner.give_up(str(runner.stopped))
    short = f"The run stopped early ({runner.stopped}), after {len(data):,} of {count:,} runs."
    issue([*runner.warnings(), short if len(data) < count else None])
    return Simulations(prior.frame(np.vstack([points[:0], *(own for own, _ in chunks)])), data)


class Collector:
    """Simulates in chunks. A checkpoint keeps each chunk's points and data sets."""

    def __init__(self, runner: Runner[KeepData]) -> None:
        self.runner = runner
        self._example: Any = None  # The first data set that this process simulated.

    def chunks(self, points: Array) -> Iterator[tuple[Array, list[Any]]]:
        """Points (j, d) with their data sets, None for a failure, until the run is stopped."""
        runner, start = self.runner, 0
        size = min(-(-len(points) // (_CHUNKS * BLOCK)) * BLOCK, _LARGEST_CHUNK)
        while start < len(points):
            name, own = f"data sets from {runner.simulations}", points[start : start + size]
            record = runner.recorded(name) or runner.recorded(f"data from {runner.simulations}")
            if record is not None:
                own, data = self._restored(record)
            else:
                data = self._simulated(own)
                own = own[: len(data)]
                if data and runner.has_checkpoint:
                    runner.record(name, _record(own, data))
            yield own, data
            start += len(own)
            if record is None and runner.stopped:
                return

    def all(self, points: Array) -> Iterator[tuple[Array, list[Any]]]:
        """`chunks`, for a caller that has no use for some."""
        wanted = self.runner.simulations + len(points)
        yield from self.chunks(points)
        if self.runner.simulations < wanted:
            self.runner.give_up(str(self.runner.stopped))

    def _simulated(self, points: Array) -> list[Any]:
        """Fewer if the run is stopped. With a checkpoint, the first data set is made ahead of the
        others, so that one that cannot be recorded is refused before any work is lost."""
        runner = self.runner
        data: list[Any] = []
        while len(data) < len(points):
            is_trial = runner.has_checkpoint and self._example is None
            stop = 2 * len(data) + runner.block if is_trial else len(points)
            result = runner.evaluate(points[len(data) : stop])
            kept = KeepData.by_position(result.values)
            data += [kept.get(at) for at in range(len(result.values))]
            if is_trial and kept:
                self._example = next(iter(kept.values()))
                _record(points[:1], [self._example])
            if result.stopped:
                break
        return data

    def _replay(self, points: Array, data: list[Any]) -> None:
        """Simulate the first recorded success again, if there is one, and refuse a difference."""
        runner, count = self.runner, self.runner.simulations
        first = next((at for at, each in enumerate(data) if each is not None), None)
        if first is None:
            return
        start = first - first % runner.block
        runner.simulations += start
        again = KeepData.by_position(runner.evaluate_all(points[start : start + runner.block]))
        runner.simulations, self._example = count, again.get(first - start)
        if not same_values(self._example, data[first]):
            raise InputError(
                "The checkpoint is from another run: a recorded simulation now gives another "
                "result. It is unchanged. Restore the simulator, or give another path."
            )

    def _restored(self, record: dict[str, Array]) -> tuple[Array, list[Any]]:
        runner, points, is_older = self.runner, record["points"], "outline" in record
        if is_older:
            from lookalike.compat import formats

            outline = json.loads(record["outline"].tobytes())
            data = formats.unstacked(formats.decode(outline, record))
        else:
            data = decode(json.loads(record["data sets"].tobytes()), record)
        if self._example is None:
            self._replay(points, data)
        if is_older:
            data = [with_column_types(self._example, each) for each in data]
        data = [typed_like(self._example, each) for each in data]
        for at in np.flatnonzero([each is None for each in data]):
            runner.failures.add("failed earlier", points[at], points[at])
        runner.simulations += len(points)
        runner.progress.advance(len(points), 0)
        return points, data


@contextmanager
def collecting(
    model: Model,
    observed: Any,
    options: Mapping[str, Any],
    settings: Mapping[str, Any],
    **runner_settings: Any,
) -> Iterator[Collector]:
    """A run that keeps its data sets."""
    with Runner(
        model, observed, lambda seed: KeepData(), options, settings, **runner_settings
    ) as runner:
        yield Collector(runner)


def _record(points: Array, data: list[Any]) -> dict[str, Array]:
    try:
        outline, arrays = encode(data)
    except Unsavable as error:
        raise refusal(error, "A checkpoint cannot hold these data sets") from None
    text = np.frombuffer(json.dumps(outline).encode(), np.uint8)
    return {**arrays, "points": points, "data sets": text}


def _given_points(model: Model, table: pd.DataFrame) -> Array:
    prior = prior_of(model)
    for name, column in table.items():
        if name in prior.fixed and (column != prior.fixed[name]).any():
            raise InputError(f"The prior fixes {name!r}, but the table varies it. Give it a prior.")
        if name not in prior.fixed and name not in prior.names:
            raise InputError(f"The table's column {name!r} is not a parameter. Leave it out.")
    points = prior.parameters.points(table)
    if not np.isfinite(points).all():
        raise InputError(
            f"Row {np.argmin(np.isfinite(points).all(axis=1))} of the table has a gap."
        )
    return points
