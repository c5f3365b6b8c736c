"""The cases. Each simulator returns what its user would, noise included."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import lookalike as la
from benchmarks.mechanistic import curves

LOG_UNIFORM = stats.loguniform
DATES = pd.date_range("2024-01-01", periods=curves.DAYS, name="date")
CASCADE_ROWS = pd.MultiIndex.from_product(
    [curves.DOSES, ["receptor", "kinase", "inhibitor"], curves.MINUTES],
    names=["dose", "observable", "minute"],
).to_frame(index=False)


class Problem(NamedTuple):
    """`log_likelihood(**parameters)` is of the `observed` data, and is high near the `start`."""

    model: la.Model
    observed: Any
    log_likelihood: Callable
    start: dict


def lognormal(median, log_sd):
    return stats.lognorm(log_sd, scale=median)


def positive_normal(mean, sd):
    return stats.truncnorm(-mean / sd, np.inf, mean, sd)


def log_normal_density(values, means, sds):
    return -(np.log(sds + 0 * values) + ((values - means) / sds) ** 2 / 2).sum()


def log_negative_binomial(counts, means, size):
    ways = special.gammaln(counts + size) - special.gammaln(size)
    return (ways - size * np.log1p(means / size) - counts * np.log1p(size / means)).sum()


def simulate_pelts(rng, hare_sd, lynx_sd, **rates):
    counts = curves.pelts(**rates) * rng.lognormal(0, [hare_sd, lynx_sd], (21, 2))
    return pd.DataFrame({"year": 1900 + np.arange(21), "hare": counts[:, 0], "lynx": counts[:, 1]})


def pelts(seed, folder):
    observed = pd.read_csv(Path(folder) / "studies" / "pelts.csv")
    logs = np.log(observed[["hare", "lynx"]].to_numpy())

    def log_likelihood(hare_sd, lynx_sd, **rates):
        return log_normal_density(logs, np.log(curves.pelts(**rates)), np.array([hare_sd, lynx_sd]))

    fast, slow = positive_normal(1, 0.5), positive_normal(0.05, 0.05)
    prior = {"birth": fast, "predation": slow, "death": fast, "conversion": slow}
    prior |= dict.fromkeys(["hares", "lynxes"], lognormal(10, 1))
    prior |= dict.fromkeys(["hare_sd", "lynx_sd"], lognormal(1 / np.e, 1))
    start = dict(zip(prior, [0.55, 0.028, 0.8, 0.024, 34, 5.9, 0.25, 0.25], strict=True))
    return Problem(la.Model(simulate_pelts, prior), observed, log_likelihood, start)


def simulate_waves(rng, dispersion, **rates):
    counts = rng.poisson(rng.gamma(dispersion, curves.waves(**rates) / dispersion))
    return pd.DataFrame(counts, DATES, ["cases", "deaths"])


def waves(seed, folder):
    prior = {"r": la.Vector(lognormal(1.3, 0.4), 7), "seeds": lognormal(50, 1)}
    prior |= {"reported": (0.1, 0.6), "fatality": lognormal(0.01, 0.5), "delay": (7, 25)}
    model = la.Model(simulate_waves, prior | {"dispersion": LOG_UNIFORM(3, 100)})
    values = [np.array([2.4, 1.9, 0.8, 0.9, 1.5, 1.4, 0.9]), 80.0, 0.3, 0.012, 14.0, 20.0]
    observed = model.simulate(truth := dict(zip(model.prior, values, strict=True)), rng=seed)
    counts = observed.to_numpy()

    def log_likelihood(dispersion, **rates):
        return log_negative_binomial(counts, curves.waves(**rates), dispersion)

    return Problem(model, observed, log_likelihood, truth)


def simulate_river(rng, noise, correlation=0.0, **soil):
    shocks = rng.normal(0, noise, 365)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    flow = curves.river(**soil) * np.exp(signal.lfilter([1], [1, -correlation], shocks))
    return pd.DataFrame({"rain": curves.RAIN, "flow": flow})


def river(seed, folder, red=False):
    prior = {"capacity": (50, 500), "shape": (0.1, 2), "split": (0.1, 0.99), "quick": (0.1, 0.99)}
    prior |= {"slow": (0.001, 0.1), "noise": (0.05, 0.6)}
    truth = dict(zip(prior, [250.0, 0.6, 0.65, 0.5, 0.025, 0.2], strict=True))
    if red:
        prior, truth = (
            prior | {"correlation": (0, 0.95)},
            truth | {"noise": 0.25, "correlation": 0.8},
        )
    model = la.Model(simulate_river, prior)
    observed = model.simulate(truth, rng=seed)
    logs = np.log(observed["flow"].to_numpy())

    def log_likelihood(noise, correlation=0.0, **soil):
        errors = logs - np.log(curves.river(**soil))
        later = log_normal_density(
            errors[1:], correlation * errors[:-1], noise * np.sqrt(1 - correlation**2)
        )
        return log_normal_density(errors[:1], 0, noise) + later

    return Problem(model, observed, log_likelihood, truth)


def seen_cascade(receptor_gain, kinase_gain, **rates):
    return (curves.cascade(**rates) * np.array([receptor_gain, kinase_gain, 1])[:, None]).ravel()


def simulate_cascade(rng, noise, **rates):
    return CASCADE_ROWS.assign(value=seen_cascade(**rates) * rng.lognormal(0, noise, 54))


def cascade(seed, folder):
    rates = ["bind", "release", "feedback", "activate", "deactivate", "induce", "decay"]
    prior = dict.fromkeys(rates, LOG_UNIFORM(0.001, 10))
    prior |= dict.fromkeys(["receptor_gain", "kinase_gain"], LOG_UNIFORM(0.1, 100))
    model = la.Model(simulate_cascade, prior | {"noise": (0.05, 0.5)})
    values = [0.15, 0.08, 0.6, 0.8, 0.3, 0.05, 0.03, 4.0, 12.0, 0.12]
    observed = model.simulate(truth := dict(zip(model.prior, values, strict=True)), rng=seed)
    logs = np.log(observed["value"].to_numpy())

    def log_likelihood(noise, **rates):
        return log_normal_density(logs, np.log(seen_cascade(**rates)), noise)

    return Problem(model, observed, log_likelihood, truth)


def rows_of_carotenoids(table):
    conditions = np.array([int(name[1]) - 1 for name in table["condition"]])
    species = np.array([curves.SPECIES.index(name) for name in table["observable"]])
    return conditions, species, table["minute"].to_numpy(float)


def simulate_carotenoids(rng, observed, **rates):
    levels = curves.carotenoids(*rows_of_carotenoids(observed), **rates)
    return observed.assign(value=rng.normal(levels, observed["sd"]))


def carotenoids(seed, folder):
    observed = pd.read_csv(Path(folder) / "studies" / "carotenoids.csv")
    rows, values, sds = rows_of_carotenoids(observed), *observed[["value", "sd"]].to_numpy().T
    prior = {"amount": la.Vector(LOG_UNIFORM(0.1, 100), 6)}
    prior |= dict.fromkeys(["k5", "kb1", "kb2", "kc1", "kc2", "kc4"], LOG_UNIFORM(0.0001, 1))
    model = la.Model(simulate_carotenoids, prior | {"speed": LOG_UNIFORM(0.01, 10)})
    amounts = np.array([4.21, 4.43, 3.30, 5.19, 1.71, 2.95])
    start = [amounts, 0.0031, 0.0166, 0.0058, 0.0017, 0.0069, 0.006, 0.518]

    def log_likelihood(**rates):
        return log_normal_density(values, curves.carotenoids(*rows, **rates), sds)

    return Problem(model, observed, log_likelihood, dict(zip(model.prior, start, strict=True)))


def simulate_aquifer(rng, c):
    return dict(zip(["gradient", "recharge"], rng.normal(curves.aquifer(c), 0.01), strict=True))


def aquifer(seed, folder, size=20):
    model = la.Model(simulate_aquifer, {"c": la.Vector(stats.norm(), size)})
    truth = {"c": np.random.default_rng([seed, 1]).normal(size=size)}
    observed = model.simulate(truth, rng=seed)
    heads = np.array(list(observed.values()))
    return Problem(
        model, observed, lambda c: log_normal_density(heads, curves.aquifer(c), 0.01), truth
    )


class Linear:
    """Outputs of this shape, each linear in `width` parameters N(0, 1), with noise of sd one."""

    def __init__(self, width, shape):
        slopes = np.random.default_rng(0).normal(size=(int(np.prod(shape)), width))
        self.slopes, self.shape = slopes * 0.25, shape

    def __call__(self, rng, theta):
        return rng.normal(self.slopes @ theta).reshape(self.shape)

    def exact(self, observed):
        """The posterior's means and sds."""
        covariance = np.linalg.inv(np.eye(self.slopes.shape[1]) + self.slopes.T @ self.slopes)
        return covariance @ self.slopes.T @ observed.ravel(), np.sqrt(np.diag(covariance))


def linear(seed, width, shape):
    """The model, its data, and the exact means and sds."""
    simulator = Linear(width, shape)
    model = la.Model(simulator, {"theta": la.Vector(stats.norm(), width)})
    observed = model.simulate(
        {"theta": np.random.default_rng([seed, 1]).normal(size=width)}, rng=seed
    )
    return model, observed, simulator.exact(observed)


PROBLEMS = {
    "pelts": pelts,
    "waves": waves,
    "river": river,
    "red-river": functools.partial(river, red=True),
    "cascade": cascade,
    "carotenoids": carotenoids,
    "aquifer": aquifer,
}
LARGE = {"aquifer-200": functools.partial(aquifer, size=200)}
REAL = ("pelts", "carotenoids")  # Their data are the same for every seed.
