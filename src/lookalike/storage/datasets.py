"""Many data sets as a few arrays, for the codec. Sets of one kind share their arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lookalike.features.objects import plain
from lookalike.features.rows import as_numbers
from lookalike.storage.codec import cut_to_shapes
from lookalike.support.arrays import Array


def stacked(data_sets: Sequence[Any] | Array) -> dict[str, Any]:
    """Other libraries' objects are kept as pandas'. Raises TypeError for types of the user's
    own."""
    if isinstance(data_sets, np.ndarray):
        return {"whole": _from_array(data_sets)}
    groups: dict[Any, list[int]] = {}
    items = list(map(plain, data_sets))
    for at, item in enumerate(items):
        groups.setdefault(_kind(item), []).append(at)
    parts = [
        {
            "kind": kind[0],
            "places": np.array(places),
            **_stack(kind[0], [items[at] for at in places]),
        }
        for kind, places in groups.items()
    ]
    return {"count": len(items), "groups": parts}


def unstacked(content: dict[str, Any]) -> Any:
    """The inverse of `stacked`."""
    if "whole" in content:
        return _to_array(content["whole"])
    found: list[Any] = [None] * content["count"]
    for group in content["groups"]:
        for at, item in zip(group["places"], _unstack(group), strict=True):
            found[at] = item
    return found


def _kind(item: Any) -> tuple[Any, ...]:
    if item is None:
        return ("none",)
    if isinstance(item, pd.DataFrame | pd.Series):
        table = pd.DataFrame(item)
        labels = tuple(table.columns) if item.ndim == 2 else item.name
        return type(item).__name__, labels, tuple(map(str, table.dtypes)), str(item.index.dtype)
    if isinstance(item, Mapping):
        return "dict", tuple(item)
    if isinstance(item, tuple | list):
        return ("tuple" if isinstance(item, tuple) else "list",)
    if isinstance(item, np.ndarray) and item.dtype != object:
        return "array", item.dtype.kind, item.ndim
    if np.isscalar(item):
        return "scalar", np.asarray(item).dtype.kind
    if isinstance(item, np.ndarray):
        return "objects", item.ndim
    raise TypeError(f"a {type(item).__name__} cannot be saved")


def _stack(kind: str, items: list[Any]) -> dict[str, Any]:
    if kind == "none":
        return {}
    if kind == "scalar":
        return {"values": _from_array(np.array(items))}
    if kind in ("array", "objects"):
        items = [as_numbers(x) if isinstance(x, np.ma.MaskedArray) else x for x in items]
        values, shapes = np.concatenate(items, axis=None), np.array([x.shape for x in items], int)
        return {"values": _from_array(values), "shapes": shapes}
    if kind == "dict":
        keys = list(items[0])
        return {"keys": keys, "values": [stacked([item[key] for item in items]) for key in keys]}
    lengths = np.array(list(map(len, items)))
    if kind in ("tuple", "list"):
        return {"lengths": lengths, "values": stacked([each for item in items for each in item])}
    table = pd.DataFrame(pd.concat(items))
    return {
        "lengths": lengths,
        "labels": list(table.columns) if kind == "DataFrame" else [items[0].name],
        "values": [_from_column(column) for _, column in table.items()],
        "index": _from_column(table.index.to_series()),
        "index name": table.index.name,
    }


def _unstack(group: dict[str, Any]) -> Sequence[Any]:
    kind, count = group["kind"], len(group["places"])
    if kind == "none":
        return [None] * count
    if kind == "scalar":
        values = _to_array(group["values"])
        return list(values) if values.dtype.kind in "Mm" else list(values.tolist())
    if kind in ("array", "objects"):
        return cut_to_shapes(_to_array(group["values"]), group["shapes"].tolist())
    if kind == "dict":
        columns = list(map(unstacked, group["values"]))
        return [
            {key: each[at] for key, each in zip(group["keys"], columns, strict=True)}
            for at in range(count)
        ]
    ends = np.cumsum(group["lengths"])
    spans = list(map(slice, ends - group["lengths"], ends))
    if kind in ("tuple", "list"):
        items, make = unstacked(group["values"]), tuple if kind == "tuple" else list
        return [make(items[span]) for span in spans]
    table = pd.DataFrame(dict(enumerate(map(_to_column, group["values"]))))
    table.index = pd.Index(_to_column(group["index"]).array, name=group["index name"])
    whole = (
        table.set_axis(group["labels"], axis=1)
        if kind == "DataFrame"
        else table[0].rename(group["labels"][0])
    )
    return [whole.iloc[span] for span in spans]


def _from_array(array: Array) -> dict[str, Any]:
    """The codec takes real numbers alone."""
    if array.dtype.kind in "OU":
        codes, labels = pd.factorize(array.ravel().astype(object))
        return {
            "codes": codes.reshape(array.shape),
            "labels": list(labels),
            "dtype": array.dtype.str,
        }
    if array.dtype.kind == "c":
        return {"numbers": np.stack([array.real, array.imag]), "dtype": array.dtype.str}
    return {
        "numbers": array.view(np.int64) if array.dtype.kind in "Mm" else array,
        "dtype": array.dtype.str,
    }


def _to_array(content: dict[str, Any]) -> Array:
    kind = np.dtype(content["dtype"])
    if "codes" in content:
        return np.asarray(np.array([*content["labels"], None], object)[content["codes"]], kind)
    numbers = content["numbers"]
    return np.asarray(numbers[0] + 1j * numbers[1] if kind.kind == "c" else numbers).astype(
        kind, copy=False
    )


def _from_column(column: pd.Series) -> dict[str, Any]:
    zone = getattr(column.dtype, "tz", None)
    if zone is not None:
        column = column.dt.tz_convert(None)
    elif not isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        column = column.astype(float)
    return _from_array(column.to_numpy()) | {"zone": zone and str(zone)}


def _to_column(content: dict[str, Any]) -> pd.Series:
    column = pd.Series(_to_array(content)).infer_objects()
    return (
        column.dt.tz_localize("UTC").dt.tz_convert(content["zone"]) if content["zone"] else column
    )
