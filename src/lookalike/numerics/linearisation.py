"""A Gaussian for a posterior of many parameters, by iterated posterior linearisation
(Garcia-Fernandez et al. 2015).

The prior is N(0, I), and the residuals r(z) are N(0, I) at the true z. Over the current Gaussian,
regress r(z) = a + J z + e, with cov(e) = E. The next one is the exact posterior of that linear
model, whose precision is I + J'(I + E)^-1 J. So a curved ridge is covered, and not cut across.
"""

from collections.abc import Callable

import numpy as np

from lookalike.numerics.mixtures import GaussianMixture
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned

_STEPS, _DAMPING = 6, 0.7
_PAIRS, _PAIRS_A_PARAMETER = 100, 3  # Of antithetic draws, whose curvature cancels in the slopes.


def linearised_posterior(
    residuals: Callable[[Array], Array], start: GaussianMixture, rng: np.random.Generator
) -> GaussianMixture:
    """One Gaussian, from the `start`'s largest. `residuals` takes z (n, d) to (n, q)."""
    mean, factor = start.means[start.shares.argmax()], start.factors[start.shares.argmax()]
    width = len(mean)
    half = np.linalg.qr(rng.standard_normal((_PAIRS + _PAIRS_A_PARAMETER * width, width)))[0]
    noise = np.vstack([half, -half]) * np.sqrt(len(half))
    for _ in range(_STEPS):
        end_if_abandoned()
        values = residuals(mean + noise @ factor.T)
        centre, white_slopes = values.mean(axis=0), noise.T @ values / len(noise)
        rest = values - centre - noise @ white_slopes
        slopes = np.linalg.solve(factor.T, white_slopes)
        gain = np.linalg.solve(np.eye(len(centre)) + rest.T @ rest / len(rest), slopes.T).T
        covariance = np.linalg.inv(np.eye(width) + gain @ slopes.T)
        mean = mean - _DAMPING * covariance @ (mean + gain @ centre)
        factor = np.linalg.cholesky((covariance + covariance.T) / 2)
    return GaussianMixture(np.ones(1), mean[None], factor[None])
