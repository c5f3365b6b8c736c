"""Nested content as one group of a netCDF file: arrays, an outline in JSON, and a checksum."""

import hashlib
import json
from typing import Any

import numpy as np
import xarray as xr

from lookalike.storage.codec import decode, encode
from lookalike.storage.kinds.arrays import cut_to_shapes
from lookalike.support.arrays import Array

FORMAT_VERSION = 4
GROUP = "lookalike"
_LARGEST_POOLED = 20_000  # Values. Each variable costs HDF5 some milliseconds, whatever its size.


def pack(content: dict[str, Any]) -> xr.Dataset:
    """Raises `Unsavable` for what the codec does not take."""
    outline, arrays = encode(content)
    text = json.dumps(outline)
    stored, pools = _pooled(arrays)
    variables = {
        name: ([f"{name}.dim{axis}" for axis in range(array.ndim)], array)
        for name, array in stored.items()
    }
    attributes = {"outline": text, "pools": json.dumps(pools), "sha256": _sum(text, arrays)}
    return xr.Dataset(variables, attrs=attributes)


def unpack(version: int, attributes: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
    """The inverse of `pack`, from the group of a file of any format version. Raises ValueError or
    KeyError if the group is damaged."""
    text = attributes["outline"]
    for pool, shapes in json.loads(attributes.get("pools", "{}")).items():
        arrays |= zip(shapes, cut_to_shapes(arrays.pop(pool), list(shapes.values())), strict=True)
    if attributes["sha256"] != _sum(text, arrays):
        raise ValueError("its contents fail their checksum")
    if version < 3:
        from lookalike.compat import formats

        return {key: formats.decode(each, arrays) for key, each in json.loads(text).items()}
    return dict(decode(json.loads(text), arrays))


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
