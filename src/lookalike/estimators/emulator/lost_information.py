"""By how much a posterior is wider than the outputs allow.

On average over data sets, no statistic knows more than the exact posterior. So across the draws of
one mode, the mean of any statistic varies by no more than its noise. The emulator has the means of
the best statistics. Its residuals hold both their noise and its own lack of fit, and `replicates`
tell those apart.

A posterior may also seem wide because the observed data happen to say little. So only what the
emulator fails to follow is counted: all else it has put to use, as far as validation let it.
"""

import numpy as np

from lookalike.estimators.emulator.estimator import EmulatorFit
from lookalike.estimators.emulator.slopes import slopes_across
from lookalike.numerics.smc import Particles
from lookalike.support.arrays import TINY, Array

_BEYOND = 1.6  # A radius. The last round's own draws have one on average.


def lies_beyond_the_runs(fit: EmulatorFit, posterior: Particles) -> bool:
    """Whether most of it is farther out than the last round's draws were."""
    radii = fit.emulator.atlas.locate(fit.coordinates.smooth(posterior.points))[1]
    return bool(posterior.weights @ (radii > _BEYOND) > 1 / 2)


def excess_widths(fit: EmulatorFit, posterior: Particles, rng: np.random.Generator) -> Array:
    """Each parameter's sd (d,) over that which noise alone would leave it, at least one."""
    emulator, (slopes, loadings) = fit.emulator, slopes_across(fit, posterior, rng)
    scores = slice(emulator.targets.scores)
    total, axes = np.linalg.eigh(emulator.law.scatter[scores, scores])
    among_all = np.eye(emulator.residuals.shape[1])[:, scores] @ axes
    noise = emulator.replicates.most_noise(among_all, total, emulator.law.freedom)
    slopes = slopes @ among_all
    allowed, used = (_narrowed(slopes / np.sqrt(each), loadings) for each in (noise, total))
    return np.asarray(np.sqrt(np.maximum(used / allowed, 1)))


def _narrowed(slopes: Array, loadings: Array) -> Array:
    """Each parameter's variance (d,), once no statistic with these `slopes` (d, q) in the whitened
    draws varies by more than one."""
    signals, directions = np.linalg.eigh(slopes @ slopes.T)
    return np.asarray((1 / np.maximum(signals, 1)) @ (directions.T @ loadings) ** 2 + TINY)
