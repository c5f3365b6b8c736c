"""Tables in any of their forms as one frame, with the levels of their index as columns."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.columns import UNNAMED, levels_of, named_items, names_among
from lookalike.data.kind import claimant
from lookalike.data.part import MAX_COLUMNS
from lookalike.data.parts.objects import plain

Path = tuple[Any, ...]  # The keys that lead to an item of nested dicts and tuples.
_VALUES = "(values)"  # The column of a Series that has no name.
_MAX_UNNAMED = 8  # Columns of an array that may hold keys. More are a panel, a map or the like.


def tables_in(data: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """The items that may have row keys: tables with an index or with several columns."""
    if claimant(data):
        return
    data = plain(data)
    if _is_table(data):
        yield path, data
    elif isinstance(data, Mapping | tuple):
        for key, item in data.items() if isinstance(data, Mapping) else enumerate(data):
            yield from tables_in(item, (*path, key))


def item_at(data: Any, path: Path) -> Any:
    """None if there is no such item."""
    for key in path:
        if (place := _place(data := plain(data), key)) is None:
            return None
        data = data[place]
    return data


def with_item(data: Any, path: Path, item: Any) -> Any:
    """A shallow copy, in dicts and tuples, with another item at a path that it has."""
    if not path:
        return item
    place = _place(data := plain(data), path[0])
    item = with_item(data[place], path[1:], item)
    if isinstance(data, tuple | list):
        return (*data[:place], item, *data[place + 1 :])
    return {**data, place: item}


def frame_of(table: Any) -> pd.DataFrame | None:
    """With a default index, or None if it is no table."""
    table = plain(table)
    if isinstance(table, pd.Series):
        table = table.to_frame(_VALUES if table.name is None else table.name)
    if isinstance(table, pd.DataFrame):
        if table.columns.nlevels > 1 or not table.columns.is_unique:
            return None
        levels = {name: at for at, name in enumerate(levels_of(table)) if name not in table}
        columns = {name: table.index.get_level_values(at).array for name, at in levels.items()}
        frame = table.reset_index(drop=True)
        return pd.concat([pd.DataFrame(columns), frame], axis=1) if columns else frame
    if isinstance(table, np.ndarray):
        return pd.DataFrame(table) if table.ndim == 2 else None
    if isinstance(table, Mapping) and any(isinstance(each, pd.Series) for each in table.values()):
        return frame_of(pd.DataFrame(table))
    return pd.DataFrame(table) if isinstance(table, Mapping) and _are_columns(table) else None


class Form:
    """The form of an `observed` table, whose `frame` has first the `levels` of its index."""

    def __init__(self, observed: Any) -> None:
        self.observed, frame = plain(observed), frame_of(observed)
        assert frame is not None
        self.frame, is_pandas = frame, isinstance(self.observed, pd.DataFrame | pd.Series)
        width = self.observed.shape[1] if isinstance(self.observed, pd.DataFrame) else 1
        self.levels = list(range(frame.shape[1] - width)) if is_pandas else []
        self._names = list(frame.columns)

    def columns_of(self, table: Any) -> dict[int, pd.Series] | None:
        """A simulated table's column for each place of the frame. It may lack the index's levels.
        None if it lacks another column."""
        if (theirs := _columns_by_name(table)) is None:
            return None
        names, levels = self._names, len(self.levels)
        their_levels = levels_of(table) if isinstance(table, pd.DataFrame | pd.Series) else []
        values = [name for name in theirs if name not in their_levels]
        paired = names_among(names[levels:], list(theirs))
        if paired is None and named_items(table) is None and len(values) == len(names) - levels:
            paired = values
        if paired is None:
            return None
        spare = [name for name in theirs if name not in paired]
        labels = names_among(names[:levels], spare) or (spare if len(spare) == levels else [])
        if labels and not (_may_differ(names[:levels]) or _may_differ(labels)):
            labels = names_among(names[:levels], labels) or []
        places = range(0 if labels else levels, len(names))
        return {at: theirs[name] for at, name in zip(places, [*labels, *paired], strict=True)}

    def like_observed(self, columns: dict[int, Any], *, same_rows: bool) -> Any:
        """A table of these columns in the observed form, perhaps with the `same_rows` and index."""
        observed, index = self.observed, None
        values = [columns[at] for at in range(len(self.levels), self.frame.shape[1])]
        if isinstance(observed, np.ndarray):
            return np.column_stack(values)
        if isinstance(observed, Mapping):
            return dict(zip(observed, map(np.asarray, values), strict=True))
        if same_rows:
            index = observed.index
        elif self.levels and 0 in columns:
            levels = [columns[at] for at in self.levels]
            index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
            index = index.set_names(observed.index.names)
        arrays = [getattr(each, "array", each) for each in values]
        if isinstance(observed, pd.Series):
            return pd.Series(arrays[0], index, name=observed.name)
        return pd.DataFrame(dict(zip(observed.columns, arrays, strict=True)), index)


def _columns_by_name(table: Any) -> dict[Any, pd.Series] | None:
    """Those of `frame_of`. Most tables are DataFrames, for which building it would cost more than
    a quick simulator does."""
    if type(table) is not pd.DataFrame or table.columns.nlevels > 1 or not table.columns.is_unique:
        return None if (frame := frame_of(table)) is None else dict(frame.items())
    levels = {name: at for at, name in enumerate(levels_of(table)) if name not in table}
    index = {n: pd.Series(table.index.get_level_values(at), name=n) for n, at in levels.items()}
    return index | dict(table.items())


def _may_differ(names: list[Any]) -> bool:
    """Whether these levels have no names, so that they are paired with others by position."""
    return all(name == UNNAMED or str(name).startswith("(level ") for name in names)


def _is_table(data: Any) -> bool:
    if isinstance(data, pd.Series | pd.DataFrame):
        width = len(levels_of(data)) + (data.shape[1] if data.ndim == 2 else 1)
        return len(data) > 1 and 1 < width <= MAX_COLUMNS and frame_of(data) is not None
    if type(data) is np.ndarray:
        return data.ndim == 2 and 1 < data.shape[1] <= min(_MAX_UNNAMED, len(data))
    return isinstance(data, Mapping) and 1 < len(data) <= MAX_COLUMNS and _are_columns(data)


def _are_columns(items: Mapping[Any, Any]) -> bool:
    """Whether they are plain sequences of one length."""
    columns = [each for each in items.values() if isinstance(each, np.ndarray | list | pd.Index)]
    if len(columns) < len(items) or len(set(map(len, columns))) != 1:
        return False
    return len(columns[0]) > 1 and not any(np.ndim(each[0]) for each in columns)


def _place(data: Any, key: Any) -> Any:
    if isinstance(data, tuple | list):
        return key if isinstance(key, int) and key < len(data) else None
    names = names_among([key], list(data.keys())) if hasattr(data, "keys") else None
    return names[0] if names else None
