"""Named statistics that depend on the order of rows, for many data sets at once."""

from collections.abc import Callable

import numpy as np

from lookalike.support.arrays import TINY, Array

Statistics = dict[str, Array]  # For each name, every data set's value.

_LAGS = (1, 2, 5)
_MAX_POSITIONS = 120  # More are looked at by their means over stretches.


def of_series(values: Array, name: str) -> Statistics:
    """Autocorrelations of sequences (k, sequences, length), and of their sizes."""
    z = _standard(values)
    views = {
        name: z,
        f"the sizes of {name}": _standard(np.where(np.isnan(values), np.nan, np.abs(z))),
    }
    return {
        f"lag-{lag} autocorrelation of {what}": (each[..., lag:] * each[..., :-lag]).mean(
            axis=(1, 2)
        )
        for what, each in views.items()
        for lag in _LAGS
        if 2 * lag < values.shape[2]
    }


def of_residuals(values: Array, name: str, covariates: dict[str, Array]) -> Statistics:
    """The shape of residuals (k, sequences, length), and how they follow each covariate."""
    z, what, filled = _standard(values), f"the residuals of {name}", np.nan_to_num(values)
    found = {
        f"mean of {what}": filled.mean(axis=(1, 2)),
        f"sd of {what}": filled.std(axis=(1, 2)),
        f"skewness of {what}": (z * z * z).mean(axis=(1, 2)),
        f"kurtosis of {what}": np.square(z * z).mean(axis=(1, 2)),
        f"largest of {what}": np.abs(filled).max(axis=(1, 2)),
    }
    for covariate, x in covariates.items():
        x = _standard(x)
        found[f"trend of {what} in {covariate}"] = (z * x).mean(axis=(1, 2))
        found[f"curvature of {what} in {covariate}"] = (z * _standard(x * x)).mean(axis=(1, 2))
        found[f"trend of the spread of {name} in {covariate}"] = (np.abs(z) * x).mean(axis=(1, 2))
    return found


def of_positions(
    tables: Array, names: list[str], place: Callable[[str, int, int], str]
) -> Statistics:
    """Each value of tables (k, n, w), and each column's residuals from its positions' means.
    `place` names a column's stretch of rows."""
    _, length, width = tables.shape
    starts = np.unique(np.arange(length) * max(_MAX_POSITIONS // width, 1) // length, True)[1]
    ends = np.append(starts[1:], length)
    means = np.add.reduceat(tables, starts, axis=1) / (ends - starts)[:, None]
    found = {
        name if length == 1 else place(name, int(start), int(end)): means[:, at, j]
        for at, (start, end) in enumerate(zip(starts, ends, strict=True))
        for j, name in enumerate(names)
    }
    if length > 2 * max(_LAGS) and width <= len(_LAGS):
        rests = residuals_by_position(tables)
        for j, name in enumerate(names):
            own = rests[:, None, :, j]
            found |= of_residuals(own, name, {}) | of_series(own, f"the residuals of {name}")
    return found


def residuals_by_position(tables: Array) -> Array:
    """Each value of tables (k, n, w), standardised among those at its position."""
    return _standard(tables.reshape(1, len(tables), -1).T.copy()).T.reshape(tables.shape)


def _standard(values: Array) -> Array:
    """Within each of the first axis, with zero for a gap."""
    known = np.isfinite(values)
    counts = np.maximum(known.sum(axis=(1, 2), keepdims=True), 1)
    filled = np.where(known, values, 0).astype(float)
    centred = (filled - filled.sum(axis=(1, 2), keepdims=True) / counts) * known
    sds = np.sqrt((centred**2).sum(axis=(1, 2), keepdims=True) / counts)
    return np.asarray(centred / np.maximum(sds, TINY * np.abs(filled).max() + 1e-300))
