"""A panel: the series of like individuals side by side, as time by individual."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from lookalike.data.figures import BAND, Figure, autocorrelation_figures, trace
from lookalike.data.kinds.series import Series, SeriesDisplay, SeriesRecogniser
from lookalike.data.order.detection import MIN_INDIVIDUALS, Order
from lookalike.data.part import Part
from lookalike.data.summaries.basis import PanelBasis
from lookalike.factors.factorisation import Factorisation
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array

_MAX_TRACES = 8


class PanelRecogniser(SeriesRecogniser):
    """A few columns are more likely the variables of one series."""

    precedence, order, takes_any_width = 3, Order.PANEL, True

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return len(part.observed) > 1 and part.observed.shape[1] >= MIN_INDIVIDUALS


class PanelDisplay(SeriesDisplay):
    """All the series in one figure."""

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        curve = trace(exhibit, list(range(exhibit.observed.shape[1])), None, "step")
        first = replace(curve, observed=curve.observed[:, :_MAX_TRACES])
        yield Figure("series", "", f"The first of the observed series. {BAND}", first)
        yield from autocorrelation_figures("the series", exhibit.observed, exhibit.predicted)


class Panel(Series):
    """The columns are exchangeable, and each is a series of its own."""

    name, recogniser, display = "panel", PanelRecogniser, PanelDisplay

    def describe(self, table: Array) -> str:
        return f"a panel of {table.shape[1]:,} series of {len(table):,} steps"

    def make_basis(self) -> Callable[[Array], Array]:
        return PanelBasis(self.part.observed, self._lags)

    def factorisation(self) -> Factorisation:
        return replace(super().factorisation(), name_at=self._name_at, plural="panel")

    def sequences(self, table: Array) -> Array:
        return table.T[:, :, None]

    @property
    def variable_names(self) -> list[str]:
        return ["value"]

    def _name_at(self, column: str, sequence: int, row: int) -> str:
        return self.part.place(self.part.names[sequence], row)
