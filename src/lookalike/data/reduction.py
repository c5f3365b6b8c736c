"""One part of a data set under one kind, as flat numbers that are measured from the observed."""

from typing import NamedTuple

import numpy as np

from lookalike.data.kind import Kind
from lookalike.data.subsampling import (
    LARGEST,
    in_single_precision,
    kept_shape,
    origin_of,
    padded,
    shortened,
)
from lookalike.errors import InputError, Rejected
from lookalike.support.arrays import Array

_MAX_COLUMNS = 20  # Of conditionals, covariates included.
_SPARE_FACTOR, _MIN_ROOM = 2, 128  # Of the rows that are kept, where their number is modelled.
_OFFSET = 0.1  # Under the logarithm of a count, which may be zero.


class Shape(NamedTuple):
    """Of the conditionals that are kept of a part. They are `whole` if none is left out. See `Kind`
    for the rest."""

    sequences: int
    length: int
    columns: int
    serial: bool
    whole: bool
    derived: int = 0
    on_grid: bool = False


class Reduction:
    """For the `part` at this place.

    Attributes
    ----------
    observed_summaries, observed_values
        The second is None if the kind has no values, or they are not to be kept.
    shape, observed_conditionals
        The first is None likewise.
    """

    def __init__(self, kind: Kind, part: int, *, keeps_data: bool) -> None:
        self.kind, self.part, observed = kind, part, kind.part.observed
        self.observed_summaries = kind.summaries(observed)
        self.observed_values = (
            kind.values(observed, self.observed_summaries) if keeps_data else None
        )
        self.shape: Shape | None = None
        self.observed_conditionals = np.empty(0)
        whole = kind.conditionals(observed) if keeps_data else None
        if whole is not None and whole.shape[2] <= _MAX_COLUMNS:
            sequences, length, columns = whole.shape
            if kind.models_count:  # How simulations end must be seen, also if they are longer.
                length = max(_SPARE_FACTOR * length, _MIN_ROOM)
            kept = kept_shape((sequences, length, columns), serial=kind.serial or kind.on_grid)
            is_whole = kept[0] == sequences and kept[1] >= whole.shape[1]
            self.shape = Shape(*kept, columns, kind.serial, is_whole, kind.derived, kind.on_grid)
            self._origin = origin_of(whole)
            self.observed_conditionals = self.conditionals(observed, 0)

    def conditional_at(self, sequence: int, row: int, column: int) -> tuple[str, float, float]:
        """Of one of the observed data's: its name, its value, and what was subtracted."""
        whole = np.asarray(self.kind.conditionals(self.kind.part.observed))
        assert self.shape is not None
        rows = shortened(
            np.arange(whole.shape[1])[None], self.shape.length, serial=self.kind.serial, seed=0
        )
        row = int(rows[0, row])
        return (
            self.kind.conditional_name(sequence, row, column),
            whole[sequence, row, column],
            self._origin[column],
        )

    def summaries(self, found: Array) -> Array:
        """A simulation's summaries less the observed ones."""
        return bounded(found - self.observed_summaries)

    def values(self, table: Array, summaries: Array) -> Array:
        """Its values less the observed ones, or NaN if it lacks any."""
        found = np.subtract(self.kind.values(table, summaries), self.observed_values)  # type: ignore[arg-type]
        return np.asarray(np.minimum(np.maximum(found, -LARGEST), LARGEST))

    def conditionals(self, table: Array, index: int) -> Array:
        """As many as are kept of the observed data, with NaN for any that it lacks."""
        return in_single_precision(self._kept(table, index), self._origin).ravel()

    def many_conditionals(self, tables: Array, indices: Array) -> Array:
        """A row of `conditionals` for each table."""
        kept = np.array([*map(self._kept, tables, indices.tolist())])
        return in_single_precision(kept, self._origin).reshape(len(tables), -1)

    def _kept(self, table: Array, index: int) -> Array:
        found = self.kind.conditionals(table)
        assert found is not None
        assert self.shape is not None
        if found.shape != (shape := self.shape[:3]):
            found = shortened(found, shape[1], serial=self.kind.serial, seed=index)
            found = padded([found], shape)[0]
        return found


def count_differences(counts: list[int], observed: list[int]) -> tuple[Array, Array]:
    """Of each array's number of rows from the observed one, and of their logarithms."""
    ours, theirs = np.array(counts), np.array(observed)
    return ours - theirs, np.log((ours + _OFFSET) / (theirs + _OFFSET))


def bounded(values: Array) -> Array:
    """Within single precision. Raises `Rejected` for NaN."""
    if values.size and not np.abs(values).max() < LARGEST:
        values = np.clip(values, -LARGEST, LARGEST)
        if np.isnan(values).any():
            raise Rejected("features too large to compare")
    return values


def require_variation(summaries: Array) -> None:
    """Refuse simulations (n, p) that are all alike, since the answer would be the prior."""
    if (summaries == summaries[0]).all():
        raise all_alike(len(summaries))


def all_alike(count: int) -> InputError:
    """The error for so many simulations that gave the same numbers."""
    return InputError(
        f"All {count:,} simulations reduce to the same numbers, so they say nothing of the "
        "parameters. Check that the simulator uses them. If it returns an object of which only the "
        "labels can be read, such as a graph, return its numbers or give features=."
    )
