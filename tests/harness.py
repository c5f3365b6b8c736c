"""The one statistical test of every sampler, and the tolerances of the others."""

import numpy as np
from scipy import stats

# Each comparison fails by chance about once in 10,000 times.
LEVEL = 1e-4
Z = stats.norm.isf(LEVEL / 2)
QUIET = {"rng": 0, "progress": False}


def assert_follows(posterior, name, cdf, reference_size=np.inf):
    """A weighted Kolmogorov-Smirnov test of one parameter against an exact cdf.

    `reference_size` is the size of the sample behind `cdf`, if it is an estimate. A regression
    on p statistics and n simulations errs as a sample of about n / p does, so tests of `infer`
    pass that.
    """
    values, places = np.unique(posterior.particles[name], return_inverse=True)
    ours = np.cumsum(np.bincount(places, posterior.weights))
    gap = np.abs(ours - cdf(values)).max()
    tolerance = stats.kstwobign.isf(LEVEL) * np.sqrt(1 / posterior.ess + 1 / reference_size)
    assert gap < tolerance, f"{name}: the cdfs differ by {gap:.3f}, more than {tolerance:.3f}"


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
