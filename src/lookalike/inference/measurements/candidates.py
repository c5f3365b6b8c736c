"""What could be measured, and where it is in a simulator's output."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.columns import levels_of, named_items, names_among
from lookalike.data.keys.frames import Path, frame_of, item_at, with_item
from lookalike.data.keys.matching import Matching, find_keys, probes_needed
from lookalike.data.keys.rows import is_shared
from lookalike.data.parts.alignment import aligned
from lookalike.data.parts.objects import plain
from lookalike.errors import InputError, suggest
from lookalike.support.arrays import Array

_DECLARE = "Let the simulator declare observed, and return a value for each of its rows."


class Measurables:
    """The `options` among some data with NaN, as a table with a row for each. `members` has each
    option's places among the gaps, which are counted row by row."""

    def __init__(self, data: Any, by: Any) -> None:
        self._data = plain(data)
        self._parts = [part for part in _parts_of(self._data, ()) if part.gaps.size]
        self._matching: Matching | None = None
        if not self._parts:
            raise InputError(
                "The candidates have no NaN. Put one for each value that could be measured."
            )
        labels = _row_labels(self._parts)
        gaps_a_row = np.concatenate([part.gaps.sum(axis=1) for part in self._parts])
        rows = np.repeat(np.arange(len(labels)), gaps_a_row)
        if by is None:
            distinct, codes = np.unique(rows, return_inverse=True)
            self.options = labels.iloc[distinct]
        else:
            codes, groups = _groups(labels, by).take(rows).factorize()
            self.options = pd.DataFrame(index=groups.set_names(by))
        self.members = [np.flatnonzero(codes == at).tolist() for at in range(len(self.options))]

    def values_in(self, outputs: list[Any]) -> list[Array]:
        """What each output has in the gaps. They are matched to the candidates as `infer` matches
        them to data, by the row keys that the first outputs show."""
        if self._matching is None:
            self._matching = self._matching_of(outputs)
        matching = self._matching
        seen = (aligned(matching(each), matching.observed) for each in outputs)
        return [np.concatenate([part.values_in(each) for part in self._parts]) for each in seen]

    def _matching_of(self, outputs: list[Any]) -> Matching:
        data = self._data
        for part in self._parts:
            if unreturned := part.labels_lacking_in(outputs[0]):
                data = with_item(data, part.path, part.table.drop(columns=unreturned))
        probes = outputs[: probes_needed(data)]
        matching = Matching.from_text(data, find_keys(data, probes))
        if matching.complaints:
            lack = matching.complaints[0].partition(", so rows")[0]
            raise InputError(f"{lack.replace('observed', 'candidate')}. {_DECLARE}")
        matched = list(map(matching, probes))
        for part in self._parts:
            part.values_in(aligned(matching(outputs[0]), data))  # A wrong name is the first fault.
            part.require_its_covariates(matched)
        return matching


