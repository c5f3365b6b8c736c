"""Long tables, matched by their keys: errors against exact posteriors, and the cost of matching."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import lookalike as la
from benchmarks.cases import wasserstein_error
from benchmarks.mechanistic import problems, references
from benchmarks.timing import print_table
from lookalike.data.keys.matching import find_keys, probes_needed
from lookalike.inference.rounds.reducer import reducer_for

SIMULATIONS = 3000
ROWS = pd.MultiIndex.from_product([range(25), range(12)], names=["step", "unit"])
DAYS = pd.date_range("2024-01-01", periods=60, name="date")


def units(rng, phi):
    series = signal.lfilter([1], [1, -phi], rng.normal(size=ROWS.levshape), axis=0)
    return pd.DataFrame({"y": series.ravel()}, ROWS)


def error_on_grid(posterior, grid, log_likelihood):
    points, weights = posterior.particles.to_numpy(float), special.softmax(log_likelihood)
    return wasserstein_error(points, posterior.weights, grid[:, None], weights)


def panel_error(seed, arrange, features=None):
    table, phi = units(np.random.default_rng(seed), 0.7), np.linspace(0, 0.95, 2001)
    model = la.Model(units, {"phi": (0, 0.95)}, features=features)
    posterior = la.infer(model, arrange(table), simulations=SIMULATIONS, rng=seed, progress=False)
    y = table["y"].unstack().to_numpy()
    squares = ((y[1:] - phi[:, None, None] * y[:-1]) ** 2).sum(axis=(1, 2))
    return error_on_grid(posterior, phi, -squares / 2), posterior.warnings


def by_unit(table):
    return table.reset_index().sort_values(["unit", "step"])


def carotenoids_error(seed, folder):
    """Each prior spans a decade around the posterior. That has next to no mass outside it, so it is
    the same as under the wide priors."""
    problem, exact = problems.carotenoids(0, folder), references.exact_quantiles("carotenoids", 0)
    prior = {
        name: stats.loguniform(middle / 10**0.5, middle * 10**0.5)
        for name, middle in problem.start.items()
    }
    model = problem.model.replace(prior=prior)
    posterior = la.infer(model, problem.observed, simulations=SIMULATIONS, rng=seed, progress=False)
    return references.error_against(exact, posterior), posterior.warnings


def daily_means(growth):
    return 20 * np.exp(growth * np.arange(len(DAYS)))


def daily_cases():
    return la.Model(lambda rng, growth: rng.poisson(daily_means(growth)), {"growth": (0, 0.05)})


def shell_error(seed):
    """A robust fit of a dated file with one wrong count, against the posterior of the others."""
    cases = daily_cases().simulate({"growth": 0.02}, rng=seed)
    is_right = np.arange(len(DAYS)) != 36
    with tempfile.TemporaryDirectory() as folder:
        path, result = Path(folder, "cases.csv"), Path(folder, "result")
        pd.Series(np.where(is_right, cases, 5 * cases), DAYS, name="cases").to_csv(path)
        command = [sys.executable, "-m", "lookalike", "fit", f"{__file__}:daily_cases", path]
        command += ["--out", result, "--robust", "--no-check", "--json"]
        command += [f"--simulations={SIMULATIONS}", f"--seed={seed}"]
        printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        posterior = la.load(result / "posterior.nc")
    print("Set aside:", [each["name"] for each in printed["misfit"]], file=sys.stderr)
    growth = np.linspace(0, 0.05, 5001)
    logs = stats.poisson.logpmf(cases, daily_means(growth[:, None]))[:, is_right].sum(axis=1)
    return error_on_grid(posterior, growth, logs), posterior.warnings


def accuracy(arguments):
    cases = {
        "12 units, indexed by step and unit": lambda seed: panel_error(seed, lambda table: table),
        "12 units, sorted by unit": lambda seed: panel_error(seed, by_unit),
        "12 units, declared a panel": lambda seed: panel_error(seed, by_unit, la.features.panel()),
        "a dated file, from the shell": shell_error,
    }
    if arguments.folder:
        cases["carotenoids"] = lambda seed: carotenoids_error(seed, arguments.folder)
    for name, error_at in cases.items():
        if arguments.only in name:
            errors, warned = zip(*map(error_at, range(arguments.seeds)), strict=True)
            yield name, ", ".join(f"{error:.2f}" for error in errors), sum(map(bool, warned))


def shuffled_panel(rng, rows):
    steps, names = np.divmod(np.arange(rows), rows // 100)
    table = pd.DataFrame({"step": steps, "unit": "u" + pd.Series(names).astype(str)})
    return table.assign(y=rng.normal(size=rows)).sample(frac=1, random_state=rng, ignore_index=True)


def matching_cost(arguments):
    """Every simulation has its rows in an order of its own, which is the worst case."""
    for rows in (arguments.rows // 100, arguments.rows // 10, arguments.rows):
        rng = np.random.default_rng(0)
        observed = shuffled_panel(rng, rows)
        outputs = [shuffled_panel(rng, rows) for _ in range(min(probes_needed(observed), 6))]
        base = reducer_for(la.Model(units, {"phi": (0, 1)}), observed, 0, None, keeps_data=True)
        started = time.perf_counter()
        match = base.variant(find_keys(observed, outputs)).layout.matched
        prepared = time.perf_counter()
        match(outputs[0])
        seconds = prepared - started, time.perf_counter() - prepared
        tracemalloc.start()
        match(outputs[1])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{rows:,}", *(f"{each:.3g}" for each in seconds), f"{peak / 1e6:.3g}"


PARTS = {
    "accuracy": (("case", "error by seed", "warned"), accuracy),
    "matching": (("rows", "seconds, once", "seconds a simulation", "MB"), matching_cost),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--folder", help="that holds studies/carotenoids.csv")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", default="", help="a word in the names of the cases to run")
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the largest table")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", la.InferenceWarning)
    for part in arguments.parts:
        header, rows = PARTS[part]
        print_table(header, rows(arguments))
