"""Nested arrays and tables as named numeric arrays plus a JSON outline. No code is ever run."""

import math
from typing import Any

import numpy as np
import pandas as pd

from lookalike.support.arrays import Array


def encode(value: Any, path: str, arrays: dict[str, Array]) -> Any:
    """The outline of a value, whose numbers go into `arrays`. Raises TypeError for other types."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        return _encode_array(value, path, arrays)
    if isinstance(value, pd.Series):
        return {"series": encode(value.to_frame(0), path, arrays), "name": _label(value.name)}
    if isinstance(value, pd.DataFrame):
        return _encode_frame(value, path, arrays)
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        places = {key: key if key.isidentifier() else at for at, key in enumerate(value)}
        return {"dict": {k: encode(v, f"{path}.{places[k]}", arrays) for k, v in value.items()}}
    if isinstance(value, list | tuple):
        kinds = {each.dtype if type(each) is np.ndarray else None for each in value}
        if len(kinds) == 1 and all(type(each) is np.ndarray for each in value):
            joined = encode(np.concatenate(value, axis=None), path, arrays)
            return {"joined": joined, "shapes": [each.shape for each in value]}
        return [encode(each, f"{path}.{at}", arrays) for at, each in enumerate(value)]
    raise TypeError(f"a {type(value).__name__} cannot be saved")


def decode(outline: Any, arrays: dict[str, Array]) -> Any:
    """The inverse of `encode`; tuples come back as lists."""
    if isinstance(outline, list):
        return [decode(each, arrays) for each in outline]
    if not isinstance(outline, dict):
        return outline
    if "dict" in outline:
        return {key: decode(each, arrays) for key, each in outline["dict"].items()}
    if "array" in outline:
        stored = arrays[outline["array"]] if outline["array"] else np.empty(0)
        return stored.reshape(outline["shape"]).astype(outline["dtype"])
    if "joined" in outline:
        return cut_to_shapes(decode(outline["joined"], arrays), outline["shapes"])
    if "series" in outline:
        return decode(outline["series"], arrays)[0].rename(outline["name"])
    return _decode_frame(outline, arrays)


def cut_to_shapes(joined: Array, shapes: Any) -> list[Array]:
    """The arrays that were laid end to end."""
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    parts = np.split(joined, ends[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]


def _encode_array(array: Array, path: str, arrays: dict[str, Array]) -> dict[str, Any]:
    if array.dtype.kind not in "fiub" or isinstance(array, np.ma.MaskedArray):
        raise TypeError(f"an array of {array.dtype} cannot be saved")
    if array.size:  # netCDF has no empty dimension, no booleans and no half precision.
        arrays[path] = array.astype({"?": "i1", "e": "f4"}.get(array.dtype.char, array.dtype))
    return {"array": path if array.size else None, "shape": array.shape, "dtype": array.dtype.name}


def _encode_frame(frame: pd.DataFrame, path: str, arrays: dict[str, Array]) -> dict[str, Any]:
    """Columns of one type share an array, so that a wide table is not hundreds of variables."""
    by_type: dict[str, list[int]] = {}
    for at, kind in enumerate(frame.dtypes):
        plain = isinstance(kind, np.dtype) and kind.kind in "fiub"
        by_type.setdefault(kind.name if plain else "text", []).append(at)
    blocks = []
    for name, places in by_type.items():
        values = frame.iloc[:, places].to_numpy()
        content = values.tolist() if name == "text" else values
        blocks.append({"places": places, "values": encode(content, f"{path}.{name}", arrays)})
    index = frame.index
    counted = isinstance(index, pd.RangeIndex) and index.step == 1
    return {
        "blocks": blocks,
        "columns": list(map(_label, frame.columns)),
        "rows": len(frame),
        "index": index.start if counted else list(map(_label, index)),
        "index name": _label(index.name),
    }


def _decode_frame(outline: dict[str, Any], arrays: dict[str, Array]) -> pd.DataFrame:
    parts = [
        pd.DataFrame(decode(block["values"], arrays), columns=block["places"])
        for block in outline["blocks"]
    ]
    frame = pd.concat(parts, axis=1).sort_index(axis=1).set_axis(outline["columns"], axis=1)
    index, name = outline["index"], outline["index name"]
    if isinstance(index, int):
        return frame.set_axis(pd.RangeIndex(index, index + outline["rows"], name=name))
    return frame.set_axis(pd.Index(index, name=name, dtype=None if index else str))


def _label(label: Any) -> Any:
    label = label.item() if isinstance(label, np.generic) else label
    return label if label is None or isinstance(label, int | float | str) else str(label)
