"""The past of a cell in a stack of maps: the map before, and the earlier cells of its own."""

from dataclasses import dataclass

import numpy as np

from lookalike.factors.past import Inputs, Past
from lookalike.factors.raster import around, shifted
from lookalike.factors.variable import Variable
from lookalike.numerics.scaling import soft_clip
from lookalike.support.arrays import Array

_NEAR_ZERO = 3.0  # In robust sds. Values that lie farther from zero have no empty cell.


@dataclass(frozen=True)
class StackPast(Past):
    """The sequences are the maps in order, and the rows are their cells, line by line. A line has
    so many cells as its `width`."""

    width: int

    is_complete = False
    effort, trend_terms = 0.4, 300  # As for a single map.

    def inputs(
        self, part: Array, covariates: list[Variable], random: list[Variable], trained_length: int
    ) -> Inputs:
        """The cell's value in the map before, the sums around it there, and that map's mean; the
        two adjacent cells before it in its own map; and the time."""
        times = np.arange(part.shape[1])[:, None]
        near = [times == 0, times / len(times)]
        for variable in random:
            # Zero is an empty cell, as those beyond the border are.
            values = soft_clip(np.nan_to_num(variable.standardised))
            if abs(variable.centre) < _NEAR_ZERO * variable.spread:
                values = values - soft_clip(
                    np.array([-variable.centre / variable.spread], np.float32)
                )
            maps = values.reshape(*part.shape[:2], -1, self.width)
            before = np.concatenate([np.zeros_like(maps[:, :1]), maps[:, :-1]], axis=1)
            level = np.broadcast_to(before.mean(axis=(2, 3), keepdims=True), maps.shape)
            inputs = [before, *around(before), level]
            inputs += [shifted(each, 0, 1) + shifted(each, 1, 0) for each in (maps, before)]
            near += [each.reshape(part.shape[:3]) for each in inputs]
            # A drift shows in the differences between opposite sides.
            drifts = (shifted(before, a, b) - shifted(before, -a, -b) for a, b in ((0, 1), (1, 0)))
            near += [each.reshape(part.shape[:3]) for each in drifts]
        return Inputs(near, [])
