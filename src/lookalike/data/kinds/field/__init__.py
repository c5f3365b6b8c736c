"""A field: values on a grid of two or three dimensions. NaN is outside the map."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lookalike.data.arrangement import Arrangement
from lookalike.data.covariates import in_words
from lookalike.data.kinds.field.display import FieldDisplay
from lookalike.data.kinds.field.grids import WINDOW, as_maps, central, is_grid
from lookalike.data.kinds.field.recogniser import FieldRecogniser
from lookalike.data.kinds.field.summaries import FieldBasis
from lookalike.data.kinds.field.underlay import Underlay, placed_layers
from lookalike.data.part import Part
from lookalike.data.structured import Named, StructuredKind, require_at_most
from lookalike.errors import InputError
from lookalike.factors.factorisation import Factorisation
from lookalike.factors.raster import RasterPast
from lookalike.support.arrays import Array

MAX_CELLS = 2**22
_MAX_FOR_CONDITIONALS = 4 * WINDOW**2  # Cells. Of a larger field the summaries say more.


class Field(StructuredKind):
    """Several arrays of one shape are its layers.

    In two dimensions the conditionals are the cells in raster order, each given its earlier
    neighbours. Nothing assumes that the field is stationary, or alike in all directions.
    """

    name, arrangement = "field", Arrangement.GRID
    recogniser, display = FieldRecogniser, FieldDisplay

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self.covariates = part.covariates_for(Field.name)
        if not is_grid(part, 2):
            shapes = " and ".join(str(form.shape) for form in part.forms)
            raise InputError(
                f"A field is an array of numbers in two or three dimensions, and not {shapes}. "
                'read_data(path, kind="field") makes one of a table of row, column and value.'
            )
        self.shape = part.forms[0].shape
        require_at_most(part.observed.size, MAX_CELLS, "The field", "cells")

    def describe(self, table: Array) -> str:
        layers = f" of {len(self.part.forms)} layers" * (len(self.part.forms) > 1)
        return f"a {' x '.join(map(str, self.shape))} field{layers}" + in_words(
            self.covariates, ", on"
        )

    def named(self, table: Array) -> Iterator[Named]:
        yield from self._basis(layers := self.layers(table))
        if self.covariate_maps:
            for at, (layer, (centre, scale)) in enumerate(zip(layers, self._scales, strict=True)):
                name = f"layer {at + 1}" if len(layers) > 1 else "the field"
                yield from self._underlay((as_maps([layer]).mean(axis=0) - centre) / scale, name)

    def factorisation(self) -> Factorisation | None:
        if len(self.shape) > 2 or np.prod(self.shape) > _MAX_FOR_CONDITIONALS:
            return None
        names = [*self.covariate_maps, *(f"layer {at + 1}" for at in range(len(self.part.forms)))]
        return Factorisation(self._conditionals, names, RasterPast(), name_at=self._name_at)

    def layers(self, table: Array) -> list[Array]:
        """The table's arrays. One of another length cannot be compared, and its count tells."""
        return self.part.arrays(
            table if table.shape == self.part.observed.shape else self.part.observed
        )

    def _conditionals(self, table: Array) -> Array:
        layers = *self.covariate_maps.values(), *self.layers(table)
        return np.stack([central(each, self._sides) for each in layers], axis=-1)

    @cached_property
    def covariate_maps(self) -> dict[str, Array]:
        """The covariates by name, cell for cell as its own maps."""
        shape = as_maps(self.layers(self.part.observed)).shape[1:]
        return placed_layers(self.covariates, shape)

    @cached_property
    def _underlay(self) -> Underlay:
        return Underlay(self.covariate_maps)

    @cached_property
    def _scales(self) -> list[tuple[float, float]]:
        layers = self.layers(self.part.observed)
        return [(float(np.nanmean(layer)), float(np.nanstd(layer)) or 1.0) for layer in layers]

    def _name_at(self, column: str, sequence: int, row: int) -> str:
        top, left = (max(n - side, 0) // 2 for n, side in zip(self.shape, self._sides, strict=True))
        layer = f" of {column}" * (len(self.part.forms) > 1)
        return f"{self.part.title or 'cell'} ({top + sequence}, {left + row}){layer}"

    @cached_property
    def _sides(self) -> tuple[int, int]:
        """Of the central window in which conditionals are kept."""
        most = WINDOW**2 // (len(self.part.forms) + len(self.covariate_maps))
        lines = min(self.shape[0], max(int(most**0.5), most // self.shape[1]))
        return lines, most // lines

    @cached_property
    def _basis(self) -> FieldBasis:
        return FieldBasis(self.layers(self.part.observed))
