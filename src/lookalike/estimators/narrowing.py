"""A search that was still closing in when its budget ended.

Without the emulator's pairs of runs, a likelihood cannot tell its own lack of fit from noise, and
is then too wide. But a search that has arrived hardly narrows in its last round.
"""

from dataclasses import replace

import numpy as np

from lookalike.estimators.estimate import Estimate, error_if_wider
from lookalike.estimators.interface import Space
from lookalike.support.arrays import TINY, Array, weighted_quantiles

_STILL_NARROWING = 2.5  # A quick fit alone can be about twice as wide as a final one.
_LEVELS = (0.05, 0.25, 0.75, 0.95)


def judged_by_last_round(
    estimate: Estimate, space: Space, points: Array, weights: Array
) -> Estimate:
    """Given the posterior before that round, as parameters' `points` (n, d) with `weights` (n,).

    One that has just narrowed k times is taken to be still sqrt(k) times too wide.
    """
    final = space.from_normal(estimate.particles.points)[0], estimate.particles.weights
    before, after = (_ranges(*each) + space.integers for each in ((points, weights), final))
    # Both ranges must have shrunk, since one alone can jump with the share of a mode.
    narrowing = (before / (after + TINY * before + 1e-300)).min(axis=0)
    # On data unlike the simulations, two fits may differ by any amount.
    if narrowing.max() < _STILL_NARROWING or estimate.out_of_distribution > 1:
        return estimate
    widths = np.sqrt(np.maximum(narrowing, 1))
    return replace(estimate, error=error_if_wider(estimate.error, widths), unfinished=True)


def _ranges(points: Array, weights: Array) -> Array:
    """The lengths (2, d) of each parameter's central 90% and 50% intervals."""
    quantiles = np.transpose([weighted_quantiles(each, weights, _LEVELS) for each in points.T])
    return np.asarray(quantiles[[3, 2]] - quantiles[:2])
