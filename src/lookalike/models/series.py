"""The paper's two time-series models (supplement 1.2.4)."""

import numpy as np
from scipy import special

from lookalike.features import windows
from lookalike.models.ready import TractableModel
from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled


def ma1() -> TractableModel:
    """A moving average x_t = e_t + theta e_(t-1), with theta ~ U(-1, 1), seen in windows of 5.

    The paper's data have theta = 0.3, and its windows are pairs.
    """

    def ma1(rng: np.random.Generator, theta: float, size: int = 50) -> Array:
        noise = rng.standard_normal(size + 1)
        return noise[1:] + theta * noise[:-1]

    prior = {"theta": (-1, 1)}
    return TractableModel(ma1, prior, features=windows(5), log_likelihood=ma1_log_likelihood)


def arch1() -> TractableModel:
    """An ARCH(1) series, with theta1 ~ U(-1, 1) and theta2 ~ U(0, 1), seen in windows of 5.

    x_t = theta1 x_(t-1) + e_t, where e_t ~ N(0, 0.2 + theta2 e_(t-1)^2), x_0 = 0 and
    e_0 ~ N(0, 1). The paper's data have (0.3, 0.7).
    """

    def arch1(rng: np.random.Generator, theta1: float, theta2: float, size: int = 50) -> Array:
        return _arch1_series(rng.standard_normal(size + 1), theta1, theta2)

    prior = {"theta1": (-1, 1), "theta2": (0, 1)}
    return TractableModel(arch1, prior, features=windows(5), log_likelihood=arch1_log_likelihood)


@compiled
def _arch1_series(noise: Array, theta1: float, theta2: float) -> Array:
    series = np.empty(len(noise) - 1)
    level, shock = 0.0, noise[0]
    for t in range(len(series)):
        shock = noise[t + 1] * np.sqrt(0.2 + theta2 * shock * shock)
        level = series[t] = theta1 * level + shock
    return series


def ma1_log_likelihood(data: Array, theta: Array) -> Array:
    """The density under the tridiagonal covariance (S13), by its innovations."""
    variance, innovation = 1 + theta**2, np.full(len(theta), data[0])
    total = np.log(variance) + innovation**2 / variance
    for value in data[1:]:
        innovation = value - theta / variance * innovation
        variance = 1 + theta**2 - theta**2 / variance
        total += np.log(variance) + innovation**2 / variance
    return np.asarray(-total / 2)


def arch1_log_likelihood(data: Array, theta1: Array, theta2: Array) -> Array:
    """Equations S18 and S19, with e_0 integrated out by Gauss-Hermite quadrature."""
    nodes, weights = special.roots_hermitenorm(100)
    variances = 0.2 + theta2[:, None] * nodes[50:] ** 2
    total = 2 * np.log(
        np.exp(-(data[0] ** 2) / (2 * variances)) / np.sqrt(variances) @ weights[50:]
    )
    shock = data[0]
    for t in range(1, len(data)):
        variance = 0.2 + theta2 * shock**2
        shock = data[t] - theta1 * data[t - 1]
        total -= np.log(variance) + shock**2 / variance
    return np.asarray(total / 2)
