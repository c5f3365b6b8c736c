"""Many runs' outputs as one table of numbers, with a column for each cell of each item."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.frames import Path, frame_of
from lookalike.data.keys.rows import Key, is_shared, joint_codes, simulated_rows
from lookalike.data.parts.objects import plain
from lookalike.inference.hidden.items import array_of, items_of, name_of
from lookalike.support.arrays import Array

_PROBES = 8  # Runs that show whether a table's rows come in changing orders.


@dataclass(frozen=True)
class Item:
    """An array that has one shape in all runs.

    Attributes
    ----------
    values
        (runs, *shape), or (1, *shape) if it is the same in all.
    labels
        Of its first axis: the index, and the columns beside it that never change.
    cells
        Its columns (*shape) in the table of numbers. One that never changes has none.
    levels
        What its numbers stand for, if it holds labels or dates.
    """

    name: str
    path: Path
    values: Array
    labels: pd.DataFrame | None = None
    cells: Array = field(default_factory=lambda: np.empty(0, int))
    levels: pd.Index | None = None

    def coded(self, values: Array) -> Array:
        """As numbers, with NaN for what is missing and -1 for a label that no run has."""
        if self.levels is None:
            return np.asarray(values, float)
        codes = self.levels.get_indexer(np.ravel(values)).reshape(np.shape(values))
        return np.where(pd.isna(values), np.nan, codes)

    def decoded(self, numbers: Array) -> Array:
        """The inverse of `coded`, in the simulator's own type where that can hold them."""
        if self.levels is not None:
            codes = np.nan_to_num(numbers, nan=-1).astype(int)
            values = pd.api.extensions.take(np.asarray(self.levels), codes.ravel(), allow_fill=True)
            return np.asarray(values).reshape(codes.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            typed = numbers.astype(self.values.dtype)
        return typed if typed.dtype.kind == "f" or np.array_equal(typed, numbers) else numbers


class Cells:
    """Of some `outputs` of one simulator.

    Attributes
    ----------
    example
        The first output, whose order of rows all others are given.
    items, irregular
        The arrays, and the paths of what is none or changes its shape.
    runs
        The numbers (runs, cells).
    """

    def __init__(self, outputs: list[Any]) -> None:
        self.example, self.irregular = outputs[0], list[Path]()
        self.items: list[Item] = []
        start, columns = 0, [np.empty((len(outputs), 0))]
        for item in self._read(outputs, ()):
            if len(item.values) > 1:
                cells = start + np.arange(item.values[0].size).reshape(item.values.shape[1:])
                item = replace(item, cells=np.asarray(cells), levels=_levels(item.values))
                columns.append(item.coded(item.values).reshape(len(outputs), -1))
                item, start = replace(item, values=item.values[:2].copy()), start + cells.size
            self.items.append(item)
        self.runs = np.hstack(columns)

    @property
    def varying(self) -> list[Item]:
        """The items that have cells."""
        return [each for each in self.items if each.cells.size]

    def _read(self, outputs: list[Any], path: Path) -> list[Item]:
        outputs = list(map(plain, outputs))
        first, index = outputs[0], None
        if isinstance(first, pd.DataFrame | pd.Series):
            tables = _in_one_order(outputs)
            if tables is None:
                self.irregular.append(path)
                return []
            outputs, index = tables, index_labels(first)
        if items_of(first) is None:
            return [replace(each, labels=index) for each in self._array(outputs, path)]
        nests = [items_of(each) or {} for each in outputs]
        if any(each.keys() != nests[0].keys() for each in nests):
            self.irregular.append(path)
            return []
        is_table, items = isinstance(first, pd.DataFrame), []
        for key in nests[0]:
            read = self._array if is_table else self._read
            items += read([each[key] for each in nests], (*path, key))
        return [_labelled(each, items, path, index) for each in items]

    def _array(self, outputs: list[Any], path: Path) -> list[Item]:
        arrays = [array for each in outputs if (array := array_of(each)) is not None]
        if len(arrays) == len(outputs) and len({each.shape for each in arrays}) == 1:
            values = np.stack(arrays)
            is_constant = ((values == values[0]) | (pd.isna(values) & pd.isna(values[0]))).all()
            if is_constant or not _is_free_text(values):
                return [
                    Item(name_of(path, outputs[0]), path, values[:1] if is_constant else values)
                ]
        self.irregular.append(path)
        return []


def index_labels(table: pd.DataFrame | pd.Series) -> pd.DataFrame | None:
    """Its index as columns, unless that only counts the rows."""
    index = table.index
    if index.names == [None] and index.equals(pd.RangeIndex(len(index))):
        return None
    unnamed = "date" if index.dtype.kind == "M" or isinstance(index, pd.PeriodIndex) else "label"
    unnamed = "step" if index.dtype.kind in "fium" else unnamed
    names = [
        str(name) if name is not None else unnamed + f" {at + 1}" * (index.nlevels > 1)
        for at, name in enumerate(index.names)
    ]
    return pd.DataFrame({name: index.get_level_values(at) for at, name in enumerate(names)})


def _labelled(item: Item, siblings: list[Item], path: Path, index: pd.DataFrame | None) -> Item:
    """With the labels that its table or dict gives it."""
    if item.labels is not None or len(item.path) != len(path) + 1 or item.values.ndim < 2:
        return item
    columns = {} if index is None else dict(index.items())
    for each in siblings:
        if each.values.shape == (1, item.values.shape[1]) and each.path[:-1] == path:
            columns.setdefault(str(each.path[-1]), each.values[0])
    return replace(item, labels=pd.DataFrame(columns)) if columns else item


def _in_one_order(tables: list[Any]) -> list[Any] | None:
    """With the first one's order of rows, or None unless all have the same rows."""
    first = tables[0]
    if any(type(each) is not type(first) or each.shape != first.shape for each in tables):
        return None
    frames: list[Any] = [frame_of(each) for each in tables[:_PROBES]]
    shared = []
    if all(each is not None and each.columns.equals(frames[0].columns) for each in frames):
        shared = [name for name in frames[0] if is_shared([each[name] for each in frames])]
    keys = {name: key for name in shared if (key := Key.of(frames[0][name]))}
    is_shuffled = any(not each[name].equals(frames[0][name]) for each in frames for name in keys)
    codes = joint_codes([key.codes for key in keys.values()], len(first))
    if not is_shuffled or codes.max() + 1 < len(first):
        return tables if all(each.index.equals(first.index) for each in tables) else None
    ordered = []
    for table in tables:
        frame = frame_of(table)
        if frame is None or not keys.keys() <= set(frame):
            return None
        rows = simulated_rows(list(keys.values()), [frame[name] for name in keys])
        if (rows < 0).any():
            return None
        ordered.append(table.take(rows))
    return ordered


def _is_free_text(values: Array) -> bool:
    """Whether it is text that hardly repeats, as a tree's is, and so no label."""
    if values.dtype.kind not in "OUST" or not isinstance(values.flat[0], str | bytes):
        return False
    return bool(len(pd.unique(values.ravel())) > max(values.size / 2, _PROBES))


def _levels(values: Array) -> pd.Index | None:
    if values.dtype.kind in "fiub":
        return None
    levels = pd.Index(values.ravel()).dropna().unique()
    try:
        return levels.sort_values()
    except TypeError:  # Labels of several types have no order.
        return levels


def form_of(output: Any) -> Any:
    """Its items' names and shapes, in a form that can be compared and counted."""
    data = plain(output)
    if isinstance(data, pd.DataFrame):
        return tuple(data.columns), len(data)
    if (items := items_of(data)) is not None:
        return tuple((key, form_of(item)) for key, item in items.items())
    return getattr(data, "shape", len(data) if isinstance(data, list) else None)
