"""What PNG and TIFF images have in common: one grey level in a pixel, and transparency."""

import numpy as np

from lookalike.errors import InputError
from lookalike.support.arrays import Array

PALETTE_NOTE = "Read the indices of the image's palette, and not its colours."


def in_colour() -> InputError:
    """The error for an image whose pixels are no single values."""
    return InputError(
        "The image is in colour, and a field has one value in each cell. Save its values as a "
        "grey image, a TIFF or an array."
    )


def grey_levels(channels: Array, clear: Array) -> Array:
    """The level (...) that the channels (c, ...) share in each pixel that is not `clear`."""
    both_unknown = np.isnan(channels) & np.isnan(channels[0])
    if ((channels != channels[0]) & ~both_unknown & ~clear).any():
        raise in_colour()
    return np.asarray(channels[0])


def without_clear(values: Array, clear: Array, notes: list[str]) -> Array:
    """The values as floats, with NaN in the `clear` pixels."""
    if clear.any():
        notes.append(f"Read {clear.sum():,} transparent pixels as NaN, which is outside the map.")
    return np.where(clear, np.nan, values.astype(float))
