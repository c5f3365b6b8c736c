"""What `infer` keeps of each simulation: its statistics, its values, and its rows."""

from abc import abstractmethod
from typing import Any

import numpy as np

from lookalike.errors import InputError, Rejected
from lookalike.execution.measure import FeatureMeasure, Measure
from lookalike.features.layout import Part
from lookalike.features.leaves import MAX_COLUMNS
from lookalike.features.rows import Rows, series_of, table_of, variable_names
from lookalike.features.structure.reading import Reading
from lookalike.learning.archive import Archive
from lookalike.learning.statistics.basis import VERSION, ColumnBasis, VectorBasis
from lookalike.methods.sequential.keeping import Keeper, nothing_kept_yet
from lookalike.model import Model
from lookalike.support.arrays import Array

MOST_VALUES = 5000  # Of one data set; 20,000 simulations of these take 400 MB.
_LARGEST = 1e30  # Statistics are kept in single precision.

View = tuple[Reading, ...]


class Statistics(Measure):
    """A view is a reading of each of the `parts`. It is `given`, or else has to be found."""

    parts: list[Part]
    given: View | None
    observed_rows: Rows  # For plots.
    keeps_data: bool  # Whether it keeps values or rows, which the regression does not need.
    masked: bool  # Whether simulations get the observed data's missing values.

    @abstractmethod
    def empty_archive(self, view: View, parameters: int) -> Archive:
        """For what the measure gives in this view."""

    @abstractmethod
    def tables(self, data: Any, rng: np.random.Generator, *, gaps: bool = False) -> list[Array]:
        """A data set's parts (m, w). It may have any `gaps` if it is itself an observed one."""

    def columns(self, view: View) -> Array | slice:
        """Where a view's values stand among those of no view."""
        return slice(None)


class FeatureStatistics(FeatureMeasure, Statistics):
    """The basis of a simulation's features minus that of the observed ones, with their number.

    If it `keeps_data`, one row adds its values less the observed ones, and other data their rows.
    """

    def __init__(self, model: Model, observed: Any, seed: int, *, keeps_data: bool) -> None:
        super().__init__(model, observed, seed, masks=True, masks_series=keeps_data)
        self.observed_rows = rows = self.extractor.observed
        self.keeps_data = keeps_data
        self.masked, self._table = self.extractor.masked, table_of(rows)
        self._basis: VectorBasis | ColumnBasis
        self._on_series = series_of(rows) is not None and len(rows) > 1
        if len(rows) == 1:
            self._basis, reading = VectorBasis(rows), Reading.POSITIONS
        else:
            if self._table.shape[1] > MAX_COLUMNS:
                raise InputError(
                    f"The rows have {self._table.shape[1]} columns, and infer takes {MAX_COLUMNS}. "
                    "Check that the data are not transposed, or reduce them with features=."
                )
            lags = rows.values.shape[1] // self._table.shape[1] - 1
            self._basis = ColumnBasis(self._table, lags) if lags else ColumnBasis(rows.values)
            self._on_series = bool(lags)
            reading = Reading.SERIES if lags else Reading.ROWS
        self.given, self.parts = (reading,), [Part([0], variable_names(rows), self._table, "")]
        self._origin = self._statistics(rows)
        one_row = keeps_data and len(rows) == 1 and rows.values.shape[1] <= MOST_VALUES
        self._observed_values = rows.values[0] if one_row else np.empty(0)
        plain = self._on_series or (len(rows) > 1 and not rows.ordered and rows.groups is None)
        keeps_rows = keeps_data and plain and Keeper.takes(self._table, reading)
        self._keepers = [Keeper(self._table, reading)] if keeps_rows else []
        # Gaps take windows away, but say nothing of a series' length.
        self._counts_steps = keeps_data and self._on_series
        self._count = len(self._table if self._counts_steps else rows)
        self._ends = np.cumsum([2, len(self._origin), len(self._observed_values)]).tolist()
        self.width = self._ends[2] + nothing_kept_yet(self._keepers, 1).observed.size

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        rows, result = self.extractor.rows(data, rng), np.zeros(self.width)
        _, statistics, values = self._ends
        if len(rows):
            result[2:statistics] = self._statistics(rows) - self._origin
            if values > statistics:
                result[statistics:values] = rows.values.mean(axis=0) - self._observed_values
            result = bounded(result)
        table = self._values(rows) if len(rows) else self._table[:0]
        count = len(table if self._counts_steps else rows)
        if count != self._count:
            result[:2] = count_statistics(count, self._count)
            result[statistics:values] = np.nan  # Only one row has values to compare.
        for keeper in self._keepers:
            result[values:-1] = keeper(table, index)
            result[-1] = result[0]
        return result

    def empty_archive(self, view: View, parameters: int) -> Archive:
        rows = nothing_kept_yet(self._keepers, 1)
        return Archive.empty(parameters, self._ends[1], self._observed_values, rows)

    def tables(self, data: Any, rng: np.random.Generator, *, gaps: bool = False) -> list[Array]:
        rows = self.extractor.rows(data, rng)
        return [self._values(rows) if len(rows) else self._table[:0]]

    def identity(self) -> dict[str, Any]:
        return {**super().identity(), "version of infer's statistics": VERSION}

    def _values(self, rows: Rows) -> Array:
        return table_of(rows) if self._on_series else rows.values

    def _statistics(self, rows: Rows) -> Array:
        if isinstance(self._basis, VectorBasis):
            return self._basis(rows)
        return self._basis(self._values(rows))


def count_statistics(count: Any, observed: Any) -> tuple[Any, Any]:
    """The difference of two numbers of rows, and of their logarithms."""
    return count - observed, np.log((count + 0.1) / (observed + 0.1))


def bounded(values: Array) -> Array:
    """Within single precision. Raises `Rejected` for NaN."""
    if len(values) and not np.abs(values).max() < _LARGEST:
        values = np.clip(values, -_LARGEST, _LARGEST)
        if np.isnan(values).any():
            raise Rejected("features too large to compare")
    return values