@dataclass(frozen=True)
class _Part:
    """One `table` of the candidates. `gaps` (n, k) is a mask of the `measured` columns, which are
    those with any NaN, at these `places`."""

    path: Path
    table: pd.DataFrame
    measured: list[Any]
    places: Array
    gaps: Array

    @classmethod
    def of(cls, path: Path, table: pd.DataFrame) -> "_Part":
        if not table.columns.is_unique:
            raise InputError("Two of the candidates' columns have one name. Rename one of them.")
        gaps = table.isna().to_numpy()
        places = np.flatnonzero(gaps.any(axis=0))
        return cls(path, table, list(table.columns[places]), places, gaps[:, places])

    @property
    def labels(self) -> pd.DataFrame:
        """The columns that describe a row."""
        return self.table.drop(columns=self.measured)

    def labels_lacking_in(self, output: Any) -> list[Any]:
        """Columns such as a cost or a group's name, which the simulator need not return."""
        frame = frame_of(item_at(output, self.path))
        if frame is None or named_items(frame) is None or named_items(self.table) is None:
            return []
        return [name for name in self.labels if not names_among([name], list(frame))]

    def require_its_covariates(self, outputs: list[Any]) -> None:
        """Refuse a simulator that has values of its own for a column of numbers, such as a dose."""
        frames = [frame_of(item_at(each, self.path)) for each in outputs]
        for name, ours in self.labels.select_dtypes("number").items():
            theirs = [each[name] for each in frames if each is not None and name in each]
            if len(theirs) < 2 or len(theirs[0]) != len(ours) or not is_shared(theirs):
                continue
            if theirs[0].dtype.kind in "fiu" and not np.allclose(theirs[0], ours, 1e-4, 0):
                raise InputError(
                    f"The simulator's column {name!r} is not that of the candidates. {_DECLARE}"
                )

    def values_in(self, output: Any) -> Array:
        """The values (k,) in the gaps, of an output that has been matched."""
        columns = self._measured_columns(item_at(output, self.path))
        if columns.shape != self.gaps.shape:
            raise InputError(
                f"The candidates have {len(self.gaps):,} rows, with NaN in {len(self.places)} of "
                f"their columns, and the simulator returned {len(columns):,} rows of "
                f"{columns.shape[1]}. {_DECLARE}"
            )
        return np.asarray(columns[self.gaps])

    def _measured_columns(self, item: Any) -> Array:
        if item is None:
            raise InputError(f"The simulator returns nothing under {self.path[-1]!r}.")
        if (items := named_items(item)) is not None:
            if names := names_among(self.measured, list(items.keys())):
                return np.column_stack([np.asarray(items[name]) for name in names])
            if named_items(self.table) is not None and self.table.shape[1] > 1:
                raise InputError(
                    f"The candidates have NaN in {self.measured}, and the simulator returns "
                    f"{list(items.keys())}. Use the same names."
                )
        array = _as_rows(list(item.values()) if isinstance(item, Mapping) else item)
        return array[:, self.places] if array.shape[1] == self.table.shape[1] else array


def _parts_of(data: Any, path: Path) -> Iterator[_Part]:
    """The tables in nested dicts and tuples. A dict of columns is one table."""
    data = plain(data)
    if _is_one_table(data):
        yield _Part.of(path, pd.DataFrame(data))
    elif isinstance(data, Mapping | tuple):
        for key, item in data.items() if isinstance(data, Mapping) else enumerate(data):
            yield from _parts_of(item, (*path, key))
    else:
        yield _Part.of(path, pd.DataFrame(_as_rows(data)))


def _is_one_table(data: Any) -> bool:
    if not isinstance(data, Mapping):
        return isinstance(data, pd.DataFrame | pd.Series)
    columns = [each for each in data.values() if not isinstance(each, Mapping | pd.Series)]
    return 1 < len(columns) == len(data) and frame_of(data) is not None


def _as_rows(values: Any) -> Array:
    try:
        array = np.atleast_1d(np.asarray(values))
    except ValueError:
        array = np.empty(0)
    if not array.size or (array.dtype.kind in "OU" and not np.ndim(values)):
        raise InputError(
            "Candidates and simulations must be tables, arrays or dicts of those, not a "
            f"{type(values).__name__} of this form."
        )
    return array.reshape(len(array), -1)


def _row_labels(parts: list[_Part]) -> pd.DataFrame:
    """The parts' labels one under another. If there are several, the index begins with the part."""
    if len(parts) == 1:
        return parts[0].labels
    names = [".".join(map(str, part.path)) for part in parts]
    tables = [part.labels.set_axis(part.table.index.to_flat_index()) for part in parts]
    return pd.concat(tables, keys=names, names=["part", "row"])


def _groups(labels: pd.DataFrame, by: Any) -> pd.Index:
    """Each row's group, by one column or index level, or by a list of them."""
    names, known = by if isinstance(by, list) else [by], [*labels.columns, *levels_of(labels)]
    for name in names:
        if name not in known or name not in (*labels.columns, *labels.index.names):
            raise InputError(
                f"by needs a column of the candidates with no gaps, and {name!r} is none. "
                + suggest(name, known)
            )
    table = labels.reset_index(allow_duplicates=True)
    return table.loc[:, ~table.columns.duplicated(keep="last")].set_index(names).index
