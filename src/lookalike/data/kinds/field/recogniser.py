"""Telling a field from a wide table."""

from typing import TYPE_CHECKING

import numpy as np

from lookalike.data.covariates import Covariate, Placement
from lookalike.data.kinds.field.grids import as_maps, central, is_grid
from lookalike.data.kinds.field.underlay import place_under
from lookalike.data.part import Part
from lookalike.data.pilot import Pilot
from lookalike.data.recogniser import Recogniser
from lookalike.support.arrays import TINY, Array

if TYPE_CHECKING:
    from lookalike.data.kinds.field import Field

# Of a field that nobody has declared. A table with fewer columns has a likelihood of its own.
_MIN_SIDE = 9
# Along each axis, one pilot in ten must show near slices to be alike, by so many standard errors.
_SHOWING, _ALIKE = 0.1, 2.2


class FieldRecogniser(Recogniser):
    """Its signs say how alike neighbouring slices are, along each axis."""

    kind: "Field"
    precedence = 3

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return is_grid(part, _MIN_SIDE)

    def placement(self, tables: list[Array], covariate: Covariate) -> Placement | None:
        """That of another map of the same area, at any resolution."""
        if any(table.shape != self.part.observed.shape for table in tables):
            return None
        maps = np.array([as_maps(self.part.arrays(table)).mean(axis=0) for table in tables])
        may_be_rows = not self.part.kind and len(covariate.values) == len(self.part.observed)
        return place_under(maps, covariate, may_be_rows=may_be_rows)

    def signs(self, table: Array) -> list[float]:
        layer = central(self.part.arrays(table)[0])
        return [_likeness_of_neighbours(layer, axis) for axis in range(layer.ndim)]

    def holds(self, pilot: Pilot) -> bool:
        """If it is local along every axis. A panel is so in time alone, and rows are not at all."""
        alike = np.quantile(np.abs(pilot.signs[self.kind.name]), 1 - _SHOWING, axis=0) > _ALIKE
        return bool(not np.ptp(pilot.counts) and np.count_nonzero(alike) >= 2)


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
