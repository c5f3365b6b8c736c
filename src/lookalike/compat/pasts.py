"""The inputs of a series that earlier releases' saved estimators were trained on.

They must keep their order, since a stored column names those it uses by place.
"""

import numpy as np

from lookalike.factors.past import Inputs
from lookalike.factors.series import SeriesPast, lagged, time_inputs
from lookalike.factors.variable import Variable
from lookalike.numerics.scaling import soft_clip
from lookalike.support.arrays import Array

_FEW_COLUMNS = 2  # With more, each has a shorter and coarser memory.
_LAGS, _LAGS_OF_MANY = 5, 2
_DECAYS, _DECAYS_OF_MANY = (0.5, 0.75, 0.9, 0.97, -0.5, -0.75, -0.9), (0.0, 0.7, 0.95)
_OF_SQUARES = (0.0, 0.5, 0.7, 0.82, 0.9, 0.97)
_QUIET = 0.05  # Added to a mean square, whose logarithm would otherwise have no floor.


class ClippedSeriesPast(SeriesPast):
    """The third release clipped a series' level, and gave its older values as they are."""

    def _level(self, variable: Variable) -> Array:
        return variable.views[0]

    def _older(self, level: Array, lag: int) -> Array:
        return lagged(level, lag + 1)


class MovingAveragePast(SeriesPast):
    """The second release's networks had no memory, and got fixed moving averages in its place."""

    def inputs(
        self, part: Array, covariates: list[Variable], random: list[Variable], trained_length: int
    ) -> Inputs:
        time, fading = time_inputs(part.shape[2], trained_length)
        previous = [lagged(variable.views[0], 1) for variable in random]
        far = [time, *(lagged(covariate.views[0], 1) for covariate in covariates)]
        for variable in random:
            far += _averages(variable, few=len(random) <= _FEW_COLUMNS)
        return Inputs([*previous, fading, np.arange(part.shape[2]) == 0], far)


def _averages(variable: Variable, *, few: bool) -> list[Array]:
    views, z = variable.views, variable.standardised
    levels = np.where(np.isnan(variable.values), np.nan, views[0])
    squares = _moving_averages(z * z, _OF_SQUARES if few else _DECAYS_OF_MANY, 1)
    sums = np.cumsum(soft_clip(np.nan_to_num(z)), axis=-1)
    return [
        *(lagged(view, 1) for view in views[1:]),
        *(lagged(views[0], lag) for lag in range(2, (_LAGS if few else _LAGS_OF_MANY) + 1)),
        *_moving_averages(levels, _DECAYS if few else _DECAYS_OF_MANY, 0),
        *np.log(squares + _QUIET),
        lagged(sums, 1),
        lagged(sums / (1 + np.arange(z.shape[2])), 1),
    ]


def _moving_averages(values: Array, decays: tuple[float, ...], start: float) -> Array:
    """Of the values before each time, for each decay. A gap leaves them as they were."""
    steps = np.ascontiguousarray(np.moveaxis(values, -1, 0), np.float32)
    rates = 1 - np.array(decays, np.float32)[:, None, None]
    result = np.full((len(steps), len(decays), *steps.shape[1:]), start, np.float32)
    known, steps = ~np.isnan(steps), np.nan_to_num(steps)
    for time in range(1, len(steps)):
        last = result[time - 1]
        result[time] = last + rates * known[time - 1] * (steps[time - 1] - last)
    return np.moveaxis(result, 0, -1)
