"""The probabilities of `compare` against exact ones."""

import argparse
import time
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

import lookalike as la
from benchmarks.simulators import COMPARISONS
from benchmarks.timing import print_table


@dataclass(frozen=True)
class Problem:
    """`truths` are the models and parameters that the data sets come from in turn."""

    models: dict
    truths: list
    size: int
    log_evidences: object

    def observed(self, seed):
        name, parameters = self.truths[seed % len(self.truths)]
        return self.models[name].simulate(parameters, rng=seed, size=self.size)


def _counts(y):
    n, total = len(y), y.sum()
    poisson = (
        special.gammaln(total + 1) - (total + 1) * np.log(n + 1) - special.gammaln(y + 1).sum()
    )
    return np.array([poisson, special.betaln(n + 1, total + 1)])


def _families(y):
    n, total, logs = len(y), y.sum(), np.log(y)
    exponential = special.gammaln(n + 1) - (n + 1) * np.log1p(total)
    gamma = special.gammaln(2 * n + 1) + logs.sum() - (2 * n + 1) * np.log1p(total)
    lognormal = stats.multivariate_normal(np.zeros(n), np.eye(n) + 1).logpdf(logs) - logs.sum()
    return np.array([exponential, gamma, lognormal])


def _nested(y):
    return stats.norm(0, np.sqrt(np.array([100**2, 0]) + 1 / len(y))).logpdf(y.mean())


def _models(name):
    return {
        label: la.Model(
            simulator, {p: getattr(stats, law)(*settings) for p, (law, *settings) in priors.items()}
        )
        for label, (simulator, priors) in COMPARISONS[name].items()
    }


PROBLEMS = {
    "counts": Problem(
        _models("counts"), [("poisson", {"rate": 0.7}), ("geometric", {"p": 0.55})], 100, _counts
    ),
    "three-families": Problem(
        _models("three-families"),
        [("exponential", {"rate": 1}), ("gamma", {"rate": 1}), ("lognormal", {"theta": 0})],
        20,
        _families,
    ),
    "nested": Problem(_models("nested"), [("zero", {}), ("free", {"mu": 0.45})], 50, _nested),
}


def row(name, arguments):
    problem, distances, estimates, misses, warned = PROBLEMS[name], [], [], [], 0
    seconds = {"compare": 0.0, "fits": 0.0}
    for seed in range(arguments.sets):
        observed, options = problem.observed(seed), {"rng": seed, "progress": False}
        exact, started = problem.log_evidences(observed), time.perf_counter()
        result = la.compare(problem.models, observed, simulations=arguments.budget, **options)
        if seed < arguments.timed:
            seconds["compare"] += time.perf_counter() - started
            started, share = time.perf_counter(), arguments.budget // len(problem.models)
            for model in filter(lambda each: each.prior, problem.models.values()):
                la.infer(model, observed, simulations=share, **options)
            seconds["fits"] += time.perf_counter() - started
        distances.append(np.abs(result.probabilities - special.softmax(exact)).sum() / 2)
        estimates.append(result.table["error"].sum() / 2)
        ours, (i, j) = -result.table["log_bayes_factor"].to_numpy(), np.triu_indices(len(exact), 1)
        misses += list(
            np.abs(ours[i] - ours[j] - exact[i] + exact[j])[np.abs(exact[i] - exact[j]) < 5]
        )
        warned += bool(result.warnings)
    return (
        name,
        f"{np.mean(distances):.3f}",
        f"{np.mean(estimates):.3f}",
        f"{np.mean(misses):.2f} ({len(misses)})",
        warned,
        f"{seconds['compare'] / seconds['fits']:.2f}" if arguments.timed else "",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--budget", type=int, default=10_000)
    parser.add_argument("--sets", type=int, default=20, help="data sets")
    parser.add_argument("--timed", type=int, default=2, help="sets that are also fitted separately")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", la.InferenceWarning)
    print_table(
        (
            "comparison",
            "total variation",
            "its estimate",
            "error of ln BF (pairs)",
            "warned",
            "time over the fits'",
        ),
        (row(name, arguments) for name in arguments.problems),
    )
