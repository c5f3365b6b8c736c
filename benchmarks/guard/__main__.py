"""Compare the working tree with a commit on the guard suite.

    python -m benchmarks.guard FOLDER --against COMMIT

FOLDER holds `sbibm/` and the real data sets. Each tree has a process of its own, and both work
on the same run at the same time, so their CPU times are measured side by side.
"""

import argparse
import io
import multiprocessing
import os
import subprocess
import sys
import tarfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from benchmarks.guard import worker
from benchmarks.guard.differences import report
from benchmarks.guard.selection import RUNS

_ROOT = Path(__file__).parents[2]
_BUILD = _ROOT / "build" / "guard"


def source_of(commit):
    """The folder with that commit's package, which is kept with its compiled code."""
    name = subprocess.check_output(["git", "rev-parse", commit], cwd=_ROOT, text=True).strip()
    if not (_BUILD / name).exists():
        archive = subprocess.check_output(["git", "archive", name, "src"], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(_BUILD / name, filter="data")
    return _BUILD / name / "src"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--against", required=True, metavar="COMMIT")
    parser.add_argument("--only", nargs="*", help="families or problems")
    parser.add_argument("--budgets", nargs="*", type=int, help="only the runs with these")
    parser.add_argument("--seeds", type=int, default=sys.maxsize, help="at most so many of each")
    options = parser.parse_args()
    runs = [
        run
        for run in RUNS
        if run.seed < options.seeds
        and (not options.only or {run.family, run.name} & set(options.only))
        and (not options.budgets or run.simulations in options.budgets)
    ]
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    context = multiprocessing.get_context("spawn")
    pools = {
        tree: ProcessPoolExecutor(1, context, worker.start, (source,))
        for tree, source in (("before", source_of(options.against)), ("after", _ROOT / "src"))
    }
    rows = []
    for run in runs:
        futures = {
            tree: pool.submit(worker.score, run, options.folder) for tree, pool in pools.items()
        }
        rows += [{"tree": tree, **run._asdict(), **f.result()} for tree, f in futures.items()]
        pd.DataFrame(rows).to_csv(_BUILD / "runs.csv", index=False)
    return 0 if report(pd.DataFrame(rows)) else 1


if __name__ == "__main__":
    sys.exit(main())
