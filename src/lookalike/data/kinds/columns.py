"""A matrix that may be genotypes, read as a table along the axis that its own table lacks."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from lookalike.data.kind import Kind, ValueVector
from lookalike.data.part import MAX_COLUMNS, Part
from lookalike.data.parts.objects import are_calls
from lookalike.data.pilot import Pilot
from lookalike.data.recogniser import Recogniser
from lookalike.data.summaries.basis import ColumnBasis
from lookalike.support.arrays import Array


class ColumnsRecogniser(Recogniser):
    """Its kind holds if simulations differ in their number of columns alone."""

    precedence = 4

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        is_matrix = len(part.forms) == 1 and len(part.forms[0].shape) == 2
        fits = 1 < len(part.observed) <= MAX_COLUMNS
        return is_matrix and fits and not part.forms[0].transposed and are_calls(part.observed)

    def holds(self, pilot: Pilot) -> bool:
        return bool(np.ptp(pilot.widths)) and pilot.same_count


class IndependentColumns(Kind):
    """A plain matrix of fixed rows and any number of columns, such as sites by the species seen."""

    name, recogniser = "columns", ColumnsRecogniser

    def takes(self, table: Array) -> bool:
        return len(table) == len(self.part.observed)

    def describe(self, table: Array) -> str:
        return f"{table.shape[1]:,} independent columns"

    def masked(self, table: Array, index: int) -> Array:
        return table

    def summaries(self, table: Array) -> Array:
        rows = self._rows(table if table.size else self.part.observed)
        return np.append(np.sqrt(table.shape[1]), self._basis(rows))

    def vector(self) -> ValueVector | None:
        return None

    def _rows(self, table: Array) -> Array:
        return np.ascontiguousarray(table.T)

    @cached_property
    def _basis(self) -> Callable[[Array], Array]:
        return ColumnBasis(self._rows(self.part.observed))


class LabelledColumnsRecogniser(ColumnsRecogniser):
    """Its kind is tried beside genotypes that only their labels suggest."""

    accompanies = "genotypes"

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        is_stated = part.is_declared or "folded" in getattr(part.given, "attrs", ["folded"])
        return bool(part.kind) and not is_stated and len(part.observed) <= MAX_COLUMNS

    def holds(self, pilot: Pilot) -> bool:
        return pilot.same_count


class LabelledColumns(IndependentColumns):
    """A table whose column labels only look like positions, as those of a test's items or of doses
    may. The genotypes' table has a row for each label, and the label first."""

    name, recogniser = "rows under labels", LabelledColumnsRecogniser

    def describe(self, table: Array) -> str:
        return f"{table.shape[1] - 1:,} independent rows"

    def _rows(self, table: Array) -> Array:
        return super()._rows(table[:, 1:])
