"""Independent rows, with or without covariates."""

from collections.abc import Callable, Iterator

import numpy as np

from lookalike.data.figures import Figure, density_figure, response_figures
from lookalike.data.order.detection import Order
from lookalike.data.order.observed import dependence
from lookalike.data.part import Part
from lookalike.data.parts.gaps import masked_at_random
from lookalike.data.pilot import Pilot
from lookalike.data.rows import Rows
from lookalike.data.summaries.basis import ColumnBasis, VectorBasis
from lookalike.data.table import (
    OrderRecogniser,
    TableDisplay,
    TableKind,
    as_one_sequence,
    column_roles,
)
from lookalike.data.windows import complete_rows
from lookalike.factors.factorisation import Factorisation
from lookalike.results.records import TOO_NARROW, Exhibit
from lookalike.support.arrays import Array


class RowsRecogniser(OrderRecogniser):
    """Any table may be independent rows."""

    precedence, order = 1, Order.EXCHANGEABLE

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return True

    def caveat(self, pilot: Pilot) -> str | None:
        if pilot.order & ~(Order.EXCHANGEABLE | Order.COVARIATES):
            return None  # The order was seen, and is an accident.
        found = dependence(Rows(self.part.observed, names=self.part.names), pilot.covariates)
        return found and (
            f"{found}. The simulated rows are independent, so the model does not fit that, and the "
            f"{TOO_NARROW}."
        )


class RowsDisplay(TableDisplay):
    """Each response by its distribution, or against the covariates."""

    def rows(self, table: Array) -> Rows:
        return Rows(complete_rows(table), names=self.part.names)

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        responses, covariates, _ = column_roles(exhibit, ordered=False)
        for at in responses:
            yield from response_figures(exhibit, at, covariates)
            if not covariates and np.isfinite(predicted := exhibit.predicted[..., at]).any():
                yield density_figure(exhibit.names[at], exhibit.observed[:, at], predicted.ravel())


class IndependentRows(TableKind):
    """The rows are exchangeable, so nothing here depends on their order."""

    name, recogniser, display = "rows", RowsRecogniser, RowsDisplay

    def describe(self, table: Array) -> str:
        count = len(table)
        return f"{count:,} independent row{'s' * (count != 1)}" if count else "no rows"

    def masked(self, table: Array, index: int) -> Array:
        return masked_at_random(table, self.part.observed, index)

    def make_basis(self) -> Callable[[Array], Array]:
        """One row has no spread to take scales from, so it is read as a vector."""
        observed = self.part.observed
        return VectorBasis(observed) if len(observed) == 1 else ColumnBasis(observed)

    def factorisation(self) -> Factorisation:
        return Factorisation(as_one_sequence, self.part.names, plural="independent rows")
