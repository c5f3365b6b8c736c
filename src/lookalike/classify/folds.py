"""Dealing rows to paired folds, and laying them out so that each fold is contiguous."""

import numpy as np

from lookalike.arrays import Array
from lookalike.compiled import compiled, compiled_in_place
from lookalike.features.rows import Rows, unit_count

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def paired_folds(x: Rows, y: Rows, folds: int, key: int, index: int) -> tuple[Array, Array]:
    """A fold for each row of both sets. Row i, or group i, has the same fold in both."""
    x_units, y_units = unit_count(x), unit_count(y)
    if x.ordered or y.ordered:
        x_folds, y_folds = (np.arange(units) * folds // units for units in (x_units, y_units))
    else:
        dealt = deal(x_units, y_units, folds, key, index)
        x_folds, y_folds = dealt[:x_units], dealt[:y_units]
    return (
        x_folds if x.groups is None else x_folds[x.groups],
        y_folds if y.groups is None else y_folds[y.groups],
    )


@compiled
def _mix(word: np.uint64) -> np.uint64:
    """The SplitMix64 output function, which makes a random word of a counter."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@compiled
def deal(n: int, m: int, folds: int, key: int, index: int) -> Array:
    """Random labels (max(n, m),) whose first n, and first m, fill the folds evenly."""
    labels = np.empty(max(n, m), np.int64)
    counter = _mix(_mix(np.uint64(key)) + _GOLDEN * np.uint64(index + 1))
    shared, fold = min(n, m), 0
    for row in range(len(labels)):
        start = 0 if row < shared else shared
        counter += _GOLDEN
        uniform = _mix(counter) >> np.uint64(32)
        other = start + np.int64((uniform * np.uint64(row - start + 1)) >> np.uint64(32))
        labels[row] = labels[other]
        labels[other] = fold
        fold = fold + 1 if fold + 1 < folds else 0
    return labels


@compiled
def arrange(x: Array, y: Array, x_folds: Array, y_folds: Array, folds: int) -> tuple[Array, Array]:
    """Columns (d, n + m) sorted by fold and then class, and the edges (2 * folds + 1,).

    Fold k holds observed rows in edges[2k]:edges[2k+1] and simulated ones up to edges[2k+2].
    """
    edges = np.zeros(2 * folds + 1, np.int64)
    for fold in x_folds:
        edges[2 * fold + 1] += 1
    for fold in y_folds:
        edges[2 * fold + 2] += 1
    for part in range(2 * folds):
        edges[part + 1] += edges[part]
    columns = np.empty((x.shape[1], len(x) + len(y)))
    free = edges.copy()
    _place(x, x_folds, 0, free, columns)
    _place(y, y_folds, 1, free, columns)
    return columns, edges


@compiled_in_place
def _place(rows: Array, labels: Array, side: int, free: Array, columns: Array) -> None:
    for row in range(len(rows)):
        part = 2 * labels[row] + side
        place = free[part]
        free[part] = place + 1
        for column in range(rows.shape[1]):
            columns[column, place] = rows[row, column]
