"""pandas' tables, indexes and columns."""

from importlib import import_module
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from lookalike.storage.kinds.kind import Kind, composite, constant, exactly
from lookalike.support.arrays import Array

_NULLABLE = pd.arrays.BooleanArray, pd.arrays.FloatingArray, pd.arrays.IntegerArray
_INDEXES = (
    pd.Index,
    pd.CategoricalIndex,
    pd.DatetimeIndex,
    pd.IntervalIndex,
    pd.MultiIndex,
    pd.PeriodIndex,
    pd.RangeIndex,
    pd.TimedeltaIndex,
)


def _values(column: pd.Series | pd.Index) -> Any:
    """A NumPy array, or one of pandas' own."""
    return column.values if isinstance(column.dtype, np.dtype) else column.array


def _frame_parts(frame: pd.DataFrame) -> tuple[Any, ...]:
    """A table of one NumPy type is one array, which is much quicker if it is wide."""
    dtypes = set(frame.dtypes.tolist())
    if len(dtypes) <= 1 and all(isinstance(each, np.dtype) for each in dtypes):
        values = frame.to_numpy()
    else:
        values = [_values(column) for _, column in frame.items()]
    return values, frame.index, frame.columns, frame.attrs


def _frame(values: Any, index: pd.Index, columns: pd.Index, attrs: dict[Any, Any]) -> pd.DataFrame:
    if isinstance(values, list):
        # A bare array of objects would be converted to text or to dates.
        values = [pd.Series(v, dtype=object) if v.dtype == object else v for v in values]
        frame = pd.DataFrame(dict(enumerate(values)))
        frame.index, frame.columns = index, columns
    else:
        frame = pd.DataFrame(values, index, columns, values.dtype)
    frame.attrs = attrs
    return frame


def _series(values: Any, index: pd.Index, name: Any, attrs: dict[Any, Any]) -> pd.Series:
    series = pd.Series(values, index, values.dtype, name)
    series.attrs = attrs
    return series


def _split_indexes(indexes: list[pd.Index]) -> list[Any]:
    """Successive data sets mostly have the same labels, which are then stored once."""
    starts = [at for at, each in enumerate(indexes) if not (at and _repeats(each, indexes[at - 1]))]
    return [[_index_parts(indexes[at]) for at in starts], np.diff([*starts, len(indexes)])]


def _join_indexes(parts: list[Any], repeats: Array) -> list[pd.Index]:
    distinct = (_index(*each) for each in parts)
    return [index.view() for index, n in zip(distinct, repeats, strict=True) for _ in range(n)]


def _repeats(index: pd.Index, earlier: pd.Index) -> bool:
    """`equals` alone would not do, since it overlooks types and the order of categories."""
    if index.nlevels > 1 or index.name is not earlier.name or type(index) is not type(earlier):
        return False
    if index.is_(earlier):
        return True
    if isinstance(index, pd.RangeIndex):
        return bool(_span(index) == _span(earlier))
    is_text = isinstance(index.dtype, pd.StringDtype) and index.dtype == earlier.dtype
    return bool(is_text and index.tolist() == earlier.tolist())


def _span(index: pd.RangeIndex) -> range:
    return range(index.start, index.stop, index.step)


def _index_parts(index: pd.Index) -> tuple[Any, ...]:
    if isinstance(index, pd.MultiIndex):
        return (list(index.levels), list(index.codes)), list(index.names), None
    if isinstance(index, pd.RangeIndex):
        return _span(index), index.name, None
    has_frequency = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
    return _values(index), index.name, index.freq if has_frequency else None


def _index(values: Any, name: Any, frequency: Any) -> pd.Index:
    if isinstance(values, tuple):
        return pd.MultiIndex(*values, names=name)
    if isinstance(values, range):
        return pd.RangeIndex.from_range(values, name)
    index = pd.Index(values, values.dtype, name=name, tupleize_cols=False)
    return index if frequency is None else type(index)(index, freq=frequency)


