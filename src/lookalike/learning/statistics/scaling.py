"""Putting simulations' statistics on one scale. They are differences from the observed ones."""

import numpy as np

from lookalike.learning.statistics.channels import robust_scale, soften
from lookalike.support.arrays import Array

_SCALE_SAMPLE = 1000  # Enough rows to estimate a scale.
_SINGLE_PRECISION, _UNDERFLOW = 1e-6, 1e-30  # A statistic that varies less is constant.
_FARTHEST_MEDIAN = 3  # In scales from the data; any farther lies in the softened tail.


def standardised(statistics: Array, reference: Array) -> Array:
    """The statistics (n, q) that vary among the reference rows, in units of their spread there."""
    sample = statistics[reference[:: max(len(reference) // _SCALE_SAMPLE, 1)]].astype(float)
    scale, offset = robust_scale(sample), np.abs(np.median(sample, axis=0))
    varying = scale > np.maximum(_SINGLE_PRECISION * offset, _UNDERFLOW)
    if not varying.any():
        return np.zeros((len(statistics), 1))
    return soften(statistics[:, varying] / np.maximum(scale, offset / _FARTHEST_MEDIAN)[varying])


def within_reach(x: Array) -> Array:
    """The statistics (p,) whose observed value, 0, lies in or near the range of the simulations.

    A slope on any other would be extrapolated, and can throw the prediction anywhere.
    """
    low, high = x.min(axis=0), x.max(axis=0)
    return np.asarray(np.abs(low + high) / 2 <= high - low)
