"""A PNG image as an array of its stored values, through Pillow."""

import math
import warnings
from importlib.util import find_spec
from typing import IO, Any

import numpy as np

from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.sheets import DATA_LIMITS
from lookalike.tables.structures.images import PALETTE_NOTE, grey_levels, without_clear
from lookalike.tables.structures.no_data import without_codes

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BIT_DEPTH = 24  # The place of this byte in the header.


def read_png(file: IO[bytes], missing: tuple[str, ...], notes: list[str]) -> Array:
    """Grey levels, or a palette's indices. A fully transparent pixel is NaN."""
    from PIL import Image

    try:
        depth = file.read(_BIT_DEPTH + 1)[_BIT_DEPTH]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Our limit is lower.
            image = Image.open(file)
            cells = math.prod(image.size) * len(image.getbands())
            DATA_LIMITS.require("The image", cells, 8 * cells)
            if (frames := getattr(image, "n_frames", 1)) > 1:
                raise InputError(
                    f"The image is an animation of {frames} frames. Save one frame, or all as the "
                    "pages of a TIFF file."
                )
            channels = np.moveaxis(np.atleast_3d(_stored_values(image, depth, file)), -1, 0)
    except InputError:
        raise
    except Exception as error:  # A damaged file fails in many ways.
        raise InputError(f"The PNG file is unusable ({error}). Write it again.") from None
    notes += [PALETTE_NOTE] * (image.mode == "P")
    if len(channels) in (2, 4):
        channels, clear = channels[:-1], channels[-1] == 0
    else:
        clear = _keyed_out(channels, image.info.get("transparency"), depth)
    levels = without_clear(grey_levels(channels, clear), clear, notes)
    return without_codes(levels, missing, notes)


def _stored_values(image: Any, depth: int, file: IO[bytes]) -> Array:
    """Pillow stretches 2 and 4 bits of grey to 8, and cuts 16 to 8 where there are channels."""
    if depth == 16 and len(image.getbands()) > 1:
        if find_spec("imagecodecs") is None:
            raise InputError(
                "Reading a 16-bit PNG with alpha or colour channels needs the tiff extra: pip "
                "install tifffile imagecodecs."
            )
        import imagecodecs

        file.seek(0)
        return np.asarray(imagecodecs.png_decode(file.read()))
    values = np.asarray(image)
    return values // (255 // (2**depth - 1)) if image.mode == "L" else values


def _keyed_out(channels: Array, transparency: Any, depth: int) -> Array:
    """The pixels that the tRNS chunk hides: those of one value, or of clear palette entries."""
    if transparency is None:
        return np.zeros(channels.shape[1:], bool)
    if isinstance(transparency, bytes):
        return np.isin(channels[0], np.flatnonzero(np.frombuffer(transparency, np.uint8) == 0))
    key = np.minimum(transparency, 2**depth - 1)  # Pillow calls the white of one bit 255.
    return np.asarray((channels == np.reshape(key, (-1, 1, 1))).all(axis=0))
