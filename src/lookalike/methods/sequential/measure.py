"""What `infer` keeps of each simulation."""

from typing import Any

import numpy as np

from lookalike.errors import InputError, Rejected
from lookalike.execution.measure import FeatureMeasure
from lookalike.features.rows import Rows, series_of
from lookalike.learning.statistics.basis import MAX_COLUMNS, VERSION, ColumnBasis, VectorBasis
from lookalike.model import Model
from lookalike.support.arrays import Array

_MOST_VALUES = 5000  # Of one data set; 20,000 simulations of these take 400 MB.
_LARGEST = 1e30  # Statistics are kept in single precision.


class Statistics(FeatureMeasure):
    """The basis of a simulation minus that of the observed data, with its number of rows.

    If it `keeps_values`, a data set that is one row adds those, less the `observed_values`.
    """

    def __init__(self, model: Model, observed: Any, seed: int, *, keeps_values: bool) -> None:
        super().__init__(model, observed, seed)
        rows = self.extractor.observed
        self._count = len(rows)
        self._basis: VectorBasis | ColumnBasis
        self._on_series = series_of(rows) is not None and len(rows) > 1
        if len(rows) == 1:
            self._basis = VectorBasis(rows)
        else:
            values = self._values(rows)
            if values.shape[1] > MAX_COLUMNS:
                raise InputError(
                    f"The rows have {values.shape[1]} columns, and infer takes {MAX_COLUMNS}. "
                    "Check that the data are not transposed, or reduce them with features=."
                )
            lags = rows.values.shape[1] // values.shape[1] - 1 if self._on_series else None
            self._basis = ColumnBasis(values, lags) if lags else ColumnBasis(rows.values)
            self._on_series = bool(lags)
        self._origin = self._statistics(rows)
        keeps_values &= len(rows) == 1 and rows.values.shape[1] <= _MOST_VALUES
        self.observed_values = rows.values[0] if keeps_values else np.empty(0)
        self.statistics = len(self._origin) + 2
        self.width = self.statistics + len(self.observed_values)

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        rows, result = self.extractor.rows(data, rng), np.zeros(self.width)
        if len(rows):
            result[2 : self.statistics] = self._statistics(rows) - self._origin
            if len(self.observed_values):
                result[self.statistics :] = rows.values.mean(axis=0) - self.observed_values
            if not np.abs(result).max() < _LARGEST:
                result = np.clip(result, -_LARGEST, _LARGEST)
                if np.isnan(result).any():
                    raise Rejected("features too large to compare")
        if len(rows) != self._count:
            result[:2] = len(rows) - self._count, np.log((len(rows) + 0.1) / (self._count + 0.1))
            result[self.statistics :] = np.nan  # Only one row has values to compare.
        return result

    def identity(self) -> dict[str, Any]:
        return {**super().identity(), "version of infer's statistics": VERSION}

    def _values(self, rows: Rows) -> Array:
        series = series_of(rows) if self._on_series else None
        return rows.values if series is None else series

    def _statistics(self, rows: Rows) -> Array:
        if isinstance(self._basis, VectorBasis):
            return self._basis(rows)
        return self._basis(self._values(rows))
