"""A linear Gaussian state-space model, whose hidden values are known exactly."""

import numpy as np
import pandas as pd
from scipy import signal, stats

import lookalike as la
from tests.exact_draws import posterior_of

STEPS, SEEN, NOISE = 24, 18, 0.7
DATES = pd.date_range("2024-03-01", periods=STEPS, name="date")
PRIOR = {"drift": stats.norm(0, 0.5)}


def paths(shocks, drift, push=0.0, memory=0.8):
    """The state and its readings, from shocks (2 * steps,). The push begins with the forecast."""
    steps = len(shocks) // 2
    inputs = drift + shocks[:steps] + push * (np.arange(steps) >= SEEN)
    state = signal.lfilter([1], [1, -memory], inputs)
    return state, state + NOISE * shocks[steps:]


def simulated(rng, drift, push=0.0, memory=0.8, steps=STEPS):
    return paths(rng.normal(size=(steps, 2)).T.ravel(), drift, push, memory)


def table(rng, drift, push=0.0, memory=0.8):
    state, reading = simulated(rng, drift, push, memory)
    return pd.DataFrame({"state": state, "reading": reading}, DATES)


MODEL = la.Model(table, PRIOR)
READINGS = simulated(np.random.default_rng(5), 0.4)[1][:SEEN]
OBSERVED = pd.DataFrame({"reading": READINGS}, DATES[:SEEN])


class Exact:
    """The posterior of the drift and the shocks, given readings with NaN for their gaps."""

    def __init__(self, readings=READINGS):
        seen = np.flatnonzero(~np.isnan(readings))
        design = self._linear(lambda drift, shocks: paths(shocks, drift)[1][seen])[1]
        gain = np.linalg.solve(design @ design.T, design).T
        self._mean, self._covariance = gain @ readings[seen], np.eye(len(gain)) - gain @ design

    @staticmethod
    def _linear(function):
        values = np.array(
            [function(0.5 * u[0], u[1:]) for u in np.eye(2 * STEPS + 2, 2 * STEPS + 1)]
        )
        return values[-1], (values[:-1] - values[-1]).T

    def of(self, function):
        """The means and sds of a linear function of the drift and the shocks."""
        offset, slopes = self._linear(lambda *arguments: np.atleast_1d(function(*arguments)))
        variances = np.diag(slopes @ self._covariance @ slopes.T)
        return offset + slopes @ self._mean, np.sqrt(np.maximum(variances, 0))

    @property
    def state(self):
        return self.of(lambda drift, shocks: paths(shocks, drift)[0])

    @property
    def reading(self):
        return self.of(lambda drift, shocks: paths(shocks, drift)[1])

    def posterior(self, model, observed):
        mean, sd = self.of(lambda drift, shocks: drift)
        return posterior_of(
            model, stats.norm(mean, sd).ppf(np.linspace(0, 1, 2002)[1:-1, None]), observed
        )


def assert_matches(draws, exact, shift=0.2, stretch=0.15):
    """On average over the cells that the data leave open. Reruns are over one sd off."""
    mean, sd = exact
    draws, is_open = np.reshape(draws, (len(draws), -1)), sd > 1e-5
    if is_open.any():
        shifts = np.abs(draws.mean(axis=0) - mean)[is_open] / sd[is_open]
        stretches = np.abs(np.log(draws.std(axis=0)[is_open] / sd[is_open]))
        assert shifts.mean() < shift, shifts
        assert stretches.mean() < stretch, stretches
    assert np.allclose(draws[:, ~is_open], mean[~is_open], atol=1e-5)


def hidden_of(simulator, observed, readings=READINGS, simulations=300, **arguments):
    """From the exact posterior of the drift."""
    model = la.Model(simulator, PRIOR)
    posterior = Exact(readings).posterior(model, observed)
    arguments = {"rng": 1, "progress": False} | arguments
    return la.infer_hidden(model, observed, posterior, simulations=simulations, **arguments)
