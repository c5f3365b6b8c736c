"""Exact posteriors by MCMC, stored as each parameter's quantiles.

python -m benchmarks.mechanistic.references FOLDER
"""

import functools
import sys
from pathlib import Path

import numpy as np
from scipy import optimize

from benchmarks.mechanistic.problems import LARGE, PROBLEMS, REAL

SEEDS = 3  # Data sets of each simulated case.
LEVELS = (np.arange(100) + 0.5) / 100
_STORE = Path(__file__).with_name("references.npz")
_CHAINS_A_PARAMETER, _SWEEPS = 6, 8000
_STEPS = 400_000  # Of the sampler for many parameters.


def exact_quantiles(name, seed):
    """(levels, parameters). Seeds beyond the stored ones take their data sets in turn."""
    return _stored()[f"{name} {0 if name in REAL else seed % SEEDS}"]


def error_against(quantiles, posterior):
    """The mean over parameters of the Wasserstein-1 distance, in exact sds."""
    ours = np.quantile(posterior.draws.to_numpy(float), LEVELS, axis=0)
    return float((np.abs(ours - quantiles).mean(axis=0) / quantiles.std(axis=0)).mean())


def differential_evolution(problem, rng):
    """Draws (n, d) by the chains of ter Braak (2006), in the logarithms of positive parameters."""
    from lookalike.model import prior_of

    prior = prior_of(problem.model)
    positive, start = prior.bounds[:, 0] >= 0, prior.parameters.point(problem.start)

    def points_at(x):
        return np.where(positive, np.exp(x), x)

    def log_density(x):
        points = points_at(x)
        logs = prior.log_density(points) + x[:, positive].sum(axis=1)
        inside = np.flatnonzero(np.isfinite(logs))
        keywords = prior.parameters.keywords(points[inside])
        logs[inside] += [problem.log_likelihood(**each) for each in keywords]
        return np.nan_to_num(logs, nan=-np.inf)

    count, width = _CHAINS_A_PARAMETER * len(start) // 2, len(start)
    x = np.where(positive, np.log(np.abs(start)), start) + rng.normal(0, 0.01, (2, count, width))
    logs, kept = np.array([log_density(half) for half in x]), []
    for sweep in range(_SWEEPS):
        for half in (0, 1):
            others = x[1 - half, rng.permutation(count)]
            sizes = 2.38 / np.sqrt(2 * width) * rng.choice([0.3, 0.7, 1], (count, 1))
            proposed = x[half] + sizes * (others - np.roll(others, 1, axis=0))
            new = log_density(proposed)
            accepted = new - logs[half] > -rng.exponential(size=count)
            x[half, accepted], logs[half, accepted] = proposed[accepted], new[accepted]
        if sweep > _SWEEPS / 4 and sweep % 10 == 0:
            kept.append(points_at(np.vstack(x)))
    return np.vstack(kept)


def crank_nicolson(problem, rng):
    """Draws (n, d) of the aquifer, by steps that leave its Laplace approximation invariant (Pinski
    et al. 2015)."""
    from benchmarks.mechanistic.curves import aquifer

    heads = np.array(list(problem.observed.values()))
    fit = optimize.least_squares(
        lambda c: np.append((aquifer(c) - heads) / 0.01, c), problem.start["c"]
    )
    root = np.linalg.cholesky(np.linalg.inv(fit.jac.T @ fit.jac))

    def log_ratio(u):
        c = fit.x + root @ u
        return problem.log_likelihood(c) + (u @ u - c @ c) / 2

    u, step, kept = np.zeros(len(root)), 0.3, []
    current = log_ratio(u)
    for at in range(_STEPS):
        proposed = np.sqrt(1 - step**2) * u + step * rng.standard_normal(len(u))
        accepted = (new := log_ratio(proposed)) - current > -rng.exponential()
        if accepted:
            u, current = proposed, new
        if at < _STEPS / 10:
            step = min(step * np.exp((accepted - 0.3) / 100), 1)
        elif at % 20 == 0:
            kept.append(fit.x + root @ u)
    return np.array(kept)


@functools.cache
def _stored():
    return dict(np.load(_STORE))


if __name__ == "__main__":
    references = {}
    for name, make in (PROBLEMS | LARGE).items():
        for seed in range(1 if name in REAL else SEEDS):
            sample = crank_nicolson if name.startswith("aquifer") else differential_evolution
            with np.errstate(all="ignore"):
                draws = sample(make(seed, sys.argv[1]), np.random.default_rng(0))
            first, second = (np.quantile(half, LEVELS, axis=0) for half in np.array_split(draws, 2))
            gap = (np.abs(first - second).mean(axis=0) / draws.std(axis=0)).mean()
            print(f"{name} {seed}: its halves are {gap:.3f} sds apart", flush=True)
            references[f"{name} {seed}"] = np.quantile(draws, LEVELS, axis=0).astype(np.float32)
    np.savez_compressed(_STORE, **references)
