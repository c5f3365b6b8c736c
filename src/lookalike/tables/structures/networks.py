"""A grid of cells as a network: a matrix of ties, or else a list of edges."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data import node_names
from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.cells import as_text, is_text
from lookalike.tables.structures.edges import CHOOSE, edges_in
from lookalike.tables.structures.grids import MAX_LISTED, MAX_LONG, Cells, are_text
from lookalike.tables.structures.margins import Matrix, matrix_in
from lookalike.tables.values import notes_of_codes


def network_in(cells: Cells, names: Sequence[str]) -> Any:
    """An array of ties, or a table of edges. A matrix that is as narrow as such a table keeps its
    labels, which tell it from one."""
    if names or not _is_matrix(cells):
        return edges_in(cells, names)
    matrix = _without_stray_ends(matrix_in(cells, "network"), cells.notes)
    ties, rows, columns = matrix.values, matrix.row_labels, matrix.column_labels
    if not are_text(rows or ()) and len(ties) != ties.shape[1] and _may_list_edges(ties):
        if ties.shape[1] == MAX_LISTED:
            cells.notes.append("Took the other three columns for the edges' ends and weights.")
            return ties
        if not columns and ties.shape[1] <= MAX_LONG:
            raise InputError(
                "It may be a list of edges with their attributes, or a matrix of two kinds of "
                f"node. If it is a matrix, give its rows names. {CHOOSE}"
            )
    if rows and columns:
        matrix = _in_order_of_rows(matrix, rows, columns, cells.notes)
    ties = _with_blanks_read(matrix, cells)
    cells.notes += notes_of_codes(ties.ravel(), "Among the ties")
    if len(ties) != ties.shape[1]:
        cells.notes.append(
            f"Read the ties between two kinds of node, {len(ties):,} by {ties.shape[1]:,}. For a "
            "list of edges, choose its columns with --column (columns=)."
        )
    if ties.shape[1] <= MAX_LISTED and rows:
        return pd.DataFrame(ties, rows, matrix.column_labels)
    return ties


def _is_matrix(cells: Cells) -> bool:
    """By its labels if they tell, and otherwise by its shape."""
    (_, *top), *body = cells.rows
    header, left = list(map(as_text, cells.rows[0])), [as_text(row[0]) for row in body]
    if cells.width < MAX_LISTED:
        return False
    if are_text(top) and node_names.column_order(left, header[1:]) is not None:
        return True
    has_weights = any(map(node_names.WEIGHT.fullmatch, header))
    is_square = abs(len(cells.rows) - cells.width) <= 1
    if len(node_names.named_ends(header)) == 2 and (has_weights or not is_square):
        return False
    if cells.width == MAX_LISTED:
        has_names = cells.has_header(are_text(top)) and not node_names.named_ends(header)
        return has_names and not has_weights and _has_counts_by_name(body)
    has_names = any(map(is_text, cells.rows[0]))
    return is_square or cells.width > MAX_LONG or not has_names or _has_counts_by_name(body)


def _has_counts_by_name(rows: list[Any]) -> bool:
    """Whether each row has a name of its own, and no other text."""
    names = [row[0] for row in rows]
    are_distinct = are_text(names) and len(set(names)) == len(names)
    return are_distinct and not any(is_text(cell) for row in rows for cell in row[1:])


def _without_stray_ends(matrix: Matrix, notes: list[str]) -> Matrix:
    """The matrix without nameless, empty last rows or columns that keep it from being square."""
    side = min(matrix.values.shape)
    beyond = np.append(matrix.blank[side:], matrix.blank[:, side:])
    if matrix.row_labels or matrix.column_labels or not beyond.size or not beyond.all():
        return matrix
    notes.append(f"Left out the empty cells beyond a square of {side:,} nodes.")
    return Matrix(matrix.values[:side, :side], matrix.blank[:side, :side], None, None)


def _may_list_edges(values: Array) -> bool:
    """Whether the first two columns may number nodes: they never agree, as two columns of counts
    would at times, or the other columns are unlike them."""
    ends, others = values[:, :2], values[:, 2:]
    if not ((ends >= 0) & (ends % 1 == 0)).all() or len(np.unique(ends)) <= 2:
        return False
    has_loops = (ends[:, 0] == ends[:, 1]).any()
    are_alike = not (others % 1 > 0).any() and ((others <= ends.max()).mean(axis=0) > 0.5).all()
    return not (has_loops and are_alike)


def _in_order_of_rows(
    matrix: Matrix, rows: list[str], columns: list[str], notes: list[str]
) -> Matrix:
    if (order := node_names.column_order(rows, columns)) is None:
        node_names.require_one_set_or_two(rows, columns)
        if len(rows) == len(columns) and rows != columns:
            notes.append(
                "Took the columns for the rows' nodes in order, though their labels differ."
            )
        return matrix
    if order != sorted(order):
        notes.append("Put the columns in the order of the rows, by their labels.")
    return Matrix(matrix.values[:, order], matrix.blank[:, order], rows, rows)


def _with_blanks_read(matrix: Matrix, cells: Cells) -> Array:
    """The ties. A matrix that never writes a 0 between two nodes says no tie by an empty cell."""
    ties, blank = matrix.values, matrix.blank
    apart = ~np.eye(len(ties), dtype=bool) if len(ties) == ties.shape[1] else np.ones_like(blank)
    are_unknown = cells.options.keep_missing or "" in cells.options.missing
    if blank[apart].any() and not (ties[apart] == 0).any() and not are_unknown:
        cells.notes.append(
            f"Read {blank.sum():,} empty cells as no tie, since none holds a 0. If those ties are "
            "unknown, pass --keep-missing (keep_missing=True)."
        )
        ties = np.where(blank, 0, ties)
    if unknown := np.isnan(ties[apart]).sum():
        cells.notes.append(f"Read {unknown:,} cells without a value as unknown ties.")
    return ties
