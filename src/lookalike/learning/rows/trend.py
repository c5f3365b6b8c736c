"""The regression that a column's networks start from: its slopes are polynomials in c."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from lookalike.learning.linear import fit_linear
from lookalike.support.arrays import Array

_MOST_TERMS, _HIGHEST_DEGREE = 130, 3
_REACH = 3.0  # In sds of c; beyond it only the linear terms grow.
_FLOOR = 0.01  # Of the median squared residual, under their logarithm.


@dataclass(frozen=True)
class Trend:
    """E[y] = [1, c, higher powers of c] @ slopes @ [1, x]. Few slopes are not zero."""

    slopes: Array
    degree: int

    @classmethod
    def fit(cls, y: Array, c: Array, x: Array) -> "Trend":
        """For y (n,), c (n, d) and x (n, f), with less weight where y is noisier."""
        sizes = {k: _powers(c[:1], k).shape[1] for k in range(1, _HIGHEST_DEGREE + 1)}
        fitting = [k for k, size in sizes.items() if size * (1 + x.shape[1]) <= _MOST_TERMS]
        degree = max(fitting, default=1) if x.shape[1] else 1
        used = np.full((sizes[degree], 1 + x.shape[1]), bool(fitting))
        used[0] = used[:, 0] = True
        rows, columns = (each[1:] for each in np.nonzero(used))
        slopes, weights = np.zeros(used.shape, np.float32), np.ones(len(y))
        slopes[0, 0] = y.mean()
        if len(rows):
            design = _powers(c, degree)[:, rows] * _with_ones(x)[:, columns]
            for sparse in (False, True):
                fit = fit_linear(design, y[:, None], weights, sparse=sparse)
                weights = np.exp(-np.clip(log_variances(y - fit.held_out[:, 0], c, x), -3, 6))
            slopes[used] = np.append(fit.intercept, fit.slopes)
        return cls(slopes, degree)

    def paired(self, c: Array, x: Array) -> Array:
        """E[y] (n,) of each x (n, f) at its own c (n, d)."""
        lines = _powers(c, self.degree) @ self.slopes
        return np.asarray(lines[:, 0] + np.einsum("ij,ij->i", lines[:, 1:], x))

    def crossed(self, c: Array, x: Array) -> Array:
        """E[y] (m, n) of each x (n, f) at each c (m, d)."""
        lines = _powers(c, self.degree) @ self.slopes
        return np.asarray(lines[:, :1] + lines[:, 1:] @ x.T)


def log_variances(residuals: Array, c: Array, x: Array) -> Array:
    """Their linear fit (n,) on c and x, less its mean."""
    squares, design = residuals**2, _with_ones(np.hstack([c, x])).astype(float)
    logs = np.log(squares + _FLOOR * np.median(squares) + 1e-30)
    gram = design.T @ design + 1e-3 * len(design) * np.eye(design.shape[1])
    return np.asarray(design @ np.linalg.solve(gram, design.T @ (logs - logs.mean())))


def _with_ones(x: Array) -> Array:
    return np.column_stack([np.ones(len(x), x.dtype), x])


def _powers(c: Array, degree: int) -> Array:
    near, columns = np.clip(c, -_REACH, _REACH), range(c.shape[1])
    terms = (t for k in range(2, degree + 1) for t in combinations_with_replacement(columns, k))
    return np.column_stack([_with_ones(c), *(near[:, t].prod(axis=1) / len(t) for t in terms)])
