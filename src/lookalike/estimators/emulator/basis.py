"""The few shapes by which whitened outputs vary, each run's found without that run.

A basis that has seen a run's noise takes part of it for signal, and makes the posterior too
narrow. So each fold is projected on a basis from the other folds, and the projections are then
expressed in the shapes that those bases share.
"""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.emulator.curves import Curves
from lookalike.estimators.interface import MEMBERS
from lookalike.support.arrays import Array, einsum

_POWER_STEPS, _OVERSAMPLING = 2, 8  # Of the randomised SVD (Halko, Martinsson and Tropp 2011).
_ABOVE_NOISE = 1.1  # Times the largest singular value that noise alone would give.
# A run counts by one over its noise, and less if it lies far out, where the shapes are others.
_LEAST_NOISE, _FAR_MEAN_SQUARE = 0.3, 4.0
_NULL_VARIANCE = 1e-11  # Of the largest. A direction with less is rounding error.


@dataclass(frozen=True)
class Basis:
    """Orthonormal `shapes` (q, r); and for each fold its own (MEMBERS, q, r), which are those
    projected on the components of the other folds."""

    shapes: Array
    of_folds: Array

    def scores(self, white: Array, folds: Array) -> Array:
        """Of outputs (n, r), each by its fold's shapes, (n, q)."""
        scores = np.empty((len(white), len(self.shapes)))
        for fold, shapes in enumerate(self.of_folds):
            scores[folds == fold] = white[folds == fold] @ shapes.T
        return scores

    @property
    def blurs(self) -> Array:
        """The variance of each shape's error (q,), over the shape's own size, by the jackknife."""
        mean = self.of_folds.mean(axis=0)
        errors = (MEMBERS - 1) * ((self.of_folds - mean) ** 2).sum(axis=2).mean(axis=0)
        return np.asarray(errors / (mean**2).sum(axis=1), float)

    def turned(self, directions: Array) -> "Basis":
        """With only these orthonormal combinations (q, k) of its shapes."""
        turn = directions.T.astype(self.shapes.dtype)
        return Basis(turn @ self.shapes, turn @ self.of_folds)

    def remainder(self, white: Array, fold: int) -> Array:
        """What a fold's shapes leave (n, r) of its outputs (n, r)."""
        axes = _singular(self.of_folds[fold])[0]
        return np.asarray(white - (white @ axes.T) @ axes)


def cross_fitted_basis(
    white: Array,
    folds: Array,
    design: Array,
    weights: Array,
    size: int,
    curves: Curves,
    rng: np.random.Generator,
) -> Basis:
    """`size` principal components of the runs' outputs (n, r), smoothed along their curves; and
    the slopes in the `design` (n, p) that those miss, from runs with these `weights` (n,)."""
    if (width := white.shape[1]) <= size:
        return Basis(np.eye(width), np.tile(np.eye(width), (MEMBERS, 1, 1)))
    squares = einsum("ij,ij->i", white, white).astype(float)
    least = _LEAST_NOISE + squares / width / _FAR_MEAN_SQUARE
    rough = _components(white, least**-0.5, min(size, width // 2), rng)[0]
    noise = np.maximum(squares - ((white @ rough.T) ** 2).sum(axis=1), 0) / (width - len(rough))
    bases = []
    for fold in range(MEMBERS):
        roots = (folds != fold) / np.sqrt(least + noise)
        components, variances = _components(white, roots, size, rng)
        slopes = _missed_slopes(white, components, design, np.sqrt(weights * (folds != fold)))
        errors = (roots**2 * noise)[folds != fold].mean() / variances
        bases.append(_singular(np.vstack([curves.smoothed(components, errors), slopes]))[0])
    shapes = _singular(np.vstack(bases), max(map(len, bases)))[0]
    return Basis(shapes, np.array([(shapes @ each.T) @ each for each in bases]))


def _components(
    white: Array, roots: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """See `_singular`. They are of the outputs (n, r) with their rows multiplied by `roots`."""
    mixing = rng.standard_normal((size + _OVERSAMPLING, len(white)))
    for _ in range(_POWER_STEPS):
        shapes = _singular((mixing * roots).astype(white.dtype) @ white)[0]
        mixing = _singular((shapes @ white.T) * roots)[0]
    return _singular((mixing * roots).astype(white.dtype) @ white, size)


def _missed_slopes(white: Array, components: Array, design: Array, roots: Array) -> Array:
    """Orthonormal shapes (k, r). A regression finds weaker signal than the components can."""
    axes = np.linalg.qr(roots[:, None] * np.column_stack([np.ones(len(design)), design]))[0][:, 1:]
    slopes = _singular(axes.T * roots)[0].astype(white.dtype) @ white
    shapes, variances = _singular(slopes - (slopes @ components.T) @ components)
    return np.asarray(shapes[np.sqrt(variances) > _ABOVE_NOISE * np.sqrt(slopes.shape).sum()])


def _singular(rows: Array, most: int | None = None) -> tuple[Array, Array]:
    """The leading right singular vectors (k, r) of a wide matrix, and its squared singular values
    (k,), by way of its Gram matrix."""
    precise = rows.astype(float)
    values, axes = np.linalg.eigh(precise @ precise.T)
    kept = np.flatnonzero(values > _NULL_VARIANCE * values[-1])[::-1][:most]
    return ((axes[:, kept] / np.sqrt(values[kept])).T @ precise).astype(rows.dtype), values[kept]
