"""One mode's runs, with the weights and the metric by which a surface is fitted through them."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from lookalike.estimators.emulator.atlas import first_weights, nearness
from lookalike.estimators.emulator.inputs import with_logarithms
from lookalike.numerics.kernel_regression import Kernel, Smoother, SurfaceFit
from lookalike.numerics.whitening import inverse_root
from lookalike.support.arrays import TINY, Array

_SQUARED_LENGTH = 2.5  # Of the kernel, over the near runs' mean square in its metric.
_EVEN_SHARE = 0.05  # Of a metric, so that a direction that seems straight can still bend.
_MAX_DIRECTIONS = 40  # Of a metric.
_FREEDOM = 8  # Of the Student's law by which a run with large residuals counts for less.
_MAX_GRADIENTS = 300  # Runs at which the metric is learned.


@dataclass(frozen=True)
class Patch:
    """Runs at these `rows` of the emulator's, with their `radii` and precisions or `weights`.

    Their inputs are u = (coordinates - `mean`) @ `whitening`, (n, d), once some coordinates are
    `logged`. The kernel has the `metric` (d, d).
    """

    rows: Array
    radii: Array
    weights: Array
    logged: Array
    mean: Array
    whitening: Array
    u: Array
    metric: Array

    @classmethod
    def of(cls, rows: Array, radii: Array, c: Array, logged: Array) -> "Patch":
        """For runs with the coordinates c (n, d)."""
        weights, inputs = first_weights(radii), with_logarithms(c, logged)
        shares = weights / weights.sum()
        mean = shares @ inputs
        sds = np.sqrt(shares @ (inputs - mean) ** 2) + TINY * np.abs(mean) + 1e-300
        standard = (inputs - mean) / sds
        whitening = inverse_root((standard.T * shares) @ standard, TINY) / sds[:, None]
        u = (inputs - mean) @ whitening
        return cls(rows, radii, weights, logged, mean, whitening, u, np.eye(c.shape[1]))

    def whitened(self, c: Array) -> Array:
        """The u (n, d) of any coordinates."""
        return np.asarray((with_logarithms(c, self.logged) - self.mean) @ self.whitening)

    def smoother(self, centres: int) -> Smoother:
        """With so many of the runs as the kernel's centres, spread over those that have weight."""
        values, axes = np.linalg.eigh(self.metric)
        values, axes = np.maximum(values[-_MAX_DIRECTIONS:], 0), axes[:, -_MAX_DIRECTIONS:]
        projection = axes * np.sqrt(values / (_SQUARED_LENGTH * values.sum()))
        total = np.cumsum(self.weights * np.sqrt(self.radii))
        chosen = np.unique(np.searchsorted(total, (np.arange(centres) + 0.5) / centres * total[-1]))
        return Smoother(Kernel(projection, self.u[chosen] @ projection), self.u, self.weights)

    def along_slopes(self, targets: Array) -> "Patch":
        """With a first metric that favours the directions in which the targets (n, q) change."""
        roots = np.sqrt(self.weights)[:, None]
        design = roots * np.column_stack([np.ones(len(self.u)), self.u])
        slopes = np.linalg.lstsq(design, roots * targets)[0][1:]
        return replace(self, metric=_metric(slopes @ slopes.T) + np.eye(len(slopes)) / len(slopes))

    def improved(self, fit: SurfaceFit) -> "Patch":
        """With the weights and the metric that a fit suggests.

        A surface fits worse far out, by a factor that never falls with the radius. Of a held-out
        residual, the part that the fit's own uncertainty explains says nothing of that.
        """
        shares = nearness(self.radii) / nearness(self.radii).sum()
        variances = shares @ (fit.residuals**2 / (1 + fit.uncertainty)) + TINY
        squares = (fit.residuals**2 / variances).mean(axis=1) + TINY
        squares = np.maximum(squares - fit.uncertainty.mean(axis=1), np.minimum(squares, 1))
        order, log_usual = np.argsort(self.radii), np.empty(len(squares))
        log_usual[order] = scipy.optimize.isotonic_regression(np.log(squares[order])).x
        usual = np.exp(np.maximum(log_usual, shares @ log_usual))
        weights = 1 / (_FREEDOM * usual + len(variances) * squares)
        some = self.u[np.argsort(-self.weights, kind="stable")[:_MAX_GRADIENTS]]
        curvature = fit.surface.kernel.curvature(some, fit.surface.curved / np.sqrt(variances))
        return replace(self, weights=weights / (shares @ weights), metric=_metric(curvature))


def _metric(products: Array) -> Array:
    """The root (d, d) of outer products of gradients, with a trace of about one."""
    values, axes = np.linalg.eigh(products)
    values = np.sqrt(np.maximum(values, 0)) + TINY
    return np.asarray((axes * (values / values.sum() + _EVEN_SHARE / len(values))) @ axes.T)
