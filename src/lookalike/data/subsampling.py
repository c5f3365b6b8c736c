"""Conditionals (sequences, length, columns) in bounded memory, and in single precision."""

import numpy as np

from lookalike.factors.factorisation import Factorisation
from lookalike.factors.past import Past
from lookalike.support.arrays import Array, known_medians

_MAX_KEPT, _MIN_KEPT = 4096, 512  # Values of one part of one simulation.
_LARGE_OFFSET = 100  # In robust sds. Single precision would lose the changes in such a number.
_MIN_ROWS, _STEPS, _MAX_STEPS = 10, 1000, 5000  # See `trained_shape`.
SPARE_FACTOR = 2  # Of the rows that are kept, where their number varies.
LARGEST = 1e30  # In single precision.

Shapes = list[tuple[int, ...]]  # Each data set's numbers of sequences and rows.


def kept_shape(shape: tuple[int, ...], past: Past) -> tuple[int, int]:
    """How many sequences, and how many rows of each, `infer` keeps of a simulation.

    The smaller a share of independent rows is, the less it adds to the summaries of them all. So
    beyond the limit the number that is kept falls smoothly.
    """
    sequences, length, columns = shape
    values = _MAX_KEPT
    if not past.is_ordered:
        values = int(np.clip(_MAX_KEPT**2 // np.prod(shape), _MIN_KEPT, _MAX_KEPT))
    length = min(length, max(values // columns, 1))
    return min(sequences, max(values // (length * columns), 1)), length


def trained_shape(
    designs: Shapes, pilots: Shapes, afforded: int, factorisation: Factorisation
) -> tuple[int, int]:
    """How many sequences and rows `train` and `infer_groups` keep of a simulation, from those of
    the `designs` and the `pilots`, if all can be `afforded` so many rows.

    A series' late steps are unlike its early ones, so fewer series are kept, and those long. Where
    their ending is modelled, it must be seen for data as long as any design.
    """
    spare = np.where(np.ptp(pilots, axis=0) > 0, SPARE_FACTOR, 1)
    sequences, length = np.max([*designs, spare * np.max(pilots, axis=0), (1, 1)], axis=0).tolist()
    if not factorisation.past.is_ordered:
        return sequences, min(length, max(afforded, _MIN_ROWS))
    to_end = SPARE_FACTOR * max(rows for _, rows in designs) * factorisation.includes_count
    return sequences, min(length, max(_STEPS, to_end), _MAX_STEPS)


def without_padding(part: Array) -> Array:
    """A part (k, sequences, length, columns) without the last sequences and rows that all lack."""
    known = ~np.isnan(part).all(axis=(0, 3))
    sequences, length = (np.max(places, initial=0) + 1 for places in np.nonzero(known))
    return np.ascontiguousarray(part[:, :sequences, :length])


def shortened(values: Array, length: int, past: Past, seed: int) -> Array:
    """With at most so many rows: the first of a series, and otherwise a random subset."""
    if past.is_ordered or values.shape[1] <= length:
        return values[:, :length]
    return values[:, np.random.default_rng(seed).choice(values.shape[1], length, replace=False)]


def origin_of(observed: Array) -> Array:
    """What to subtract from each column (columns,): its median if that dwarfs its spread."""
    pooled = observed.reshape(-1, observed.shape[2])
    medians = known_medians(pooled)
    spreads = known_medians(np.abs(pooled - medians))
    return np.where((spreads > 0) & (np.abs(medians) > _LARGE_OFFSET * spreads), medians, 0)


def in_single_precision(values: Array, origin: Array) -> Array:
    """Less the origin, and within that precision's range."""
    return np.asarray(np.maximum(np.minimum(values - origin, LARGEST), -LARGEST), np.float32)


def padded(arrays: list[Array], shape: tuple[int, ...] | None = None) -> Array:
    """Along a first axis, each cut or padded with NaN to the shape, by default the largest."""
    shape = tuple(np.max([each.shape for each in arrays], axis=0)) if shape is None else shape
    if arrays and all(each.shape == shape for each in arrays):
        return np.array(arrays)
    result = np.full((len(arrays), *shape), np.nan, arrays[0].dtype if arrays else float)
    for target, each in zip(result, arrays, strict=True):
        common = tuple(slice(min(sizes)) for sizes in zip(shape, each.shape, strict=True))
        target[common] = each[common]
    return result
