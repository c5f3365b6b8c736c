"""Going on from a posterior, against exact posteriors and fresh fits; and what kept runs cost."""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import lookalike as la
from benchmarks.cases import wasserstein_error
from benchmarks.timing import print_table

DATES = pd.date_range("2024-01-01", periods=84, name="date")
LAGS = np.array([0.1, 0.2, 0.3, 0.25, 0.15])  # Of those infected so many days ago, oldest first.
OUTBREAK = {"r": (1.1, 2.5), "log_population": (7, 10), "imports": (0.1, 2)}
OUTBREAK_TRUTH = {"r": 1.5, "log_population": 8.5, "imports": 0.8}
GROWTH = {"rate": (0.02, 0.2), "capacity": (5, 20), "noise": (0.2, 2)}
GROWTH_TRUTH = {"rate": 0.08, "capacity": 11, "noise": 0.7}


def outbreak(rng, r, log_population, imports, size):
    """Daily cases of a renewal process that uses up its population."""
    cases = np.zeros(len(LAGS) + size)
    for day in range(size):
        susceptible = np.exp(-cases.sum() / np.exp(log_population))
        cases[day + len(LAGS)] = rng.poisson(
            imports + r * susceptible * LAGS @ cases[day : day + len(LAGS)]
        )
    return pd.Series(cases[len(LAGS) :], DATES[:size], name="cases")


def outbreak_likelihood(observed, r, log_population, imports):
    cases = observed.to_numpy()
    pressure = np.correlate(np.r_[np.zeros(len(LAGS)), cases], LAGS)[:-1]
    means = imports + r * pressure * np.exp(-(cases.cumsum() - cases) / np.exp(log_population))
    return (special.xlogy(cases, means) - means).sum(axis=1)


def logistic(rate, capacity, days):
    return capacity / (1 + (capacity / 0.5 - 1) * np.exp(-rate * np.arange(days)))


def growth(rng, rate, capacity, noise):
    return pd.Series(rng.normal(logistic(rate, capacity, len(DATES)), noise), DATES, name="mass")


def growth_likelihood(observed, rate, capacity, noise):
    residuals = observed.to_numpy() - logistic(rate, capacity, len(observed))
    return -(np.log(noise) + (residuals / noise) ** 2 / 2).sum(axis=1)


def error_of(posterior, prior, log_likelihood):
    """Against Sobol points of a uniform prior, in a box that closes in on the posterior."""
    bounds = np.array(list(prior.values()), float).T
    low, high = bounds
    for power in (14, 14, 16):
        points = stats.qmc.scale(stats.qmc.Sobol(len(prior), rng=0).random_base2(power), low, high)
        logs = log_likelihood(*points.T[:, :, None])
        kept, margin = points[logs > logs.max() - 15], (high - low) / 20
        low, high = np.clip([kept.min(axis=0) - margin, kept.max(axis=0) + margin], *bounds)
    ours = posterior.particles[list(prior)].to_numpy(float)
    return wasserstein_error(ours, posterior.weights, points, special.softmax(logs))


def scored(posterior, prior, observed, log_likelihood):
    error = error_of(posterior, prior, lambda *at: log_likelihood(observed, *at))
    return f"{error:.2f}" + "*" * bool(posterior.warnings)


def changed_priors(prior, truth):
    """One of half the width around the truth, and one that is moved by a quarter of its width."""
    narrower = {
        name: tuple((np.add(ends, truth[name]) / 2).tolist()) for name, ends in prior.items()
    }
    shifted = {name: tuple((ends + np.ptp(ends) / 4).tolist()) for name, ends in prior.items()}
    return narrower, shifted


def without_new_runs(arguments):
    def whole_outbreak(rng, **parameters):
        return outbreak(rng, size=len(DATES), **parameters)

    cases = {
        "growth": (growth, GROWTH, GROWTH_TRUTH, growth_likelihood),
        "outbreak": (whole_outbreak, OUTBREAK, OUTBREAK_TRUTH, outbreak_likelihood),
    }
    for name, (simulate, prior, truth, log_likelihood) in cases.items():
        for seed in range(arguments.seeds):
            options = {"rng": seed, "progress": False}
            series = simulate(np.random.default_rng(seed), **truth)
            budget = {"simulations": arguments.simulations, **options}
            first = la.infer(la.Model(simulate, prior), series[:70], **budget)
            narrower, shifted = changed_priors(prior, truth)
            for change, new_prior, observed in (
                ("a narrower prior", narrower, series[:70]),
                ("a shifted prior", shifted, series[:70]),
                ("a fifth more days", prior, series),
            ):
                model = la.Model(simulate, new_prior)
                later = la.infer(model, observed, start=first, simulations=0, **options)
                fits = later, la.infer(model, observed, **budget)
                scores = (scored(each, new_prior, observed, log_likelihood) for each in fits)
                yield f"{name}, {change}", seed, *scores


