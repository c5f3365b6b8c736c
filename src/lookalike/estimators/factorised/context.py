"""What a value may depend on beside the parameters: covariates, its row, and a series' past."""

from dataclasses import dataclass, field

import numpy as np

from lookalike.estimators.factorised.grid import grid_inputs
from lookalike.estimators.factorised.roles import column_roles, pooled_rows
from lookalike.numerics.scaling import KNEE, robust_scale, soft_clip
from lookalike.numerics.transform_choice import best_transform
from lookalike.numerics.transforms import QuantileTransform, Transform
from lookalike.support.arrays import Array

_MAX_COMPARED = 4000  # Values, on which transforms are compared.
_QUIET = 0.05  # Added to a square, whose logarithm would otherwise have no floor.
_LARGEST = 1e6  # In robust sds; squares must stay within single precision.
_OLDER_VALUES = 4  # Of all random columns together.
_SHORTEST_STEP = 1e-3  # Of a clock's usual step. Tied times have this one.


@dataclass(frozen=True)
class Modelled:
    """One column's `values` (k, sequences, length) and their `inputs` (k, sequences, length, f).
    The last few inputs are `older` values of a series or a grid."""

    values: Array
    transform: Transform
    serial: bool
    inputs: Array
    older: int


@dataclass(frozen=True)
class Context:
    """For one part, learned at this `length`. Its `random` columns are modelled, and its
    `covariates` are given. Columns with `gaps` have an indicator of them. In a series, a covariate
    that increases is a clock, and has its usual step among the `steps`; other columns have zero.
    If the part is `on_grid`, a value's past is its earlier neighbours."""

    serial: bool
    length: int
    random: Array
    covariates: Array
    gaps: Array
    centre: Array
    spread: Array
    transforms: list[Transform]
    steps: Array = field(default_factory=lambda: np.empty(0))
    on_grid: bool = False

    @classmethod
    def of(cls, part: Array, serial: bool, c: Array, given: Array | None = None) -> "Context":
        """From simulations (k, sequences, length, columns) with whitened c (k, d). See
        `column_roles` for what is `given`."""
        table, (random, covariates) = pooled_rows(part), column_roles(part, given)
        columns = [column[~np.isnan(column)] for column in table.T]
        columns = [column if len(column) else np.zeros(1) for column in columns]
        spread = np.array([robust_scale(column[:, None])[0] for column in columns])
        transforms = [
            _best_transform(column, part[..., at], c, serial)
            if at in random
            else QuantileTransform.of(column)
            for at, column in enumerate(columns)
        ]
        steps = np.zeros(len(columns))
        if serial:
            steps[covariates] = [usual_step(part[..., at]) for at in covariates]
        return cls(
            serial,
            part.shape[2],
            random,
            covariates,
            np.asarray(np.isnan(table).any(axis=0)),
            np.array([np.median(column) for column in columns]),
            np.where(spread > 0, spread, 1.0),
            transforms,
            steps,
        )

    def __call__(self, part: Array) -> list[Modelled]:
        """Each random column, with the inputs of each of its values: the covariates, the past, and
        the earlier random columns of the same row."""
        used = [
            *self.covariates,
            *(self.random if self.serial or self.on_grid else self.random[:-1]),
        ]
        views = {column: self._views(part[..., column], column) for column in used}
        first, last = self._past(part, views) if self.serial else ([], [])
        if self.on_grid:
            first, last = grid_inputs(
                [views[column][0] for column in self.random], np.isnan(part[..., 0])
            )
        first, found = [view for column in self.covariates for view in views[column]] + first, []
        for column in self.random:
            stacked = np.empty((len(first) + len(last), *part.shape[:3]), np.float32)
            for row, each in zip(stacked, first + last, strict=True):
                row[...] = each
            inputs = np.moveaxis(stacked, 0, -1)
            found.append(
                Modelled(part[..., column], self.transforms[column], self.serial, inputs, len(last))
            )
            first = first + views.get(column, [])
        return found

    def _standard(self, values: Array, column: int) -> Array:
        z = (values - np.float32(self.centre[column])) / np.float32(self.spread[column])
        return np.asarray(np.clip(z, -_LARGEST, _LARGEST))

    def _views(self, values: Array, column: int) -> list[Array]:
        """A value under its column's transform, and as it is, since either may act linearly."""
        missing = np.isnan(values)
        views = [soft_clip(self.transforms[column](values)[0])]
        if not self.transforms[column].is_linear:
            views.append(soft_clip(self._standard(values, column)))
        views = [np.where(missing, 0, view).astype(np.float32) for view in views]
        return views + [missing] * bool(self.gaps[column])

    def _past(self, part: Array, views: dict[int, list[Array]]) -> tuple[list[Array], list[Array]]:
        """The inputs that come before and after those of a value's own row. First the time, a
        clock's last step, and the previous row with its squares, which a variance remembers. Last
        a few older rows, by their differences from the previous one: a slope on a level would
        multiply its own error by that level."""
        found = time_inputs(part.shape[2], self.length)
        for column in self.covariates:
            if step := self.steps[column]:
                logs = log_steps(part[..., column], step)
                found += [logs, soft_clip(np.exp(logs))]
            else:
                found.append(lagged(views[column][0], 1))
        older = []
        for column in self.random:
            # A random walk strays far, so its level is not clipped as its other views are.
            level = np.nan_to_num(self.transforms[column](part[..., column])[0])
            found += [lagged(view, 1) for view in (level, *views[column][1:])]
            if self.transforms[column].outcomes > 2:
                z = np.nan_to_num(self._standard(part[..., column], column))
                found.append(lagged(soft_clip(z * z / KNEE**2), 1))
            for lag in range(1, 1 + _OLDER_VALUES // len(self.random)):
                has_both = np.arange(part.shape[2]) >= lag
                older.append(lagged((lagged(level, lag) - level) * has_both, 1))
        return found, older


def time_inputs(count: int, trained: int) -> list[Array]:
    """For so many steps: the time, as a share of the length that was `trained` on, and a marker of
    the start that fades."""
    times = np.arange(count)
    return [np.minimum(times / trained, 1), 1 / (1 + times)]


def lagged(values: Array, lag: int) -> Array:
    """Along the last axis, with zeros at the start."""
    result = np.zeros(values.shape, np.float32)
    result[..., lag:] = values[..., : max(values.shape[-1] - lag, 0)]
    return result


def usual_step(values: Array) -> float:
    """The median rise along the last axis if the values never fall and mostly rise, else zero."""
    steps = np.diff(values)
    steps = steps[~np.isnan(steps)]
    return float(np.median(steps)) if len(steps) and steps.min() >= 0 else 0.0


def log_steps(times: Array, usual: float) -> Array:
    """ln(each step since the time before / the usual one), and zero where there is none. They are
    rounded, so that even steps are equal in single precision too."""
    steps = np.nan_to_num(np.diff(times, prepend=np.nan) / usual, nan=1)
    return np.asarray(np.log(np.clip(steps, _SHORTEST_STEP, _LARGEST)).round(2))


def _best_transform(pooled: Array, values: Array, c: Array, serial: bool) -> Transform:
    """For a column's `pooled` values (n,), which are of simulations (k, sequences, length) at
    c (k, d). In a series, the regression that compares the transforms has two lags."""
    known = np.flatnonzero(~np.isnan(values))
    chosen = np.random.default_rng(0).choice(known, min(len(known), _MAX_COMPARED), replace=False)
    owners, sequences, times = np.unravel_index(chosen, values.shape)
    lags = np.arange(3 if serial else 1)[:, None]
    windows = np.where(
        times >= lags, values[owners, sequences, np.maximum(times - lags, 0)], np.nan
    )
    windows = np.nan_to_num(windows.astype(float), nan=np.median(pooled))
    # A run of one value, as after an extinction, says nothing of the noise.
    moving = np.ptp(windows, axis=0) > 0 if serial else slice(None)
    windows, c = windows[:, moving], c[owners[moving]]

    def predictors(transform: Transform) -> Array:
        past = transform(windows[1:])[0].T
        slopes = [c * last[:, None] for last in past.T[:1]]
        return np.column_stack([np.ones(len(c)), c, past, np.log(past**2 + _QUIET), *slopes])

    return best_transform(pooled, windows[0], predictors)
