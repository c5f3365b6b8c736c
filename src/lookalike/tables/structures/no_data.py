"""Cells of a map or a matrix that hold a code for no data."""

import math
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

import numpy as np

from lookalike.support.arrays import Array
from lookalike.tables.values import notes_of_codes

_WHOLE_DIGITS = 16  # A number with more before its point is written with an exponent, and rounded.


def holds_code(values: Array, code: str) -> Array:
    """Which cells hold the number in this text, as their own type stores it.

    A huge code, such as -3.40282e+38 for the lowest float, stands for all that prints as it.
    """
    try:
        number = Decimal(code.strip().replace(",", "."))
    except InvalidOperation:
        number = Decimal("nan")
    if number.is_nan():
        return np.zeros(values.shape, bool)
    if values.dtype.kind != "f":
        return np.asarray(values == float(number))
    with np.errstate(over="ignore"):
        stored = values.dtype.type(number)
    if number.is_infinite() or number.adjusted() < _WHOLE_DIGITS:
        return np.asarray(values == stored)
    half_digit = Decimal(5).scaleb(int(number.normalize().as_tuple().exponent) - 1)
    low, high = np.float64(number - half_digit), np.float64(number + half_digit)
    return np.asarray((values == stored) | ((low <= values) & (values <= high)))


def without_codes(values: Array, codes: Iterable[str], notes: list[str]) -> Array:
    """The values with NaN for these codes. A usual code that remains is noted."""
    for code in codes:
        if (coded := holds_code(values, code)).any():
            notes.append(f"Read {coded.sum():,} cells of {code}, which marks no data, as NaN.")
            values = np.where(coded, math.nan, values)
    notes += notes_of_codes(values.ravel(), "Among the cells")
    return values
