"""Each candidate value's mean and sd given the unknowns, learned by the networks of `infer`.

The simulations lie in blocks, as arrays (blocks, size, ...). A block's predictions come from the
network that was not trained on it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from lookalike.model.marginals import normal_scores, quantiles_of_points
from lookalike.numerics.networks import layers
from lookalike.numerics.networks.training import Architecture, Examples, Schedule, Split, train
from lookalike.numerics.ridge import fit_ridge
from lookalike.support.arrays import Array

FOLDS = 4
_ARCHITECTURE, _BATCH, _STEPS = Architecture(32, 1), 64, 64  # Steps for each root of the runs.
_VALUES_A_NETWORK, _MAX_NETWORKS = 20, 6
_TIED = 0.02  # A column is discrete if one value has this share of it.
_MAX_CURVATURES = 100_000  # Entries of the information matrices, over all simulations.
_STEP = 0.05  # Of a finite difference, in the unknowns' sds.
_KNEES = (0.1, 0.3, 0.6)  # Quantiles of a value's size, past which an inverse sinh is a logarithm.
_FAR = 8.0  # The normal score of an outermost cell's open end.


@dataclass(frozen=True)
class Responses:
    """Of m candidate values, each on a scale on which it is roughly normal.

    `values`, `means` and `log_sds` are (blocks, size, m). A `discrete` (m,) value stands for the
    cell from `lower` to `upper`. The slopes (blocks, few, d, m), in the whitened unknowns, are at
    the first few simulations of each block.
    """

    values: Array
    lower: Array
    upper: Array
    discrete: Array
    means: Array
    log_sds: Array
    mean_slopes: Array
    log_sd_slopes: Array

    @classmethod
    def learned(
        cls,
        measured: Array,
        inputs: Array,
        indicators: Array,
        blocks: int,
        rng: np.random.Generator,
    ) -> "Responses":
        """From the values (n, m) that were `measured`, at inputs (n, d) and indicators (n, c)."""
        x, (count, width) = np.hstack([inputs, indicators]), inputs.shape
        below, above = (
            scipy.stats.rankdata(measured, tie, axis=0) / count for tie in ("min", "max")
        )
        below -= 1 / count
        discrete = (above - below).max(axis=0) > max(_TIED, 2 / count)
        lower, values, upper, spread = (
            scipy.special.ndtri(below + share * (above - below)).clip(-_FAR, _FAR)
            for share in (0, 0.5, 1, rng.uniform(0.001, 0.999, measured.shape))
        )
        for at in np.flatnonzero(~discrete):
            values[:, at] = spread[:, at] = _best_scale(measured[:, at], x)
        x, folds = x.reshape(blocks, -1, x.shape[1]), np.arange(blocks) % FOLDS
        few = int(np.clip(_MAX_CURVATURES / (blocks * max(width, 1) ** 2), 1, x.shape[1]))
        steps = _STEP * np.eye(width, x.shape[2])
        parts = min(-(-len(discrete) // _VALUES_A_NETWORK), _MAX_NETWORKS)
        moments, slopes = [], []
        for y in np.array_split(spread, parts, axis=1):
            regression = _Regression(x, y, folds, int(rng.integers(2**32)))
            moments.append(regression(x))
            ahead, behind = (regression(x[:, :few, None] + sign * steps) for sign in (1, -1))
            slopes.append((ahead - behind) / (2 * _STEP))
        shape = blocks, -1, len(discrete)
        values, lower, upper = (each.reshape(shape) for each in (values, lower, upper))
        means, log_sds = np.concatenate(moments, axis=-1)
        mean_slopes, log_sd_slopes = np.concatenate(slopes, axis=-1)
        return cls(values, lower, upper, discrete, means, log_sds, mean_slopes, log_sd_slopes)


class _Regression:
    """For each fold, a linear fit to the other folds and a network on its residuals."""

    def __init__(self, x: Array, y: Array, folds: Array, seed: int) -> None:
        split = Split.by_folds(np.repeat(folds, x.shape[1]), FOLDS)
        self._folds, x = folds, x.reshape(len(y), -1)
        self._lines = [fit_ridge(x[used], y[used]) for used in split.training]
        residuals = np.array([y - line(x) for line in self._lines])
        self._scale = residuals.std(axis=(0, 1)) + 1e-9
        schedule = Schedule(int(_STEPS * np.sqrt(len(y))), _BATCH)
        examples = Examples(x, residuals / self._scale, split)
        self._weights = train(examples, _ARCHITECTURE, schedule, seed).weights

    def __call__(self, x: Array) -> Array:
        """The means and log sds (2, blocks, ..., m) at inputs (blocks, ..., d)."""
        size, result = len(self._scale), []
        for fold, block in zip(self._folds, x, strict=True):
            rows = block.reshape(-1, x.shape[-1])
            states, slopes = layers.workspace(rows.shape[1], _ARCHITECTURE.width, len(rows))
            states[-1, _ARCHITECTURE.width : -1] = rows.T
            outputs = np.empty((_ARCHITECTURE.shape(size)[2], len(rows)), np.float32)
            if len(rows):
                layers.forward(self._weights[fold], states, slopes, outputs)
            # See `networks.mixture` for the outputs. The one component's logit is idle.
            heads = np.delete(outputs, 2 * size, axis=0).reshape(4, size, len(rows))
            shift, log_scale, mean, log_precision = heads.transpose(0, 2, 1)
            means = self._lines[fold](rows) + self._scale * (
                shift + np.exp(log_scale.clip(-16, 16)) * mean
            )
            log_sds = np.log(self._scale) + (log_scale - log_precision).clip(-10, 5)
            result.append(np.reshape([means, log_sds], (2, *block.shape[:-1], size)))
        return np.stack(result, axis=1)


def _best_scale(values: Array, x: Array) -> Array:
    """The values (n,), standardised on the scale that makes them likeliest, with a mean and a log
    sd that are linear in x (n, d): as they are, in logarithms, in inverse sinhs or as scores."""
    finite = np.isfinite(values)
    values = np.where(finite, values, values[finite].min())  # A rare gap is the lowest value.
    quantiles = quantiles_of_points(values[:, None])[:, 0]
    transforms: list[Callable[[Array], Array]] = [np.asarray]
    transforms += [partial(normal_scores, quantiles=quantiles)]
    transforms += [partial(_asinh, knee=knee) for knee in np.quantile(np.abs(values), _KNEES)]
    if values.min() > 0:
        transforms.append(np.log)
    step = 1e-7 * (np.abs(values) + np.median(np.abs(values - np.median(values))))
    scaled, ahead = (np.column_stack([f(v) for f in transforms]) for v in (values, values + step))
    log_slopes = np.log(np.maximum(ahead - scaled, 1e-300) / scaled.std(axis=0)).mean(axis=0)
    scaled = (scaled - scaled.mean(axis=0)) / scaled.std(axis=0)
    residuals = scaled - fit_ridge(x, scaled)(x)
    log_sds = fit_ridge(x, np.log(np.abs(residuals) + 1e-12))(x)
    noise = (residuals * np.exp(-log_sds)).std(axis=0) + 1e-12
    return np.asarray(scaled[:, np.argmax(log_slopes - log_sds.mean(axis=0) - np.log(noise))])


def _asinh(values: Array, knee: float) -> Array:
    return np.asarray(np.arcsinh(values / knee))
