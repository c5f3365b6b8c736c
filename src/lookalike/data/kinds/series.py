"""One series in time, of one or more variables."""

from collections.abc import Callable, Iterator

import numpy as np

from lookalike.data.arrangement import Arrangement
from lookalike.data.figures import (
    BAND,
    Figure,
    autocorrelation_figures,
    density_figure,
    response_figures,
    trace,
)
from lookalike.data.order.detection import MIN_INDIVIDUALS, Order
from lookalike.data.part import Part
from lookalike.data.rows import Rows
from lookalike.data.summaries.basis import ColumnBasis, default_lags
from lookalike.data.table import OrderRecogniser, TableDisplay, TableKind, column_roles
from lookalike.data.windows import complete_rows, sliding_windows
from lookalike.factors.factorisation import Factorisation
from lookalike.factors.series import SeriesPast
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array


class SeriesRecogniser(OrderRecogniser):
    """Any table of several rows may be a series."""

    precedence, order = 2, Order.SERIAL

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return len(part.observed) > 1

    @classmethod
    def takes_beyond_plain(cls, part: Part) -> bool:
        """A few units are the variables of one series, if it has more steps than variables."""
        has_few_units = part.grid is not None and len(part.grid.units) < MIN_INDIVIDUALS
        return has_few_units and not part.too_wide and len(part.observed) > len(part.names)


class SeriesDisplay(TableDisplay):
    """Each response in order, with its autocorrelations."""

    kind: "Series"

    def rows(self, table: Array) -> Rows:
        """Pairs of successive steps."""
        pairs = np.vstack([sliding_windows(each, 2) for each in self.kind.sequences(table)])
        names = [f"{name}[{time}]" for time in ("t", "t+1") for name in self.kind.variable_names]
        return Rows(complete_rows(pairs), ordered=True, names=names)

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        responses, covariates, clock = column_roles(exhibit, ordered=True)
        for at in responses:
            name, predicted = exhibit.names[at], exhibit.predicted[..., [at]]
            yield from response_figures(exhibit, at, covariates)
            caption = f"Observed {name} in order. {BAND}"
            yield Figure(f"trace of {name}", name, caption, trace(exhibit, [at], clock, "step"))
            yield from autocorrelation_figures(name, exhibit.observed[:, [at]], predicted)
            if not covariates and np.isfinite(predicted).any():
                yield density_figure(name, exhibit.observed[:, at], predicted.ravel())


class Series(TableKind):
    """Each row depends on the rows before it. Its summaries reach back so many `lags`."""

    name, arrangement = "series", Arrangement.SEQUENCE
    recogniser, display = SeriesRecogniser, SeriesDisplay

    def __init__(self, part: Part, lags: int | None = None) -> None:
        super().__init__(part)
        self._lags = lags or default_lags(part.observed)

    def describe(self, table: Array) -> str:
        return f"a series of {len(table):,} steps"

    def make_basis(self) -> Callable[[Array], Array]:
        return ColumnBasis(self.part.observed, self._lags)

    def factorisation(self) -> Factorisation:
        """The part's clock is a last column, if it has one."""
        names = self.variable_names + ["time"] * (self.part.clock is not None)
        return Factorisation(self._conditionals, names, SeriesPast(), plural="series")

    def sequences(self, table: Array) -> Array:
        """The table's series (sequences, length, variables)."""
        return table[None]

    @property
    def variable_names(self) -> list[str]:
        """The names of those variables."""
        return self.part.names

    def _conditionals(self, table: Array) -> Array:
        sequences = self.sequences(table)
        if (clock := self.part.clock) is None:
            return sequences
        times = np.broadcast_to(np.resize(clock, len(table))[:, None], sequences[..., :1].shape)
        return np.concatenate([sequences, times], axis=2)
