"""Exact posteriors of the hidden columns, and how far draws lie from them.

    python -m benchmarks.hidden.references FOLDER

FOLDER has nile.csv. Parameters come from an adapted Student's law. Each is weighted by a particle
filter's unbiased likelihood, and brings paths from that filter's last particles (Tran et al. 2013).
"""

import sys
from pathlib import Path

import numba
import numpy as np
from scipy import special, stats

from benchmarks.hidden.problems import CASES

FILE = Path(__file__).with_name("references.npz")
SEEDS = (1, 2, 3)
LEVELS = (np.arange(40) + 0.5) / 40
_FILTERS, _PATHS = (200, 150, 150, 1500), 8
_PARTICLES = {"nile": 300, "volatility": 300, "ricker": 2000, "outbreak": 600}


@numba.njit
def _filtered(rng, step, seen, log_density, theta, data, width, length, particles):
    """The log-likelihood, and a few paths (paths, length, width + 1) that go on past the data."""
    states, total = np.zeros((len(data), particles, width)), 0.0
    parents, logs = np.zeros((len(data), particles), np.int64), np.empty(particles)
    for at in range(len(data)):
        for i in range(particles):
            for j in range(width if at else 0):
                states[at, i, j] = states[at - 1, parents[at - 1, i], j]
            step(rng, states[at, i], theta, at == 0)
            logs[i] = log_density(data[at], states[at, i], theta)
        sums = np.cumsum(np.exp(logs - logs.max()))
        total += logs.max() + np.log(sums[-1] / particles)
        offset, parent = rng.random(), 0
        for i in range(particles):
            while parent < particles - 1 and sums[parent] < (i + offset) / particles * sums[-1]:
                parent += 1
            parents[at, i] = parent
    paths = np.empty((_PATHS, length, width + 1))
    for path in paths:
        i = int(rng.random() * particles)
        for at in range(len(data) - 1, -1, -1):
            i = parents[at, i]
            path[at, :width], path[at, width] = states[at, i], data[at]
        state = path[len(data) - 1, :width].copy()
        for at in range(len(data), length):
            step(rng, state, theta, False)
            path[at, :width], path[at, width] = state, seen(rng, state, theta)
    return total, paths


def exact(case, data, particles, rng):
    """The cells' quantiles and sds, draws of the parameters, and the effective sample size."""
    low, high = np.array(list(case.prior.values()), float).T
    law = stats.multivariate_t(
        special.logit((np.array(case.truth or (120, 45)) - low) / (high - low)), 0.3, df=5
    )
    functions, length = (case.step, case.seen, case.log_density), case.steps + case.horizon
    for count in _FILTERS:
        logits = law.rvs(count, random_state=rng)
        points = low + (high - low) * special.expit(logits)
        runs = [
            _filtered(rng, *functions, at, data, case.width, length, particles) for at in points
        ]
        logs = np.array([each[0] for each in runs]) - law.logpdf(logits)
        weights = special.softmax(
            logs + np.log(special.expit(logits) * special.expit(-logits)).sum(1)
        )
        spread = 1.2 * np.cov(logits.T, aweights=weights) + 0.1 * law.shape
        law = stats.multivariate_t(weights @ logits, spread, df=5)
    paths = np.concatenate([each[1] for each in runs])[..., case.places]
    shares = np.repeat(weights, _PATHS) / _PATHS
    deviations = paths - np.tensordot(shares, paths, 1)
    return {
        "quantiles": np.quantile(paths, LEVELS, axis=0, weights=shares, method="inverted_cdf"),
        "sds": np.sqrt(np.tensordot(shares, deviations**2, 1)),
        "parameters": points[rng.choice(count, 1000, p=weights)],
        "ess": 1 / (weights**2).sum(),
    }


def nile_log_likelihood(flows, noise, step):
    """By the Kalman filter, up to a constant, for arrays of the parameters."""
    mean, variance, total = 1100.0, 300.0**2, 0.0
    for flow in flows:
        predicted = variance + noise**2
        total = total - ((flow - mean) ** 2 / predicted + np.log(predicted)) / 2
        mean = mean + variance / predicted * (flow - mean)
        variance = variance * noise**2 / predicted + step**2
    return total


def stored(name, seed):
    """What `exact` gave. A case with real data has one answer for all seeds."""
    prefix = f"{name}.{seed if CASES[name].truth else SEEDS[0]}."
    with np.load(FILE) as file:
        return {key.removeprefix(prefix): file[key] for key in file if key.startswith(prefix)}


def errors(name, seed, hidden):
    """Each column's Wasserstein distances (times, columns), in exact sds."""
    reference = stored(name, seed)
    draws = np.stack([hidden[column] for column in CASES[name].columns], axis=2)
    sds = np.maximum(reference["sds"], 0.5 * (draws % 1 == 0).all(axis=(0, 1)) + 1e-12)
    ours = np.quantile(draws, LEVELS, axis=0, method="inverted_cdf")
    return np.abs(ours - reference["quantiles"]).mean(axis=0) / sds


def main(folder):
    """Write the references of all cases."""
    arrays = {}
    for name, case in CASES.items():
        for seed in SEEDS if case.truth else SEEDS[:1]:
            data = case.observed(seed, folder).to_numpy()[:, 0].copy()
            answer = exact(case, data, _PARTICLES[name], np.random.default_rng(seed))
            print(f"{name}, seed {seed}: {answer['ess']:.0f} effective filters", flush=True)
            answer |= {"data": data} if case.truth else {}
            arrays |= {f"{name}.{seed}.{k}": np.float32(v) for k, v in answer.items()}
    np.savez_compressed(FILE, **arrays)


if __name__ == "__main__":
    main(*sys.argv[1:])
