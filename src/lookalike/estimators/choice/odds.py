"""The models' odds at the observed data, among simulations that all lie near those data."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from lookalike.estimators.choice.terms import terms
from lookalike.estimators.conditionals import Conditionals
from lookalike.estimators.novelty import never_matched, squared_distances
from lookalike.numerics.logistic import fit_logistic
from lookalike.numerics.scaling import standardised
from lookalike.support.arrays import Array

_SPLITS = 3


@dataclass(frozen=True)
class Odds:
    """For k models: `log_odds` (k,) of the observed data, up to a constant, and the same from
    `halves` (h, k) of the simulations, which scatter about them by their error.

    `confusion` (k, k) is how often a row's held-out simulations are taken for a column's, and
    `p_values` (k,) the share of a model's simulations that are as unusual as the observed data.
    `remoteness` (k,) is how far the log density of a normal law of its summaries falls from the
    farthest of those simulations to the observed data.
    """

    log_odds: Array
    halves: Array
    confusion: Array
    p_values: Array
    remoteness: Array


def odds(
    summaries: Array,
    labels: Array,
    z: list[Array],
    conditionals: Conditionals,
    rng: np.random.Generator,
) -> Odds:
    """From simulations in random order; see `terms`."""
    count, models = len(labels), len(z)
    x = standardised(summaries, np.arange(count))
    design = terms(np.vstack([x, np.zeros(x.shape[1])]), labels, z, conditionals, rng)
    with_ones = np.column_stack([np.ones(count + 1), design])

    def fitted(chosen: Array) -> Array:
        return np.asarray(with_ones @ fit_logistic(design[chosen], labels[chosen], models))

    halves, confusion = [], np.zeros((models, models))
    for _ in range(_SPLITS):
        sides = np.array_split(rng.permutation(count), 2)
        for own, other in (sides, sides[::-1]):
            logits = fitted(own)
            halves.append(logits[-1])
            np.add.at(confusion, (labels[other], logits[other].argmax(axis=1)), 1)
    p_values, remoteness = np.transpose([_unusual(summaries[labels == at]) for at in range(models)])
    confusion /= confusion.sum(axis=1, keepdims=True)
    return Odds(fitted(np.arange(count))[-1], np.array(halves), confusion, p_values, remoteness)


def _unusual(summaries: Array) -> tuple[float, float]:
    """A p-value by the Mahalanobis distance, of the summaries and of their normal scores; and the
    remoteness. The observed data, which are zero, are treated like any other."""
    x = standardised(summaries, np.arange(len(summaries)))
    both = np.vstack([x, np.zeros(x.shape[1])])
    scores = special.ndtri((stats.rankdata(both, axis=0) - 0.5) / len(both))
    distances = np.array([squared_distances(each, each) for each in (both, scores)])
    extremes = stats.rankdata(distances, axis=1).max(axis=0)
    p_value = 0.0 if never_matched(summaries) else float((extremes >= extremes[-1]).mean())
    return p_value, max(distances[0, -1] - distances[0, :-1].max(), 0) / 2
