"""Fits from tables, one estimator for many data sets, and groups, against exact posteriors."""

import argparse
import time
import warnings

import numpy as np
from scipy import special, stats

import lookalike as la
from benchmarks.accuracy import mean_and_error, problem
from benchmarks.cases import CASES, wasserstein_error
from benchmarks.diffusion import diffusion_likelihood, diffusion_model
from benchmarks.standard import c2st
from benchmarks.tasks import TASKS
from benchmarks.timing import print_table

GAMMA = la.Model(
    lambda rng, log_shape, log_scale, size: rng.gamma(np.exp(log_shape), np.exp(log_scale), size),
    {"log_shape": stats.norm(0.5, 0.5), "log_scale": stats.norm(0, 1)},
)
BETA_BINOMIAL = la.Model(
    lambda rng, p, size: rng.random(size) < p,
    {
        "mean": (0, 1),
        "concentration": (2, 50),
        "p": lambda mean, concentration: stats.beta(
            mean * concentration, (1 - mean) * concentration
        ),
    },
)
NORMAL_GROUPS = la.Model(
    lambda rng, level, sigma, size: rng.normal(level, sigma, size),
    {
        "mu": stats.norm(0, 5),
        "tau": (0, 5),
        "sigma": (0.2, 5),
        "level": lambda mu, tau: stats.norm(mu, tau),
    },
)


def error_of(posterior, exact):
    return wasserstein_error(posterior.particles.to_numpy(float), posterior.weights, *exact)


def timed(function, *arguments, **settings):
    started = time.perf_counter()
    return function(*arguments, **settings), time.perf_counter() - started


def importance_sample(model, log_likelihood, near, rng):
    """From a wide Student law around the posterior `near`, moved twice to the weighted draws."""
    points, weights = near.particles.to_numpy(float), near.weights
    laws = [
        stats.uniform(p[0], p[1] - p[0]) if isinstance(p, tuple) else p
        for p in model.prior.values()
    ]
    for count in (3000, 3000, 30_000):
        law = stats.multivariate_t(weights @ points, 1.5 * np.cov(points.T, aweights=weights), 4)
        points = law.rvs(count, random_state=rng)
        log_prior = sum(each.logpdf(column) for each, column in zip(laws, points.T, strict=True))
        points, log_prior = points[np.isfinite(log_prior)], log_prior[np.isfinite(log_prior)]
        weights = special.softmax(log_likelihood(points) + log_prior - law.logpdf(points))
    if 1 / (weights**2).sum() < 1500:
        raise RuntimeError("The exact posterior has too few effective draws.")
    return points, weights


def from_tables(arguments):
    for name in ("cauchy", "correlated"):
        model, runs = CASES[name].model, []
        for seed in range(arguments.sets):
            observed, exact = problem(name, seed)
            table = la.run_simulations(model, 10_000, observed=observed, rng=seed, progress=False)
            posterior, seconds = timed(
                la.infer,
                model.replace(simulator=None),
                observed,
                start=table,
                rng=seed,
                progress=False,
            )
            runs.append(
                (
                    error_of(posterior, exact),
                    posterior.error.mean(),
                    seconds,
                    bool(posterior.warnings),
                )
            )
        yield f"{name}, 10,000 prior runs", *summary(runs)
    model, runs = CASES["cauchy"].model, []
    for seed in range(2 * arguments.sets):
        (observed, exact), waves, points = problem("cauchy", seed), [], 100
        for wave in range(3):
            options = {"rng": [seed, wave], "progress": False}
            waves.append(la.run_simulations(model, points, observed=observed, **options))
            posterior, seconds = timed(
                la.infer, model, observed, start=sum(waves), simulations=0, **options
            )
            points = posterior.propose(100, rng=seed)
        runs.append(
            (error_of(posterior, exact), posterior.error.mean(), seconds, bool(posterior.warnings))
        )
    yield "cauchy, three waves of 100", *summary(runs)
    if arguments.folder:
        task, runs = TASKS["two_moons"], []
        for number in range(1, arguments.sets + 1):
            observed, reference = task.problem(arguments.folder, number)
            table = la.run_simulations(task.model, 10_000, rng=number, progress=False)
            posterior, seconds = timed(
                la.infer,
                task.model,
                observed,
                start=table,
                simulations=0,
                rng=number,
                progress=False,
            )
            score = c2st(posterior.sample(2000, rng=0).to_numpy(), reference[:2000])
            runs.append((score, np.nan, seconds, bool(posterior.warnings)))
        yield "two moons, 10,000 prior runs (C2ST)", *summary(runs)


