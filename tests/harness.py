"""The one statistical test of every sampler, and the tolerances of the others."""

import os

import numpy as np
from scipy import stats

# Each comparison fails by chance about once in 10,000 times.
LEVEL = 1e-4
Z = stats.norm.isf(LEVEL / 2)
# Another seed shows whether a test rests on a lucky one.
QUIET = {"rng": int(os.environ.get("TEST_SEED", "0")), "progress": False}
# Tolerances of `assert_follows`: for thousands of simulations, for about one, and for hundreds.
CLOSE, NEAR, ROUGH = 0.15, 0.2, 0.3
_LEVELS = (np.arange(500) + 0.5) / 500
_MIN_INTEGER_SD = 0.25  # An integer that the data all but fix has no sd to measure by.


def assert_follows(posterior, name, cdf, tolerance=NEAR):
    """One parameter against an exact cdf.

    The Wasserstein-1 distance in exact sds, and the logarithm of the ratio of sds, must both be
    under the tolerance. A shift of half an sd gives 0.5, and a width that is off by half 0.4.
    """
    assert tolerance <= ROUGH, "A looser test would pass a plainly wrong answer."
    values = np.asarray(posterior.particles[name], float)
    order = np.argsort(values)
    ours = values[order][np.searchsorted(np.cumsum(posterior.weights[order]), _LEVELS)]
    exact = _quantiles(cdf, ours)
    floor = 0 if (values % 1).any() else _MIN_INTEGER_SD
    our_sd, exact_sd = (max(each.std(), floor) for each in (ours, exact))
    distance, ratio = np.abs(ours - exact).mean() / exact_sd, our_sd / exact_sd
    assert distance < tolerance, f"{name}: {distance:.2f} sds from the exact law"
    assert abs(np.log(ratio)) < tolerance, f"{name}: {ratio:.2f} times as wide as the exact law"


def _quantiles(cdf, near):
    """By bisection, within a range around `near` that is widened until it holds them all."""
    reach = np.ptp(near) + 1e-9 * np.abs(near).max() + 1e-12
    while cdf(near[:1] - reach) >= _LEVELS[0] or cdf(near[-1:] + reach) < _LEVELS[-1]:
        reach *= 2
    low, high = (np.full(len(_LEVELS), end) for end in (near[0] - reach, near[-1] + reach))
    for _ in range(50):
        below = cdf(middle := (low + high) / 2) < _LEVELS
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high


def sample_cdf(values, weights=None):
    order = np.argsort(values)
    total = np.r_[0, np.cumsum(np.ones(len(order)) if weights is None else weights[order])]
    return lambda x: total[np.searchsorted(np.asarray(values)[order], x, "right")] / total[-1]


def assert_mean(sample, expected):
    """The mean along the first axis is within sampling error of `expected`."""
    sample = np.asarray(sample, float)
    error = sample.std(axis=0, ddof=1) / np.sqrt(len(sample))
    assert (np.abs(sample.mean(axis=0) - expected) <= Z * error + 1e-12).all()


def assert_same_mean(first, second):
    error = np.sqrt(sum(np.var(each, axis=0, ddof=1) / len(each) for each in (first, second)))
    assert (np.abs(np.mean(first, axis=0) - np.mean(second, axis=0)) <= Z * error + 1e-12).all()


def assert_identical(first, second):
    assert first.particles.equals(second.particles)
    assert np.array_equal(first.weights, second.weights)
    assert first.simulations == second.simulations
