"""Noise along curves: whitening it, and the statistics that tell its size and memory."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from lookalike.estimators.emulator.curves import Curves
from lookalike.support.arrays import TINY, Array

_MAX_MEMORY = 0.98  # A lag-1 correlation. At one, a curve's level would be lost.
_LARGEST = 1e4  # In sds of the noise. A run that has blown up counts for no more.


@dataclass(frozen=True)
class Whitening:
    """w_j = (s_j - memory_j s_previous) / innovation_j, where s = (y - mean) / sd, each (r,)."""

    curves: Curves
    mean: Array
    sd: Array
    memory: Array
    innovation: Array

    @classmethod
    def of(
        cls, y: Array, design: Array, shares: Array, floors: Array, curves: Curves
    ) -> "Whitening":
        """For what a regression on the `design` (n, p) leaves of y (n, r). The runs count by their
        `shares` (n,), and no variance is below its `floors` (r,)."""
        root = np.sqrt(shares)[:, None]
        basis = np.linalg.qr(root * np.column_stack([np.ones(len(y)), design]))[0].astype(y.dtype)
        mean = shares.astype(y.dtype) @ y
        residuals = (y - mean) * root.astype(y.dtype)
        residuals -= basis @ (basis.T @ residuals)
        freedom = 1 - shares @ (basis**2).sum(axis=1)
        sd = np.sqrt((residuals**2).sum(axis=0) / max(freedom, 0.1) + floors).astype(y.dtype)
        residuals /= sd
        lagged = curves.lagged(residuals)
        products, squares = (residuals * lagged).sum(axis=0), (lagged**2).sum(axis=0)
        memory = np.bincount(curves.channel, products) / (
            np.bincount(curves.channel, squares) + TINY
        )
        memory = np.clip(memory, -_MAX_MEMORY, _MAX_MEMORY)[curves.channel]
        innovation = np.sqrt(1 + (memory**2 * squares - 2 * memory * products) / max(freedom, 0.1))
        return cls(curves, mean, sd, memory.astype(y.dtype), innovation.astype(y.dtype))

    def __call__(self, y: Array) -> Array:
        """Of values (n, r)."""
        standard = (y - self.mean) / self.sd
        standard -= self.memory * self.curves.lagged(standard)
        standard /= self.innovation
        return np.asarray(np.clip(standard, -_LARGEST, _LARGEST, out=standard))

    def statistics(self, residuals: Array) -> Array:
        """Of whitened residuals (n, r), for each pool: the log variance, the change in the lag-1
        correlation over the innovations' sd, and the slope of the log variance in the outputs'
        level, (n, 3 pools).

        They are the efficient scores of those three, so they lose little of what the noise says.
        """
        pooled, past, squares = self.curves.pooled, self._past(residuals), residuals**2
        total = pooled(squares) + TINY
        memory = pooled(residuals * past) / (pooled(past**2) + TINY)
        return np.hstack([np.log(total), memory, pooled(squares * self._levels) / total])

    def loadings(self, shapes: Array) -> Array:
        """How the log variance of the noise along each of the unit `shapes` (q, r) follows those
        statistics, (3 pools, q)."""
        terms = shapes**2, 2 * shapes * self._past(shapes), shapes**2 * self._levels
        return np.hstack([self.curves.pooled(each) for each in terms]).T

    def _past(self, white: Array) -> Array:
        """The s_previous (n, r) that whitened values (n, r) stand for."""
        below = np.roll(-self.memory * self.curves.follows, -1)
        bands = np.array([np.ones_like(below), below], white.dtype)
        solve = scipy.linalg.get_lapack_funcs("tbtrs", (bands,))
        return self.curves.lagged(solve(bands, (white * self.innovation).T, uplo="L")[0].T)

    @cached_property
    def _levels(self) -> Array:
        """The outputs' means (r,), standardised within each pool."""
        pool = self.curves.pool
        centred = self.mean - (np.bincount(pool, self.mean) / np.bincount(pool))[pool]
        sds = np.sqrt(np.bincount(pool, centred**2) / np.bincount(pool)) + TINY
        return np.asarray(centred / sds[pool], self.mean.dtype)
