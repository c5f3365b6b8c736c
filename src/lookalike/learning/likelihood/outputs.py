"""Choosing what of a data set is modelled: its own values if they are few, else summaries."""

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.learner import FOLDS
from lookalike.learning.likelihood.reduction import linear_scores, summaries
from lookalike.learning.likelihood.scatter import scatter
from lookalike.learning.likelihood.screening import informative_columns
from lookalike.learning.likelihood.transforms import Outputs, transformed
from lookalike.learning.statistics.channels import soften
from lookalike.learning.statistics.scaling import standardised, within_reach
from lookalike.support.arrays import TINY, Array

_MOST_MODELLED = 30  # Values; a joint density of more takes too many simulations.
_SIMULATIONS_A_VALUE = 4  # With fewer, not even their covariance can be had.
_MOST_SCATTERED = 1500  # Values; more would cost more than all the rest.
_MOST_SCREENED = 300  # Values; of more, hardly ever do so few matter.


def is_long_row(archive: Archive) -> bool:
    """Whether a data set has more values than can be modelled together."""
    return bool(archive.values.shape[1] > _MOST_MODELLED)


def choose_outputs(archive: Archive, c: Array, inside: Array, rng: np.random.Generator) -> Outputs:
    """The outputs of the simulations `inside` the region, given all ones' whitened c (n, d)."""
    values, columns = archive.values, np.arange(archive.values.shape[1])
    if is_long_row(archive) and len(columns) <= _MOST_SCREENED:
        columns = columns[informative_columns(values, c)]
    if 0 < len(columns) <= min(_MOST_MODELLED, len(inside) / _SIMULATIONS_A_VALUE):
        own = values[np.ix_(inside, columns)]
        columns = columns[np.ptp(own, axis=0) > 0]
        if len(columns):
            observed = archive.observed_values[columns]
            return transformed(values[np.ix_(inside, columns)] + observed, observed, c[inside], rng)
    x = standardised(archive.statistics[inside], np.arange(len(inside)))
    if (usable := within_reach(x)).any():
        x = x[:, usable]
    folds = np.arange(len(c)) % FOLDS
    leading = np.empty((len(inside) + 1, 0))
    if values.shape[1]:  # All simulations give steadier slopes, and the region's more local ones.
        sets = [inside] if len(inside) == len(c) else [inside, np.arange(len(c))]
        leading = np.hstack([linear_scores(values, c, trained, inside, folds) for trained in sets])
    x = np.vstack([x, np.zeros(x.shape[1])])
    if _MOST_MODELLED < values.shape[1] <= _MOST_SCATTERED:
        noise = scatter(values[inside], c[inside], folds[inside])
        x = np.hstack([x, soften((noise - noise[-1]) / (noise[:-1].std(axis=0) + TINY))])
    found = summaries(x, c[inside], leading, folds[inside])
    return Outputs(found[:-1], found[-1:])
