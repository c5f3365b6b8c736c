"""The time and peak memory of `infer` on very many rows, and on a table of very many runs."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table

MANY_ROWS = """
import lookalike as la
model = la.models.gaussian()
observed = model.simulate({"mean": 3, "variance": 4}, rng=0, size=100_000)
print(la.infer(model, observed, simulations=10_000, rng=0, checkpoint="run.sqlite", progress=False))
"""


def many_rows(folder):
    return "10,000 simulations of 100,000 rows", ["-c", MANY_ROWS]


def many_runs(folder):
    rng, names = np.random.default_rng(0), ",".join(f"x{at}" for at in range(50))
    np.savetxt(folder / "data.csv", rng.normal(1, 2, 50), "%.4f", header="x", comments="")
    with (folder / "runs.csv").open("w") as table:
        print(f"mu,sd,{names}", file=table)
        for _ in range(20):
            points = rng.uniform((-5, 0.1), (5, 5), (50_000, 2))
            values = rng.normal(points[:, :1], points[:, 1:], (len(points), 50))
            np.savetxt(table, np.hstack([points, values]), "%.4f", ",")
    command = "fit none data.csv --prior mu=-5:5 --prior sd=0.1:5 --runs runs.csv --seed 0 --quiet"
    return "a CSV file of a million runs of 50 values", ["-m", "lookalike", *command.split()]


def row(make):
    with tempfile.TemporaryDirectory() as scratch:
        name, arguments = make(Path(scratch))
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], cwd=scratch, stdout=sys.stderr, check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return name, f"{time.perf_counter() - started:.0f} s", f"{peak:.0f} MB"


if __name__ == "__main__":
    print_table(("run", "time", "peak memory so far"), map(row, (many_rows, many_runs)))
