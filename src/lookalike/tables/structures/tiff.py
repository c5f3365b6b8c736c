"""A TIFF image as an array, through tifffile, with what GDAL records of a GeoTIFF's values."""

import logging
import re
from importlib.util import find_spec
from typing import IO, Any

import numpy as np

from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.sheets import DATA_LIMITS
from lookalike.tables.structures.images import PALETTE_NOTE, grey_levels, in_colour, without_clear
from lookalike.tables.structures.no_data import without_codes

SIGNATURES = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_GDAL_METADATA, _GDAL_NO_DATA = 42112, 42113  # Tags.
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _MASK = range(5)  # Photometric interpretations.
_ALPHAS = (1, 2)  # Among the meanings of extra samples.
_ITEM = re.compile(r"<Item\b([^<>]*)>([^<]*)</Item>")
_ATTRIBUTE = re.compile(r"""(\w+)=["']([^"']*)""")


def read_tiff(file: IO[bytes], missing: tuple[str, ...], notes: list[str]) -> Array:
    """The values, with several pages or bands along a first axis, and NaN where there are none."""
    if find_spec("tifffile") is None:
        raise InputError("Reading TIFF needs the tiff extra: pip install tifffile imagecodecs.")
    import tifffile

    complaints = logging.getLogger("tifffile")
    complaints.addFilter(_raise_errors)
    try:
        with tifffile.TiffFile(file, name="image") as tiff:
            return _field_in(tiff.series, missing, notes)
    except InputError:
        raise
    except Exception as error:  # A damaged file fails in many ways.
        raise InputError(f"The TIFF file is unusable ({error}). Write it again.") from None
    finally:
        complaints.removeFilter(_raise_errors)


def _field_in(series: list[Any], missing: tuple[str, ...], notes: list[str]) -> Array:
    image, masks = _image_and_masks(series)
    page, bands = image.keyframe, _bands_of(image)
    if len(bands) > 1 and page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE):
        raise in_colour()
    notes += [PALETTE_NOTE] * (page.photometric == _PALETTE)
    extras = enumerate(page.extrasamples, len(bands) - len(page.extrasamples))
    alphas = [at for at, meaning in extras if meaning in _ALPHAS]
    clear = (bands[alphas] == 0).any(axis=0)
    for mask in masks:
        clear |= _bands_of(mask)[0] == 0
    bands = np.delete(bands, alphas, axis=0)
    if page.photometric == _RGB:
        bands = grey_levels(bands, clear)[None]
    stated = page.tags.valueof(_GDAL_NO_DATA)
    # A code is compared in the stored type, and a value under a mask means nothing.
    shown = np.broadcast_to(~clear, bands.shape)
    values = without_clear(bands, clear, notes)
    values[shown] = without_codes(bands[shown], [*([stated] if stated else []), *missing], notes)
    values = _unpacked(values, page.tags.valueof(_GDAL_METADATA) or "", notes)
    values = values[0] if len(values) == 1 else values
    if values.ndim not in (2, 3):
        raise InputError(f"The image has the shape {values.shape}, and a field is 2-D or 3-D.")
    if values.ndim == 3:
        notes.append(
            f"Read {len(values)} {'bands' if len(bands) > 1 else 'pages'} as the first axis of a "
            "volume. If they are layers of one map, pass them as the items of a dict."
        )
    return values


def _image_and_masks(series: list[Any]) -> tuple[Any, list[Any]]:
    """The file's one image, and the masks of its transparency. Previews are passed over."""
    series = [each for each in series if not each.keyframe.is_reduced] or series
    images = [each for each in series if each.keyframe.photometric != _MASK] or series
    if len(images) != 1:
        raise ValueError(f"it holds {len(images)} images, and a field is one")
    return images[0], [each for each in series if each is not images[0]]


def _bands_of(image: Any) -> Array:
    """The stored values (bands, ...), however the file interleaves them."""
    DATA_LIMITS.require("The image", image.size, 8 * image.size)
    values: Array = image.asarray()
    if values.dtype.kind not in "fiub":
        raise InputError(f"The image is {values.dtype}, and a field is real.")
    return np.moveaxis(values, image.axes.index("S"), 0) if "S" in image.axes else values[None]


def _unpacked(bands: Array, metadata: str, notes: list[str]) -> Array:
    """Each band (b, ...) times its scale, plus its offset, as GDAL's XML states them."""
    terms = {"scale": np.ones(len(bands)), "offset": np.zeros(len(bands))}
    for attributes, text in _ITEM.findall(metadata):
        item = dict(_ATTRIBUTE.findall(attributes))
        if item.get("role") in terms and (band := int(item.get("sample", 0))) < len(bands):
            terms[item["role"]][band] = float(text)
    scales, offsets = terms.values()
    if (scales == 1).all() and not offsets.any():
        return bands
    notes.append(
        f"Multiplied the stored values by {', '.join(map('{:g}'.format, scales))} and added "
        f"{', '.join(map('{:g}'.format, offsets))}, as the file says."
    )
    return np.asarray((bands.T * scales + offsets).T)


def _raise_errors(record: logging.LogRecord) -> bool:
    """tifffile logs a damaged page, and goes on without it."""
    if record.levelno >= logging.ERROR:
        raise ValueError(record.getMessage())
    return False
