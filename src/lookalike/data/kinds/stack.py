"""A stack of maps, in which each may depend on the one before."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lookalike.data import rasters
from lookalike.data.covariates import in_words
from lookalike.data.kinds.field import Field
from lookalike.data.kinds.field.grids import WINDOW, as_maps, central, is_grid
from lookalike.data.part import Part
from lookalike.data.pilot import Pilot
from lookalike.data.recogniser import Recogniser
from lookalike.data.structured import Named, correlation, mean
from lookalike.factors.factorisation import Factorisation
from lookalike.factors.raster import SURROUNDINGS, around
from lookalike.factors.stack import StackPast
from lookalike.support.arrays import Array

_MIN_SIDE = 8
_SHOWING, _DEPENDS = 0.25, 4.0  # A quarter of the pilots must show it, by so many standard errors.
_MAX_FOR_CONDITIONALS = 4 * WINDOW**2  # Cells. Of a larger stack the summaries say more.
_MAX_NEIGHBOURS = 4  # More count as this many.
_FLOOR = 1e-4  # Of the observed variance. It is added under a logarithm.


class StackRecogniser(Recogniser):
    """Its kind is tried beside a field of several layers or of three dimensions."""

    kind: "Stack"
    precedence, accompanies = 2, Field.name

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        """Two layers are more likely two variables."""
        if not is_grid(part, _MIN_SIDE):
            return False
        is_volume = len(part.forms[0].shape) == 3
        if len(part.forms) != 1 if is_volume else len(part.forms) < 3:
            return False
        count, *sides = as_maps(part.arrays(part.observed)).shape
        return bool(count > 1 and min(sides) >= _MIN_SIDE)

    def signs(self, table: Array) -> list[float]:
        """The correlations of a cell with itself and with its sides in the map before, in the
        standard errors of independent cells."""
        maps = np.nan_to_num(self.kind.maps(table) - self.kind.level)
        maps -= maps.mean(axis=(1, 2), keepdims=True)
        with np.errstate(all="ignore"):
            earlier = maps[:-1], around(maps[:-1])[0]
            correlations = [correlation(maps[1:].ravel(), each.ravel()) for each in earlier]
        return list((np.nan_to_num(correlations) * np.sqrt(maps[1:].size)).tolist())

    def holds(self, pilot: Pilot) -> bool:
        if self.part.kind:
            return True
        scores = np.quantile(np.abs(pilot.signs[self.kind.name]), 1 - _SHOWING, axis=0)
        return bool(not np.ptp(pilot.counts) and scores.max() > _DEPENDS)


class Stack(Field):
    """The conditionals are the cells of each map given the map before.

    The summaries are those of the transitions. In a probabilistic cellular automaton, the numbers
    of cells by their own state, their occupied neighbours and their next state are sufficient. In a
    linear model, the regression of a cell on its surroundings in the map before is.
    """

    name, recogniser = "stack of maps", StackRecogniser  # type: ignore[assignment]

    def describe(self, table: Array) -> str:
        count, lines, columns = self._observed_maps.shape
        covariates = in_words(self.covariates, ", on")
        return f"a stack of {count} maps of {lines} x {columns}{covariates}"

    def maps(self, table: Array) -> Array:
        """The table's maps (k, lines, columns), in order."""
        return as_maps(self.layers(table))

    @cached_property
    def level(self) -> float:
        """The least observed value, which is that of an empty cell."""
        return float(np.nanmin(self._observed_maps))

    def named(self, table: Array) -> Iterator[Named]:
        z = (self.maps(table) - self.level) / (np.nanstd(self._observed_maps) or 1.0)
        known, z = ~np.isnan(z[1:] + z[:-1]), np.nan_to_num(z)
        levels, marked = z.mean(axis=(1, 2)), np.unique(np.linspace(0, len(z) - 1, 8).astype(int))
        yield Named("mean of map {}, in observed sds", levels[marked], marked + 1)
        yield from self._regression(z, known)
        yield from self._transitions(z > self._threshold, known)

    def factorisation(self) -> Factorisation | None:
        if self._observed_maps.size > _MAX_FOR_CONDITIONALS:
            return None
        names, past = [*self.covariate_maps, "value"], StackPast(self._window[1])
        return Factorisation(self._cells, names, past, name_at=self._cell_name)

    def _regression(self, z: Array, known: Array) -> Iterator[Named]:
        before = z[:-1]
        terms = {"itself": before, "its square": before**2}
        terms |= {
            f"its {name}": sums for name, sums in zip(SURROUNDINGS, around(before), strict=True)
        }
        terms["the product of itself and its sides"] = before * terms["its sides"]
        for name, layer in self.covariate_maps.items():
            covariate = np.broadcast_to(rasters.views_of(name, layer)[name], before.shape)
            terms |= {name: covariate, f"the product of itself and {name}": covariate * before}
        x, y = np.array([each[known] for each in terms.values()]), z[1:][known]
        centres = mean(x, 1)
        x -= centres[:, None]
        slopes = np.linalg.solve(x @ x.T + _FLOOR * (len(y) + 1) * np.eye(len(x)), x @ y)
        yield Named("slope of a cell on {} in the map before", slopes, list(terms))
        yield Named("intercept of a cell given the map before", mean(y) - slopes @ centres)
        residuals = np.zeros(before.shape)
        residuals[known] = y - mean(y) - slopes @ x
        variance = mean(residuals[known] ** 2) + _FLOOR
        yield Named("log variance of a cell given the map before", np.log(variance))
        alike = (
            mean(residuals[:, 1:] * residuals[:, :-1]),
            mean(residuals[..., 1:] * residuals[..., :-1]),
        )
        yield Named("correlation of adjacent changes along axis {}", alike / variance, (0, 1))

    def _transitions(self, is_high: Array, known: Array) -> Iterator[Named]:
        before, after = is_high[:-1][known], is_high[1:][known]
        sides, corners = (each[known] for each in around(is_high[:-1].astype(np.float32))[:2])
        size = _MAX_NEIGHBOURS + 1
        for words, neighbours in (("sides", sides), ("sides and corners", sides + corners)):
            classes = before * size + np.minimum(neighbours, _MAX_NEIGHBOURS).astype(int)
            cells = np.bincount(classes, minlength=2 * size)
            changes = np.bincount(classes, before != after, 2 * size)
            labels = [f"{state} cells with {k}" for state in ("low", "high") for k in range(size)]
            shares = np.arcsin(np.sqrt((changes + 3 / 8) / (cells + 3 / 4)))  # Anscombe (1948).
            yield Named(f"arcsine share that change of the {{}} high {words}", shares, labels)
            yield Named(f"root of the {{}} high {words}", np.sqrt(cells), labels)

    @cached_property
    def _threshold(self) -> float:
        """The observed mean, in the units of `named`. A cell above it is high."""
        maps = self._observed_maps
        return float((np.nanmean(maps) - self.level) / (np.nanstd(maps) or 1.0))

    @cached_property
    def _observed_maps(self) -> Array:
        return self.maps(self.part.observed)

    @cached_property
    def _window(self) -> tuple[int, int]:
        """The sides of the central window in which conditionals are kept."""
        count, lines, columns = self._observed_maps.shape
        most = max(WINDOW**2 // (count * (1 + len(self.covariate_maps))), _MIN_SIDE**2)
        lines = min(lines, max(int(most**0.5), most // columns))
        return lines, min(columns, most // lines)

    def _cells(self, table: Array) -> Array:
        maps = self.maps(table)
        layers = [np.broadcast_to(each, maps.shape) for each in self.covariate_maps.values()]
        windows = [central(each, (len(maps), *self._window)) for each in (*layers, maps)]
        return np.stack(windows, axis=-1).reshape(len(maps), -1, len(windows))

    def _cell_name(self, column: str, sequence: int, row: int) -> str:
        corner = np.subtract(self._observed_maps.shape[1:], self._window) // 2
        line, place = corner + divmod(row, self._window[1])
        return f"cell ({line}, {place}) of map {sequence + 1}"
