"""The accuracy cases, their exact posteriors, and the error of a posterior against them."""

from collections.abc import Callable
from dataclasses import dataclass

import numba
import numpy as np
from scipy import optimize, special, stats

import lookalike as la
from benchmarks.simulators import cauchy, mixture

FIRST_VARIANCE = 0.22  # Of a GARCH series.


@dataclass(frozen=True)
class Case:
    """`log_likelihood(data, **arrays)` is for models that have no exact posterior of their own."""

    model: la.Model
    truth: dict
    size: int
    targets: tuple  # For the error, at 200, 1,000 and 10,000 simulations.
    log_likelihood: Callable | None = None
    mirrored: bool = False  # The posterior is symmetric about zero.

    def observed(self, seed):
        return self.model.simulate(self.truth, rng=seed, size=self.size)

    def exact(self, observed):
        """Points (n, d), in the order of the model's prior, and their weights."""
        if self.log_likelihood is None:
            posterior = self.model.exact_posterior(observed)
            return posterior.particles.to_numpy(), posterior.weights
        return _importance_sample(self, observed)

    def error(self, points, weights, exact):
        """The mean over parameters of the Wasserstein-1 distance, in exact sds."""
        imbalance = abs(weights[points[:, 0] > 0].sum() - 0.5) if self.mirrored else 0
        points = np.abs(points) if self.mirrored else points
        return wasserstein_error(points, weights, *exact) + imbalance


def wasserstein_error(points, weights, exact_points, exact_weights):
    """The mean over parameters of the Wasserstein-1 distance, in exact sds."""
    distances = [
        stats.wasserstein_distance(ours, theirs, weights, exact_weights)
        / np.sqrt(np.cov(theirs, aweights=exact_weights, ddof=0))
        for ours, theirs in zip(points.T, exact_points.T, strict=True)
    ]
    return float(np.mean(distances))


def print_warnings(runs):
    """How often right and wrong runs were warned of, from pairs of an error and whether it was."""
    for label, chosen in (("under 0.2", lambda e: e < 0.2), ("over 0.5", lambda e: e > 0.5)):
        warned = [warned for error, warned in runs if chosen(error)]
        print(f"Warned of, with an error {label}: {sum(warned)} of {len(warned)}")


def _importance_sample(case, observed):
    """Adaptive Student-t importance sampling in the logits of a uniform prior."""
    low, high = np.array(list(case.model.prior.values()), float).T
    low = np.maximum(low, 0) if case.mirrored else low

    def log_target(logits):
        points = low + (high - low) * special.expit(logits)
        with np.errstate(all="ignore"):
            values = case.log_likelihood(
                observed, **dict(zip(case.model.prior, points.T, strict=True))
            )
        jacobian = (special.log_expit(logits) + special.log_expit(-logits)).sum(axis=1)
        return points, np.nan_to_num(values, nan=-np.inf, neginf=-np.inf) + jacobian

    start = special.logit(
        (np.array([case.truth[n] for n in case.model.prior]) - low) / (high - low)
    )
    mean = optimize.minimize(lambda x: -log_target(x[None])[1][0], start, method="Nelder-Mead").x
    shape, rng = np.eye(len(low)) * 0.03**2, np.random.default_rng(0)
    for count in (3000, 3000, 3000, 3000, 40_000):
        proposal = stats.multivariate_t(mean, shape, df=4)
        logits = proposal.rvs(count, random_state=rng).reshape(count, -1)
        points, log_density = log_target(logits)
        weights = special.softmax(log_density - proposal.logpdf(logits))
        mean, shape = weights @ logits, 1.3 * np.atleast_2d(np.cov(logits.T, aweights=weights))
    if (effective := 1 / (weights**2).sum()) < 5000:
        raise RuntimeError(f"The exact posterior has an effective sample size of {effective:.0f}.")
    return points, weights


def _cauchy_likelihood(data, location, scale):
    return stats.cauchy.logpdf(data[:, None], location, scale).sum(axis=0)


def _g_and_k_likelihood(data, A, B, g, k):
    """The density is phi(z) / Q'(z), at the z that a fine table of the quantiles Q gives."""
    z, result = np.linspace(-7, 7, 1401), np.empty(len(A))
    log_square = np.log1p(z * z)
    for at in range(len(A)):
        skew, tail = np.tanh(g[at] * z / 2), B[at] * np.exp(k[at] * log_square)
        quantiles = A[at] + tail * (1 + 0.8 * skew) * z
        slope = (1 + 0.8 * skew) * (1 + 2 * k[at] * z * z / (1 + z * z)) + 0.4 * g[at] * z * (
            1 - skew**2
        )
        log_density = -z * z / 2 - np.log(tail * slope)
        result[at] = np.interp(data, quantiles, log_density, -np.inf, -np.inf).sum()
    return result


def _mixture_likelihood(data, a, b, p):
    x = data[:, None]
    return np.log(p * np.exp(-((x - a) ** 2) / 2) + (1 - p) * np.exp(-((x - b) ** 2) / 2)).sum(0)


