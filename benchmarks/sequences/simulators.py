"""The simulators, each of which returns what its user would."""

import numba
import numpy as np
import pandas as pd

PAYS = (0.3, 0.7)  # The chances with which the bandit's arms pay.
TIMES = np.cumsum(np.random.default_rng(0).exponential(size=120))  # Of the irregular series.
_MAX_EVENTS = 20_000


@numba.njit(cache=True)
def _trials(rng, rate, beta, size):
    values, found = np.full(2, 0.5), np.empty((size, 2))
    for trial in range(size):
        choice = int(rng.random() < 1 / (1 + np.exp(-beta * (values[1] - values[0]))))
        reward = 1.0 * (rng.random() < PAYS[choice])
        values[choice] += rate * (reward - values[choice])
        found[trial, 0], found[trial, 1] = choice, reward
    return found


def bandit(rng, rate, beta):
    return _trials(rng, rate, beta, 150)


@numba.njit(cache=True)
def _ornstein_uhlenbeck(rng, times, pull, noise):
    sd, values = noise / np.sqrt(2 * pull), rng.standard_normal(len(times))
    for at in range(1, len(times)):
        kept = np.exp(-pull * (times[at] - times[at - 1]))
        values[at] = kept * values[at - 1] + np.sqrt(1 - kept**2) * values[at]
    return sd * values


def irregular(rng, pull, noise):
    return pd.DataFrame({"time": TIMES, "value": _ornstein_uhlenbeck(rng, TIMES, pull, noise)})


@numba.njit(cache=True)
def _thinning(rng, base, branching, decay, end):
    """Ogata's (1981) method."""
    now, excess, times = 0.0, 0.0, [0.0][:0]
    while len(times) < _MAX_EVENTS:
        bound = base + excess
        wait = rng.exponential() / bound
        now, excess = now + wait, excess * np.exp(-decay * wait)
        if now > end:
            break
        if rng.random() * bound < base + excess:
            times.append(now)
            excess += branching * decay
    return np.array(times)


def hawkes(rng, base, branching, decay):
    return _thinning(rng, base, branching, decay, 200.0)


def coal(rng, base, branching, decay):
    return 1851 + _thinning(rng, base, branching, decay, 112.0)


@numba.njit(cache=True)
def returns(rng, level, persistence, shock, size):
    state, found = shock / np.sqrt(1 - persistence**2) * rng.standard_normal(), np.empty(size)
    for at in range(size):
        found[at] = np.exp((level + state) / 2) * rng.standard_normal()
        state = persistence * state + shock * rng.standard_normal()
    return found


def volatility(rng, level, persistence, shock):
    return returns(rng, level, persistence, shock, 500)


@numba.njit(cache=True)
def _ricker(rng, growth, noise, scale):
    log_size, counts = 0.0, np.empty(50)
    for at in range(50):
        log_size += growth - np.exp(log_size) + noise * rng.standard_normal()
        counts[at] = rng.poisson(scale * np.exp(log_size))
    return counts


def ricker(rng, growth, noise, scale):
    return _ricker(rng, growth, noise, scale)


@numba.njit(cache=True)
def _removals(rng, infection, removal):
    susceptible, ill, now, times = 119, 1, 0.0, [0.0][:0]
    while ill:
        infections = infection * susceptible * ill / 120
        total = infections + removal * ill
        now += rng.exponential() / total
        if rng.random() * total < infections:
            susceptible, ill = susceptible - 1, ill + 1
        else:
            ill -= 1
            times.append(now)
    return np.array(times) - times[0]


def abakaliki(rng, infection, removal):
    return _removals(rng, infection, removal)


def walk(rng, step, noise):
    return rng.normal(rng.normal(0, step, (150, 2)).cumsum(axis=0), noise)


def nile(rng, noise, step):
    walk = rng.normal(1100, 300) + np.append(0, np.cumsum(rng.normal(0, step, 99)))
    return rng.normal(walk, noise)
