"""Simulators and hand-picked summaries that need only NumPy, so that the peers can share them."""

import numpy as np


def cauchy(rng, location, scale, size):
    return location + scale * rng.standard_cauchy(size)


def mixture(rng, a, b, p, size):
    return np.where(rng.random(size) < p, a, b) + rng.standard_normal(size)


def g_and_k(rng, A, B, g, k, size):
    z = rng.standard_normal(size)
    return A + B * (1 + 0.8 * np.tanh(g * z / 2)) * (1 + z**2) ** k * z


def octile_summaries(data):
    """Robust location, scale, skewness and kurtosis: the usual choice for the g-and-k law."""
    e1, e2, e3, e4, e5, e6, e7 = np.quantile(data, np.arange(1, 8) / 8)
    spread = e6 - e2
    return np.array(
        [e4, np.log(spread), (e6 + e2 - 2 * e4) / spread, np.log((e7 - e5 + e3 - e1) / spread)]
    )


# For each case: the simulator, each parameter's prior as SciPy names it, and the summaries.
SHARED = {
    "poisson": (
        lambda rng, rate, size: rng.poisson(rate, size).astype(float),
        {"rate": ("gamma", 3, 0, 2)},
        lambda data: np.array([data.mean()]),
    ),
    "cauchy": (
        cauchy,
        {"location": ("uniform", -10, 20), "scale": ("uniform", 0, 10)},
        lambda data: octile_summaries(data)[:2],
    ),
    "g-and-k": (g_and_k, dict.fromkeys("ABgk", ("uniform", 0, 10)), octile_summaries),
}


def poisson_counts(rng, rate, size):
    return rng.poisson(rate, size)


def geometric_counts(rng, p, size):
    return rng.geometric(p, size) - 1


# For each model its simulator, and each prior as a SciPy law's name and settings.
COMPARISONS = {
    "counts": {
        "poisson": (poisson_counts, {"rate": ("expon",)}),
        "geometric": (geometric_counts, {"p": ("uniform",)}),
    },
    "three-families": {
        "exponential": (
            lambda rng, rate, size: rng.exponential(1 / rate, size),
            {"rate": ("expon",)},
        ),
        "gamma": (lambda rng, rate, size: rng.gamma(2, 1 / rate, size), {"rate": ("expon",)}),
        "lognormal": (lambda rng, theta, size: rng.lognormal(theta, 1, size), {"theta": ("norm",)}),
    },
    "nested": {
        "free": (lambda rng, mu, size: rng.normal(mu, 1, size), {"mu": ("norm", 0, 100)}),
        "zero": (lambda rng, size: rng.normal(0, 1, size), {}),
    },
}
