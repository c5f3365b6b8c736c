"""A panel: the series of like individuals side by side, as time by individual."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lookalike.data.figures import BAND, Figure, autocorrelation_figures, trace
from lookalike.data.kinds.curves import GridDisplay, exhibit_of_curves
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

    @classmethod
    def takes_beyond_plain(cls, part: Part) -> bool:
        return part.grid is not None and len(part.grid.units) >= MIN_INDIVIDUALS


class PanelDisplay(GridDisplay, SeriesDisplay):
    """All the series in one figure, unless they are of several variables."""

    kind: Series

    def exhibit(self, observed: Array, predicted: Array) -> Exhibit | None:
        if (grid := self.part.grid) is not None and len(grid.variables) > 1:
            return exhibit_of_curves(grid, observed, predicted)
        return super().exhibit(observed, predicted)

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        curve = trace(exhibit, list(range(exhibit.observed.shape[1])), None, "step")
        first = replace(curve, observed=curve.observed[:, :_MAX_TRACES])
        yield Figure("series", "", f"The first of the observed series. {BAND}", first)
        yield from autocorrelation_figures("the series", exhibit.observed, exhibit.predicted)


class Panel(Series):
    """The units are exchangeable, and each is a series of its own. A unit is one column, or in a
    grid its group of columns."""

    name, recogniser, display = "panel", PanelRecogniser, PanelDisplay

    def describe(self, table: Array) -> str:
        units = table.shape[1] // len(self.variable_names)
        return f"a panel of {units:,} series of {len(table):,} steps"

    def make_basis(self) -> Callable[[Array], Array]:
        grid, width = self.part.grid, len(self.variable_names)
        outcomes = [0] if grid is None else np.flatnonzero(~grid.given).tolist()
        bases = {at: PanelBasis(self.part.observed[:, at::width], self._lags) for at in outcomes}
        return partial(_of_each_variable, bases, width)

    def factorisation(self) -> Factorisation:
        return replace(super().factorisation(), name_at=self._name_at, plural="panel")

    def sequences(self, table: Array) -> Array:
        width = len(self.variable_names)
        return table.reshape(len(table), table.shape[1] // width, width).transpose(1, 0, 2)

    @property
    def variable_names(self) -> list[str]:
        return ["value"] if self.part.grid is None else self.part.grid.variables

    def _name_at(self, column: str, sequence: int, row: int) -> str:
        variables = self.variable_names
        offset = variables.index(column) if column in variables else len(variables) - 1
        return self.part.place(self.part.names[sequence * len(variables) + offset], row)


def _of_each_variable(bases: dict[int, PanelBasis], width: int, table: Array) -> Array:
    return np.concatenate([basis(table[:, at::width]) for at, basis in bases.items()])