def correlated(rng, mu, sigma, rho, size):
    x, noise = rng.standard_normal((2, size))
    return np.column_stack([mu + x, sigma * (rho * x + np.sqrt(1 - rho**2) * noise)])


def _correlated_likelihood(data, mu, sigma, rho):
    x, y = data[:, :1] - mu, data[:, 1:]
    given_x = stats.norm.logpdf(y, sigma * rho * x, sigma * np.sqrt(1 - rho**2))
    return (given_x - x**2 / 2).sum(axis=0)


def two_modes(rng, theta, size):
    return rng.normal(theta**2, 1, size)


@numba.njit
def infected(infection, recovery):
    """The SIR model's number infected on days 1 to 30, by Runge-Kutta steps of a quarter day."""
    curve, s, i = np.empty(30), 995.0, 5.0
    for step in range(120):
        ds = di = total_s = total_i = 0.0
        for reach, weight in ((0.0, 1.0), (0.125, 2.0), (0.125, 2.0), (0.25, 1.0)):
            new = infection * (s + reach * ds) * (i + reach * di) / 1000
            ds, di = -new, new - recovery * (i + reach * di)
            total_s, total_i = total_s + weight * ds, total_i + weight * di
        s, i = s + total_s / 24, i + total_i / 24
        curve[step // 4] = i
    return curve


def epidemic(rng, infection, recovery):
    return rng.poisson(infected(infection, recovery))


def _epidemic_likelihood(data, infection, recovery):
    curves = np.array(list(map(infected, infection, recovery)))
    return (special.xlogy(data, curves) - curves).sum(axis=1)


@numba.njit
def _garch_series(noise, omega, alpha, beta):
    series, variance = np.empty(len(noise)), FIRST_VARIANCE
    for t in range(len(noise)):
        series[t] = noise[t] * np.sqrt(variance)
        variance = omega + alpha * series[t] ** 2 + beta * variance
    return series


def garch(rng, omega, alpha, beta, size):
    return _garch_series(rng.standard_normal(size), omega, alpha, beta)


def garch_likelihood(data, omega, alpha, beta):
    variance, total = np.full(len(omega), FIRST_VARIANCE), 0
    for value in data:
        total -= (np.log(variance) + value**2 / variance) / 2
        variance = omega + alpha * value**2 + beta * variance
    return np.where(alpha + beta < 1, total, -np.inf)


BUDGETS = (200, 1000, 10_000)
_ROWS, _SERIES = (0.25, 0.12, 0.06), (0.45, 0.25, 0.12)
CASES = {
    "gaussian-mean": Case(la.models.gaussian_mean(), {"mean": 1}, 50, _ROWS),
    "bernoulli": Case(la.models.bernoulli(), {"p": 0.2}, 50, _ROWS),
    "poisson": Case(la.models.poisson(), {"rate": 10}, 50, _ROWS),
    "gaussian": Case(la.models.gaussian(), {"mean": 3, "variance": 4}, 50, _ROWS),
    "ma1": Case(la.models.ma1(), {"theta": 0.3}, 50, _SERIES),
    "arch1": Case(la.models.arch1(), {"theta1": 0.3, "theta2": 0.7}, 50, _SERIES),
    "garch": Case(
        la.Model(
            garch,
            {"omega": (0, 0.2), "alpha": (0, 1), "beta": (0, 1)},
            constraint=lambda alpha, beta: alpha + beta < 1,
        ),
        {"omega": 0.015, "alpha": 0.15, "beta": 0.78},
        600,
        (np.nan, 0.5, 0.25),
        garch_likelihood,
    ),
    "cauchy": Case(
        la.Model(cauchy, {"location": (-10, 10), "scale": (0, 10)}),
        {"location": 1, "scale": 2},
        100,
        _ROWS,
        _cauchy_likelihood,
    ),
    "g-and-k": Case(
        la.models.g_and_k(),
        {"A": 3, "B": 1, "g": 2, "k": 0.5},
        250,
        (0.5, 0.15, 0.08),
        _g_and_k_likelihood,
    ),
    "mixture": Case(
        la.Model(mixture, {"a": (-6, 0), "b": (0, 6), "p": (0, 1)}),
        {"a": -2, "b": 1, "p": 0.3},
        200,
        _ROWS,
        _mixture_likelihood,
    ),
    "correlated": Case(
        la.Model(correlated, {"mu": (-5, 5), "sigma": (0.1, 5), "rho": (-1, 1)}),
        {"mu": 1, "sigma": 2, "rho": 0.6},
        100,
        _ROWS,
        _correlated_likelihood,
    ),
    "two-modes": Case(
        la.Model(two_modes, {"theta": (-3, 3)}),
        {"theta": 1.5},
        50,
        _ROWS,
        lambda data, theta: -len(data) * (data.mean() - theta**2) ** 2 / 2,
        mirrored=True,
    ),
    "epidemic-curve": Case(
        la.Model(
            epidemic, {"infection": (0.1, 2), "recovery": (0.05, 1)}, features=la.features.vector()
        ),
        {"infection": 0.6, "recovery": 0.2},
        30,
        (0.35, 0.15, 0.08),
        _epidemic_likelihood,
    ),
}
