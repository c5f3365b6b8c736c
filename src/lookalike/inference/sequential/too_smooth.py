"""Whether the observed data lack the noise that the simulations have, as a model's mean does.

Near the posterior, the parameters move a data set along a few directions, which the runs' leading
principal components span. What those leave of a run is its noise. What they leave of the observed
data is their noise and any misfit, so if that is far less, the model's mean fits and its noise does
not.
"""

import contextlib

import numpy as np

from lookalike.data.parts.layout import Layout
from lookalike.errors import InputError, Rejected
from lookalike.inference.misfits import USE_ROBUST
from lookalike.model.marginals import rank_scores
from lookalike.numerics.whitening import Whitener
from lookalike.results.posterior import Posterior, parameters_of, points_of
from lookalike.results.records import CHECK_THE_FIT
from lookalike.support.arrays import Array

LESS_NOISE = (
    "The observed data have far less noise than the simulations, so this posterior may be wrong. "
    "If they are a model's mean, a smoothed curve or an average of replicates, fit the raw "
    "measurements, or make the simulator smooth or average in the same way."
)
_BLAMING = CHECK_THE_FIT, USE_ROBUST
_NEAREST, _MIN_RUNS = 300, 40
_HELD_OUT = 4  # One run in so many.
_MAX_VALUES = 2000
_FAR_LESS = 0.15  # Of the runs' median sum of squares. Their own noise may vary severalfold.


def without_false_blame(
    doubts: list[str | None], posterior: Posterior, layout: Layout
) -> list[str | None]:
    """The warnings. If the data lack the model's noise, that comes first, and any that blame the
    model are dropped. With no warning it is no matter: the posterior is right for those data."""
    if not any(doubts) or not posterior.complete or not _has_less_noise(posterior, layout):
        return doubts
    return [LESS_NOISE, *(each for each in doubts if not any(w in str(each) for w in _BLAMING))]


def _has_less_noise(posterior: Posterior, layout: Layout) -> bool:
    """Judged by its kept runs. It is false if few are kept, or if they vary in size."""
    observed = np.concatenate([part.observed.ravel() for part in layout.parts])
    runs = _nearest_runs(posterior, layout, len(observed))
    if len(runs) < _MIN_RUNS:
        return False
    usable = np.flatnonzero(np.isfinite(observed) & (np.ptp(runs, axis=0) > 0))
    usable = usable[:: len(usable) // _MAX_VALUES + 1]
    return is_less_noisy(observed[usable], runs[:, usable])


def is_less_noisy(observed: Array, runs: Array) -> bool:
    """Whether the values (m,) lie nearer than every held-out one of the runs (n, m) to the leading
    components of the others, and far nearer than most."""
    is_held_out = np.arange(len(runs)) % _HELD_OUT == 0
    training = runs[~is_held_out]
    mean, sd = training.mean(axis=0), runs.std(axis=0)
    # Far more than the parameters, so that the curvature of their effect is not taken for noise.
    count = min(len(observed) // 2, len(training) // 4)
    if count < 1:
        return False
    directions = np.linalg.svd((training - mean) / sd, full_matrices=False)[2][:count]
    judged = (np.vstack([observed, runs[is_held_out]]) - mean) / sd
    ours, *theirs = np.square(judged - judged @ directions.T @ directions).sum(axis=1)
    return bool(ours < min(min(theirs), _FAR_LESS * np.median(theirs)))


def _nearest_runs(posterior: Posterior, layout: Layout, size: int) -> Array:
    """The values (n, size) of the runs whose parameters are nearest to the posterior's."""
    if (runs := posterior.runs) is None:
        return np.empty((0, size))
    particles = points_of(posterior)
    scores = rank_scores(np.vstack([particles, parameters_of(posterior).points(runs.parameters)]))
    whitened = Whitener.of(scores[: len(particles)])(scores[len(particles) :])
    rows, rng = [], np.random.default_rng(0)
    for at in np.argsort(np.square(whitened).sum(axis=1), kind="stable")[:_NEAREST].tolist():
        if (output := runs.data[at]) is not None:
            with contextlib.suppress(Rejected, InputError):
                rows.append(np.concatenate([t.ravel() for t in layout.tables(output, rng)[0]]))
    alike = [row for row in rows if len(row) == size]
    return np.reshape(alike, (len(alike), size))
