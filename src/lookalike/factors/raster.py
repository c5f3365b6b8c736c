"""The past of a cell in raster order, as in a Markov mesh (Abend, Harley and Kanal 1965).

The nearest earlier neighbours stand for the whole past, as in Vecchia's (1988) approximation, and
moving averages carry what is left of the longer range.
"""

import numpy as np

from lookalike.factors.past import Inputs, Past
from lookalike.factors.variable import Variable
from lookalike.support.arrays import Array

# Up, and to the left. The networks see the nearest, and leave the others to the trend.
_NEAREST = ((0, 1), (1, 1), (1, -1))
# These steps, in rows and columns, lead to the cells that lie two away.
_FARTHER = ((0, 2), (2, 0), (1, 2), (1, -2), (2, 1), (2, -1))
_DECAYS = (0.6, 0.88)
# The last are neighbours only on a torus.
SURROUNDINGS = "sides", "corners", "cells two away", "cells three to five away", "opposite edge"


class RasterPast(Past):
    """The sequences are the lines of a grid, and the columns are its layers."""

    is_complete = False
    # The trend does most of the work, and longer training gained nothing on five models.
    effort, trend_terms = 0.4, 300

    def inputs(
        self, part: Array, covariates: list[Variable], random: list[Variable], trained_length: int
    ) -> Inputs:
        outside = np.isnan(random[0].values if random else part[..., 0])
        near, far = grid_inputs([layer.views[0] for layer in random], outside)
        for covariate in covariates:
            # The earlier neighbours' covariates tell how far those lie from their means.
            layer = covariate.views[-1 - covariate.has_gaps]
            near += [shifted(layer, 0, 1) + shifted(layer, 1, 0), *around(layer)[:2]]
            far += [shifted(layer, *step) for step in (*_NEAREST, *_FARTHER)]
        return Inputs(near, far)


def grid_inputs(layers: list[Array], outside: Array) -> Inputs:
    """The inputs of every cell, for centred layers (k, lines, columns) that are zero `outside` the
    map.

    A neighbour enters by its difference from the mean of the two adjacent ones, so one that is
    missing is taken to be like those.
    """
    lines, columns = outside.shape[1:]
    down, across = np.arange(lines)[:, None], np.arange(columns)
    has = {step: shifted(~outside, *step) for step in ((1, 0), *_NEAREST, *_FARTHER)}
    near, far = [down / lines, across / columns, ~has[0, 1], ~has[1, 0], ~has[1, -1]], []
    for layer in layers:
        level = (shifted(layer, 0, 1) + shifted(layer, 1, 0)) / np.float32(
            1 + (has[0, 1] & has[1, 0])
        )
        near += [level, *((shifted(layer, *step) - level) * has[step] for step in _NEAREST)]
        far += [(shifted(layer, *step) - level) * has[step] for step in _FARTHER]
        # On a torus, the last line and the last column adjoin the first.
        near += [
            (layer[:, :1] - level) * (down == lines - 1)
            + (layer[..., :1] - level) * (across == columns - 1)
        ]
        for decay in _DECAYS:
            leftwards = _earlier_average(columns, decay)
            above = _earlier_average(lines, decay) @ layer
            far += [layer @ leftwards.T, above, above @ leftwards.T, above @ leftwards]
        flat = layer.reshape(len(layer), -1)
        counts = np.arange(1, flat.shape[1] + 1, dtype=np.float32)
        far.append(((flat.cumsum(axis=1) - flat) / counts).reshape(layer.shape))
    return Inputs(near, far)


def shifted(values: Array, up: int, left: int) -> Array:
    """Each cell's neighbour along the last two axes, and zero beyond the border."""
    (lines, columns), high, wide = values.shape[-2:], abs(up), abs(left)
    padded = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(high, high), (wide, wide)])
    return padded[..., high - up : high - up + lines, wide - left : wide - left + columns]


def around(maps: Array) -> list[Array]:
    """Sums over each cell's `SURROUNDINGS` in maps (..., lines, columns)."""
    lines, columns = maps.shape[-2:]

    def within(reach: int) -> Array:
        return np.asarray(_band(lines, reach) @ maps @ _band(columns, reach))

    sides = _band(lines, 1) @ maps + maps @ _band(columns, 1) - 2 * maps
    nine, wider = within(1), within(2)
    across = np.zeros_like(maps)
    across[..., [0, -1], :] += maps[..., [-1, 0], :]
    across[..., [0, -1]] += maps[..., [-1, 0]]
    return [sides, nine - sides - maps, wider - nine, within(5) - wider, across]


def _band(count: int, reach: int) -> Array:
    """The matrix (count, count) that sums the places within reach of each."""
    return np.asarray(np.abs(np.arange(count)[:, None] - np.arange(count)) <= reach, np.float32)


def _earlier_average(count: int, decay: float) -> Array:
    """The weights (count, count) of each place's moving average of the places before it."""
    ages = np.arange(count)[:, None] - np.arange(count)
    return np.where(ages > 0, (1 - decay) * decay ** np.abs(ages - 1), 0).astype(np.float32)
