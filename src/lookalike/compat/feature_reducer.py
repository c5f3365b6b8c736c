"""How the first two releases reduced the rows of a feature map."""

from typing import Any, Self

import numpy as np

from lookalike.compat.keeping import Keeper, nothing_kept_yet
from lookalike.compat.readings import Reading
from lookalike.compat.released_reducer import VERSION, ReleasedReducer, RowBasis
from lookalike.data.labels import Labels
from lookalike.data.part import MAX_VALUES
from lookalike.data.parts.extraction import Extractor
from lookalike.data.parts.feature_layout import FeatureLayout
from lookalike.data.reduction import bounded, count_differences
from lookalike.data.rows import Rows, series_of, table_of
from lookalike.data.structure import Structure
from lookalike.data.summaries.basis import ColumnBasis
from lookalike.estimators.archive import Archive
from lookalike.model import Model
from lookalike.support.arrays import Array


class FeatureReducer(ReleasedReducer):
    """The basis of a simulation's features minus that of the observed ones, with their number.

    If it `keeps_data`, one row adds its values less the observed ones, and other data their rows.
    """

    def __init__(self, model: Model, observed: Any, seed: int, *, keeps_data: bool) -> None:
        layout = FeatureLayout(model.features, observed, seed, Labels())
        super().__init__(layout, keeps_data=keeps_data)
        self._extractor = Extractor(
            model.features, observed, seed, masks=True, masks_series=keeps_data
        )
        rows = self._extractor.observed
        self._table = table_of(rows)
        lags = rows.values.shape[1] // self._table.shape[1] - 1 if len(rows) > 1 else 0
        self._on_series = series_of(rows) is not None and bool(lags)
        self._basis: RowBasis | ColumnBasis
        if len(rows) == 1:
            self._basis = RowBasis(rows)
        else:
            self._basis = ColumnBasis(self._table, lags) if lags else ColumnBasis(rows.values)
        self._origin = self._summaries(rows)
        one_row = keeps_data and len(rows) == 1 and rows.values.shape[1] <= MAX_VALUES
        self._observed_values = rows.values[0] if one_row else np.empty(0)
        plain = self._on_series or (len(rows) > 1 and not rows.ordered and rows.groups is None)
        reading = Reading.SERIES if lags else Reading.ROWS
        keeps_rows = keeps_data and plain and Keeper.takes(self._table, reading)
        self._keepers = [Keeper(self._table, reading)] if keeps_rows else []
        # Gaps take windows away, but say nothing of a series' length.
        self._counts_steps = keeps_data and self._on_series
        self._count = len(self._table if self._counts_steps else rows)
        self._ends = np.cumsum([2, len(self._origin), len(self._observed_values)]).tolist()
        self.width = self._ends[2] + nothing_kept_yet(self._keepers, 1).observed.size

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        rows, result = self._extractor.rows(data, rng), np.zeros(self.width)
        _, summaries, values = self._ends
        if len(rows):
            result[2:summaries] = self._summaries(rows) - self._origin
            if values > summaries:
                result[summaries:values] = rows.values.mean(axis=0) - self._observed_values
            result = bounded(result)
        table = self._values(rows) if len(rows) else self._table[:0]
        count = len(table if self._counts_steps else rows)
        if count != self._count:
            result[:2] = np.concatenate(count_differences([count], [self._count]))
            result[summaries:values] = np.nan  # Only one row has values to compare.
        for keeper in self._keepers:
            result[values:-1] = keeper(table, index)
            result[-1] = result[0]
        return result

    def narrowed(self, structure: Structure | None) -> Self:
        return self

    def empty_archive(self, parameters: int) -> Archive:
        rows = nothing_kept_yet(self._keepers, 1)
        return Archive.empty(parameters, self._ends[1], self._observed_values, rows)

    def identity(self) -> dict[str, Any]:
        return self.layout.identity() | VERSION

    def _values(self, rows: Rows) -> Array:
        return table_of(rows) if self._on_series else rows.values

    def _summaries(self, rows: Rows) -> Array:
        if isinstance(self._basis, RowBasis):
            return self._basis(rows)
        return self._basis(self._values(rows))