def weekly_updates(arguments):
    model, budget = la.Model(outbreak, OUTBREAK), arguments.simulations // 2
    for seed in range(arguments.seeds):
        options = {"rng": seed, "progress": False}
        series = outbreak(np.random.default_rng(seed), size=len(DATES), **OUTBREAK_TRUTH)
        updated = la.infer(model, series[:14], simulations=budget // 2, **options)
        for days in range(21, len(DATES) + 1, 7):
            observed = series[:days]
            updated = la.infer(model, observed, start=updated, simulations=budget // 2, **options)
            fits = updated, la.infer(model, observed, simulations=budget, **options)
            scores = (scored(each, OUTBREAK, observed, outbreak_likelihood) for each in fits)
            yield f"outbreak, day {days}", seed, *scores


STUDIES = {  # The prior, the truth, and for each study the mean of its values and their sd.
    "a ridge": (
        {"a": (0.2, 5), "b": (0.2, 5)},
        (2.0, 1.5),
        [(lambda a, b: a * b, 0.5), (lambda a, b: a, 1.5)],
    ),
    "two modes": (
        {"a": (-3, 3), "b": (-3, 3)},
        (1.2, 0.5),
        [(lambda a, b: a**2 + 0 * b, 1.0), (lambda a, b: a * b, 2.0)],
    ),
}


def two_studies(arguments):
    for name, (prior, truth, studies) in STUDIES.items():
        for seed in range(arguments.seeds):
            rng, carried, seen = np.random.default_rng(seed), prior, []
            for mean, sd in studies:

                def simulate(rng, a, b, mean=mean, sd=sd):
                    return rng.normal(mean(a, b), sd, 20)

                seen.append((mean, sd, simulate(rng, *truth)))
                posterior = la.infer(
                    la.Model(simulate, carried),
                    seen[-1][2],
                    simulations=arguments.simulations,
                    rng=seed,
                    progress=False,
                )
                carried = posterior.as_prior()
            yield f"two studies, {name}", seed, scored(posterior, prior, seen, of_studies), ""


def of_studies(studies, a, b):
    return sum(stats.norm.logpdf(x, mean(a, b), sd).sum(axis=1) for mean, sd, x in studies)


def quick(rng, mu, sd):
    """It takes about 10 microseconds."""
    return rng.normal(mu, sd, (5, 100)).mean(axis=0)


def cost_of_keeping(arguments):
    model = la.Model(quick, {"mu": (-3, 3), "sd": (0.5, 5)})
    observed = model.simulate({"mu": 1, "sd": 2}, rng=0)
    for workers in (1, 2):
        options = {"workers": workers, "rng": 0, "progress": False}
        la.infer(model, observed, simulations=200, **options)  # Compiled code is loaded.
        best = {0: np.inf, 256: np.inf}
        for keep_mb in list(best) * 2:
            started = time.perf_counter()
            la.infer(
                model, observed, simulations=10 * arguments.simulations, keep_mb=keep_mb, **options
            )
            best[keep_mb] = min(best[keep_mb], time.perf_counter() - started)
        yield workers, f"{best[0]:.2f}", f"{best[256]:.2f}", f"{best[256] / best[0] - 1:+.1%}"


ERRORS = ("case", "seed", "going on (* warned)", "a fresh fit")
PARTS = {
    "reuse": (ERRORS, without_new_runs),
    "weekly": (ERRORS, weekly_updates),
    "studies": (ERRORS, two_studies),
    "cost": (("workers", "seconds, keep_mb=0", "seconds, keeping all", "added"), cost_of_keeping),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--simulations",
        type=int,
        default=2000,
        help="of a fit; a fresh weekly fit has half, an update a quarter, and a timed one tenfold",
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", la.InferenceWarning)
    for part in arguments.parts:
        header, rows = PARTS[part]
        print_table(header, rows(arguments))