def _dates(utc: Array, zone: Any) -> Any:
    dates = pd.array(utc)
    return dates if zone is None else dates.tz_localize("UTC").tz_convert(zone)


def _nullable_parts(array: Any) -> tuple[Array, Array]:
    dtype = array.dtype.numpy_dtype
    return array.to_numpy(dtype, na_value=dtype.type(0)), array.isna()


def _nullable(values: Array, missing: Array) -> Any:
    booleans, floats, integers = _NULLABLE
    return {"b": booleans, "f": floats}.get(values.dtype.kind, integers)(values, missing)


def _text_parts(array: Any) -> tuple[Any, ...]:
    texts = [each if each is None else str(each) for each in array.to_numpy(object, na_value=None)]
    return texts, array.dtype.storage, array.dtype.na_value is pd.NA


def _text(texts: list[str | None], storage: str, has_na: bool) -> Any:
    """The text in the nearest type that this installation has, with its gaps still gaps."""
    marker = {} if has_na else {"na_value": np.nan}
    try:
        dtype = pd.StringDtype(storage, **marker)
    except ImportError:  # Arrow is not installed.
        dtype = pd.StringDtype("python", **marker)
    except TypeError:  # Before pandas 2.3 such text was objects, and "str" spelt out a gap.
        return np.array([np.nan if each is None else each for each in texts], object)
    return pd.array(texts, dtype)


def _arrow_parts(array: Any) -> list[bytes]:
    arrow = import_module("pyarrow")
    table, sink = arrow.table({"values": arrow.array(array)}), arrow.BufferOutputStream()
    with arrow.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return [sink.getvalue().to_pybytes()]


def _arrow(stream: bytes) -> Any:
    table = import_module("pyarrow").ipc.open_stream(stream).read_all()
    return pd.arrays.ArrowExtensionArray(table["values"])


KINDS = (
    composite("DataFrame", pd.DataFrame, _frame_parts, _frame),
    composite("Series", pd.Series, lambda s: (_values(s), s.index, s.name, s.attrs), _series),
    Kind("Index", exactly(*_INDEXES), _split_indexes, _join_indexes),
    constant("NA", pd.NA),
    composite("Interval", pd.Interval, attrgetter("left", "right", "closed"), pd.Interval),
    composite(
        "Categorical",
        pd.Categorical,
        attrgetter("codes", "categories", "ordered"),
        pd.Categorical.from_codes,
    ),
    composite(
        "dates",
        pd.arrays.DatetimeArray,
        lambda dates: (dates.asi8.view(f"M8[{dates.unit}]"), dates.tz),
        _dates,
    ),
    composite("durations", pd.arrays.TimedeltaArray, lambda spans: [spans.to_numpy()], pd.array),
    composite(
        "periods",
        pd.arrays.PeriodArray,
        attrgetter("asi8", "freq"),
        lambda ordinals, freq: pd.arrays.PeriodArray(ordinals, pd.PeriodDtype(freq)),
    ),
    composite(
        "intervals",
        pd.arrays.IntervalArray,
        attrgetter("left", "right", "closed"),
        pd.arrays.IntervalArray.from_arrays,
    ),
    composite("nullable", exactly(*_NULLABLE), _nullable_parts, _nullable),
    composite(
        "text", exactly(pd.arrays.StringArray, pd.arrays.ArrowStringArray), _text_parts, _text
    ),
    composite("Arrow column", pd.arrays.ArrowExtensionArray, _arrow_parts, _arrow),
    composite(
        "NumPy column",
        pd.arrays.NumpyExtensionArray,
        lambda array: [np.asarray(array)],
        pd.arrays.NumpyExtensionArray,
    ),
    composite(
        "sparse column",
        pd.arrays.SparseArray,
        lambda array: (np.asarray(array), array.dtype.subtype, array.fill_value, array.kind),
        lambda dense, dtype, fill, kind: pd.arrays.SparseArray(
            dense, kind=kind, dtype=pd.SparseDtype(dtype, fill)
        ),
    ),
)
