"""The curves of a long table: for each unit and observable, its values along the steps."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from lookalike.data.figures import Figure, trace
from lookalike.data.grid import Grid
from lookalike.data.kinds.vector import FixedVector, VectorDisplay, VectorRecogniser
from lookalike.data.part import MAX_COLUMNS, Part
from lookalike.data.statistics.ordered import of_residuals, of_series, residuals_by_position
from lookalike.data.subsampling import padded
from lookalike.data.summaries.basis import VectorBasis
from lookalike.data.table import TableDisplay
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array

_MAX_PANELS, _MAX_POINTS = 24, 100
_MAX_NAMED = 1000  # Values that are each a statistic of the fit check.


class CurvesRecogniser(VectorRecogniser):
    """It stands for fixed positions wherever a table has a grid."""

    accompanies, supersedes = FixedVector.name, (FixedVector.name,)

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return part.grid is not None

    @classmethod
    def takes_beyond_plain(cls, part: Part) -> bool:
        return True


class GridDisplay(TableDisplay):
    """Where a table has several variables for each unit, its statistics are of each curve. Those of
    its columns would pair an outcome with its covariates, and curves that share no steps."""

    @property
    def statistic_names(self) -> list[str]:
        if self._curves is None:
            return super().statistic_names
        return [f"mean of {self.part.names[at]}" for at in self._curves] + self.weekly_names

    def statistics(self, table: Array) -> Array:
        if self._curves is None:
            return super().statistics(table)
        curves = table[:, self._curves]
        counts = np.isfinite(curves).sum(axis=0)
        means = np.nansum(curves, axis=0) / np.where(counts, counts, np.nan)
        return np.append(means, self.weeks.strengths(table))

    @cached_property
    def _curves(self) -> Array | None:
        if (grid := self.part.grid) is None or len(grid.variables) == 1:
            return None
        return _outcome_columns(grid, self.part.observed)[:MAX_COLUMNS]


class CurvesDisplay(GridDisplay, VectorDisplay):
    """A panel for each unit and observable."""

    def joint_statistics(self, excerpts: list[Array]) -> dict[str, Array]:
        """Each value by its keys, and for each observable the shape of its values' residuals."""
        grid, shape = self.part.grid, excerpts[0].shape
        assert grid is not None
        tables = padded([each if each.shape == shape else each[:0] for each in excerpts], shape)
        columns = _outcome_columns(grid, excerpts[0])
        rows, curves = np.nonzero(~np.isnan(excerpts[0][:, columns]))
        places = list(zip(columns[curves].tolist(), rows.tolist(), strict=True))
        statistics = {grid.place(at, row): tables[:, row, at] for at, row in places[:_MAX_NAMED]}
        residuals = residuals_by_position(tables).transpose(0, 2, 1)
        residuals[:, np.isnan(excerpts[0]).T] = np.nan
        variables = columns % len(grid.variables)
        for variable in np.unique(variables).tolist():
            name, values = grid.variables[variable], residuals[:, columns[variables == variable]]
            statistics |= of_residuals(values, name, {})
            statistics |= of_series(values, f"the residuals of {name}")
        return statistics

    def exhibit(self, observed: Array, predicted: Array) -> Exhibit | None:
        assert self.part.grid is not None
        return exhibit_of_curves(self.part.grid, observed, predicted)

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        for at, name in enumerate(exhibit.names):
            whole = trace(exhibit, [at], None, "step")
            seen = np.flatnonzero(~np.isnan(whole.observed[:, 0]))
            curve = replace(
                whole,
                x=np.arange(len(seen)) if whole.ticks else whole.x[seen],
                observed=whole.observed[seen],
                predicted=whole.predicted[:, seen],
                points=len(seen) <= _MAX_POINTS,
                ticks=whole.ticks and [whole.ticks[step] for step in seen],
                with_median=True,
            )
            caption = f"Observed {name}, with the predicted median and 50% and 95% bands."
            yield Figure(f"trace of {name}", name, caption, curve)


class Curves(FixedVector):
    """Each value has a law of its own. An observable is one channel, whichever unit has it."""

    name, recogniser, display = "curves", CurvesRecogniser, CurvesDisplay

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        assert part.grid is not None
        self._outcomes = np.tile(~part.grid.given, len(part.grid.units))
        self._outcomes &= self.modelled.any(axis=0)
        self.modelled = self.modelled & self._outcomes
        self.channels = self.channels % len(part.grid.variables)

    def describe(self, table: Array) -> str:
        return f"{self.modelled.sum():,} values on {self._outcomes.sum():,} curves"

    def make_basis(self) -> Callable[[Array], Array]:
        """Of the first curves, if there are very many."""
        columns = np.flatnonzero(self._outcomes)[:MAX_COLUMNS]
        return partial(_of_columns, VectorBasis(self.part.observed[:, columns]), columns)


def exhibit_of_curves(grid: Grid, observed: Array, predicted: Array) -> Exhibit:
    """From the first rows (k, w) and (j, k, w) of wide tables: a column for each of the first
    curves, with a row for each level of the axis that any of those has."""
    columns = _outcome_columns(grid, observed)[:_MAX_PANELS]
    steps = grid.steps[: len(observed), columns // len(grid.variables)]
    rows, curves = np.nonzero(steps >= 0)
    levels, places = np.unique(steps[rows, curves], return_inverse=True)
    tables = np.full((1 + len(predicted), len(levels), len(columns)), np.nan)
    tables[:, places, curves] = np.vstack([observed[None], predicted])[:, rows, columns[curves]]
    names, times = grid.names, [grid.levels[level] for level in levels]
    return Exhibit(
        Curves.name, [names[at] for at in columns], tables[0], tables[1:], [], grid.axis, times
    )


def _outcome_columns(grid: Grid, observed: Array) -> Array:
    """The places of the curves that are no covariates, and have been observed."""
    return np.flatnonzero(np.tile(~grid.given, len(grid.units)) & ~np.isnan(observed).all(axis=0))


def _of_columns(basis: VectorBasis, columns: Array, table: Array) -> Array:
    return basis(table[:, columns])
