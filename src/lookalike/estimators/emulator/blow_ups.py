"""Runs that blow up, which the emulator takes for failures.

The observed data did not blow up. So the likelihood is the chance that a run does not, times that
of the data among such runs, and nothing is lost by leaving the others out of the surface.
"""

import numpy as np

from lookalike.support.arrays import Array

_BLOW_UP, _USUAL = 1000, 0.25  # A factor, over this quantile of the distances.


def have_blown_up(differences: Array, inside: Array) -> Array:
    """Which runs (n,) lie a thousand times as far from the data as the nearer of those `inside` the
    region do, by their largest difference (n, r) from an observed value."""
    distances = np.maximum(differences.max(axis=1), -differences.min(axis=1)).astype(float)
    usual = distances[inside][distances[inside] > 0]
    return np.asarray(distances > _BLOW_UP * (np.quantile(usual, _USUAL) if len(usual) else 0))
