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


class RasterPast(Past):
    """The sequences are the lines of a grid, and the columns are its layers."""

    is_complete = False
    # The trend does most of the work, and longer training gained nothing on five models.
    effort, trend_terms = 0.4, 300

    def inputs(
        self, part: Array, covariates: list[Variable], random: list[Variable], trained_length: int
    ) -> Inputs:
        return grid_inputs([layer.views[0] for layer in random], np.isnan(part[..., 0]))


def grid_inputs(layers: list[Array], outside: Array) -> Inputs:
    """The inputs of every cell, for centred layers (k, lines, columns) that are zero `outside` the
    map.

    A neighbour enters by its difference from the mean of the two adjacent ones, so one that is
    missing is taken to be like those.
    """
    lines, columns = outside.shape[1:]
    down, across = np.arange(lines)[:, None], np.arange(columns)
    has = {step: _shifted(~outside, *step) for step in ((1, 0), *_NEAREST, *_FARTHER)}
    near, far = [down / lines, across / columns, ~has[0, 1], ~has[1, 0], ~has[1, -1]], []
    for layer in layers:
        level = (_shifted(layer, 0, 1) + _shifted(layer, 1, 0)) / np.float32(
            1 + (has[0, 1] & has[1, 0])
        )
        near += [level, *((_shifted(layer, *step) - level) * has[step] for step in _NEAREST)]
        far += [(_shifted(layer, *step) - level) * has[step] for step in _FARTHER]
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


def _shifted(values: Array, up: int, left: int) -> Array:
    """Each cell's neighbour, and zero beyond the border."""
    (lines, columns), reach = values.shape[1:], abs(left)
    padded = np.pad(values, ((0, 0), (up, 0), (reach, reach)))
    return padded[:, :lines, reach - left : reach - left + columns]


def _earlier_average(count: int, decay: float) -> Array:
    """The weights (count, count) of each place's moving average of the places before it."""
    ages = np.arange(count)[:, None] - np.arange(count)
    return np.where(ages > 0, (1 - decay) * decay ** np.abs(ages - 1), 0).astype(np.float32)
