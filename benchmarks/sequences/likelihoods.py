"""Log-likelihoods of the simulated cases at one point, and posteriors from them."""

import numba
import numpy as np
from scipy import optimize, special, stats

_VOLATILITIES, _SIZES = 64, 120  # Points of the filters' grids.
_DRAWS, _MIN_EFFECTIVE = (400, 400, 400, 5000), 1000


@numba.njit(cache=True)
def bandit(trials, rate, beta):
    values, total = np.full(2, 0.5), 0.0
    for at in range(len(trials)):
        choice = int(trials[at, 0])
        total -= np.log1p(np.exp(beta * (values[1 - choice] - values[choice])))
        values[choice] += rate * (trials[at, 1] - values[choice])
    return total


def irregular(table, pull, noise):
    times, values = table.T
    kept = np.append(0, np.exp(-pull * np.diff(times)))
    variances = noise**2 / (2 * pull) * (1 - kept**2)
    return -(np.log(variances) + (values - kept * np.roll(values, 1)) ** 2 / variances).sum() / 2


@numba.njit(cache=True)
def hawkes(times, base, branching, decay):
    total, excess, last = -base * 200, 0.0, 0.0
    for now in times:
        excess *= np.exp(-decay * (now - last))
        total += np.log(base + excess) + branching * np.expm1(-decay * (200 - now))
        excess, last = excess + branching * decay, now
    return total


@numba.njit(cache=True)
def volatility(returns, level, persistence, shock):
    """By a filter on a grid of the log variance."""
    sd = shock / np.sqrt(1 - persistence**2)
    grid = np.linspace(-4.5 * sd, 4.5 * sd, _VOLATILITIES)
    moves = np.exp(-(((grid - persistence * grid[:, None]) / shock) ** 2) / 2)
    moves /= moves.sum(axis=1)[:, None]
    masses, precisions, total = np.exp(-((grid / sd) ** 2) / 2), np.exp(-level - grid), 0.0
    masses /= masses.sum()
    for value in returns:
        masses = masses * np.sqrt(precisions) * np.exp(-value * value * precisions / 2) + 1e-100
        total += np.log(masses.sum())
        masses = masses / masses.sum() @ moves
    return total


@numba.njit(cache=True)
def ricker(counts, growth, noise, scale):
    """By a filter on a grid of the log population, laid anew where the past and the count allow."""
    grid, masses, total = np.zeros(1), np.ones(1), 0.0
    for count in counts:
        means, masses = (grid + growth - np.exp(grid))[masses > 1e-8], masses[masses > 1e-8]
        low = means.min() - 6 * noise
        high = min(means.max() + 6 * noise, np.log((count + 6 * np.sqrt(count) + 16) / scale))
        if count:
            low = max(low, np.log(count / scale) - 6 / np.sqrt(count) - 10 / count)
        if low >= high:
            return -1e9
        grid, found = np.linspace(low, high, _SIZES), np.full(_SIZES, 1e-100)
        for mean, mass in zip(means, masses):  # noqa: B905
            for at in range(_SIZES):
                z = (grid[at] - mean) / noise
                if abs(z) < 6:
                    found[at] += mass * np.exp(-z * z / 2)
        logs = np.log(found) + count * (grid + np.log(scale)) - scale * np.exp(grid)
        masses = np.exp(logs - logs.max())
        total += logs.max() + np.log(masses.sum() * (grid[1] - grid[0]) / noise)
        masses /= masses.sum()
    return total


@numba.njit(cache=True)
def walk(places, step, noise):
    """By a Kalman filter."""
    mean, variance, total = np.zeros(places.shape[1]), 0.0, 0.0
    for place in places:
        variance += step**2
        predicted = variance + noise**2
        total -= (np.log(predicted) + (place - mean) ** 2 / predicted).sum() / 2
        mean += variance / predicted * (place - mean)
        variance *= noise**2 / predicted
    return total


def posterior(log_likelihood, data, prior, start):
    """Points (n, d) and weights under a uniform prior, by adaptive importance sampling of a
    Student's law in the logits."""
    (low, high), data = np.array(list(prior.values()), float).T, np.asarray(data, float)

    def log_target(logits):
        jacobian = (special.log_expit(logits) + special.log_expit(-logits)).sum()
        return log_likelihood(data, *(low + (high - low) * special.expit(logits))) + jacobian

    first = special.logit((np.array(start) - low) / (high - low))
    mean = optimize.minimize(lambda x: -log_target(x), first, method="Nelder-Mead").x
    shape, rng = 0.4**2 * np.eye(len(low)), np.random.default_rng(0)
    for count in _DRAWS:
        proposal = stats.multivariate_t(mean, shape, df=4)
        logits = proposal.rvs(count, random_state=rng)
        weights = special.softmax(list(map(log_target, logits)) - proposal.logpdf(logits))
        mean, shape = weights @ logits, 1.1 * np.cov(logits.T, aweights=weights)
    if (effective := 1 / (weights**2).sum()) < _MIN_EFFECTIVE:
        raise RuntimeError(f"The exact posterior has an effective sample size of {effective:.0f}.")
    return low + (high - low) * special.expit(logits), weights
