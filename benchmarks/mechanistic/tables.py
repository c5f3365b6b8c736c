"""`infer` on mechanistic models: its error, whether it knows it, and the cases for size.

    python -m benchmarks.mechanistic FOLDER [accuracy] [size]

FOLDER holds `studies/`. Times are CPU time apart from the simulator.
"""

import argparse
import multiprocessing
import os
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import lookalike as la
from benchmarks.guard.scoring import Stopwatch, score
from benchmarks.guard.selection import Run
from benchmarks.mechanistic.problems import PROBLEMS, linear
from benchmarks.mechanistic.references import LEVELS, SEEDS, error_against
from benchmarks.timing import peak_megabytes, print_table

WRONG, RIGHT = 0.5, 0.25
# The parameters, the outputs' shape and the simulations of linear-Gaussian models.
LINEAR = {
    "20 parameters, 120 x 50 outputs": (20, (120, 50), 300),
    "10 parameters, 10,000 outputs": (10, (1000, 10), 1000),
    "10 parameters, 100,000 outputs": (10, (10_000, 10), 1000),
}


def scored(run, folder):
    row = run._asdict() | score(run, folder) | {"megabytes": peak_megabytes()}
    print({key: round(v, 2) if isinstance(v, float) else v for key, v in row.items()}, flush=True)
    return row


def accuracy(pool, options):
    runs = [
        (Run("mechanistic", name, budget, seed), options.folder)
        for seed in range(options.seeds)
        for budget in options.budgets
        for name in PROBLEMS
    ]
    table = pd.DataFrame(pool.starmap(scored, runs, 1))
    means = table.groupby(["name", "simulations"])[["error", "estimate"]].mean()
    print_table(
        ("case", *(f"{budget:,}" for budget in options.budgets)),
        (
            (name, *("{:.2f} ({:.2f})".format(*means.loc[name, n]) for n in options.budgets))
            for name in PROBLEMS
        ),
    )
    header = "simulations", "mean", "median", "worst", "wrong, warned", "right, warned", "time"
    print_table(header, (_overall(*each) for each in table.groupby("simulations")))


def _overall(budget, runs):
    errors, warned = runs["error"], runs["warned"]
    counts = (f"{warned[each].sum()} of {each.sum()}" for each in (errors > WRONG, errors < RIGHT))
    figures = (f"{each:.2f}" for each in errors.agg(["mean", "median", "max"]))
    return f"{budget:,}", *figures, *counts, f"{runs['seconds'].mean():.0f} s"


def sized(name, folder):
    if name in LINEAR:
        *form, budget = LINEAR[name]
        (model, observed, exact), watch = linear(0, *form), Stopwatch()
        warnings.simplefilter("ignore", la.InferenceWarning)
        posterior = watch.fit(la.infer, model, observed, Run("linear", name, budget, 0))
        error = error_against(stats.norm.ppf(LEVELS[:, None], *exact), posterior)
        estimate, warned, seconds = (
            np.mean(posterior.error),
            bool(posterior.warnings),
            watch.seconds,
        )
    else:
        row = score(Run("mechanistic", name, budget := 3000, 0), folder)
        error, estimate, warned, seconds = map(row.get, ("error", "estimate", "warned", "seconds"))
    figures = f"{error:.2f} ({estimate:.2f})", "yes" if warned else "no", f"{seconds:.0f} s"
    return name, f"{budget:,}", *figures, f"{peak_megabytes():,.0f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("parts", nargs="*", default=["accuracy", "size"])
    parser.add_argument("--budgets", nargs="+", type=int, default=[300, 1000, 5000])
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    context = multiprocessing.get_context("spawn")
    if "accuracy" in options.parts:
        with context.Pool(options.jobs) as pool:
            accuracy(pool, options)
    if "size" in options.parts:
        # Each has a process of its own, whose peak memory is then the fit's.
        with context.Pool(1, maxtasksperchild=1) as pool:
            rows = (pool.apply(sized, (name, options.folder)) for name in ("aquifer-200", *LINEAR))
            print_table(("case", "simulations", "error", "warned", "time", "peak memory"), rows)
