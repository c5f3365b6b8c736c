"""A field: values on a grid of two or three dimensions. NaN is outside the map."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from lookalike.data.kinds.field.summaries import FieldBasis, variogram
from lookalike.data.part import Part
from lookalike.data.pilot import Pilot
from lookalike.data.rows import Rows
from lookalike.data.structured import Named, Plotted, StructuredKind, require_at_most
from lookalike.data.windows import complete_rows
from lookalike.errors import InputError
from lookalike.support.arrays import TINY, Array

MAX_CELLS = 2**22
# Of a field that nobody has declared. A table with fewer columns has a likelihood of its own.
_MIN_SIDE = 9
_WINDOW = 64  # The side of the square in which conditionals are kept, and signs are looked for.
_MAX_FOR_CONDITIONALS = 4 * _WINDOW**2  # Cells. Of a larger field the summaries say more.
# Along each axis, one pilot in ten must show near slices to be alike, by so many standard errors.
_SHOWING, _ALIKE = 0.1, 2.2
_MAX_ROWS = 5000


class Field(StructuredKind):
    """Several arrays of one shape are its layers.

    In two dimensions the conditionals are the cells in raster order, each given its earlier
    neighbours. Nothing assumes that the field is stationary, or alike in all directions.
    """

    name, precedence = "field", 3
    ordered = positional = on_grid = repeats = True
    plotted = (
        Plotted(
            "lag, in cells", "variogram", "variogram", "The variogram, averaged over the axes."
        ),
    )

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        if not _is_grid(part, 2):
            shapes = " and ".join(str(form.shape) for form in part.forms)
            raise InputError(
                f"A field is an array of numbers in two or three dimensions, and not {shapes}. "
                'read_data(path, kind="field") makes one of a table of row, column and value.'
            )
        self._shape = part.forms[0].shape
        require_at_most(part.observed.size, MAX_CELLS, "The field", "cells")

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return _is_grid(part, _MIN_SIDE)

    def signs(self, table: Array) -> list[float]:
        layer = _central(self.part.arrays(table)[0])
        return [_likeness_of_neighbours(layer, axis) for axis in range(layer.ndim)]

    def holds(self, pilot: Pilot) -> bool:
        """If it is local along every axis. A panel is so in time alone, and rows are not at all."""
        alike = np.quantile(np.abs(pilot.signs[self.name]), 1 - _SHOWING, axis=0) > _ALIKE
        return bool(not np.ptp(pilot.counts) and np.count_nonzero(alike) >= 2)

    def describe(self, table: Array) -> str:
        layers = f" of {len(self.part.forms)} layers" * (len(self.part.forms) > 1)
        return f"a {' x '.join(map(str, self._shape))} field{layers}"

    def named(self, table: Array) -> Iterator[Named]:
        return self._basis(self._layers(table))

    def conditionals(self, table: Array) -> Array | None:
        if len(self._shape) > 2 or np.prod(self._shape) > _MAX_FOR_CONDITIONALS:
            return None
        return np.stack([_central(each, self._sides) for each in self._layers(table)], axis=-1)

    def conditional_name(self, sequence: int, row: int, column: int) -> str:
        top, left = (
            max(n - side, 0) // 2 for n, side in zip(self._shape, self._sides, strict=True)
        )
        layer = f" of layer {column + 1}" * (len(self.part.forms) > 1)
        return f"{self.part.title or 'cell'} ({top + sequence}, {left + row}){layer}"

    def rows(self, table: Array) -> Rows:
        """Blocks of two cells along each axis, which do not overlap."""
        corners, columns, names = list(product((0, 1), repeat=len(self._shape))), [], []
        for number, layer in enumerate(self._layers(table)):
            for corner in corners:
                cells = (
                    slice(at, n // 2 * 2, 2) for at, n in zip(corner, layer.shape, strict=True)
                )
                columns.append(
                    layer[tuple(cells)].ravel()[:: layer.size // len(corners) // _MAX_ROWS + 1]
                )
                names.append(f"cell {corner}" + f" of layer {number + 1}" * bool(number))
        return Rows(complete_rows(np.transpose(columns)), ordered=True, names=names)

    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        layer = self._layers(table)[0]
        lags = np.unique(np.geomspace(1, max(min(layer.shape) // 2, 2), 12).round().astype(int))
        found = [
            [variogram(layer, lag * step) for step in np.eye(layer.ndim, dtype=int)] for lag in lags
        ]
        return [(lags, np.mean(found, axis=1))]

    def picture(self, table: Array) -> Array:
        """Evenly spaced cells of the first layer, or of its middle slice."""
        layer = self._layers(table)[0]
        layer = layer[len(layer) // 2] if layer.ndim > 2 else layer
        stride = int(np.sqrt(layer.size) // (2 * _WINDOW)) + 1
        return layer[::stride, ::stride].copy()

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        limits = {"vmin": np.nanmin(observed), "vmax": np.nanmax(observed)}
        axes.imshow(picture, interpolation="nearest", aspect="auto", **limits)
        axes.set_axis_off()

    def _layers(self, table: Array) -> list[Array]:
        """A table of another length cannot be compared, and its count of rows tells."""
        return self.part.arrays(
            table if table.shape == self.part.observed.shape else self.part.observed
        )

    @cached_property
    def _sides(self) -> tuple[int, int]:
        """Of the central window in which conditionals are kept."""
        most = _WINDOW**2 // len(self.part.forms)
        lines = min(self._shape[0], max(int(most**0.5), most // self._shape[1]))
        return lines, most // lines

    @cached_property
    def _basis(self) -> FieldBasis:
        return FieldBasis(self._layers(self.part.observed))


def _is_grid(part: Part, min_side: int) -> bool:
    shapes = {form.shape for form in part.forms}
    return len(shapes) == 1 and all(
        len(shape) in (2, 3) and sorted(shape)[-2] >= min_side for shape in shapes
    )


def _central(layer: Array, sides: tuple[int, ...] = (_WINDOW,) * 3) -> Array:
    starts = (max(n - side, 0) // 2 for n, side in zip(layer.shape, sides, strict=False))
    return layer[tuple(slice(at, at + side) for at, side in zip(starts, sides, strict=False))]


def _likeness_of_neighbours(layer: Array, axis: int) -> float:
    """How far the correlation of successive slices lies from that of any two, in the standard
    errors that it would have if the slices were exchangeable."""
    if layer.shape[axis] < _MIN_SIDE or not layer.size:
        return 0.0
    slices = np.moveaxis(layer, axis, 0).reshape(layer.shape[axis], -1)
    known = ~np.isnan(slices)
    slices = np.where(known, slices, 0) / (np.abs(slices[known]).max(initial=0) + 1e-300)
    slices = (slices - (slices.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]) * known
    slices /= np.linalg.norm(slices, axis=1, keepdims=True) + TINY
    correlations = slices @ slices.T
    pairs, successive = correlations[np.triu_indices(len(slices), 1)], correlations.diagonal(1)
    return float((successive.mean() - pairs.mean()) * len(successive) ** 0.5 / (pairs.std() + 1e-6))
