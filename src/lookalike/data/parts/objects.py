"""Other libraries' objects as NumPy's and pandas', without importing those libraries."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd


def library_of(data: Any) -> str:
    """The top package of an object's type."""
    return type(data).__module__.partition(".")[0]


def plain(data: Any) -> Any:
    """Tables as DataFrames, labelled vectors as Series, and records as dicts. Other objects are
    returned as they are."""
    library = library_of(data)
    if library == "polars":
        data = data.collect() if hasattr(data, "collect") else data
        if hasattr(data, "columns"):
            return pd.DataFrame({name: data[name].to_numpy() for name in data.columns})
        return pd.Series(data.to_numpy(), name=data.name or None)
    if library == "xarray":
        if hasattr(data, "data_vars"):
            return dict(data.data_vars)
        return data.to_pandas() if data.ndim in (1, 2) else data.to_numpy()
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame(np.atleast_1d(data))
    if isinstance(data, tuple) and hasattr(data, "_fields"):
        return dict(zip(data._fields, data, strict=True))
    if dataclasses.is_dataclass(data) and not isinstance(data, type):
        return {each.name: getattr(data, each.name) for each in dataclasses.fields(data)}
    return data


def is_sparse(data: Any) -> bool:
    """Whether it is one of SciPy's sparse arrays."""
    return library_of(data) == "scipy" and hasattr(data, "tocoo")


def unmasked(data: Any) -> Any:
    """A masked array with NaN where it is masked. Other objects are returned as they are."""
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, np.asarray(data, float))
    return data


def are_calls(values: Any) -> bool:
    """Whether an array holds nothing but 0, 1, 2 and NaN, as genotypes do."""
    return bool(((values == 0) | (values == 1) | (values == 2) | (values != values)).all())
