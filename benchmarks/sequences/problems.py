"""The simulated cases and the real studies."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import lookalike as la
from benchmarks.sequences import likelihoods, simulators


class Case(NamedTuple):
    model: la.Model
    truth: tuple
    log_likelihood: Callable

    def observed(self, seed):
        return self.model.simulate(dict(zip(self.model.prior, self.truth, strict=True)), rng=seed)

    def exact(self, observed):
        return likelihoods.posterior(self.log_likelihood, observed, self.model.prior, self.truth)


class Study(NamedTuple):
    """The `means` and `sds` are of the exact posterior of the `reported` parameters."""

    model: la.Model
    read: Callable
    means: tuple
    sds: tuple
    reported: Callable = np.asarray


def _case(name, truth, **prior):
    return Case(la.Model(getattr(simulators, name), prior), truth, getattr(likelihoods, name))


CASES = {
    "bandit": _case("bandit", (0.3, 4), rate=(0, 1), beta=(0, 10)),
    "irregular": _case("irregular", (0.7, 1), pull=(0.05, 3), noise=(0.1, 3)),
    "hawkes": _case("hawkes", (0.6, 0.6, 2), base=(0.1, 2), branching=(0, 0.9), decay=(0.2, 6)),
    "volatility": _case(
        "volatility", (-1, 0.93, 0.3), level=(-3, 2), persistence=(0.5, 0.99), shock=(0.05, 0.8)
    ),
    "ricker": _case("ricker", (3.8, 0.3, 10), growth=(3, 5), noise=(0.1, 0.8), scale=(4, 20)),
    "walk": _case("walk", (0.7, 1), step=(0.05, 3), noise=(0.05, 3)),
}


def _column(name):
    return lambda folder: pd.read_csv(Path(folder) / f"{name}.csv").iloc[:, -1].to_numpy(float)


def _pound_dollar(rng, level, persistence, variance, size):
    return simulators.returns(rng, level, persistence, np.sqrt(variance), size)


def _centred_returns(folder):
    returns = _column("pound_dollar")(folder)
    return returns - returns.mean()


_VOLATILITY_PRIOR = {
    "level": stats.norm(0, np.sqrt(10)),
    "persistence": stats.beta(20, 1.5, loc=-1, scale=2),
    "variance": stats.invgamma(2.5, scale=0.025),
}
STUDIES = {
    "coal": Study(
        la.Model(simulators.coal, {"base": (0, 2), "branching": (0, 1), "decay": (0, 2)}),
        _column("coal"),
        (0.497, 0.723, 0.462),
        (0.164, 0.108, 0.17),
    ),
    "abakaliki": Study(
        la.Model(simulators.abakaliki, {"infection": (0, 0.5), "removal": (0, 0.5)}),
        _column("abakaliki"),
        (0.118, 0.105),
        (0.036, 0.031),
    ),
    "pound_dollar": Study(
        la.Model(_pound_dollar, _VOLATILITY_PRIOR),
        _centred_returns,
        (-0.865, 0.978, 0.157),
        (0.36, 0.011, 0.032),
        lambda particles: particles.to_numpy() ** [1, 1, 0.5],
    ),
    "nile": Study(
        la.Model(simulators.nile, {"noise": (0, 300), "step": (0, 150)}),
        _column("nile"),
        (121.9, 45.0),
        (12.8, 16.5),
    ),
}
