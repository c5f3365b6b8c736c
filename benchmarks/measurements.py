"""What to measure next, against searches on the exact likelihood.

python -m benchmarks.measurements [CASE...]
"""

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

import lookalike as la
from benchmarks.mechanistic.problems import positive_normal
from benchmarks.timing import print_table

SEEDS = 3
_OUTER, _INNER = 4000, 700


class Case(NamedTuple):
    """`law(times, **parameters)` is a SciPy distribution of values that are independent."""

    prior: dict
    times: np.ndarray
    law: Callable
    counts: tuple = (1, 5)

    @property
    def model(self):
        def simulate(rng, observed, **parameters):
            return self.draw(rng, observed["time"].to_numpy(), **parameters)

        return la.Model(simulate, self.prior)

    def draw(self, rng, times, **parameters):
        family, *settings = self.law(times, **parameters)
        return np.asarray(family.rvs(*settings, random_state=rng), float)

    @property
    def candidates(self):
        return pd.DataFrame({"time": self.times, "value": np.nan})


def drug(times, ka, ke, volume):
    level = 400 / volume * ka / (ka - ke) * (np.exp(-ke * times) - np.exp(-ka * times))
    return stats.norm, level, np.sqrt(0.01 * level**2 + 0.1)


def deaths(times, rate):
    return stats.binom, 50, np.exp(-rate * times)


def doses(times, middle, slope):
    return stats.bernoulli, special.expit(slope * (times - middle))


def outbreak(times, growth, first, size):
    return stats.poisson, size / (1 + size / first * np.exp(-growth * times))


def swings(times, frequency, damping):
    return stats.t, 3, np.exp(-damping * times) * np.cos(frequency * times), 0.1


CASES = {
    "drug": Case(
        {n: stats.lognorm(0.05**0.5, scale=m) for n, m in (("ka", 1), ("ke", 0.1), ("volume", 20))},
        np.geomspace(0.1, 24, 40),
        drug,
    ),
    "deaths": Case({"rate": positive_normal(1, 1)}, np.linspace(0.1, 5, 50), deaths, (1,)),
    "doses": Case({"middle": stats.norm(), "slope": (1, 5)}, np.linspace(-3, 3, 25), doses),
    "outbreak": Case(
        {"growth": (0.2, 0.6), "first": stats.loguniform(0.3, 3), "size": (30, 100)},
        np.arange(1.0, 31),
        outbreak,
        (1, 3),
    ),
    "swings": Case(
        {"frequency": (1, 3), "damping": (0.05, 0.3)}, np.linspace(0.5, 10, 20), swings, (1, 3)
    ),
}


class Exact:
    """Gains by nested Monte Carlo, midway between its upper and lower bounds."""

    def __init__(self, case):
        self._case, self._rng = case, np.random.default_rng(0)
        self._outer, self._inner = (case.model.sample_prior(n, rng=n) for n in (_OUTER, _INNER))
        self._tables = [self._table(each) for each in case.times]

    def _table(self, at):
        outer, inner = (
            {n: x.to_numpy() for n, x in each.items()} for each in (self._outer, self._inner)
        )
        values = self._case.draw(self._rng, at, **outer)

        def log_density(y, parameters):
            family, *settings = self._case.law(at, **parameters)
            return (getattr(family, "logpmf", None) or family.logpdf)(y, *settings)

        distinct, places = np.unique(values, return_inverse=True)
        crossed = log_density(distinct[:, None], inner).astype(np.float32)[places]
        return (crossed - log_density(values, outer)[:, None].astype(np.float32)).clip(-50, 50)

    def gain(self, chosen):
        sums = np.exp(sum(self._tables[at] for at in chosen).clip(-50, 50)).sum(axis=1)
        return float(-np.log((sums + 0.5) / (_INNER + 0.5)).mean())

    def best(self, count):
        """Greedy choice, and exchanges until none helps."""
        chosen, everything = [], range(len(self._tables))

        def completed(kept):
            return max(([*kept, at] for at in everything if at not in kept), key=self.gain)

        for _ in range(count):
            chosen = completed(chosen)
        unchanged = 1
        while unchanged < count:
            earlier, chosen = chosen, completed(chosen[1:])
            unchanged = unchanged + 1 if set(earlier) == set(chosen) else 1
        return self.gain(chosen)


def compare(name):
    """A row for each size of set."""
    case = CASES[name]
    exact, model = Exact(case), case.model
    for count in case.counts:
        best, start = exact.best(count), time.process_time()
        tables = [
            la.choose_measurements(model, case.candidates, n=count, rng=seed, progress=False)
            for seed in range(SEEDS)
        ]
        seconds = (time.process_time() - start) / SEEDS
        gains = np.array([exact.gain(each.index) for each in tables])
        claims = np.array([each["gain"].iloc[-1] for each in tables]) / gains
        yield (
            name,
            count,
            f"{best:.2f}",
            f"{gains.min() / best:.0%} to {gains.max() / best:.0%}",
            f"{claims.min():.2f} to {claims.max():.2f}",
            f"{seconds:.1f} s",
        )


def seconds_of_a_fit(name):
    """With as many simulations, of data at all the candidates."""
    case = CASES[name]
    model = la.Model(lambda rng, **parameters: case.draw(rng, case.times, **parameters), case.prior)
    observed = model.simulate(model.sample_prior(1, rng=0).iloc[0].to_dict(), rng=0)
    start = time.process_time()
    la.infer(model, observed, simulations=2000, rng=0, progress=False)
    return time.process_time() - start


if __name__ == "__main__":
    names = sys.argv[1:] or list(CASES)
    warm_up = CASES["drug"]
    la.choose_measurements(warm_up.model, warm_up.candidates[:2], simulations=200, progress=False)
    header = "case", "chosen", "best gain", "share of it", "claimed over true", "CPU"
    print_table(header, [row for name in names for row in compare(name)])
    print(f"A fit of {names[0]} with 2,000 simulations took {seconds_of_a_fit(names[0]):.1f} s.")
