"""A vector of values at fixed positions, such as a curve or a few summaries."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress

import numpy as np

from lookalike.data.arrangement import Arrangement
from lookalike.data.figures import BAND, Figure, response_figures, trace, values_figure
from lookalike.data.kind import ValueVector
from lookalike.data.order.detection import MIN_SHARE_OF_POSITION, Order
from lookalike.data.order.permutation import RankScores, share_of_position
from lookalike.data.part import MAX_KEPT, MAX_OUTPUTS, Part
from lookalike.data.pilot import Pilot
from lookalike.data.rows import Rows
from lookalike.data.statistics.ordered import of_positions
from lookalike.data.subsampling import padded
from lookalike.data.summaries.basis import VectorBasis
from lookalike.data.table import (
    OrderRecogniser,
    TableDisplay,
    TableKind,
    as_one_sequence,
    column_roles,
)
from lookalike.factors.factorisation import Factorisation
from lookalike.factors.series import SeriesPast
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array

_MAX_IN_ONE_ROW = 8  # Values, each of which then has a conditional law of its own.
_MAX_ON_OWN_SCALES = 12  # So few values may be summaries, each in a unit of its own.
_TESTED_CELLS = 256
_MAX_POINTS = 100  # More values are drawn as a line.


class VectorRecogniser(OrderRecogniser):
    """Any values may have a position each."""

    precedence, order = 4, Order.POSITIONAL

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return bool(part.observed.size) and part.grid is None

    @classmethod
    def takes_beyond_plain(cls, part: Part) -> bool:
        return part.observed.size <= MAX_OUTPUTS

    def signs(self, table: Array) -> list[float]:
        """Some of the values of a matrix that is too wide for the tests of order."""
        if self.part.is_plain or self.part.grid is not None:
            return []
        size, values = self.part.observed.size, np.resize(table, self.part.observed.size)
        cells = np.random.default_rng(0).choice(size, min(size, _TESTED_CELLS), replace=False)
        return list(np.nan_to_num(values[cells]).tolist())

    def holds(self, pilot: Pilot) -> bool:
        if self.part.is_plain or self.part.grid is not None:
            return super().holds(pilot)
        if not pilot.same_count or self.kind.name not in pilot.signs:
            return False
        scores = RankScores.of(list(pilot.signs[self.kind.name][..., None]))
        return share_of_position(scores, pilot.parameters) > MIN_SHARE_OF_POSITION

    def caveat(self, pilot: Pilot) -> str | None:
        if (size := self.part.observed.size) <= self.part.max_values:
            return None
        fewer = f"run at most {MAX_KEPT // size:,} simulations, which keep them all, or "
        return (
            f"Each of the {size:,} values has a position of its own, and beyond "
            f"{self.part.max_values:,} this run sees only their means over stretches. To do "
            f"better, {fewer * (size <= MAX_OUTPUTS)}return a covariate that sets them apart as "
            "a column beside them."
        )


class VectorDisplay(TableDisplay):
    """Each value against its own predictions."""

    def rows(self, table: Array) -> Rows:
        """Its first values, as one row."""
        part, known = self.part, ~np.isnan(self.excerpt(self.part.observed))
        if len(part.observed) == 1:
            return Rows(table[:, known[0]], names=np.array(part.names)[known[0]].tolist())
        names = np.array(
            [part.place(name, row) for row in range(len(known)) for name in part.names]
        )
        values = self.excerpt(table)[known][None] if table.shape == part.observed.shape else None
        blank = np.empty((0, known.sum()))
        return Rows(blank if values is None else values, names=names[known.ravel()].tolist())

    def joint_statistics(self, excerpts: list[Array]) -> dict[str, Array]:
        shape, count = excerpts[0].shape, len(self.part.observed)
        if count < 2:
            return {}
        tables = padded([each if each.shape == shape else each[:0] for each in excerpts], shape)
        return of_positions(tables, self.part.names, self._stretch_name)

    def _stretch_name(self, name: str, start: int, stop: int) -> str:
        if self.part.grid is not None and stop == start + 1:
            return self.part.place(name, start)
        return self.part.labels.place(name, start, stop, len(self.part.observed))

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        observed, times = exhibit.observed, exhibit.times
        timed = exhibit.covariates or (times and not isinstance(times[0], str))
        if observed.size <= _MAX_ON_OWN_SCALES and not timed:
            names = [
                f"{name}[{t}]" for t in times or range(len(observed)) for name in exhibit.names
            ]
            predicted = exhibit.predicted.reshape(len(exhibit.predicted), -1)
            yield values_figure(
                times if len(times) == len(names) else names, observed.ravel(), predicted
            )
            return
        responses, covariates, clock = column_roles(exhibit, ordered=True)
        for at in responses:
            yield from response_figures(exhibit, at, covariates)
            if not covariates:
                name, points = exhibit.names[at], len(observed) <= _MAX_POINTS
                curve = trace(exhibit, [at], clock, "position", points=points)
                yield Figure(f"trace of {name}", name, f"Observed {name} in order. {BAND}", curve)


class FixedVector(TableKind):
    """Each value has a law of its own. The conditionals are the values in one row if they are few,
    and otherwise a series, whose clock tells the positions apart.

    The mask `modelled` has the values that its vector holds, and `channels` has a number for each
    column, which columns of one meaning share.
    """

    name, arrangement = "positions", Arrangement.POSITIONS
    recogniser, display = VectorRecogniser, VectorDisplay

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self.modelled, self.channels = ~np.isnan(part.observed), np.arange(len(part.names))

    def describe(self, table: Array) -> str:
        return "one number" if table.size == 1 else f"{table.size:,} values at fixed positions"

    def make_basis(self) -> Callable[[Array], Array]:
        if not self.part.too_wide:
            return VectorBasis(self.part.observed)
        return partial(_as_one_column, VectorBasis(self.part.observed.reshape(-1, 1)))

    def vector(self) -> ValueVector | None:
        if self.modelled.size > self.part.max_values:
            return None
        names, curves = compress(self._places, self.modelled.ravel()), np.nonzero(self.modelled)[1]
        return ValueVector(self._values, list(names), np.array([self.channels[curves], curves]))

    def factorisation(self) -> Factorisation:
        if self.modelled.size > _MAX_IN_ONE_ROW:
            return Factorisation(as_one_sequence, self.part.names, SeriesPast(), repeats=False)
        return Factorisation(_as_one_row, self._places, repeats=False, name_at=_by_column_alone)

    @property
    def _places(self) -> list[str]:
        """The name of each value, row by row."""
        part = self.part
        return [part.place(name, row) for row in range(len(part.observed)) for name in part.names]

    def _values(self, table: Array, summaries: Array) -> Array:
        same_shape = table.shape == self.modelled.shape
        return table[self.modelled] if same_shape else np.full(self.modelled.sum(), np.nan)


def _as_one_column(basis: VectorBasis, table: Array) -> Array:
    return basis(table.reshape(-1, 1))


def _as_one_row(table: Array) -> Array:
    return table.reshape(1, 1, -1)


def _by_column_alone(column: str, sequence: int, row: int) -> str:
    return column
