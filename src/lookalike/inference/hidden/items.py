"""Taking a simulator's output apart into its items, and putting other values in their places."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.frames import Path
from lookalike.data.parts.nests import MAX_PARTS
from lookalike.data.parts.objects import is_sparse, library_of, plain, unmasked
from lookalike.storage.retyping import typed_like
from lookalike.support.arrays import Array
from lookalike.support.copies import snapshot


def items_of(data: Any) -> Mapping[Any, Any] | None:
    """The columns of a table, or the items of a dict, a record or a tuple. None for one array."""
    data = plain(data)
    if isinstance(data, pd.DataFrame):
        return dict(data.items()) if data.columns.is_unique else None
    if isinstance(data, Mapping):
        return data
    if isinstance(data, list | tuple) and 0 < len(data) <= MAX_PARTS:
        is_nested = any(hasattr(each, "__len__") and not isinstance(each, str) for each in data)
        are_rows = all(type(each) is list and len(each) == len(data[0]) for each in data)
        return dict(enumerate(data)) if is_nested and not are_rows else None
    return None


def array_of(item: Any) -> Array | None:
    """Its numbers, labels or dates. None for any other object."""
    item = unmasked(plain(item))
    if isinstance(item, pd.Series) and not isinstance(item.dtype, np.dtype):
        if item.dtype.kind in "fiub":
            return np.asarray(item.to_numpy(float, na_value=np.nan))
        return np.asarray(item.to_numpy(object))
    is_array = isinstance(item, list | tuple | range) or hasattr(item, "__array__")
    if is_sparse(item) or not (is_array or pd.api.types.is_scalar(item)):
        return None
    try:
        array = np.asarray(item)
    except ValueError:  # Its rows differ in length.
        return None
    if array.dtype != object:
        return None if array.dtype.kind == "c" else array
    if not all(map(pd.api.types.is_scalar, array.flat)):
        return None
    content = pd.api.types.infer_dtype(array.ravel())
    is_numeric = content in ("integer", "floating", "mixed-integer-float", "boolean", "empty")
    return np.where(pd.isna(array), np.nan, array).astype(float) if is_numeric else array


def name_of(path: Path, data: Any) -> str:
    """That of the item at a path of the output."""
    if not path:
        name = getattr(data, "name", None)
        return "value" if name is None else str(name)
    return ".".join(key if isinstance(key, str) else f"part {key}" for key in path)


def rebuilt(example: Any, values: Mapping[Path, Any], path: Path = ()) -> Any:
    """A copy of an output, with arrays in place of the items at some paths."""
    if path in values:
        return _in_form_of(example, values[path])
    if (items := items_of(example)) is None:
        return snapshot(example)
    if isinstance(table := plain(example), pd.DataFrame):
        columns = [_column(each, values.get((*path, key))) for key, each in items.items()]
        frame = pd.DataFrame(dict(enumerate(columns)), table.index).set_axis(table.columns, axis=1)
        return _table_like(example, frame)
    filled = {key: rebuilt(item, values, (*path, key)) for key, item in items.items()}
    return container_like(example, filled)


def container_like(example: Any, items: dict[Any, Any]) -> Any:
    """The items in a tuple, a list, a record or a dict, as the example has its own."""
    if type(example) in (list, tuple):
        return type(example)(items.values())
    return type(example)(items) if library_of(example) == "xarray" else typed_like(example, items)


def _column(example: pd.Series, values: Array | None) -> Any:
    if values is None:
        return example.array.copy()
    if isinstance(example.dtype, np.dtype):
        return np.array(values)
    if isinstance(example.dtype, pd.CategoricalDtype):
        labels = pd.Index(example.cat.categories).union(pd.Index(values).dropna().unique(), False)
        return pd.Categorical(values, labels, example.cat.ordered)
    try:
        return pd.array(values, example.dtype)
    except (TypeError, ValueError):  # The observed values need not be of the simulator's type.
        return np.array(values)


def _table_like(example: Any, frame: pd.DataFrame) -> Any:
    if isinstance(example, np.ndarray):
        return np.asarray(frame.to_records(index=False))
    if library_of(example) == "xarray":
        return example.copy(data=frame.to_numpy())
    if library_of(example) == "polars":
        return type(example)({name: column.to_numpy() for name, column in frame.items()})
    return frame


def _in_form_of(example: Any, values: Array) -> Any:
    values = np.array(values)
    if isinstance(example, pd.Series):
        return pd.Series(_column(example, values), example.index, name=example.name)
    if library_of(example) == "xarray":
        return example.copy(data=values)
    if isinstance(example, list | tuple):
        return container_like(example, dict(enumerate(values.tolist())))
    if isinstance(example, np.ndarray) or values.ndim:
        return values
    return values[()] if isinstance(example, np.generic) else values.item()
