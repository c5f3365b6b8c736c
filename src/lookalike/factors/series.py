"""The past of a step in a series: the time, the last few rows, and a memory of all the others."""

import numpy as np

from lookalike.factors.past import Inputs, Past
from lookalike.factors.variable import Variable
from lookalike.numerics.scaling import KNEE, soft_clip
from lookalike.support.arrays import Array

OLDER_VALUES = 4  # Of all random columns together.
_SHORTEST_STEP, _LONGEST_STEP = 1e-3, 1e6  # Of a clock's usual step. Tied times have the first.


class SeriesPast(Past):
    """Each sequence is a series. A covariate that increases is its clock.

    A saved estimator knows its inputs by their places. New ones go last. If others change, the
    earlier ones need a class in `compat/pasts.py`.
    """

    needs_memory = True

    def inputs(
        self, part: Array, covariates: list[Variable], random: list[Variable], trained_length: int
    ) -> Inputs:
        """Near are the time, a clock's last step, and the previous row with its squares, which a
        variance remembers. Far are a few older rows, and an amount's total before those.

        What an epidemic or a harvest has used up slows it in proportion to its level, as in the
        TSIR model (Finkenstädt and Grenfell 2000). A memory learns such a product only roughly.
        """
        near, far = time_inputs(part.shape[2], trained_length), []
        for covariate in covariates:
            if covariate.clock_step:
                logs = log_steps(covariate.values, covariate.clock_step)
                near += [logs, soft_clip(np.exp(logs))]
            else:
                near.append(lagged(covariate.views[0], 1))
        older = OLDER_VALUES // max(len(random), 1)
        for variable in random:
            level = self._level(variable)
            near += [lagged(view, 1) for view in (level, *variable.views[1:])]
            if variable.transform.outcomes > 2:
                z = np.nan_to_num(variable.standardised)
                near.append(lagged(soft_clip(z * z / KNEE**2), 1))
            far += [self._older(level, lag) for lag in range(1, 1 + older)]
        for amount in (variable for variable in random if variable.transform.lowest >= 0):
            totals = lagged(running_totals(amount, trained_length), 2 + older)
            far += [totals, totals * lagged(self._level(amount), 1)]
        return Inputs(near, far)

    def clock_step(self, covariate: Array) -> float:
        """The median rise along the last axis if the values never fall, and otherwise zero."""
        steps = np.diff(covariate)
        steps = steps[~np.isnan(steps)]
        return float(np.median(steps)) if len(steps) and steps.min() >= 0 else 0.0

    def _level(self, variable: Variable) -> Array:
        """The transformed values. A random walk strays far, so they are not clipped."""
        return np.asarray(np.nan_to_num(variable.transformed))

    def _older(self, level: Array, lag: int) -> Array:
        """The value so many steps before the previous one, less that one. A slope on a level would
        multiply its own error by that level."""
        has_both = np.arange(level.shape[2]) >= lag
        return lagged((lagged(level, lag) - level) * has_both, 1)


def time_inputs(count: int, trained_length: int) -> list[Array]:
    """For so many steps: the time, as a share of the length that was trained on, and a marker of
    the start that fades."""
    times = np.arange(count)
    return [np.minimum(times / trained_length, 1), 1 / (1 + times)]


def lagged(values: Array, lag: int) -> Array:
    """The values so many steps earlier along the last axis, with zeros at the start."""
    result = np.zeros(values.shape, np.float32)
    result[..., lag:] = values[..., : max(values.shape[-1] - lag, 0)]
    return result


def running_totals(variable: Variable, trained_length: int) -> Array:
    """The sum of the values up to each step, in robust sds. It reaches back no farther than the
    series that were trained on, so that a longer one stays within their range."""
    sizes = np.nan_to_num(variable.standardised + variable.centre / variable.spread)
    sums = np.cumsum(sizes, axis=-1, dtype=float)
    sums[..., trained_length:] -= sums[..., :-trained_length].copy()
    return sums


def log_steps(times: Array, usual: float) -> Array:
    """ln(each step since the time before / the usual one), and zero where there is none. They are
    rounded, so that even steps are equal in single precision too."""
    steps = np.nan_to_num(np.diff(times, prepend=np.nan) / usual, nan=1)
    return np.asarray(np.log(np.clip(steps, _SHORTEST_STEP, _LONGEST_STEP)).round(2))
