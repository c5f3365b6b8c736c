"""Nested content as one group of a netCDF file: arrays, an outline in JSON, and a checksum."""

import hashlib
import json
from typing import Any

import numpy as np
import xarray as xr

from lookalike.storage.codec import cut_to_shapes, decode, encode
from lookalike.support.arrays import Array

FORMAT_VERSION = 2
GROUP = "lookalike"
_LARGEST_POOLED = 20_000  # Values. Each variable costs HDF5 some milliseconds, whatever its size.


def pack(content: dict[str, Any]) -> xr.Dataset:
    """Raises TypeError for what the codec does not take."""
    arrays: dict[str, Array] = {}
    text = json.dumps({key: encode(value, key, arrays) for key, value in content.items()})
    stored, pools = _pooled(arrays)
    variables = {
        name: ([f"{name}.dim{axis}" for axis in range(array.ndim)], array)
        for name, array in stored.items()
    }
    attributes = {"outline": text, "pools": json.dumps(pools), "sha256": _sum(text, arrays)}
    return xr.Dataset(variables, attrs=attributes)


def unpack(group: xr.Dataset) -> dict[str, Any]:
    """The inverse of `pack`. Raises ValueError or KeyError if the group is damaged."""
    text = group.attrs["outline"]
    arrays = {str(name): variable.to_numpy() for name, variable in group.variables.items()}
    for pool, shapes in json.loads(group.attrs.get("pools", "{}")).items():
        arrays |= zip(shapes, cut_to_shapes(arrays.pop(pool), list(shapes.values())), strict=True)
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


def _pooled(arrays: dict[str, Array]) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
    """With the small arrays of each type end to end in a pool; and each pool's names and shapes."""
    stored: dict[str, Array] = {}
    pools: dict[str, dict[str, Any]] = {}
    for name, array in arrays.items():
        if array.size > _LARGEST_POOLED:
            stored[name] = array
        else:
            pools.setdefault(f"pool.{array.dtype.name}", {})[name] = array.shape
    for pool, shapes in pools.items():
        stored[pool] = np.concatenate([arrays[name] for name in shapes], axis=None)
    return stored, pools


def _sum(text: str, arrays: dict[str, Array]) -> str:
    hasher = hashlib.sha256(text.encode())
    for name, array in sorted(arrays.items()):
        hasher.update(name.encode())
        hasher.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return hasher.hexdigest()
