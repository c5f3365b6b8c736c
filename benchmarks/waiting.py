"""How long a first and a later run take, beside the source of another release in FOLDER."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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
    own = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": f"{folder}/cache{hash(source)}"}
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

    def fit():
        return *command, "fit", "poisson", "counts.csv", "--out", tempfile.mkdtemp(dir=folder)

    for name, repeats, arguments in (
        ("the first `lookalike fit poisson`", 1, fit),
        ("a later one", 3, fit),
        ("the README's example", 2, lambda: ("-c", FIRST_EXAMPLE)),
        ("`lookalike models`", 2, lambda: (*command, "models")),
    ):
        times = [[seconds(each, folder, *arguments()) for each in sources] for _ in range(repeats)]
        ours, theirs = map(min, zip(*times, strict=True))
        yield name, f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    sources = Path(__file__).parents[1] / "src", parser.parse_args().folder.absolute() / "src"
    with tempfile.TemporaryDirectory() as scratch:
        print_table(("run", "this", "the other", "ratio"), rows(sources, scratch))
