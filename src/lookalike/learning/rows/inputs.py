"""What a row's network is told beside the parameters: its covariates, and a series' past."""

from dataclasses import dataclass

import numpy as np

from lookalike.learning.rows.scales import Scale
from lookalike.learning.statistics.channels import robust_scale, soften
from lookalike.support.arrays import Array

_MOST_POOLED = 100_000  # Values from which a column's scales are taken.
_FEW_COLUMNS = 2  # With more, each has a shorter and coarser memory.
_LAGS, _LAGS_OF_MANY = 4, 2
_DECAYS, _DECAYS_OF_MANY = (0.5, 0.75, 0.9, 0.97), (0.7, 0.95)  # Of the moving averages.
_ALTERNATING = (-0.5, -0.75, -0.9)  # A moving-average process remembers with alternating signs.
_QUIET = 0.05  # Added to a mean square, whose logarithm would otherwise have no floor.
_LARGEST = 1e6  # In robust sds; squares must stay within single precision.
_DETERMINED = 1e-4  # Of its sd: a column with less noise is a function of the earlier ones.


@dataclass(frozen=True)
class Inputs:
    """For one part. Its `random` columns are modelled, and its `covariates` are the same in every
    simulation. Columns with `gaps` have an indicator of them."""

    serial: bool
    random: Array
    covariates: Array
    gaps: Array
    centre: Array
    spread: Array
    scales: list[Scale]

    @classmethod
    def of(cls, part: Array, serial: bool, covariates: Array | None = None) -> "Inputs":
        """From simulations (k, sequences, length, columns). The `covariates` are found, unless a
        mask is given."""
        width = part.shape[3]
        table = part[:: -(-part[..., 0].size // _MOST_POOLED)].reshape(-1, width).astype(float)
        table = table[~np.isnan(table).all(axis=1)]
        columns = [column[~np.isnan(column)] for column in table.T]
        columns = [column if len(column) else np.zeros(1) for column in columns]
        varying = np.array([np.ptp(column) > 0 for column in columns])
        given = _same_in_all(part) if covariates is None else covariates
        spread = np.array([robust_scale(column[:, None])[0] for column in columns])
        return cls(
            serial,
            _undetermined(table, np.flatnonzero(varying & ~given)),
            np.flatnonzero(varying & given),
            np.isnan(table).any(axis=0),
            np.array([np.median(column) for column in columns]),
            np.where(spread > 0, spread, 1.0),
            [Scale.normal(column) for column in columns],
        )

    def __call__(self, part: Array) -> list[Array]:
        """For each random column, the inputs (k, sequences, length, f) of each of its values: the
        covariates, the past, and the earlier random columns of the same row."""
        used = [*self.covariates, *(self.random if self.serial else self.random[:-1])]
        views = {column: self._views(part[..., column], column) for column in used}
        shared = [view for column in self.covariates for view in views[column]]
        if self.serial:
            shared += _clock(part.shape[:3])
            shared += [_lagged(views[column][0], 1) for column in self.covariates]
            for column in self.random:
                shared += self._memory(part[..., column], column, views[column])
        found = []
        for column in self.random:
            stacked = np.empty((len(shared), *part.shape[:3]), np.float32)
            for row, each in zip(stacked, shared, strict=True):
                row[...] = each
            found.append(np.moveaxis(stacked, 0, -1))
            shared = shared + views.get(column, [])
        return found

    def _standard(self, values: Array, column: int) -> Array:
        z = (values - np.float32(self.centre[column])) / np.float32(self.spread[column])
        return np.asarray(np.clip(z, -_LARGEST, _LARGEST))

    def _views(self, values: Array, column: int) -> list[Array]:
        """A value as it is and as a normal score, since either may act linearly."""
        missing = np.isnan(values)
        views = [soften(self._standard(values, column)), self.scales[column](values)[0]]
        views = [np.where(missing, 0, view).astype(np.float32) for view in views]
        return views + [missing] * bool(self.gaps[column])

    def _memory(self, values: Array, column: int, views: list[Array]) -> list[Array]:
        """The last few values, moving averages of the values and of their squares, and their mean
        so far, which finds an individual's own level."""
        few = len(self.random) <= _FEW_COLUMNS
        decays, lags = (_DECAYS, _LAGS) if few else (_DECAYS_OF_MANY, _LAGS_OF_MANY)
        found = [_lagged(view, 1) for view in views]
        found += [_lagged(views[0], lag) for lag in range(2, lags + 1)]
        squares = self._standard(values, column) ** 2
        found += [np.log(_lagged(np.nan_to_num(squares, nan=1.0), 1) + _QUIET)]
        levels = np.where(np.isnan(values), np.nan, views[0])
        found += list(_moving_averages(levels, decays + _ALTERNATING * few, 0))
        found += list(np.log(_moving_averages(squares, decays, 1) + _QUIET))
        if values.shape[1] > 1:
            found += [_lagged(np.cumsum(views[0], axis=-1) / (1 + np.arange(values.shape[2])), 1)]
        return found


def _clock(shape: tuple[int, ...]) -> list[Array]:
    """The time, and a marker of the start that fades."""
    times = np.arange(shape[2])
    return [times / shape[2], 1 / (1 + times), times == 0]


def _lagged(values: Array, lag: int) -> Array:
    result = np.zeros(values.shape, np.float32)
    result[..., lag:] = values[..., : max(values.shape[-1] - lag, 0)]
    return result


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


def _same_in_all(part: Array) -> Array:
    """The columns whose values are the same in every simulation, in some order."""
    ordered = np.sort(part[:64].reshape(len(part[:64]), -1, part.shape[3]), axis=1)
    return np.asarray(((ordered == ordered[0]) | np.isnan(ordered)).all(axis=(0, 1)))


def _undetermined(table: Array, columns: Array) -> Array:
    """Those that are no linear function of the earlier ones, as a total or a last label is."""
    complete = table[~np.isnan(table[:, columns]).any(axis=1)][:, columns]
    if len(complete) <= 2 * len(columns) or len(columns) < 2:
        return columns
    centred = complete - complete.mean(axis=0)
    left = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    return np.asarray(columns[left > _DETERMINED * np.linalg.norm(centred, axis=0)])
