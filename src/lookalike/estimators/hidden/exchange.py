"""What one network for all cells has missed, mended by regressions for each cell of its own.

    score* = score + r(theta*, observed) - r(theta, x)

The scores of a right law are independent of the data, so whatever r can predict of them is the
law's fault. It is fitted first on the nearest known values, and then on an overview of them all.
"""

import numpy as np
from scipy import spatial

from lookalike.estimators.hidden.channels import Neighbour
from lookalike.estimators.hidden.law import regressions
from lookalike.estimators.hidden.overview import Overview
from lookalike.estimators.hidden.runs import Lending
from lookalike.support.arrays import TINY, Array, beyond_noise
from lookalike.support.cancellation import end_if_abandoned

_NEAREST_VALUES, _RUNS_A_VALUE = 24, 25
_PLACES_AT_ONCE = 64


def exchanged(
    scores: Array,
    index: tuple[Array, ...],
    neighbours: list[Neighbour],
    overview: Overview,
    lending: Lending,
) -> Array:
    """r(draw) - r(its donor), of shape (m, k), for the runs' scores (n, k) at places of a grid."""
    near_runs, near_draws = _from_nearest_values(scores, index, neighbours, lending)
    left = scores - near_runs
    of_runs, of_draws = regressions(overview, left, lending)
    explained = 1 - (left - of_runs).var(axis=0) / (left.var(axis=0) + TINY)
    trust = beyond_noise(explained, 5 / len(scores)) / np.maximum(explained, TINY)
    of_donors = (near_runs + trust * of_runs)[lending.donors]
    return np.asarray(near_draws + trust * of_draws - of_donors)


def _from_nearest_values(
    scores: Array, index: tuple[Array, ...], neighbours: list[Neighbour], lending: Lending
) -> list[Array]:
    """Predictions for the runs (n, k) and the draws (m, k), by least squares on the anomalies of
    the nearest known values, shrunk as by James and Stein (1961)."""
    count, places = scores.shape
    predictions = np.zeros((count + len(lending.donors), places))
    detailed = [each for each in neighbours if each.detailed]
    wanted = min(_NEAREST_VALUES, count // _RUNS_A_VALUE) // max(len(detailed), 1)
    sources = [_nearest_anomalies(each, index, wanted, lending) for each in detailed if wanted]
    for start in range(0, places if sources else 0, _PLACES_AT_ONCE):
        end_if_abandoned()
        some = slice(start, start + _PLACES_AT_ONCE)
        x = np.concatenate([values[nearest[some]] for values, nearest in sources], axis=1)
        of_runs, width = x[..., :count].astype(float), x.shape[1]
        y = (scores[:, some] - scores[:, some].mean(axis=0)).T[..., None]
        gram, products = of_runs @ of_runs.transpose(0, 2, 1), of_runs @ y
        slopes = np.linalg.solve(gram + 1e-3 * count * np.eye(width), products)
        explained = (slopes * products).sum(axis=(1, 2)) / (y.var(axis=(1, 2)) + TINY)
        by_chance = width + np.sqrt(2 * width)  # The mean of a chi-square, and one sd more.
        trust = 1 - by_chance / np.maximum(explained, by_chance)
        predictions[:, some] = trust * (slopes.astype(np.float32) * x).sum(axis=1).T
    return np.split(predictions, [count])


def _nearest_anomalies(
    neighbour: Neighbour, index: tuple[Array, ...], wanted: int, lending: Lending
) -> tuple[Array, Array]:
    """A channel's standardised anomalies (known values, runs and then draws), and which of those
    values (k, wanted) lie nearest each place."""
    channel = neighbour.channel
    known = channel.known
    values = np.vstack([channel.runs[:, 0, known], channel.draws[:, 0, known]])
    values -= np.vstack(lending.terms).astype(np.float32) @ channel.slopes[:, known]
    values /= np.exp(channel.log_sds[known])
    ranks = np.arange(1, min(wanted, known.sum()) + 1)
    tree = spatial.KDTree(np.argwhere(known))
    nearest = tree.query(np.column_stack(neighbour.places(index)), ranks)[1]
    return np.ascontiguousarray(values.T), nearest
