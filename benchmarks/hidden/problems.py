"""Four state-space models. Each is a start, a step and a law of the data, from which both the
simulator and the reference's particle filter are made."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd

import lookalike as la

POPULATION, SIZE = 200_000, 20.0


@numba.njit(cache=True)
def _nile_step(rng, state, theta, is_first):
    state[0] = rng.normal(1100, 300) if is_first else rng.normal(state[0], theta[1])


@numba.njit(cache=True)
def _nile_seen(rng, state, theta):
    return rng.normal(state[0], theta[0])


@numba.njit(cache=True)
def _nile_density(value, state, theta):
    return -(((value - state[0]) / theta[0]) ** 2) / 2 - math.log(theta[0])


@numba.njit(cache=True)
def _volatility_step(rng, state, theta, is_first):
    level, persistence, shock = theta
    if is_first:
        state[0] = rng.normal(level, shock / math.sqrt(1 - persistence**2))
    else:
        state[0] = rng.normal(level + persistence * (state[0] - level), shock)


@numba.njit(cache=True)
def _volatility_seen(rng, state, theta):
    return rng.normal(0, math.exp(state[0] / 2))


@numba.njit(cache=True)
def _volatility_density(value, state, theta):
    return -(state[0] + value**2 * math.exp(-state[0])) / 2


@numba.njit(cache=True)
def _ricker_step(rng, state, theta, is_first):
    state[0] = rng.normal(state[0] + theta[0] - math.exp(state[0]), theta[1])


@numba.njit(cache=True)
def _ricker_seen(rng, state, theta):
    return float(rng.poisson(theta[2] * math.exp(state[0])))


@numba.njit(cache=True)
def _ricker_density(value, state, theta):
    return value * (state[0] + math.log(theta[2])) - theta[2] * math.exp(state[0])


@numba.njit(cache=True)
def _outbreak_step(rng, state, theta, is_first):
    """The state is R, the infectious, the ever infected, the exposed and the day's onsets."""
    if is_first:
        state[0], state[1], state[2], state[3] = theta[0], 20, 40, 20
    state[0] *= math.exp(rng.normal(0, theta[1]))
    risk = -math.expm1(-state[0] / 5 * state[1] / POPULATION)
    infections = rng.binomial(int(POPULATION - state[2]), risk)
    onsets = rng.binomial(int(state[3]), -math.expm1(-1 / 3))
    state[1] += onsets - rng.binomial(int(state[1]), -math.expm1(-1 / 5))
    state[2], state[3], state[4] = state[2] + infections, state[3] + infections - onsets, onsets


@numba.njit(cache=True)
def _outbreak_seen(rng, state, theta):
    return float(rng.poisson(theta[2] * state[4] * rng.gamma(SIZE, 1 / SIZE)))


@numba.njit(cache=True)
def _outbreak_density(value, state, theta):
    mean = theta[2] * state[4] + 1e-12
    return value * math.log(mean) - (value + SIZE) * math.log(mean + SIZE)


@numba.njit
def _path(rng, step, seen, theta, width, length):
    """A row for each time: the state, and then the value that is seen."""
    rows, state = np.empty((length, width + 1)), np.zeros(width)
    for at in range(length):
        step(rng, state, theta, at == 0)
        rows[at, :width], rows[at, width] = state, seen(rng, state, theta)
    return rows


class Case(NamedTuple):
    """The first of its `width` states are the `hidden` columns. The last of the `columns` is seen
    for so many `steps`. A case with no `truth` has real data."""

    prior: dict
    truth: tuple | None
    columns: tuple
    width: int
    steps: int
    horizon: int
    step: Callable
    seen: Callable
    log_density: Callable

    @property
    def places(self):
        """Of its columns, in a row of the state and the seen value."""
        return [*range(len(self.columns) - 1), self.width]

    @property
    def model(self):
        """Its simulator returns a dated table that goes on past the data."""
        dates = pd.date_range("2024-01-01", periods=self.steps + self.horizon, name="date")

        def simulate(rng, **parameters):
            theta = np.array([parameters[name] for name in self.prior])
            rows = _path(rng, self.step, self.seen, theta, self.width, len(dates))
            return pd.DataFrame(rows[:, self.places], dates, self.columns)

        return la.Model(simulate, self.prior)

    def observed(self, seed, folder=None):
        """At the truth, or else the Nile's flow from `folder`."""
        truth = self.truth or np.mean(list(self.prior.values()), axis=1)
        whole = self.model.simulate(dict(zip(self.prior, truth, strict=True)), rng=seed)
        data = self.data_in(whole)
        if self.truth is None:
            data.iloc[:, 0] = pd.read_csv(Path(folder) / "nile.csv").iloc[:, -1].to_numpy(float)
        return data

    def data_in(self, output):
        """The part of a simulation that would be observed."""
        return output.iloc[: self.steps, -1:].copy()


CASES = {
    "nile": Case(
        {"noise": (0, 300), "step": (0, 150)},
        None,
        ("level", "flow"),
        *(1, 100, 15, _nile_step, _nile_seen, _nile_density),
    ),
    "volatility": Case(
        {"level": (-3, 2), "persistence": (0.5, 0.99), "shock": (0.05, 0.8)},
        (-1, 0.93, 0.3),
        ("h", "return"),
        *(1, 300, 20, _volatility_step, _volatility_seen, _volatility_density),
    ),
    "ricker": Case(
        {"growth": (3, 5), "noise": (0.1, 0.8), "scale": (4, 20)},
        (3.8, 0.3, 10),
        ("log_size", "count"),
        *(1, 50, 4, _ricker_step, _ricker_seen, _ricker_density),
    ),
    "outbreak": Case(
        {"r0": (1, 3), "drift": (0.01, 0.1), "reported": (0.1, 0.6)},
        (2, 0.05, 0.3),
        ("R", "infectious", "infected", "cases"),
        *(5, 60, 21, _outbreak_step, _outbreak_seen, _outbreak_density),
    ),
}
