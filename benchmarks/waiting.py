"""How long a first and a later run take, beside a checkout of another release in FOLDER."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table

FIRST_EXAMPLE = """
import lookalike as la
from scipy import stats
prior = {"mu": stats.norm(0, 5), "sigma": (0, 5)}
model = la.Model(lambda rng, mu, sigma, size: rng.normal(mu, sigma, size), prior)
observed = model.simulate({"mu": 1, "sigma": 2}, rng=0, size=100)
la.check_fit(model, observed, la.infer(model, observed, rng=1), rng=1)
"""


def seconds(source, folder, *arguments):
    """Each source has a cache of its own in the folder, which is empty at first."""
    own = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": f"{folder}/caches/{hash(source)}"}
    own["PYTHONDONTWRITEBYTECODE"] = ""  # An installed package has its bytecode.
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | own,
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - started


def rows(sources, folder):
    command = ("-m", "lookalike")
    simulate = "simulate poisson --set rate=10 --size 100 --seed 1 --out counts.csv"
    seconds(sources[0], folder, *command, *simulate.split())

    def fit(_):
        return *command, "fit", "poisson", "counts.csv", "--out", tempfile.mkdtemp(dir=folder)

    def demo(source):
        return (
            source.parent / re.search(r"examples/\S+", (source.parent / "Makefile").read_text())[0],
        )

    for name, repeats, arguments in (
        ("the first `make demo`", 1, demo),
        ("the first `lookalike fit poisson`", 1, fit),
        ("a later one", 5, fit),
        ("the README's example", 3, lambda _: ("-c", FIRST_EXAMPLE)),
    ):
        if name.startswith("the first"):
            shutil.rmtree(f"{folder}/caches", ignore_errors=True)
        elif "README" in name:  # It compiles here, and not in what is timed.
            for each in sources:
                seconds(each, folder, *arguments(each))
        times = [
            [seconds(each, folder, *arguments(each)) for each in sources] for _ in range(repeats)
        ]
        ours, theirs = np.median(times, axis=0)
        yield name, f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    sources = Path(__file__).parents[1] / "src", parser.parse_args().folder.absolute() / "src"
    with tempfile.TemporaryDirectory() as scratch:
        print_table(("run", "this", "the other", "ratio"), rows(sources, scratch))
