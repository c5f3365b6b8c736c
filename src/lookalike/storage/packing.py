"""Nested content as one group of a netCDF file: arrays, an outline in JSON, and a checksum."""

import hashlib
import json
from typing import Any

import numpy as np
import xarray as xr

from lookalike.storage.codec import decode, encode
from lookalike.support.arrays import Array

FORMAT_VERSION = 2
GROUP = "lookalike"


def pack(content: dict[str, Any]) -> xr.Dataset:
    """Raises TypeError for what the codec does not take."""
    arrays: dict[str, Array] = {}
    text = json.dumps({key: encode(value, key, arrays) for key, value in content.items()})
    variables = {
        name: ([f"{name}.dim{axis}" for axis in range(array.ndim)], array)
        for name, array in arrays.items()
    }
    return xr.Dataset(variables, attrs={"outline": text, "sha256": _sum(text, arrays)})


def unpack(group: xr.Dataset) -> dict[str, Any]:
    """The inverse of `pack`. Raises ValueError or KeyError if the group is damaged."""
    text = group.attrs["outline"]
    arrays = {str(name): variable.to_numpy() for name, variable in group.variables.items()}
    if group.attrs["sha256"] != _sum(text, arrays):
        raise ValueError("its contents fail their checksum")
    return {key: decode(value, arrays) for key, value in json.loads(text).items()}


def storable(value: Any) -> Any:
    """The value, or None if it is of the user's own types."""
    try:
        encode(value, "", {})
    except TypeError:
        return None
    return value


def root(kind: str, version: str) -> xr.Dataset:
    """The top of a file that holds this kind of result."""
    about = {"inference_library": "lookalike", "inference_library_version": version}
    return xr.Dataset(attrs={**about, "format_version": FORMAT_VERSION, "kind": kind})


def _sum(text: str, arrays: dict[str, Array]) -> str:
    hasher = hashlib.sha256(text.encode())
    for name, array in sorted(arrays.items()):
        hasher.update(name.encode())
        hasher.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return hasher.hexdigest()
