"""Ready models of independent draws: those of supplement 1.2, and the g-and-k law."""

from functools import partial

import numpy as np
from scipy import special, stats

from lookalike.models.formats import Restricted
from lookalike.models.ready import ReadyModel, TractableModel
from lookalike.support.arrays import Array


def gaussian_mean() -> TractableModel:
    """Draws of N(mean, 1), with the prior mean ~ N(3, 1). The paper's data have mean 1."""

    def gaussian_mean(rng: np.random.Generator, mean: float, size: int = 50) -> Array:
        return rng.normal(mean, 1.0, size)

    log_likelihood = partial(_gaussian_log_likelihood, variance=np.ones(1))
    return TractableModel(gaussian_mean, {"mean": stats.norm(3, 1)}, log_likelihood=log_likelihood)


def gaussian() -> TractableModel:
    """Draws of N(mean, variance), with a normal-inverse-gamma prior.

    variance ~ InvGamma(3, 0.5) and mean ~ N(0, variance). The paper's data have mean 3 and
    variance 4, far out in this prior.
    """

    def gaussian(rng: np.random.Generator, mean: float, variance: float, size: int = 50) -> Array:
        return rng.normal(mean, np.sqrt(variance), size)

    prior = {
        "variance": stats.invgamma(3, scale=0.5),
        "mean": lambda variance: stats.norm(0, np.sqrt(variance)),
    }
    return TractableModel(gaussian, prior, log_likelihood=_gaussian_log_likelihood)


def bernoulli() -> TractableModel:
    """Draws of 0 or 1, with the prior p ~ Beta(2, 2). The paper's data have p = 0.2."""

    def bernoulli(rng: np.random.Generator, p: float, size: int = 50) -> Array:
        return (rng.random(size) < p).astype(np.int64)

    def log_likelihood(data: Array, p: Array) -> Array:
        return np.asarray(special.xlogy(data.sum(), p) + special.xlog1py((1 - data).sum(), -p))

    binary = Restricted(lambda data: (data == 0) | (data == 1), "be 0 or 1")
    return TractableModel(
        bernoulli, {"p": stats.beta(2, 2)}, data=binary, log_likelihood=log_likelihood
    )


def poisson() -> TractableModel:
    """Counts, with the prior rate ~ Gamma(shape 3, rate 1/2). The paper's data have rate 10."""

    def poisson(rng: np.random.Generator, rate: float, size: int = 50) -> Array:
        return rng.poisson(rate, size)

    def log_likelihood(data: Array, rate: Array) -> Array:
        return np.asarray(special.xlogy(data.sum(), rate) - len(data) * rate)

    counts = Restricted(lambda data: (data >= 0) & (data == np.floor(data)), "be counts")
    prior = {"rate": stats.gamma(3, scale=2)}
    return TractableModel(poisson, prior, data=counts, log_likelihood=log_likelihood)


def g_and_k() -> ReadyModel:
    """The g-and-k law: location A, scale B, skewness g and tail weight k, each U(0, 10).

    A draw is A + B (1 + 0.8 tanh(g z / 2)) (1 + z^2)^k z, for a standard normal z.
    """

    def g_and_k(
        rng: np.random.Generator, A: float, B: float, g: float, k: float, size: int = 250
    ) -> Array:
        z = rng.standard_normal(size)
        return A + B * (1 + 0.8 * np.tanh(g / 2 * z)) * (1 + z * z) ** k * z

    return ReadyModel(g_and_k, dict.fromkeys(("A", "B", "g", "k"), (0, 10)))


def _gaussian_log_likelihood(data: Array, mean: Array, variance: Array) -> Array:
    squares = data.var() + (data.mean() - mean) ** 2
    return np.asarray(-len(data) / 2 * (np.log(variance) + squares / variance))
