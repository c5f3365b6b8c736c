"""The accuracy, coverage and cost of `infer_hidden`.

    python -m benchmarks.hidden accuracy FOLDER [CASE ...]
    python -m benchmarks.hidden coverage [DATA_SETS] [RUNS] [CASE ...]
    python -m benchmarks.hidden cost [STEPS ...]

FOLDER has nile.csv. Times are of the processor, so set OMP_NUM_THREADS=1.
"""

import sys
import time
import warnings
from functools import partial

import numpy as np

import lookalike as la
from benchmarks.hidden import references
from benchmarks.hidden.problems import CASES
from benchmarks.hidden.scores import covers
from benchmarks.timing import peak_megabytes, print_table
from lookalike.models.quadrature import exact_posterior

FIT, RUNS = 3000, 1000


def accuracy(folder, *names):
    """Against the references, from `infer` at 3,000 simulations."""

    def rows():
        for name in names or CASES:
            case, model = CASES[name], CASES[name].model
            for seed in references.SEEDS:
                observed, options = case.observed(seed, folder), {"rng": seed, "progress": False}
                posterior, fitting = _timed(la.infer, model, observed, simulations=FIT, **options)
                hidden, seconds = _timed(la.infer_hidden, model, observed, posterior, **options)
                errors = references.errors(name, seed, hidden)
                figures = errors[: case.steps, :-1].mean(), errors[case.steps :].mean()
                shown = [f"{each:.2f}" for each in (*figures, hidden.error.mean())]
                yield name, seed, *shown, len(hidden.warnings), f"{fitting:.1f}", f"{seconds:.1f}"

    header = ["case", "seed", "states", "forecast", "estimated", "warnings"]
    print_table([*header, "`infer`, s", "`infer_hidden`, s"], rows())


def coverage(data_sets=100, runs=RUNS, *names):
    """Of 95% intervals, over data sets from the prior. The Nile's parameters are exact."""

    def rows():
        for name in names or CASES:
            scores = [_covered(name, seed, int(runs)) for seed in range(int(data_sets))]
            yield name, *(f"{share:.1%}" for share in np.mean(scores, axis=0))

    print_table(["case", "states", "forecast", "total over the horizon", "warned"], rows())


def _covered(name, seed, runs):
    case, model, rng = CASES[name], CASES[name].model, np.random.default_rng(seed)
    whole = model.simulate(model.sample_prior(1, rng=rng).iloc[0].to_dict(), rng=rng)
    observed = case.data_in(whole)
    options = {"rng": seed, "progress": False}
    if name == "nile":
        likelihood = partial(references.nile_log_likelihood, observed["flow"].to_numpy())
        posterior = exact_posterior(model, observed, likelihood)
    else:
        posterior = la.infer(model, observed, simulations=FIT, **options)
    hidden = la.infer_hidden(model, observed, posterior, simulations=runs, **options)
    draws = np.stack([hidden[column] for column in case.columns], axis=2)
    truth, now = whole.to_numpy(), case.steps
    return (
        covers(draws[:, :now, :-1], truth[:now, :-1]),
        covers(draws[:, now:], truth[now:]),
        covers(draws[:, now:, -1].sum(axis=1), truth[now:, -1].sum()),
        bool(hidden.warnings),
    )


def cost(*lengths):
    """Of the Nile's model at several lengths, with `infer` at as many simulations beside it."""

    def rows():
        for steps in map(int, lengths or (100, 100, 1000, 10_000)):  # The first loads the kernels.
            case = CASES["nile"]._replace(truth=(120, 45), steps=steps)
            arguments, options = (case.model, case.observed(1)), {"rng": 1, "progress": False}
            posterior, fitting = _timed(la.infer, *arguments, simulations=RUNS, **options)
            seconds = _timed(la.infer_hidden, *arguments, posterior, **options)[1]
            yield f"{steps:,}", f"{fitting:.1f}", f"{seconds:.1f}", f"{peak_megabytes():.0f}"

    print_table(["steps", "`infer`, s", "`infer_hidden`, s", "peak so far, MB"], rows())


def _timed(function, *arguments, **options):
    started = time.process_time()
    return function(*arguments, **options), time.process_time() - started


if __name__ == "__main__":
    warnings.simplefilter("ignore", la.InferenceWarning)
    {"accuracy": accuracy, "coverage": coverage, "cost": cost}[sys.argv[1]](*sys.argv[2:])
