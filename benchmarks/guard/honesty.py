"""The true error of each case beside its estimate, and how often a run is warned of.

python -m benchmarks.guard.honesty FOLDER
"""

import argparse
import functools
import multiprocessing
import os

import pandas as pd

from benchmarks.guard.scoring import score
from benchmarks.guard.selection import STANDARD, TABLES, Run
from benchmarks.timing import print_table

SEEDS = {100: 4, 300: 3, 1000: 3, 10_000: 2}  # By budget.
WRONG, RIGHT, FLOOR = 0.5, 0.2, 0.05  # Errors.


def scored(folder, run):
    return run._asdict() | score(run, folder)


def report(runs):
    means = runs.groupby(["name", "simulations"], sort=False)[["error", "estimate"]].mean()
    ratios = means["estimate"].clip(lower=FLOOR) / means["error"].clip(lower=FLOOR)
    cells = means.apply(lambda row: "{:.2f} ({:.2f})".format(*row), axis=1)
    cells = cells.where(ratios.between(0.5, 2), "**" + cells + "**").unstack(sort=False)
    print_table(("case", *map("{:,}".format, cells)), cells.itertuples())

    def row(budget, own):
        wrong, right = own["warned"][own["error"] > WRONG], own["warned"][own["error"] < RIGHT]
        shares = (f"{each.sum()} of {len(each)}" for each in (wrong, right))
        return (
            budget,
            *(f"{own[name].mean():.3f}" for name in ("error", "estimate", "c2st")),
            *shares,
        )

    header = "simulations", "error", "its estimate", "C2ST", "wrong, warned", "right, warned"
    print_table(header, (row(*each) for each in [*runs.groupby("simulations"), ("all", runs)]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--budgets", nargs="+", type=int, default=SEEDS)
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    chosen = [
        Run(family, name, budget, seed)
        for family, names in (("standard", STANDARD), ("tables", TABLES))
        for name in names.split()
        for budget in options.budgets
        for seed in range(SEEDS.get(budget, 2))
    ]
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        found = pd.DataFrame(pool.imap(functools.partial(scored, options.folder), chosen))
    os.makedirs("build/guard", exist_ok=True)
    found.to_csv("build/guard/honesty.csv", index=False)
    report(found)
