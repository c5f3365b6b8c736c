"""Covariates, replicates and a stack of maps, against exact posteriors.

python -m benchmarks.structures.companions [--seeds 3] [--simulations 3000] [CASE ...]
"""

import argparse
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

import lookalike as la
from benchmarks.cases import wasserstein_error
from benchmarks.structures.tables import timed_fit
from benchmarks.timing import print_table

_RNG = np.random.default_rng(33)
HABITAT = ndimage.gaussian_filter(_RNG.normal(size=(20, 30)), 1.5)  # Rows run from north to south.
HABITAT = (HABITAT - HABITAT.mean()) / HABITAT.std()
PLACES = _RNG.random((40, 2))
DISTANCE = np.linalg.norm(PLACES[:, None] - PLACES, axis=2)
SIZES = _RNG.integers(8, 16, 15)
LENGTHS = _RNG.integers(10, 40, 14)
SIDES = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def nests(rng, level, slope):
    rows, columns = np.indices(HABITAT.shape).reshape(2, -1)
    counts = rng.poisson(np.exp(level + slope * HABITAT.ravel()) / HABITAT.size)
    corners = np.column_stack([columns, len(HABITAT) - 1 - rows]).repeat(counts, axis=0)
    return {"nests": 300 + 25 * (corners + rng.random(corners.shape)), "habitat": HABITAT}


def of_nests(data, level, slope):
    columns, rows = ((data["nests"] - 300) // 25).astype(int).T
    total = HABITAT[len(HABITAT) - 1 - rows, columns].sum()
    expected = np.exp(level) * np.exp(np.outer(slope, HABITAT)).mean(axis=1)
    return len(rows) * level + slope * total - expected


def counts(rng, level, slope):
    return {"habitat": HABITAT.T[::-1], "counts": rng.poisson(np.exp(level + slope * HABITAT))}


def of_counts(data, level, slope):
    logs = level[:, None] + np.outer(slope, HABITAT)
    return logs @ data["counts"].ravel() - np.exp(logs).sum(axis=1)


def ties(rng, level, decay):
    upper = np.triu(rng.random(DISTANCE.shape) < special.expit(level - decay * DISTANCE), 1)
    return {"ties": (upper | upper.T).astype(int), "distance": DISTANCE}


def of_ties(data, level, decay):
    pairs = np.triu_indices(len(DISTANCE), 1)
    odds = level[:, None] - np.outer(decay, DISTANCE[pairs])
    return odds @ data["ties"][pairs] - np.logaddexp(0, odds).sum(axis=1)


def classes(rng, density, reciprocity):
    """The p1 model of Holland and Leinhardt (1981), with no effects of single nodes."""
    chances, networks = special.softmax([0, density, density, 2 * density + reciprocity]), []
    for size in SIZES:
        states = np.triu(rng.choice(4, (size, size), p=chances), 1)
        networks.append((states & 1) + (states >> 1).T)
    return networks


def of_classes(data, density, reciprocity):
    arcs, mutual = sum(map(np.sum, data)), sum((each * each.T).sum() for each in data) / 2
    total = 1 + 2 * np.exp(density) + np.exp(2 * density + reciprocity)
    return arcs * density + mutual * reciprocity - (SIZES @ (SIZES - 1) / 2) * np.log(total)


def tracks(rng, memory, noise):
    shocks = (noise * rng.normal(size=length) for length in LENGTHS)
    return [np.convolve(each, memory ** np.arange(len(each)))[: len(each)] for each in shocks]


def of_tracks(data, memory, noise):
    now, before = np.concatenate(data), np.concatenate([np.append(0, y[:-1]) for y in data])
    squares = ((now - np.outer(memory, before)) ** 2).sum(axis=1)
    return -squares / (2 * noise**2) - len(now) * np.log(noise)


def pest(rng, local, far):
    maps = [rng.random((24, 24)) < 0.02]
    for _ in range(4):
        neighbours = ndimage.convolve(maps[-1].astype(int), SIDES, mode="constant")
        maps.append(maps[-1] | (rng.random((24, 24)) > (1 - local) ** neighbours * (1 - far)))
    return np.array(maps, int)


def of_pest(data, local, far):
    neighbours = ndimage.convolve(data[:-1], SIDES[None], mode="constant")[data[:-1] == 0]
    caught = data[1:][data[:-1] == 0]
    escapes = np.outer(np.log1p(-local), range(5)) + np.log1p(-far)[:, None]
    stayed, changed = (np.bincount(neighbours[caught == state], minlength=5) for state in (0, 1))
    return escapes @ stayed + np.log(-np.expm1(escapes)) @ changed


class Case(NamedTuple):
    """Two parameters with uniform priors, and the log-likelihood of a data set at many points."""

    model: la.Model
    truth: tuple
    log_likelihood: Callable

    def observed(self, seed):
        return self.model.simulate(dict(zip(self.model.prior, self.truth, strict=True)), rng=seed)

    def exact(self, observed, ranges, cells=150):
        """Points and weights on a grid, which a second pass narrows to the posterior."""
        for _ in range(2):
            axes = [low + (high - low) * (np.arange(cells) + 0.5) / cells for low, high in ranges]
            points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
            weights = special.softmax(self.log_likelihood(observed, *points.T))
            likely, half = (
                points[weights > 1e-7 * weights.max()],
                np.ptp(ranges, axis=1) / cells / 2,
            )
            ranges = np.column_stack([likely.min(axis=0) - half, likely.max(axis=0) + half])
        return points, weights


PROBLEMS = {
    "points on a map": (nests, of_nests, (5, 0.5), {"level": (3.5, 6), "slope": (-1.5, 1.5)}),
    "network by distance": (ties, of_ties, (0, 4), {"level": (-3, 2), "decay": (0, 10)}),
    "15 networks": (
        classes,
        of_classes,
        (-1.8, 1.5),
        {"density": (-3, 0), "reciprocity": (-1, 3)},
    ),
    "five maps": (pest, of_pest, (0.2, 0.02), {"local": (0, 0.6), "far": (0, 0.08)}),
    "map on a map": (counts, of_counts, (0, 0.5), {"level": (-1, 1), "slope": (-1, 1)}),
    "14 series": (tracks, of_tracks, (0.6, 1), {"memory": (0, 0.95), "noise": (0.3, 3)}),
}


def measured(name, seed, simulations):
    """The error of one fit, its own estimate of that, and whether it warned."""
    simulator, log_likelihood, truth, prior = PROBLEMS[name]
    case = Case(la.Model(simulator, prior), truth, log_likelihood)
    posterior, seconds = timed_fit(case.model, observed := case.observed(seed), seed, simulations)
    exact = case.exact(observed, list(prior.values()))
    error = wasserstein_error(posterior.particles.to_numpy(), posterior.weights, *exact)
    print(f"{name}, seed {seed}: {error:.2f} in {seconds:.0f} s, as {posterior.structure}")
    print(*posterior.warnings, sep="\n", end="\n" * bool(posterior.warnings), flush=True)
    return error, posterior.error.mean(), bool(posterior.warnings)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--simulations", type=int, default=3000)
    options, rows = parser.parse_args(), []
    for case_name in options.cases:
        runs = [measured(case_name, seed, options.simulations) for seed in range(options.seeds)]
        errors, estimates, warned = np.transpose(runs)
        figures = (f"{each:.2f}" for each in (errors.mean(), errors.max(), estimates.mean()))
        rows.append((case_name, *figures, int(warned.sum())))
    print_table(("case", "error", "worst", "its estimate", "warned"), rows)
