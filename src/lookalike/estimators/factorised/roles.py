"""Which columns of simulations (k, sequences, length, columns) are random, and which are given."""

from collections.abc import Sequence

import numpy as np

from lookalike.factors.factorisation import Block
from lookalike.numerics.ridge import least_squares_residuals
from lookalike.support.arrays import Array

MAX_COLUMNS = 8  # Random ones, each of which has its own networks.
_MAX_POOLED = 50_000  # Rows.
_FIRST_LOOK = 16  # Simulations.
_DETERMINED = 1e-4  # Of its sd: a column with less noise is a function of the earlier ones.


def column_roles(part: Array, given: Array | None = None) -> tuple[Array, Array]:
    """The random columns and the covariates. Those are the same in every simulation, or in the
    mask of `given` columns. A constant is neither."""
    table, given = pooled_rows(part), _same_in_all(part) | (False if given is None else given)
    varying = np.fmax.reduce(table, initial=-np.inf) > np.fmin.reduce(table, initial=np.inf)
    return _undetermined(table, np.flatnonzero(varying & ~given)), np.flatnonzero(varying & given)


def random_columns(parts: list[Array], blocks: Sequence[Block]) -> int:
    """How many columns of the parts would be modelled."""
    pairs = zip(parts, blocks, strict=True)
    return sum(len(column_roles(part, block.given)[0]) for part, block in pairs)


def pooled_rows(part: Array) -> Array:
    """Rows (n, columns) of evenly spaced simulations, and of those with a column's extremes, in
    which a rare event lies."""
    by_simulation = part.reshape(len(part), -1, part.shape[3])
    highest, lowest = (f.reduce(by_simulation, axis=1) for f in (np.fmax, np.fmin))
    extreme = np.nan_to_num(np.hstack([highest, -lowest]), nan=-np.inf).argmax(axis=0)
    spaced = np.arange(0, len(part), -(-part[..., 0].size // _MAX_POOLED))
    table = part[np.union1d(spaced, extreme)].reshape(-1, part.shape[3]).astype(float)
    return np.asarray(table[~np.isnan(table).all(axis=1)])


def _same_in_all(part: Array) -> Array:
    """The columns whose values are the same in every simulation: in some order, or in each place
    that a simulation has."""
    same = np.ones(part.shape[3], bool)
    for some in (part[:_FIRST_LOOK], part):  # The first look spares sorting most columns.
        values = some[..., same].reshape(len(some), part[0, ..., 0].size, -1)
        ordered = np.sort(np.nan_to_num(values, nan=np.inf), axis=1)
        differ = np.fmax.reduce(values) > np.fmin.reduce(values)
        same[same] = (ordered == ordered[0]).all(axis=(0, 1)) | ~differ.any(axis=0)
        if not same.any():
            break
    return same


def _undetermined(table: Array, columns: Array) -> Array:
    """Those that are no linear function of the earlier ones, as a total or a last label is."""
    kept = list(columns[:1])
    for column in columns[1:]:
        rows = np.nan_to_num(table[:, [*kept, column]][~np.isnan(table[:, column])])
        centred = rows - rows.mean(axis=0)
        centred /= np.linalg.norm(centred, axis=0) + 1e-300
        left = least_squares_residuals(centred[:, -1], centred[:, :-1])
        if len(rows) <= 2 * len(columns) or np.linalg.norm(left) > _DETERMINED:
            kept.append(column)
    return np.array(kept, int)
