"""Generic features of a list of binary matrices: those of the paper's section 5.3."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lookalike.data.rows import Rows, as_numbers
from lookalike.errors import InputError
from lookalike.features.subsets import subset_moments
from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled, compiled_in_place

_NAMES = ("rank", "norm", "share of ones", "sd over rows", "sd over columns")
_SUBSET_NAMES = ("mean over subsets", "sd over subsets")
_ROWS = 1000


def binary_matrices(random_subsets: bool = True) -> Callable[..., Rows]:
    """Features of a list of 0/1 matrices, which may differ in shape.

    Five for each matrix: its rank, the L2 norm of its singular values over its number of
    elements, its share of ones, and the sd of that share over its rows and over its columns.

    Parameters
    ----------
    random_subsets
        Add two more: the mean and sd of the share of ones over 100 random subsets, each a tenth of
        the elements. These are drawn afresh for each of 1,000 rows, which are spread evenly over
        the matrices and grouped by them.
    """

    def five(data: Any) -> Rows:
        return Rows(_five(*flattened(data)), names=_NAMES)

    def seven(data: Any, rng: Any = None) -> Rows:
        cells, shapes = flattened(data)
        fixed, count = _five(cells, shapes), len(shapes)
        if not count:
            return Rows(np.empty((0, 7)))
        groups = np.arange(max(_ROWS, count)) * count // max(_ROWS, count)
        elements = shapes.prod(axis=1)
        ones = np.rint(fixed[:, 2] * elements).astype(np.int64)
        seed = int(np.random.default_rng(rng).integers(2**63))
        subsets = subset_moments(elements, ones, np.bincount(groups), seed)
        return Rows(
            np.hstack([fixed[groups], subsets]), groups=groups, names=_NAMES + _SUBSET_NAMES
        )

    return seven if random_subsets else five


def flattened(data: Any) -> tuple[Array, Array]:
    """All the matrices' cells end to end, as bytes, and their shapes (m, 2)."""
    if not isinstance(data, list | tuple | np.ndarray):
        raise InputError(f"Expected a list of 0/1 matrices, not a {type(data).__name__}.")
    matrices = [each if type(each) is np.ndarray else as_numbers(each) for each in data]
    for position, matrix in enumerate(matrices):
        if matrix.ndim != 2 or not matrix.size:
            raise InputError(
                f"Item {position} has shape {matrix.shape}. Give a list of 0/1 matrices, each "
                "with at least one row and one column."
            )
    values = np.concatenate(matrices, axis=None) if matrices else np.empty(0)
    cells = values == 1
    if np.count_nonzero(cells) != np.count_nonzero(values):
        for position, matrix in enumerate(matrices):
            for row, column in np.argwhere((matrix != 0) & (matrix != 1))[:1]:
                raise InputError(
                    f"Matrix {position} holds {matrix[row, column]} at row {row}, column {column}, "
                    "counting from 0. Every value must be 0 or 1."
                )
    return cells.view(np.uint8), np.array([each.shape for each in matrices], int).reshape(-1, 2)


@compiled
def margins(matrix: Array) -> tuple[Array, Array]:
    """The number of ones in each row, and in each column."""
    by_row, by_column = np.zeros(len(matrix), np.int64), np.zeros(matrix.shape[1], np.int64)
    for row in range(len(matrix)):
        total = 0
        for column in range(matrix.shape[1]):
            total += matrix[row, column]
            by_column[column] += matrix[row, column]
        by_row[row] = total
    return by_row, by_column


@compiled
def _five(cells: Array, shapes: Array) -> Array:
    features, start = np.empty((len(shapes), 5)), 0
    for item in range(len(shapes)):
        rows, columns = shapes[item]
        matrix = cells[start : start + rows * columns].reshape(rows, columns)
        start += rows * columns
        by_row, by_column = margins(matrix)
        used_rows, used_columns = np.flatnonzero(by_row), np.flatnonzero(by_column)
        work = np.empty((len(used_rows), len(used_columns)))
        for row in range(len(used_rows)):
            for column in range(len(used_columns)):
                work[row, column] = matrix[used_rows[row], used_columns[column]]
        ones = by_row.sum()
        features[item, 0] = _rank(work)
        # The squared singular values sum to `ones`.
        features[item, 1] = np.sqrt(ones) / matrix.size
        features[item, 2] = ones / matrix.size
        features[item, 3] = by_row.std() / columns
        features[item, 4] = by_column.std() / rows
    return features


@compiled_in_place
def _rank(work: Array) -> int:
    """Gaussian elimination with partial pivoting, which overwrites the matrix."""
    rows, columns = work.shape
    rank = 0
    for column in range(columns):
        pivot, largest = -1, 1e-9
        for row in range(rank, rows):
            if abs(work[row, column]) > largest:
                pivot, largest = row, abs(work[row, column])
        if pivot >= 0:
            for k in range(column, columns):
                work[rank, k], work[pivot, k] = work[pivot, k], work[rank, k]
            for row in range(rank + 1, rows):
                if work[row, column] != 0:
                    multiple = work[row, column] / work[rank, column]
                    for k in range(column, columns):
                        work[row, k] -= multiple * work[rank, k]
            rank += 1
    return rank
