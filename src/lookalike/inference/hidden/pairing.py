"""Which cells the data have seen.

An output with each cell's own number in place of its value goes through the matching that `infer`
uses. What comes out has the form of the data, and so says which cell each observed value is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.columns import names_among
from lookalike.data.keys.frames import Path
from lookalike.data.keys.matching import Matching, find_keys, probes_needed
from lookalike.data.parts.alignment import aligned
from lookalike.data.parts.objects import plain
from lookalike.errors import InputError
from lookalike.inference.hidden.cells import Cells
from lookalike.inference.hidden.items import array_of, container_like, items_of, name_of, rebuilt
from lookalike.support.arrays import Array

_FIRST_NUMBER = -(2.0**50)  # No constant of a simulator lies near it.


@dataclass(frozen=True)
class _Irregular:
    """It stands in for the item at a `path` that has no cells."""

    path: Path


class Pairing:
    """Of the `observed` data with the cells of some `outputs`.

    Attributes
    ----------
    values
        Each cell's observed value (c,), or NaN.
    is_paired
        Which cells (c,) have a place in the data, if only a gap.
    wholes
        By their paths in the output, the observed items that have no cells.
    givens
        The observed arrays whose simulated counterparts never change, such as covariates.
    """

    def __init__(self, observed: Any, cells: Cells, outputs: list[Any]) -> None:
        probes = outputs[: probes_needed(observed)]
        self.matching = Matching.from_text(
            observed, find_keys(observed, probes) if probes else None
        )
        self._cells, self.values = cells, np.full(cells.runs.shape[1], np.nan)
        self.is_paired = np.zeros(len(self.values), bool)
        self.wholes: dict[Path, Any] = {}
        self.givens: list[Array] = []
        varies = ~(cells.runs == cells.runs[0]).all(axis=0)
        numbers = {
            item.path: np.where(
                varies[item.cells] | (item.cells.ndim != 2),  # An array's columns may be keys.
                _FIRST_NUMBER + item.cells,
                cells.runs[0, item.cells],
            )
            for item in cells.varying
        }
        marks = {path: _Irregular(path) for path in cells.irregular}
        numbered = with_objects(rebuilt(cells.example, numbers), marks)
        for theirs, ours in _pairs(aligned(self.matching(numbered), observed), observed):
            self._take(theirs, ours)

    def _take(self, theirs: Any, ours: Any) -> None:
        if isinstance(theirs, _Irregular):
            self.wholes[theirs.path] = ours
            return
        numbers, values = array_of(theirs), array_of(ours)
        if numbers is None or values is None:
            return
        if numbers.dtype != float or not (numbers < _FIRST_NUMBER / 2).any():
            self.givens.append(values)
            return
        if numbers.ndim != values.ndim:
            numbers, values = np.atleast_1d(numbers.squeeze(), values.squeeze())
        shared = tuple(slice(min(pair)) for pair in zip(numbers.shape, values.shape, strict=False))
        if numbers.ndim != values.ndim or pd.notna(values).sum() > pd.notna(values[shared]).sum():
            raise InputError(
                f"The data have an array of shape {values.shape} where the simulator returns "
                f"{numbers.shape}. Make it return a value for each observed one."
            )
        numbers, values = np.ravel(numbers[shared]), np.ravel(values[shared])
        places = (numbers - _FIRST_NUMBER).astype(np.int64)
        for item in self._cells.varying:
            if (inside := (places >= item.cells.min()) & (places <= item.cells.max())).any():
                coded = item.coded(values[inside])
                if item.levels is not None and (coded < 0).any():
                    label = values[inside][coded < 0][0]
                    raise InputError(f"No simulation of {item.name!r} has the observed {label!r}.")
                self.values[places[inside]], self.is_paired[places[inside]] = coded, True


def with_objects(output: Any, objects: dict[Path, Any], path: Path = ()) -> Any:
    """The output with other objects, of any form, at some paths."""
    if path in objects:
        return objects[path]
    items = items_of(output)
    if items is None or not any(each[: len(path)] == path for each in objects):
        return output
    if isinstance(output, pd.DataFrame):
        table = output.copy()
        for key in (key for key in items if (*path, key) in objects):
            column = objects[*path, key]
            table[key] = np.asarray(column) if hasattr(column, "__len__") else column
        return table
    changed = {key: with_objects(item, objects, (*path, key)) for key, item in items.items()}
    return container_like(output, changed)


def _pairs(theirs: Any, ours: Any) -> Iterator[tuple[Any, Any]]:
    """Each array of the data, after its counterpart in a matched output."""
    if isinstance(theirs, pd.Series) and len(theirs) and isinstance(theirs.iloc[0], _Irregular):
        theirs = theirs.iloc[0]
    simulated, observed = items_of(theirs), items_of(ours)
    if isinstance(theirs, _Irregular) or (simulated is None and observed is None):
        yield theirs, ours
        return
    if simulated is None:
        assert observed is not None
        simulated = _as_items(theirs, observed, is_table=isinstance(plain(ours), pd.DataFrame))
    if observed is None:
        observed = _as_items(ours, simulated, is_table=isinstance(plain(theirs), pd.DataFrame))
    names = names_among(list(observed), list(simulated))
    if names is None and len(observed) != len(simulated):
        raise InputError(
            f"The data have the parts {list(observed)[:20]}, but the simulator returns "
            f"{list(simulated)[:20]}. Give the data the names of the outputs that they are: as a "
            "DataFrame, a dict or a named Series."
        )
    for name, item in zip(names or simulated, observed.values(), strict=True):
        yield from _pairs(simulated[name], item)


def _as_items(array: Any, other: Any, *, is_table: bool) -> dict[Any, Any]:
    """One array, taken apart as the `other` side's items are."""
    array = plain(array)
    if isinstance(array, pd.Series) and names_among([array.name], list(other)):
        return {array.name: array}
    values = array_of(array)
    if values is None or not values.ndim or (len(other) == 1 and values.ndim == 1):
        return {name_of((), array): array}
    if values.ndim == 1 and any(np.ndim(each) for each in other.values()):
        return {name_of((), array): array}
    if isinstance(array, pd.Series):
        return dict(array.items())
    by_columns = values.ndim == 2 and (is_table or len(values) != len(other))
    return dict(enumerate(values.T if by_columns else values))
