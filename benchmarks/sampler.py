"""What a whole `classifier_abc` run costs beside its simulator, its memory, and the import time."""

import subprocess
import sys
from functools import partial

import numpy as np
from scipy import stats

import lookalike as la
from benchmarks.timing import best_times, peak_megabytes, print_table


def plain(rng, mean, size):
    return rng.normal(mean, 1, size)


def vectorised(rng, mean, size):
    return mean[:, None] + rng.standard_normal((len(mean), size))


def run(simulator, particles=1000):
    model = la.Model(simulator, {"mean": stats.norm(3, 1)}, vectorized=simulator is vectorised)
    observed = plain(np.random.default_rng(0), 1, 50)
    return la.classifier_abc(
        model, observed, classifier="lda", particles=particles, rng=0, progress=False
    )


def cost(simulator):
    means = 1.0 if simulator is plain else np.ones(256)
    alone = partial(simulator, np.random.default_rng(0), means, 50)
    times = best_times({"run": partial(run, simulator), "alone": alone}, rounds=10)
    each, bare = times["run"] / run(simulator).simulations, times["alone"] / np.size(means)
    return simulator.__name__, f"{each * 1e6:.1f} us", f"{each / bare:.1f}x"


def start(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


if __name__ == "__main__":
    print_table(("simulator", "a simulation", "over the simulator"), map(cost, (plain, vectorised)))
    run(plain, particles=10_000)
    print(f"Peak memory with 10,000 particles: {peak_megabytes():.0f} MB\n")
    commands = {
        "python": start("-c", ""),
        "import lookalike": start("-c", "import lookalike"),
        "lookalike --help": start("-m", "lookalike", "--help"),
        "first use of Model": start("-c", "from lookalike import Model, classifier_abc"),
    }
    print_table(("start-up", "s"), ((k, f"{t:.2f}") for k, t in best_times(commands, 3).items()))
