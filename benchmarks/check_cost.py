"""What the checks for misfit and of ranks add to a plain run's CPU time, on data from the model."""

import time
import warnings
from contextlib import ExitStack
from unittest import mock

import lookalike as la
from benchmarks.cases import CASES
from benchmarks.timing import print_table
from lookalike.estimators import estimate
from lookalike.estimators.robust import estimate as robust

CHECKS = ((robust, "_by_conditionals"), (robust, "assess_archive"), (estimate, "_miscalibration"))
PROBLEMS = ("poisson", "cauchy", "g-and-k", "arch1", "epidemic-curve")
SIMULATIONS, SEEDS = 2000, 3


def row(name):
    case, spent = CASES[name], []

    def timed(check):
        def run(*arguments):
            started, found = time.process_time(), check(*arguments)
            spent.append(time.process_time() - started)
            return found

        return run

    la.infer(case.model, case.observed(0), simulations=200, rng=0, progress=False)  # Compiles.
    with ExitStack() as stack:
        for module, check in CHECKS:
            stack.enter_context(mock.patch.object(module, check, timed(getattr(module, check))))
        started = time.process_time()
        for seed in range(SEEDS):
            la.infer(
                case.model, case.observed(seed), simulations=SIMULATIONS, rng=seed, progress=False
            )
    return name, f"{sum(spent) / (time.process_time() - started - sum(spent)):.0%}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", la.InferenceWarning)
    print_table(("case", "added"), map(row, PROBLEMS))
