"""The error of `infer`, and of `classifier_abc`, against exact posteriors."""

import argparse
import functools
import warnings

import numpy as np
from scipy import stats

import lookalike as la
from benchmarks.cases import BUDGETS, CASES, print_warnings
from benchmarks.timing import print_table


@functools.cache
def problem(name, seed):
    observed = CASES[name].observed(seed)
    return observed, CASES[name].exact(observed)


def fits(name, sets, method, **settings):
    """The error and the posterior, for each of some data sets."""
    for seed in range(sets):
        observed, exact = problem(name, seed)
        posterior = method(CASES[name].model, observed, rng=seed, progress=False, **settings)
        points = posterior.particles.to_numpy(float)
        yield CASES[name].error(points, posterior.weights, exact), posterior


def mean_and_error(values):
    return f"{np.mean(values):.2f} ± {stats.sem(values):.2f}"


def infer_row(name, arguments, everything):
    cells = []
    for budget in arguments.budgets:
        runs = list(
            fits(name, arguments.sets, la.infer, simulations=budget, learner=arguments.learner)
        )
        everything += [(error, bool(run.warnings)) for error, run in runs]
        estimate = np.mean([run.error.mean() for _, run in runs])
        cells += [mean_and_error([error for error, _ in runs]), f"{estimate:.2f}"]
    return name, *cells


def abc_row(name):
    runs = list(fits(name, 10, la.classifier_abc, classifier="lda"))
    exact = [problem(name, seed)[1] for seed in range(10)]
    ratios = [
        run.summary()["mean"].item() / (weights @ points).item()
        for (_, run), (points, weights) in zip(runs, exact, strict=True)
    ]
    error, simulations = np.mean([(error, run.simulations) for error, run in runs], axis=0)
    return (
        name,
        f"{error:.2f}",
        f"{np.abs(np.subtract(ratios, 1)).mean():.1%}",
        f"{simulations:,.0f}",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--budgets", type=int, nargs="+", default=BUDGETS)
    parser.add_argument("--sets", type=int, default=10, help="data sets")
    parser.add_argument("--learner", default="auto")
    arguments, everything = parser.parse_args(), []
    warnings.simplefilter("ignore", la.InferenceWarning)
    print_table(
        (
            "case",
            *(cell for n in arguments.budgets for cell in (f"error at {n:,}", "its estimate")),
        ),
        (infer_row(name, arguments, everything) for name in arguments.cases),
    )
    print_warnings(everything)
    header = ("classifier_abc with LDA", "error", "error of the mean", "simulations")
    print_table(header, (abc_row(name) for name in list(CASES)[:3] if name in arguments.cases))
