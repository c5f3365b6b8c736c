"""Weighing the readings of data that only look like a network, a map, points or genotypes.

Such data are still a table. The structure's summaries ignore what is arbitrary in it, such as the
numbering of nodes, so they are always valid, but they may miss what the table shows. The table's
readings miss nothing, but they mislead if the file's order is an accident. So each of those is used
if it predicts the parameters of held-out simulations better than the structure alone, and the
observed data do not stand out in it.

Simulators list an object's pieces as they make them, cluster by cluster, and files as they were
surveyed. Such orders can be too alike to tell apart, so that reading must add much to be used.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from lookalike.estimators.archive import Archive, Reading
from lookalike.estimators.conditionals import Conditionals
from lookalike.estimators.novelty import never_matched
from lookalike.numerics.polynomials import monomials
from lookalike.numerics.ridge import cross_fitted, least_squares_residuals
from lookalike.numerics.scaling import standardised
from lookalike.support.arrays import TINY, Array

_FOLDS, _MAX_SIMULATIONS = 4, 1500
_MAX_WITH_PRODUCTS = 5  # Parameters. Their products show what several modes hide from a line.
_FALSE_ALARM = 0.01
_MIN_R_SQUARED = 0.02  # Of what the other columns leave. Less narrows a posterior by under 1%.
_FAR = 1.5  # Times the mean square that one simulation in a hundred exceeds.
_FAR_SCORE = 3.5  # In sds.
_MUCH = 0.5  # Of the variance that the other columns leave.


@dataclass(frozen=True)
class Weighed:
    """An `archive` whose `unused` readings are blank. Those that are `at_odds` are informative,
    but the observed data stand out in them. The `missed` ones among these would have said more than
    the structure does. The `spared` ones would have added too little for the risk."""

    archive: Archive
    unused: tuple[Reading, ...] = ()
    at_odds: tuple[Reading, ...] = ()
    missed: tuple[Reading, ...] = ()
    spared: tuple[Reading, ...] = ()


class _Gain(NamedTuple):
    """What some columns add to others in predicting the targets."""

    is_real: bool
    is_larger: bool  # Than what the others explain.
    is_much: bool
    observed_score: float  # How far the observed data's added prediction lies out, in sds.


def weigh_readings(archive: Archive, targets: Array, places: Array) -> Weighed:
    """By the simulations at these `places`, whose `targets` (n, d) are to be inferred."""
    places = places[-_MAX_SIMULATIONS:]
    targets = targets[places] - targets[places].mean(axis=0)
    if targets.shape[1] <= _MAX_WITH_PRODUCTS:
        targets = monomials(targets / (targets.std(axis=0) + TINY), 2)[:, 1:]
    summaries = archive.summaries[places]
    optional = np.concatenate([reading.summaries for reading in archive.readings])
    structure = _with_observed(np.delete(summaries, optional, axis=1))
    blank, unused, at_odds, missed, spared = [], [], [], [], []
    for reading in archive.readings:
        differences = summaries[:, reading.summaries]
        if reading.has_values:
            differences = np.hstack([differences, archive.values[places]])
        table = _with_observed(differences)
        gain = _gain(table, structure, targets)
        if never_matched(differences) or _stands_out(table) or gain.observed_score > _FAR_SCORE:
            blank.append(reading)
            unused.append(reading)
            at_odds += [reading] * gain.is_real
            missed += [reading] * gain.is_larger
        elif reading.orders_pieces and not gain.is_much:
            unused.append(reading)
            spared += [reading] * gain.is_real
        elif not gain.is_real:
            blank.append(reading)
            # Conditionals learn more from each simulation, so they stay unless they are beaten.
            if not reading.has_conditionals or _gain(structure, table, targets).is_real:
                unused.append(reading)
    # A part's readings share its order, so if that is an accident for one, it is for all.
    arbitrary = {reading.part for reading in at_odds}
    unused += [each for each in archive.readings if each.part in arbitrary and each not in unused]
    blank += unused
    return Weighed(_without(archive, blank, unused), *map(tuple, (unused, at_odds, missed, spared)))


def _with_observed(differences: Array) -> Array:
    """Standardised (n + 1, p), with the observed data last."""
    x = standardised(differences)
    return np.vstack([x, np.zeros(x.shape[1])])


def _stands_out(x: Array) -> bool:
    squares = ((x - x.mean(axis=0)) ** 2 / (x.var(axis=0) + TINY)).mean(axis=1)
    return bool(squares[-1] > _FAR * np.quantile(squares[:-1], 1 - _FALSE_ALARM))


def _gain(added: Array, given: Array, targets: Array) -> _Gain:
    """Of columns `added` (n + 1, p) to those `given` (n + 1, q), for targets (n, k).

    There may be far more columns than simulations, so each counts by its own t statistic, softly
    thresholded (Donoho and Johnstone 1994), from the other folds.
    """
    count, folds = len(targets), np.arange(len(added)) % _FOLDS
    predicted = cross_fitted(given, targets, folds)
    known = np.column_stack([np.ones(count + 1), predicted, predicted**2, predicted**3])
    rest, added = (least_squares_residuals(each, known, slice(count)) for each in (targets, added))
    left = rest.var(axis=0) / (targets.var(axis=0) + TINY)
    rest, added = (each / (each[:count].std(axis=0) + TINY) for each in (rest, added))
    scores = np.empty((count + 1, targets.shape[1]))
    for fold in range(_FOLDS):
        others = np.flatnonzero(folds[:count] != fold)
        t = added[others].T @ rest[others] / np.sqrt(len(others))
        scores[folds == fold] = added[folds == fold] @ (t - np.clip(t, -1, 1))
    scores = (scores - scores[:count].mean(axis=0)) / (scores[:count].std(axis=0) + TINY)
    correlations = (scores[:count] * rest).mean(axis=0)
    # Each pair of folds counts twice, which doubles a correlation's variance.
    by_chance = -special.ndtri(_FALSE_ALARM / targets.shape[1]) * np.sqrt(2 / count)
    real = correlations > max(by_chance, np.sqrt(_MIN_R_SQUARED))
    larger = real & (correlations**2 * left > 1 - left)
    much = larger | (real & (correlations**2 > _MUCH))
    observed_score = np.abs(scores[-1, real]).max(initial=0)
    return _Gain(bool(real.any()), bool(larger.any()), bool(much.any()), observed_score)


def _without(archive: Archive, blank: list[Reading], unused: list[Reading]) -> Archive:
    """Blank summaries keep their places, by which misfits are named."""
    summaries = archive.summaries.copy()
    for reading in blank:
        summaries[:, reading.summaries] = 0
    has_values = not any(reading.has_values for reading in blank)
    has_conditionals = not any(reading.has_conditionals for reading in unused)
    return replace(
        archive,
        summaries=summaries,
        values=archive.values if has_values else archive.values[:, :0],
        conditionals=archive.conditionals if has_conditionals else Conditionals(),
        readings=tuple(reading for reading in archive.readings if reading not in unused),
    )
