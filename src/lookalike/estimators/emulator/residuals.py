"""The law of the emulator's residuals: Student's, with a covariance from held-out runs."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lookalike.support.arrays import TINY, Array, einsum

_FREEDOMS = np.array([3, 6, 12, 25, 50, 100, 1000])
_FOLDS, _ROUNDS = 4, 3


@dataclass(frozen=True)
class ResidualLaw:
    """Residuals @ `whitening` (q, q) are spherical, with so many degrees of `freedom`."""

    whitening: Array
    freedom: float

    @classmethod
    def of(cls, residuals: Array, shares: Array) -> "ResidualLaw":
        """For residuals (n, q) that count by their `shares` (n,), by EM (Lange et al. 1989)."""
        width, damping = residuals.shape[1], np.ones(len(residuals))
        scales = np.sqrt(shares @ residuals**2) + TINY
        standard = residuals / scales
        for _ in range(_ROUNDS):
            weights = shares * damping / (shares @ damping)
            covariance, distances = _cross_validated(standard, weights)
            freedoms = _FREEDOMS[:, None]
            constants = special.gammaln((_FREEDOMS + width) / 2) - special.gammaln(_FREEDOMS / 2)
            fits = -(_FREEDOMS + width) / 2 * (np.log1p(distances / freedoms) @ shares)
            freedom = _FREEDOMS[np.argmax(constants - width / 2 * np.log(_FREEDOMS) + fits)]
            damping = (freedom + width) / (freedom + distances)
        whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T / scales[:, None]
        return cls(whitening, float(freedom))

    @property
    def scatter(self) -> Array:
        """The covariance (q, q) of its core."""
        factor = np.linalg.inv(self.whitening)
        return np.asarray(factor.T @ factor)

    def distances(self, residuals: Array) -> Array:
        """Squared, (...), of residuals (..., q)."""
        white = residuals @ self.whitening
        return np.asarray(einsum("...i,...i->...", white, white))

    def log_density(self, residuals: Array, power: float = 1.0) -> Array:
        """Of residuals (..., q), up to a constant. A `power` tempers the normal laws of which
        Student's is a mixture, since tempering its tails would leave them nearly flat."""
        exponent = (self.freedom + power * len(self.whitening)) / 2
        return np.asarray(-exponent * np.log1p(power * self.distances(residuals) / self.freedom))


def _cross_validated(residuals: Array, weights: Array) -> tuple[Array, Array]:
    """A covariance (q, q) whose axes come from some runs and whose variances from the others (Lam
    2016), since a sample understates its narrowest axes. With each run's squared distance (n,)."""
    folds = np.arange(len(residuals)) % _FOLDS
    weighted = residuals * np.sqrt(weights)[:, None]
    parts = np.array([weighted[folds == k].T @ weighted[folds == k] for k in range(_FOLDS)])
    axes = np.linalg.eigh(parts.sum(axis=0) - parts)[1]
    variances = ((parts @ axes) * axes).sum(axis=1) + 1e-10
    covariance = ((axes * variances[:, None]) @ axes.swapaxes(1, 2)).sum(axis=0)
    distances = np.empty(len(residuals))
    for fold in range(_FOLDS):
        distances[folds == fold] = (residuals[folds == fold] @ axes[fold]) ** 2 @ (
            1 / variances.sum(axis=0)
        )
    return covariance, distances
