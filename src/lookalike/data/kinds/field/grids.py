"""Whether a part's arrays are the layers of a grid, and the window at a layer's centre."""

import numpy as np

from lookalike.data.part import Part
from lookalike.support.arrays import Array

WINDOW = 64  # The side of the square in which conditionals are kept, and signs are looked for.


def is_grid(part: Part, min_side: int) -> bool:
    """Whether its arrays have one shape, with two sides of at least this length."""
    shapes = {form.shape for form in part.forms}
    return len(shapes) == 1 and all(
        len(shape) in (2, 3) and sorted(shape)[-2] >= min_side for shape in shapes
    )


def central(layer: Array, sides: tuple[int, ...] = (WINDOW,) * 3) -> Array:
    """The middle of a layer, with at most these sides."""
    starts = (max(n - side, 0) // 2 for n, side in zip(layer.shape, sides, strict=False))
    return layer[tuple(slice(at, at + side) for at, side in zip(starts, sides, strict=False))]


def as_maps(layers: list[Array]) -> Array:
    """A field's layers as maps (k, lines, columns). A volume is cut along its last axis if that is
    the shortest, and otherwise along its first."""
    if layers[0].ndim == 2:
        return np.array(layers)
    is_last = layers[0].shape[2] < min(layers[0].shape[:2])
    return np.concatenate([np.moveaxis(layer, -1 if is_last else 0, 0) for layer in layers])
