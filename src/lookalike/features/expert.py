"""The epidemiologists' statistics of strains in centres, and their distance (section 5.2)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from lookalike.data.rows import Rows
from lookalike.errors import InputError, suggest
from lookalike.features.matrices import flattened, margins
from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled

_NAMES = ("diversity", "strains", "infected", "multiply_infected")


def expert_statistics(*names: str) -> Callable[[Any], Rows]:
    """One row for each 0/1 matrix of children by strains, with the named statistics or all four.

    Parameters
    ----------
    *names
        ``"diversity"`` is the Shannon index -sum p ln p of the strains' shares, ``"strains"`` the
        number present, ``"infected"`` the share of children with any, and ``"multiply_infected"``
        the share with more than one.
    """
    for name in names:
        if name not in _NAMES:
            raise InputError(f"There is no expert statistic {name!r}. {suggest(name, _NAMES)}")
    chosen = names or _NAMES
    columns = [_NAMES.index(name) for name in chosen]

    def expert_statistics(data: Any) -> Rows:
        return Rows(_statistics(*flattened(data))[:, columns], names=chosen)

    return expert_statistics


def expert_distance(*names: str) -> Callable[[Any, Any], float]:
    """A distance for `distance_abc`, on the named `expert_statistics` or all four.

    Each statistic is divided by its observed maximum, or by one where that is zero. The distance
    is the mean of the L1 distances between their empirical cdfs over the centres.

    Parameters
    ----------
    *names
        As in `expert_statistics`.
    """
    statistics = expert_statistics(*names)

    def expert_distance(observed: Any, simulated: Any) -> float:
        ours, theirs = statistics(observed).values, statistics(simulated).values
        if len(ours) == len(theirs):
            gaps = np.abs(np.sort(ours, axis=0) - np.sort(theirs, axis=0)).mean(axis=0)
        else:
            gaps = np.array(list(map(scipy.stats.wasserstein_distance, ours.T, theirs.T)))
        largest = ours.max(axis=0)
        return float((gaps / np.where(largest > 0, largest, 1)).mean())

    return expert_distance


@compiled
def _statistics(cells: Array, shapes: Array) -> Array:
    statistics, start = np.zeros((len(shapes), 4)), 0
    for centre in range(len(shapes)):
        children, strains = shapes[centre]
        stop = start + children * strains
        by_child, by_strain = margins(cells[start:stop].reshape(children, strains))
        start, total = stop, by_child.sum()
        for count in by_strain:
            if count:
                statistics[centre, 0] -= count / total * np.log(count / total)
                statistics[centre, 1] += 1
        statistics[centre, 2] = (by_child > 0).sum() / children
        statistics[centre, 3] = (by_child > 1).sum() / children
    return statistics
