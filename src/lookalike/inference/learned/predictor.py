"""Predicting the parameters from the basis, with a fit that is local to the observed data.

The best weights for the basis x change with the parameters, so a linear regression, which gives
predictions t, is repeated with t^2, t^3 and t * x beside x. These vanish at the observed data,
where they leave the slopes of a local fit, and yet every simulation helps to estimate them.
"""

from dataclasses import dataclass, replace

import numpy as np

from lookalike.arrays import Array
from lookalike.inference.learned.channels import soften
from lookalike.inference.learned.regression import LinearFit, fit_linear, whitener

_MOST_INTERACTIONS = 200
_CHUNK = 8192
# ln(z^2 + 0.3) / 2 of a normal z rises by about 1 / 1.85 for each unit of its log sd.
_SIZE_OFFSET, _SIZE_GAIN = 0.3, 1.85
_FOLDS = 5
# With more simulations than this for each column, choosing among the columns costs under 1%.
_AMPLE = 20


@dataclass(frozen=True)
class Predictor:
    """Fits in turn, each but the first on the basis expanded by the one before it.

    `scalings` (d, d) turn each earlier fit's predictions into t, and `interacting` are the columns
    that multiply t. `held_out` (n, d) predicts each training point without its help, `weights`
    (n,) are the last fit's, and `axes` (d, d) whiten its residuals.
    """

    fits: tuple[LinearFit, ...]
    scalings: tuple[Array, ...]
    interacting: Array
    held_out: Array
    weights: Array
    axes: Array

    @property
    def at_observed(self) -> Array:
        """The prediction (d,) for the observed data, where x is zero."""
        return self.fits[-1].intercept

    def shifts(self, x: Array) -> tuple[Array, Array]:
        """The predictions (n, d) less the observed data's, and the t (n, d) that they rest on."""
        parts = [self._shifts(x[at : at + _CHUNK]) for at in range(0, len(x), _CHUNK)]
        return np.vstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])

    def _shifts(self, x: Array) -> tuple[Array, Array]:
        shifts = t = x @ self.fits[0].slopes
        for fit, scaling in zip(self.fits[1:], self.scalings, strict=True):
            t = soften(shifts @ scaling)
            shifts = _expanded(x, t, self.interacting) @ fit.slopes
        return shifts, t


def train(x: Array, y: Array, thorough: bool) -> Predictor:
    """Regress y (n, d) on x (n, p). Only a `thorough` fit has the products t * x.

    Leave-one-out predictions are too good once the same points have chosen the columns and the
    weights. So where points are scarce, a thorough fit is repeated in full without each fold.
    """
    whole = _train(x, y, thorough)
    if not thorough or len(x) >= _AMPLE * len(whole.fits[-1].slopes):
        return whole
    held_out, folds = np.empty_like(y), np.arange(len(x)) % _FOLDS
    for fold in range(_FOLDS):
        part = _train(x[folds != fold], y[folds != fold], thorough)
        held_out[folds == fold] = part.at_observed + part.shifts(x[folds == fold])[0]
    return replace(whole, held_out=held_out, axes=_axes(y - held_out, whole.weights))


def fit_log_spread(x: Array, squares: Array, weights: Array | None = None) -> LinearFit:
    """Regress the log sd of residuals on x (n, p), given their standardised squares (n, k)."""
    sizes = np.log(squares.mean(axis=1, keepdims=True) + _SIZE_OFFSET) / 2
    return fit_linear(x, _SIZE_GAIN * sizes, weights)


def _train(x: Array, y: Array, thorough: bool) -> Predictor:
    fits, scalings = [fit_linear(x, y)], []
    axes, shifts = whitener(y - fits[0].held_out), x @ fits[0].slopes
    interacting = _most_used(x, fits[0].slopes @ axes) if thorough else np.empty(0, int)
    for _ in range(2 if thorough else 1):
        scalings.append(axes / np.maximum((shifts @ axes).std(axis=0), 0.5))
        t = soften(shifts @ scalings[-1])
        weights = 1 / (1 + 2 * (t**2).mean(axis=1)) ** 2
        if thorough:  # Simulations whose parameters are hard to predict must not set the slopes.
            noise = fit_log_spread(x, ((y - fits[-1].held_out) @ axes) ** 2)
            excess = np.maximum(noise.held_out[:, 0] - noise.intercept, 0)
            weights *= np.exp(-4 / _SIZE_GAIN * excess)
        design = _expanded(x, t, interacting)
        fits.append(fit_linear(design, y, weights))
        axes, shifts = _axes(y - fits[-1].held_out, weights), design @ fits[-1].slopes
    return Predictor(tuple(fits), tuple(scalings), interacting, fits[-1].held_out, weights, axes)


def _axes(residuals: Array, weights: Array) -> Array:
    return whitener(residuals * np.sqrt(weights / weights.mean())[:, None])


def _expanded(x: Array, t: Array, interacting: Array) -> Array:
    i, j = np.triu_indices(t.shape[1])
    products = (t[:, :, None] * x[:, None, interacting]).reshape(len(x), -1)
    return np.hstack([x, t[:, i] * t[:, j] / 2, t * t * t / 6, products / 2])


def _most_used(x: Array, slopes: Array) -> Array:
    """The statistics that say most, as many as there is room to multiply with each t."""
    room = min(_MOST_INTERACTIONS, len(x) // 10) // slopes.shape[1]
    centred = x - x.mean(axis=0)
    spread = centred.std(axis=0) + 1e-12
    related = np.abs(centred.T @ (centred @ slopes)).sum(axis=1) / (len(x) * spread)
    return np.argsort(-np.abs(slopes).sum(axis=1) * spread - 0.01 * related, kind="stable")[:room]