def estimators(arguments):
    def gamma_likelihood(data, points):
        shape, scale = np.exp(points.T)
        constant = special.gammaln(shape) + shape * np.log(scale)
        return (shape - 1) * np.log(data).sum() - data.sum() / scale - len(data) * constant

    rng = np.random.default_rng(0)
    for name, model, likelihood, like, sizes in (
        (
            "gamma, 20 to 500 rows",
            GAMMA,
            gamma_likelihood,
            np.ones(100),
            rng.integers(20, 501, 100),
        ),
        (
            "drift diffusion, 100 trials",
            diffusion_model(),
            diffusion_likelihood,
            np.ones((100, 2)),
            [100] * 20,
        ),
    ):
        if arguments.only and arguments.only not in name:
            continue
        simulating = timed(la.run_simulations, model, 5000, observed=like, rng=0, progress=False)[1]
        estimator, seconds = timed(la.train, model, like, rng=0, progress=False)
        yield (
            f"{name}: training, beside the simulator",
            "",
            "",
            f"{seconds - 10 * simulating:.0f}",
            "",
        )
        runs = []
        for size, (_, truth) in zip(
            sizes, model.sample_prior(len(sizes), rng=1).iterrows(), strict=True
        ):
            data = model.simulate(truth, rng=rng, size=int(size))
            posterior = estimator.infer(data, rng=rng)
            seconds = timed(estimator.infer, data[:100], rng=rng)[1]
            exact = importance_sample(model, lambda at: likelihood(data, at), posterior, rng)  # noqa: B023
            runs.append(
                (
                    error_of(posterior, exact),
                    posterior.error.mean(),
                    seconds,
                    bool(posterior.warnings),
                )
            )
        yield name, *summary(runs)


def beta_binomial(count, rng):
    groups = [rng.random(n) < rng.beta(0.15 * 15, 0.85 * 15) for n in rng.integers(10, 51, count)]
    hits, trials = np.array([[group.sum(), len(group)] for group in groups]).T
    mean, concentration = rng.uniform((0.02, 2), (0.4, 50), (60_000, 2)).T[:, :, None]
    a, b = mean * concentration, (1 - mean) * concentration
    weights = special.softmax(
        (special.betaln(a + hits, b + trials - hits) - special.betaln(a, b)).sum(axis=1)
    )
    own = rng.beta(a + hits, b + trials - hits)
    return (
        BETA_BINOMIAL,
        groups,
        ["mean", "concentration"],
        (np.hstack([mean, concentration, own]), weights),
    )


def normal_groups(count, rng):
    groups = [rng.normal(rng.normal(1, 1), 2, n) for n in rng.integers(2, 21, count)]
    sizes, means, squares = np.array([[len(g), g.mean(), len(g) * g.var()] for g in groups]).T
    law = stats.multivariate_t([means.mean(), 1, 2], np.diag([4, 4, 0.6]) / count, 5)
    points = law.rvs(60_000, random_state=rng)
    points = points[(points[:, 1] > 0) & (points[:, 2] > 0.2)]
    mu, tau, sigma = points.T[:, :, None]
    log_likelihood = stats.norm.logpdf(means, mu, np.sqrt(tau**2 + sigma**2 / sizes))
    log_likelihood -= (sizes - 1) * np.log(sigma) + squares / (2 * sigma**2)
    weights = special.softmax(
        log_likelihood.sum(axis=1) + stats.norm.logpdf(mu[:, 0], 0, 5) - law.logpdf(points)
    )
    variances = 1 / (1 / tau**2 + sizes / sigma**2)
    own = rng.normal(variances * (mu / tau**2 + sizes * means / sigma**2), np.sqrt(variances))
    return NORMAL_GROUPS, groups, ["mu", "tau", "sigma"], (np.hstack([points, own]), weights)


def hierarchies(arguments):
    for name, make, count in (
        ("beta-binomial", beta_binomial, 70),
        ("normal", normal_groups, 300),
        ("normal", normal_groups, 600),
    ):
        model, groups, shared, (exact, weights) = make(count, np.random.default_rng(0))
        posterior, seconds = timed(
            la.infer_groups, model, groups, shared=shared, rng=0, progress=False
        )
        points = posterior.particles.to_numpy()
        for part, columns in (("shared", slice(len(shared))), ("own", slice(len(shared), None))):
            error = wasserstein_error(points[:, columns], None, exact[:, columns], weights)
            estimate = posterior.error.iloc[columns].mean()
            yield (
                f"{name}, {count} groups: {part}",
                f"{error:.2f}",
                f"{estimate:.2f}",
                f"{seconds:.0f}",
                len(posterior.warnings),
            )


def summary(runs):
    errors, estimates, seconds, warned = np.transpose(runs)
    return (
        mean_and_error(errors),
        f"{estimates.mean():.2f}",
        f"{np.median(seconds):.2g}",
        f"{warned.sum():.0f} of {len(runs)}",
    )


PARTS = {"tables": from_tables, "estimators": estimators, "groups": hierarchies}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--folder", help="of the standard tasks, for two moons")
    parser.add_argument("--sets", type=int, default=5, help="data sets for each table")
    parser.add_argument("--only", help="a word in the name of the one estimator to train")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", la.InferenceWarning)
    rows = (row for part in arguments.parts for row in PARTS[part](arguments))
    print_table(("case", "error", "its estimate", "seconds", "warned"), rows)
