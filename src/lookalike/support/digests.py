"""Fingerprints of data, for telling whether two runs are the same run."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.support.arrays import Array


def leaves(data: Any) -> list[Array]:
    """The arrays in a data set of nested containers. Objects of unknown types give none."""
    if isinstance(data, pd.DataFrame):
        return [leaf for _, column in data.items() for leaf in leaves(column)]
    if isinstance(data, Mapping):
        return [leaf for item in data.values() for leaf in leaves(item)]
    if isinstance(data, list | tuple) and not all(np.isscalar(item) for item in data):
        return [leaf for item in data for leaf in leaves(item)]
    if not (np.isscalar(data) or isinstance(data, list | tuple) or hasattr(data, "__array__")):
        return []
    array = np.asarray(data)
    if array.dtype.kind in "fiub":
        return [array.astype(float)]
    return [array.astype(str)] if all(np.isscalar(item) for item in array.flat) else []


def digest(data: Any, *, rounded: bool = False) -> str:
    """A hash of the values. `rounded` keeps 6 digits, which other hardware reproduces too."""
    hasher = hashlib.blake2b(digest_size=12)
    for leaf in leaves(data):
        if leaf.dtype.kind == "f":
            if rounded:
                mantissa, exponent = np.frexp(leaf)
                leaf = np.ldexp(np.round(mantissa, 6), exponent)
            leaf = np.where(np.isnan(leaf), np.nan, leaf + 0.0)  # One NaN, and one zero.
        hasher.update(repr(leaf.shape).encode() + leaf.tobytes())
    return hasher.hexdigest()


def differences(earlier: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """What differs between two descriptions of a run, in words."""
    found = []
    for key in {**earlier, **now}:
        if earlier.get(key) != now.get(key):
            hashed = key.startswith(("prior of", "observed", "constraint"))
            found.append(key if hashed else f"{key} (was {earlier.get(key)}, now {now.get(key)})")
    return found
