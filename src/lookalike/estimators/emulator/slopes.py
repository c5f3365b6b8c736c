"""How the targets change across a posterior, and the least error that so few runs then leave."""

import numpy as np

from lookalike.estimators.emulator.estimator import EmulatorFit
from lookalike.estimators.validation import MEAN_DEVIATION
from lookalike.numerics.modes import separate_modes
from lookalike.numerics.smc import Particles
from lookalike.numerics.whitening import inverse_root
from lookalike.support.arrays import TINY, Array, effective_size, resample

_DRAWS = 2000


def slopes_across(
    fit: EmulatorFit, posterior: Particles, rng: np.random.Generator
) -> tuple[Array, Array]:
    """In whitened draws u of the heaviest mode: the slopes (d, q) of the expected targets, on the
    scale of the residuals, and the loadings (d, d) of the standardised parameters."""
    mode = posterior.subset(separate_modes(posterior)[0])
    z = mode.points[resample(mode.weights, _DRAWS + 4 * mode.points.shape[1], rng)]
    means = fit.means(z)
    means = (means - means.mean(axis=0)) / np.exp(fit.emulator.targets.log_sds(means).mean(axis=0))
    standard = (z - z.mean(axis=0)) / (z.std(axis=0) + TINY)
    u = standard @ inverse_root(standard.T @ standard / len(z))
    return u.T @ means / len(z), u.T @ standard / len(z)


def least_errors(fit: EmulatorFit, posterior: Particles, rng: np.random.Generator) -> Array:
    """Each parameter's error (d,) in posterior sds, for a linear surface and normal noise.

    A law with k coefficients, fitted to n runs, is off by k / 2n nats (Akaike 1973). Each of the q
    targets has a mean, at most q slopes that can be told apart, and (q + 1) / 2 covariances. So it
    is as if each were shifted with a variance of (1 + min(d, q) + (q + 1) / 2) / n times its noise.
    The blur of the shapes adds to that, each by how much it says. This moves the posterior only in
    the directions that the data, and not the prior, determine.
    """
    slopes, loadings = slopes_across(fit, posterior, rng)
    white = slopes @ fit.emulator.law.whitening
    signals, directions = np.linalg.eigh(white @ white.T)
    informed = np.clip(signals, 0, 1) @ (directions.T @ loadings) ** 2
    coefficients = 1 + min(white.shape) + (white.shape[1] + 1) / 2
    blurs, variances = fit.emulator.targets.blurs, fit.emulator.law.scatter.diagonal()
    uses = ((slopes**2).sum(axis=0) / variances)[: len(blurs)] + TINY
    variance = coefficients / effective_size(fit.emulator.shares) + np.average(blurs, weights=uses)
    return np.asarray(MEAN_DEVIATION * np.sqrt(variance * informed))
