"""Fowler's toads (Marchand et al. 2017) by their published summaries, plainly and robustly.

python -m benchmarks.toads FOLDER

FOLDER has `studies/toads.csv`: positions in metres, 63 days by 66 toads, with gaps.
"""

import argparse
import warnings
from pathlib import Path

import numba
import numpy as np
import pandas as pd

import lookalike as la
from benchmarks.timing import print_table

LAGS, NEAR, SIMULATIONS = (1, 2, 4, 8), 10, 3000
PRIOR = {"alpha": (1, 2), "scale": (20, 70), "p0": (0.4, 0.9)}
NAMES = [
    f"{name} at lag {lag}"
    for lag in LAGS
    for name in ("returns", "median", *(f"log gap {at}" for at in range(1, 11)))
]


@numba.njit
def _positions(steps, returns):
    """Each night a toad takes a step, and may then go to the nearest of its earlier refuges."""
    places = np.zeros(steps.shape)
    for toad in range(steps.shape[1]):
        for day in range(1, len(steps)):
            places[day, toad] = places[day - 1, toad] + steps[day, toad]
            if returns[day, toad]:
                nearest = np.argmin(np.abs(places[:day, toad] - places[day, toad]))
                places[day, toad] = places[nearest, toad]
    return places


def _stable(rng, alpha, shape):
    """Symmetric, by the method of Chambers, Mallows and Stuck (1976)."""
    angle, spread = rng.uniform(-np.pi / 2, np.pi / 2, shape), rng.exponential(size=shape)
    tail = (np.cos((1 - alpha) * angle) / spread) ** (1 / alpha - 1)
    return np.sin(alpha * angle) / np.cos(angle) ** (1 / alpha) * tail


def summaries(places):
    found = []
    for lag in LAGS:
        moves = np.abs(places[lag:] - places[:-lag])
        far = moves[moves >= NEAR]
        gaps = np.diff(np.quantile(far, np.linspace(0, 1, 11)))
        found += [(moves < NEAR).sum(), np.median(far), *np.log(np.maximum(gaps, 0.01))]
    return pd.Series(found, NAMES)


def rows(places):
    def toads(rng, alpha, scale, p0):
        steps, returns = scale * _stable(rng, alpha, places.shape), rng.random(places.shape) < p0
        return summaries(np.where(np.isnan(places), np.nan, _positions(steps, returns)))

    for robust in (False, True):
        posterior = la.infer(
            la.Model(toads, PRIOR),
            summaries(places),
            simulations=SIMULATIONS,
            robust=robust,
            rng=0,
            progress=False,
        )
        limits = posterior.summary()[["2.5%", "97.5%"]].to_numpy()
        intervals = (f"{low:.3g} to {high:.3g}" for low, high in limits)
        yield robust, *intervals, ", ".join(posterior.misfit.index), " ".join(posterior.warnings)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore", la.InferenceWarning)
    observed = np.genfromtxt(parser.parse_args().folder / "studies" / "toads.csv", delimiter=",")
    print_table(("robust", *PRIOR, "misfit", "warnings"), rows(observed))
