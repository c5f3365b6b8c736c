"""Pure noise, from pairs of runs with the same parameters (Draper and Smith 1998, section 2.1).

An emulator's residuals hold the simulator's noise and the emulator's own lack of fit. The
difference within a pair holds only the first.
"""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.emulator.residuals import ResidualLaw
from lookalike.support.arrays import TINY, Array

_STANDARD_ERRORS = 2  # By which a variance may be understated.
# Shares of the large variances that may be noise of the process. The largest is taken that the
# pairs allow, within so many nats of the likeliest.
_SHARES, _ALLOWANCE = np.geomspace(1, 1e-6, 60), 1.0


@dataclass(frozen=True)
class Replicates:
    """Each pair's `noise` (k, q), on the scale of one residual. A pair near the posterior has one
    of the `weights` (k,), and one far from it less."""

    noise: Array
    weights: Array

    @classmethod
    def among(cls, z: Array, targets: Array, log_sds: Array, shares: Array) -> "Replicates":
        """For runs at z (n, d), with their targets and the logs of those ones' sds (n, q)."""
        order = np.lexsort(z.T)
        is_same = (z[order[1:]] == z[order[:-1]]).all(axis=1)
        first, second = order[:-1][is_same], order[1:][is_same]
        noise = (targets[first] - targets[second]) / np.exp(log_sds[first]) / np.sqrt(2)
        return cls(noise, shares[first] / shares.max())

    def share_of(self, law: ResidualLaw) -> float:
        """How much of the residuals' variance is noise, in the usual direction; one if unknown."""
        if not len(self.noise):
            return 1.0
        log_ratios = np.log(law.distances(self.noise) / self.noise.shape[1] + TINY)
        return float(min(np.exp(np.average(log_ratios, weights=self.weights + TINY)), 1))

    def most_noise(self, axes: Array, variances: Array, freedom: float) -> Array:
        """The largest part (k,) of the residuals' rising `variances` along these `axes` (q, k)
        that the pairs allow to be noise.

        Noise of measurement is alike along all axes, and shows in the quieter half. Noise of the
        process adds to the louder ones.
        """
        squares, quiet = (self.noise @ axes) ** 2, -(-len(variances) // 2)
        if (count := quiet * self.weights.sum()) < 2 * _STANDARD_ERRORS**2:
            return variances
        level = np.average(squares[:, :quiet].mean(axis=1), weights=self.weights)
        level *= np.exp(_STANDARD_ERRORS * np.sqrt(2 / count))
        candidates = variances - np.outer(1 - _SHARES, np.maximum(variances - level, 0))
        distances = squares @ (1 / candidates.T)
        log_densities = -(freedom + len(variances)) / 2 * np.log1p(distances / freedom)
        fits = self.weights @ (log_densities - np.log(candidates).sum(axis=1) / 2)
        return np.asarray(candidates[np.argmax(fits >= fits.max() - _ALLOWANCE)])
