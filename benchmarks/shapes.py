"""`infer` on posteriors that are far from Gaussian, and on many parameters."""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

import lookalike as la
from benchmarks.cases import print_warnings, wasserstein_error
from benchmarks.timing import peak_megabytes, print_table


@dataclass(frozen=True)
class Problem:
    """`exact` gives the points and weights of the exact posterior."""

    model: la.Model
    observed: np.ndarray
    exact: Callable
    simulations: int = 10_000

    def error(self, posterior):
        """The total variation of an integer, and else the Wasserstein error."""
        points, weights = self.exact()
        if points.dtype.kind != "i":
            return wasserstein_error(
                posterior.particles.to_numpy(), posterior.weights, points, weights
            )
        ours = [posterior.weights[posterior.particles.iloc[:, 0] == k].sum() for k in points[:, 0]]
        return np.abs(ours - weights).sum() / 2


def ridge(rng):
    """50 draws of N(a + b^2, 1)."""
    model = la.Model(lambda rng, a, b: rng.normal(a + b * b, 1, 50), {"a": (-2, 2), "b": (-2, 2)})
    observed = rng.normal(1, 1, 50)

    def exact():
        points = stats.qmc.Sobol(2, rng=0).random(2**17) * 4 - 2
        return points, special.softmax(
            -25 * (observed.mean() - points[:, 0] - points[:, 1] ** 2) ** 2
        )

    return Problem(model, observed, exact)


def prior_at_odds(rng):
    """50 draws of N(mu, 1) with mean 1.2, under mu ~ N(0, 0.2^2)."""
    model = la.Model(lambda rng, mu: rng.normal(mu, 1, 50), {"mu": stats.norm(0, 0.2)})
    observed = rng.normal(size=50)
    points = stats.norm(1.2 * 50 / 75, 75**-0.5).ppf((np.arange(10_000) + 0.5) / 10_000)
    return Problem(model, observed - observed.mean() + 1.2, lambda: (points[:, None], None))


def fixed_integer(rng):
    """50 draws of Binomial(k, 0.5), for k from 1 to 30."""
    model = la.Model(lambda rng, k: rng.binomial(k, 0.5, 50), {"k": stats.randint(1, 31)})
    observed, values = rng.binomial(7, 0.5, 50), np.arange(1, 31)[:, None]
    weights = special.softmax(stats.binom.logpmf(observed, values, 0.5).sum(axis=1))
    return Problem(model, observed, lambda: (values, weights))


def failing(rng):
    """10 draws of N(mu, 1), from a simulator that fails the more often the larger mu is."""

    def simulate(rng, mu):
        return (
            rng.normal(mu, 1, 10) if rng.random() > special.expit(4 * mu) else np.full(10, np.nan)
        )

    model = la.Model(simulate, {"mu": (-3, 3)}, features=la.features.vector())
    observed, grid = rng.normal(0.3, 1, 10), np.linspace(-3, 3, 6001)
    weights = special.softmax(special.log_expit(-4 * grid) - 5 * (observed.mean() - grid) ** 2)
    return Problem(model, observed, lambda: (grid[:, None], weights))


def wide_linear(parameters, values, simulations=20_000):
    """N(A theta, 0.3^2), under standard normal priors."""

    def problem(rng):
        matrix = rng.normal(0, values**-0.5, (values, parameters))
        model = la.Model(
            lambda rng, **theta: rng.normal(matrix @ list(theta.values()), 0.3),
            {f"t{at}": stats.norm() for at in range(parameters)},
            features=la.features.vector(),
        )
        observed = rng.normal(matrix @ rng.normal(size=parameters), 0.3)
        covariance = np.linalg.inv(np.eye(parameters) + matrix.T @ matrix / 0.09)
        points = rng.multivariate_normal(
            covariance @ matrix.T @ observed / 0.09, covariance, 20_000
        )
        return Problem(model, observed, lambda: (points, None), simulations)

    return problem


PROBLEMS = {
    "ridge": ridge,
    "prior-at-odds": prior_at_odds,
    "fixed-integer": fixed_integer,
    "failing": failing,
    "linear-40x80": wide_linear(40, 80),
    "linear-20x2000": wide_linear(20, 2000),
}


def run(name, seed):
    problem, started = PROBLEMS[name](np.random.default_rng(seed)), time.perf_counter()
    posterior = la.infer(
        problem.model, problem.observed, simulations=problem.simulations, rng=seed, progress=False
    )
    seconds = time.perf_counter() - started
    warned = any("simulations failed" not in warning for warning in posterior.warnings)
    return problem.error(posterior), posterior.error.mean(), warned, seconds, problem.simulations


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--sets", type=int, default=5)
    arguments, everything = parser.parse_args(), []
    warnings.simplefilter("ignore", la.InferenceWarning)

    def row(name):
        runs = np.array([run(name, seed) for seed in range(arguments.sets)])
        everything.extend((error, int(warned)) for error, _, warned, *_ in runs)
        error, estimate, warned, seconds, simulations = runs.mean(axis=0)
        return (
            name,
            f"{simulations:,.0f}",
            f"{error:.3f}",
            f"{estimate:.2f}",
            f"{warned * len(runs):.0f}",
            f"{seconds:.0f} s",
        )

    print_table(
        ("problem", "simulations", "error", "its estimate", "warned", "time"),
        map(row, arguments.problems),
    )
    print_warnings(everything)
    print(f"Peak memory: {peak_megabytes():.0f} MB")
