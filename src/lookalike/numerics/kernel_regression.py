"""Gaussian-process regression of many targets on one design, with a learned metric.

    y_k(u) = a_k + b_k'u + f_k(u) + noise,    cov(f_k(u), f_k(v)) = t_k exp(-|A'(u - v)|^2 / 2)

The linear part is free, and f is spanned by its values at some centres (Williams and Seeger 2001).
One eigendecomposition serves all targets: each gets its amplitude t_k by the marginal likelihood,
and its leave-one-out residuals in closed form (Rasmussen and Williams 2006, section 5.4). The
metric A A' is learned from the outer products of the fitted gradients (Radhakrishnan et al. 2024).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from lookalike.support.arrays import TINY, Array, einsum

_AMPLITUDES = np.logspace(-1.5, 10, 36)  # Over the noise, in the kernel's leading direction.
_JITTER = 1e-9
_MAX_LEVERAGE = 0.999


@dataclass(frozen=True)
class Kernel:
    """With the `projection` A (d, k), and `centres` (m, k) that are projected already."""

    projection: Array
    centres: Array

    def __call__(self, u: Array) -> Array:
        """The covariances (n, m) of points (n, d) with the centres."""
        return self._of_projected(u @ self.projection)

    @cached_property
    def whitening(self) -> Array:
        """W (m, m), such that the kernel's values @ W have independent coefficients."""
        gram = self._of_projected(self.centres) + _JITTER * np.eye(len(self.centres))
        return np.asarray(scipy.linalg.lapack.dtrtri(np.linalg.cholesky(gram), lower=True)[0].T)

    def curvature(self, u: Array, coefficients: Array) -> Array:
        """The covariance (d, d) over points u (n, d) of the gradients of the functions with these
        coefficients (m, q), summed over the functions."""
        x, values = u @ self.projection, self(u)
        total = np.zeros((x.shape[1], x.shape[1]))
        for column in coefficients.T:
            gradients = values @ (column[:, None] * self.centres) - (values @ column)[:, None] * x
            gradients -= gradients.mean(axis=0)
            total += gradients.T @ gradients / len(u)
        return np.asarray(self.projection @ total @ self.projection.T)

    def _of_projected(self, x: Array) -> Array:
        exponents = x @ self.centres.T
        exponents -= einsum("ij,ij->i", x, x)[:, None] / 2
        exponents -= einsum("ij,ij->i", self.centres, self.centres) / 2
        return np.asarray(np.exp(np.maximum(exponents, -50, out=exponents), out=exponents))


@dataclass(frozen=True)
class Surface:
    """[1, u] @ `linear` (1 + d, q) + kernel(u) @ `curved` (m, q)."""

    kernel: Kernel
    linear: Array
    curved: Array

    def __call__(self, u: Array) -> Array:
        """At points (n, d)."""
        return np.asarray(self.linear[0] + u @ self.linear[1:] + self.kernel(u) @ self.curved)


@dataclass(frozen=True)
class SurfaceFit:
    """With each point's leave-one-out `residuals` (n, q), and the variance of the fit's own error
    in them (n, q), in units of the noise at weight one."""

    surface: Surface
    residuals: Array
    uncertainty: Array


class _Solution(NamedTuple):
    """The `residuals` (n, q) are of the targets @ `turn`. The `inverse` (m, q) is that of the
    penalised eigenvalues."""

    surface: Surface
    residuals: Array
    turn: Array
    inverse: Array


class Smoother:
    """For points u (n, d), whose noise has these precisions or `weights` (n,). A point with a
    weight of zero is held out."""

    def __init__(self, kernel: Kernel, u: Array, weights: Array) -> None:
        self._kernel, self._weights = kernel, weights
        self._design = np.column_stack([np.ones(len(u)), u])
        gram = (self._design.T * weights) @ self._design
        self._inverse = np.linalg.pinv(gram, hermitian=True)
        self._freedom = max(np.count_nonzero(weights) - len(gram), 1)
        # The whitening is triangular, which halves the cost of this product.
        features = scipy.linalg.blas.dtrmm(1.0, kernel.whitening, kernel(u).T, trans_a=True).T
        self._linear_part = self._slopes(features)
        features -= self._design @ self._linear_part
        weighted = features * np.sqrt(weights)[:, None]
        values, self._axes = np.linalg.eigh(weighted.T @ weighted)
        self._values = np.maximum(values, 0) + 1e-13 * values[-1] + TINY
        self._features = features

    def surface(self, y: Array) -> Surface:
        """That of `fit`, without the cost of its residuals."""
        return self._solved(y).surface

    def fit(self, y: Array) -> SurfaceFit:
        """To targets (n, q)."""
        surface, residuals, turn, inverse = self._solved(y)
        spread = ((self._design @ self._inverse) * self._design).sum(axis=1, keepdims=True)
        spread = spread + self._squares_along_axes @ inverse
        kept = 1 - np.minimum(self._weights[:, None] * spread, _MAX_LEVERAGE)
        return SurfaceFit(surface, (residuals / kept) @ turn.T, (spread / kept) @ turn.T**2)

    @cached_property
    def _squares_along_axes(self) -> Array:
        return np.asarray((self._features @ self._axes) ** 2)

    def _solved(self, y: Array) -> _Solution:
        """The targets are first turned so that their curvature lies in few of them."""
        weights, slopes = self._weights[:, None], self._slopes(y)
        rest = y - self._design @ slopes
        totals, turn = np.linalg.eigh(rest.T @ (weights * rest))
        totals, rest = np.maximum(totals, TINY), rest @ turn
        moments = self._axes.T @ (self._features.T @ (weights * rest))
        penalties = self._values[-1] / _AMPLITUDES[:, None]
        unexplained = totals - (1 / (self._values + penalties)) @ moments**2
        losses = self._freedom * np.log(np.maximum(unexplained, 1e-12 * totals))
        losses += np.log1p(self._values / penalties).sum(axis=1, keepdims=True)
        inverse = 1 / (self._values[:, None] + penalties[losses.argmin(axis=0), 0])
        turned = self._axes @ (inverse * moments)
        curved = turned @ turn.T
        surface = Surface(
            self._kernel, slopes - self._linear_part @ curved, self._kernel.whitening @ curved
        )
        return _Solution(surface, rest - self._features @ turned, turn, inverse)

    def _slopes(self, y: Array) -> Array:
        return np.asarray(self._inverse @ ((self._design.T * self._weights) @ y))
