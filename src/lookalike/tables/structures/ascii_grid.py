"""Esri's ASCII grid: a text map under a header that states its size and its code for no data."""

import re

import numpy as np

from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.tables.structures.no_data import without_codes

_KEY = r"ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value"
HEADER = re.compile(rf"(?:\s*(?:{_KEY})[ \t]+\S+){{2,}}", re.IGNORECASE)


def read_ascii_grid(text: str, missing: tuple[str, ...], notes: list[str]) -> Array:
    """The cells (nrows, ncols), with NaN for no data. Lines may break anywhere."""
    header = HEADER.match(text)
    words = header[0].lower().split() if header else []
    stated = dict(zip(words[::2], words[1::2], strict=True))
    cells = text.replace(",", ".").split()[len(words) :]
    try:
        values = np.array(cells, float).reshape(int(stated["nrows"]), int(stated["ncols"]))
    except (KeyError, ValueError) as error:
        raise InputError(
            f"The ASCII grid must have nrows times ncols numbers under its header ({error})."
        ) from None
    return without_codes(values, [stated.get("nodata_value", "nan"), *missing], notes)
