"""What `infer` costs apart from the simulator, on 250 rows and four parameters."""

import os
import time
import warnings

import numpy as np

import lookalike as la
from benchmarks.cases import CASES
from benchmarks.timing import best_times, peak_megabytes, print_table


def costs():
    case, rng = CASES["g-and-k"], np.random.default_rng(0)
    observed = case.observed(0)
    la.infer(case.model, observed, simulations=200, rng=0, progress=False)
    each = best_times({"one": lambda: case.model.simulator(rng, **case.truth)})["one"]
    for budget in (200, 10_000):
        started = time.perf_counter()
        la.infer(case.model, observed, simulations=budget, rng=0, progress=False)
        own = time.perf_counter() - started - budget * each
        yield f"{budget:,}", f"{own:.1f} s", f"{peak_megabytes():.0f} MB"


if __name__ == "__main__":
    warnings.simplefilter("ignore", la.InferenceWarning)
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # Times are those of one core.
    print_table(("simulations", "time", "peak memory"), costs())
