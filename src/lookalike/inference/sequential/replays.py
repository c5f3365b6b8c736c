"""Running a stored run again, and comparing its outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.layouts import labels_digest
from lookalike.data.kind import claimant
from lookalike.data.parts.objects import plain
from lookalike.execution.measure import KeepData
from lookalike.execution.runner import Runner
from lookalike.model import Model, simulator_of
from lookalike.storage.run_store import Source
from lookalike.support.arrays import Array
from lookalike.support.digests import digest, leaves

_TOLERANCE = 1e-6  # Of another processor's rounding.


def design_digest(model: Model, observed: Any) -> str:
    """A fingerprint of what the simulator is told of the observed data."""
    design = simulator_of(model).design(observed)
    return digest(design) + (labels_digest(observed) if "observed" in design else "")


def replayed(
    model: Model, observed: Any, source: Source, numbers: Array, options: Mapping[str, Any]
) -> list[Any]:
    """The outputs of a source's runs with these numbers, for these data. A failure gives None."""
    settings = {**options, "rng": source.seed, "checkpoint": None, "progress": False}
    with Runner(model, observed, lambda _: KeepData(), settings, {}) as runner:
        points = runner.prior.parameters.points(source.parameters.loc[numbers])
        outputs = KeepData.by_position(runner.evaluate_all(points, streams=numbers))
    return [outputs.get(at) for at in range(len(numbers))]


def cut_to(output: Any, other: Any) -> Any:
    """The output without the rows, columns and keys that the other lacks."""
    if claimant(output):
        return output
    output, other = plain(output), plain(other)
    if isinstance(output, Mapping) and isinstance(other, Mapping):
        return {key: cut_to(output[key], other[key]) for key in other if key in output}
    if isinstance(output, tuple) and isinstance(other, tuple):
        return tuple(map(cut_to, output, other))
    if isinstance(output, pd.DataFrame) and isinstance(other, pd.DataFrame):
        output = output.loc[:, output.columns.isin(other.columns)]
    if not (_has_rows(output) and _has_rows(other)):
        return output
    is_labelled = isinstance(output, pd.Series | pd.DataFrame)
    return (output.iloc if is_labelled else output)[: len(other)]


def are_same(first: Any, second: Any) -> bool:
    """Whether two outputs have the same values, within rounding."""
    ours, theirs = _arrays(first), _arrays(second)
    return len(ours) == len(theirs) and all(map(_are_close, ours, theirs))


def count_values(output: Any) -> int:
    """How many it has, its labels apart."""
    return sum(array.size for array in _arrays(output))


def _has_rows(data: Any) -> bool:
    return isinstance(data, list) or getattr(data, "ndim", 0) > 0


def _arrays(data: Any) -> list[Array]:
    """`leaves`, which also reads the objects that a kind claims."""
    if (kind := claimant(data)) is not None:
        return [np.asarray(kind.conversion.converter(data)(data), float)]
    if isinstance(data := plain(data), Mapping):
        return [array for key in sorted(data, key=str) for array in _arrays(data[key])]
    if isinstance(data, tuple | list) and not all(map(np.isscalar, data)):
        return [array for item in data for array in _arrays(item)]
    return leaves(data)


def _are_close(first: Array, second: Array) -> bool:
    if first.shape != second.shape or not first.dtype.kind == second.dtype.kind == "f":
        return np.array_equal(first, second)
    scale = np.abs(first[np.isfinite(first)]).mean() if np.isfinite(first).any() else 0
    return np.allclose(first, second, _TOLERANCE, _TOLERANCE * scale, equal_nan=True)
