"""What each of the core's rules is worth: runs of the guard suite with it and without it.

python -m benchmarks.guard.rules FOLDER
"""

import multiprocessing
import os
import sys
from unittest import mock

import numpy as np

from benchmarks.guard.scoring import score, warm_up
from benchmarks.guard.selection import Run
from benchmarks.timing import print_table

SEEDS = 2
# Each rule has a constant in `lookalike.estimators`, the value that lifts it, and its problems.
RULES = {
    "the regression is tried": (
        "selection._MIN_RELATIVE_ESS",
        np.inf,
        [("tables", "poisson", 10_000), ("tables", "cauchy", 10_000), ("tables", "ma1", 1000)],
    ),
    "no networks if the regression is accurate": (
        "selection._SMALL_ERROR",
        0,
        [("tables", "gaussian-mean", 10_000), ("tables", "poisson", 10_000)],
    ),
    "the regression guides only from 500 simulations": (
        "selection._MIN_TO_GUIDE",
        0,
        [("tables", "g-and-k", 200), ("tables", "correlated", 200)],
    ),
    "the emulator needs a clear lead on a short vector": (
        "contest.MAX_MODELLED",
        0,
        [("standard", "slcp", 1000), ("standard", "lotka_volterra", 1000)],
    ),
    "no regression with uneven weights": (
        "selection._MIN_RELATIVE_ESS",
        0,
        [("shapes", "prior-at-odds", 4000)],
    ),
    "a short vector is modelled itself": (
        "likelihood.outputs.MAX_MODELLED",
        0,
        [("tables", "epidemic-curve", 200), ("standard", "slcp", 1000)],
    ),
    "no likelihood of summaries beside a whole factorised one": (
        "selection._MAX_GODAMBE",
        0,
        [("tables", "garch", 1000), ("tables", "garch", 10_000)],
    ),
    "one Gaussian unless a mixture is better": (
        "factorised.settings._CLEAR_GAIN",
        -np.inf,
        [("tables", "gaussian", 200), ("tables", "correlated", 200)],
    ),
}


def row(folder, rule, problem):
    name, value, _ = RULES[rule]
    found = []
    for run in (Run(*problem, seed) for seed in range(SEEDS)):
        kept = score(run, folder)
        with mock.patch(f"lookalike.estimators.{name}", value):
            lifted = score(run, folder)
        found.append([each[key] for key in ("error", "seconds") for each in (kept, lifted)])
    error, other_error, seconds, other_seconds = np.mean(found, axis=0)
    case = f"{problem[1]}, {problem[2]:,}"
    return rule, case, f"{error:.2f}", f"{other_error:.2f}", f"{other_seconds / seconds:.1f}"


if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    rows = [(sys.argv[1], rule, each) for rule, (*_, own) in RULES.items() for each in own]
    header = "rule", "problem and budget", "error", "without it", "time without it, as a ratio"
    with multiprocessing.get_context("spawn").Pool(2, warm_up) as pool:
        print_table(header, pool.starmap(row, rows, 1))
