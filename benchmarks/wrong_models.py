"""Coverage of robust and plain posteriors when the model is wrong, and when it is right.

python -m benchmarks.wrong_models [DATA_SETS] [NAME ...]
"""

import functools
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

import lookalike as la
from benchmarks.cases import epidemic, infected
from benchmarks.timing import print_table

SIMULATIONS = 2000


class Wrong(NamedTuple):
    """`spoiled` makes the wrong data of the generator and a right data set of this `size`."""

    model: la.Model
    truth: dict
    size: int
    spoiled: Callable


def _normal(rng, mean, sd, size):
    return rng.normal(mean, sd, size)


def _poisson(rng, rate, size):
    return rng.poisson(rate, size)


def _line(rng, level, slope, sd, size):
    doses = np.random.default_rng(0).uniform(0, 10, size)
    return np.column_stack([doses, rng.normal(level + slope * doses, sd)])


def _saturated(rng, table):
    table = table.copy()
    table[np.argsort(table[:, 0])[-3:], 1] = 50
    return table


def _some_replaced(count, draw):
    def spoiled(rng, data):
        data = data.copy()
        data[rng.choice(len(data), count, replace=False)] = draw(rng, count)
        return data

    return spoiled


def _dependent(rng, data):
    return 1 + signal.lfilter([0.8], [1, -0.6], np.append((data[0] - 1) / 0.8, data[1:] - 1))


def _delayed(rng, counts):
    return np.r_[counts[:14], 0, counts[14] + counts[15], counts[16:]]


def _noisier(rng, counts):
    return rng.negative_binomial(10, 10 / (10 + infected(**_OUTBREAK)))


NORMAL = la.Model(_normal, {"mean": stats.norm(0, 10), "sd": (0, 20)})
LINE = la.Model(_line, {"level": stats.norm(0, 10), "slope": stats.norm(0, 10), "sd": (0, 20)})
CURVE = la.Model(epidemic, {"infection": (0.1, 2), "recovery": (0.05, 1)})
_OUTBREAK, _STANDARD = {"infection": 0.6, "recovery": 0.2}, {"mean": 1, "sd": 1}
WRONG = {
    "outliers": Wrong(
        NORMAL, _STANDARD, 100, _some_replaced(5, lambda rng, n: rng.normal(12, 3, n))
    ),
    "overdispersed": Wrong(
        la.Model(_poisson, {"rate": (0, 20)}),
        {"rate": 5},
        100,
        lambda rng, _: rng.negative_binomial(2, 2 / 7, 100),
    ),
    "dependent": Wrong(NORMAL, _STANDARD, 200, _dependent),
    "g-and-k": Wrong(
        la.models.g_and_k(),
        {"A": 3, "B": 1, "g": 2, "k": 0.5},
        100,
        _some_replaced(10, lambda rng, n: -50),
    ),
    "saturated readings": Wrong(LINE, {"level": 1, "slope": 2, "sd": 1}, 60, _saturated),
    "delayed report": Wrong(CURVE, _OUTBREAK, 30, _delayed),
    "noisy curve": Wrong(CURVE, _OUTBREAK, 30, _noisier),
}


def _scores(name, data, seed):
    """Of the plain and the robust posterior: coverage; the ratio of widths; whether they differ,
    and whether each was warned of."""
    model, truth = WRONG[name].model, pd.Series(WRONG[name].truth)
    fit = functools.partial(la.infer, model, data, simulations=SIMULATIONS, progress=False)
    posteriors = [fit(rng=seed, robust=robust) for robust in (False, True)]
    plain, robust = (each.summary() for each in posteriors)
    covered = [truth.between(each["2.5%"], each["97.5%"]) for each in (plain, robust)]
    covered = [each["mean"] if name == "dependent" else each.mean() for each in covered]
    widths = (robust["97.5%"] - robust["2.5%"]) / (plain["97.5%"] - plain["2.5%"])
    differ = ((robust["mean"] - plain["mean"]).abs() > plain["sd"]).any() or widths.max() > 1.5
    warned = [any("settled" not in w for w in each.warnings) for each in posteriors]
    return *covered, widths.mean(), differ, differ and warned[0], *warned


def _wrong_and_right(name, seed):
    warnings.simplefilter("ignore", la.InferenceWarning)
    model, truth, size, spoiled = WRONG[name]
    right = model.simulate(truth, rng=[seed, 0], size=size)
    wrong = spoiled(np.random.default_rng([seed, 1]), right)
    return [_scores(name, each, seed) for each in (wrong, right)]


def row(pool, name, count):
    found = pool.map(functools.partial(_wrong_and_right, name), range(count), 1)
    wrong, right = np.mean(found, axis=0)
    shares = *wrong[:2], wrong[4] / max(wrong[3], 1e-9), wrong[6], right[1], right[5]
    return name, count, *(f"{share:.0%}" for share in shares), f"{right[2]:.2f}"


if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    data_sets, names = int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2:] or WRONG
    header = (
        "wrong by",
        "data sets",
        "plain covers",
        "robust covers",
        "plain warns where they differ",
        "robust warns",
        "if right: robust covers",
        "plain warns",
        "width ratio",
    )
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        print_table(header, (row(pool, name, data_sets) for name in names))
