"""Between points, whose columns are floats, and parameters as users know them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, suggest
from lookalike.support import stored_names
from lookalike.support.arrays import Array
from lookalike.support.signatures import name_of

_DEFAULT_REPR = re.compile(r"<(?:\w+\.|<locals>\.)*(\w+) object at 0x[0-9a-fA-F]{6,}>")
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]{6,}")


def shown_label(label: Any) -> Any:
    """A label as tables and files hold it, with no memory address: that differs by process."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, str | int | float):
        return label
    if hasattr(label, "__name__"):
        return name_of(label)
    return _ADDRESS.sub("", _DEFAULT_REPR.sub(r"\1", str(label)))


def shown_labels(labels: Sequence[Any]) -> tuple[Any, ...]:
    """Each label as it is shown. Those that only an address tells apart get their position."""
    names = [shown_label(label) for label in labels]
    counts = Counter(names)
    return tuple(
        f"{name} #{at}" if counts[name] > 1 and _is_named_by_address(label) else name
        for at, (label, name) in enumerate(zip(labels, names, strict=True))
    )


def _is_named_by_address(label: Any) -> bool:
    named = isinstance(label, str) or hasattr(label, "__name__")
    return not named and _ADDRESS.search(str(label)) is not None


def flattened(values: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters by their columns' names, as tables show them."""
    found: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            found |= {f"{name}[{j}]": shown_label(entry) for j, entry in enumerate(value)}
        else:
            found[name] = shown_label(value)
    return found


def repeated(value: Any, count: int) -> Array:
    """A fixed parameter for so many points."""
    if isinstance(value, np.ndarray):
        return np.tile(value, (count, 1))
    return np.full(count, value) if np.isscalar(value) else np.fromiter([value] * count, object)


@stored_names.PARAMETER.in_pickles
@dataclass(frozen=True)
class Parameter:
    """A scalar, or a vector of `size` columns. A point holds a label's rank among the `labels` by
    their `label_names`, so that the order in which named labels were written changes nothing."""

    name: str
    size: int | None = None
    integer: bool = False
    labels: tuple[Any, ...] = ()

    @property
    def columns(self) -> list[str]:
        """Their names."""
        return [self.name] if self.size is None else [f"{self.name}[{j}]" for j in range(self.size)]

    @cached_property
    def label_names(self) -> tuple[Any, ...]:
        """They are found once, since an object's text may change when it is used or copied."""
        return shown_labels(self.labels)

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the main process's names, and so its ranking."""
        return stored_names.PARAMETER.state(self) | {"label_names": self.label_names}

    @property
    def ranked(self) -> Array:
        """For each code, the place of its label."""
        return np.argsort(list(map(str, self.label_names)), kind="stable")

    def shown(self, values: Any) -> list[Any]:
        """Some of its values as tables hold them."""
        by_identity = dict(zip(map(id, self.labels), self.label_names, strict=True))
        return [by_identity[id(v)] if id(v) in by_identity else shown_label(v) for v in values]

    def values(self, block: Array) -> Array:
        """Its columns (n, k) as users' functions get them: (n,) for a scalar, else (n, size)."""
        values = block[:, 0] if self.size is None else block
        if not self.labels:
            return values.astype(np.int64 if self.integer else float)
        alike = len(set(map(type, self.labels))) == 1 and np.isscalar(self.labels[0])
        labels = np.array(self.labels) if alike else np.fromiter(self.labels, object)
        return np.asarray(labels[self.ranked[values.astype(np.int64)]])

    def numbers(self, values: Any) -> Array:
        """The inverse of `values`, in any shape. Raises `InputError` for what it cannot be."""
        if self.labels and isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
            used = values.cat.remove_unused_categories()
            if not used.isna().any():
                return np.asarray(self.numbers(list(used.cat.categories))[used.cat.codes])
        if self.labels:
            shown = [self.label_names[at] for at in self.ranked]
            codes = {str(label): at for at, label in enumerate(shown)} | {
                x: at for at, x in enumerate(shown)
            }
            items = self.shown(values)
            for item in items:
                if item not in codes:
                    raise InputError(f"{self.name!r} has no label {item!r}. {suggest(item, shown)}")
            return np.array([codes[item] for item in items], float)
        try:
            found = np.asarray(values, float)
        except (TypeError, ValueError):
            raise InputError(f"{self.name!r} must be numbers, not {list(values)[:5]}.") from None
        if self.integer and (wrong := found[found % 1 > 0]).size:
            raise InputError(f"{self.name!r} is an integer parameter, but it is {wrong[0]}.")
        return found


@stored_names.PARAMETERS.in_pickles
class Parameters:
    """The free parameters. Points (n, d) have their columns side by side, which have `names`."""

    def __init__(self, members: Sequence[Parameter]) -> None:
        self.members = {each.name: each for each in members}
        self.names = tuple(column for each in members for column in each.columns)
        self.owners = [each for each in members for _ in each.columns]
        self.integers = np.array([each.integer for each in self.owners], bool)
        ends = np.cumsum([0, *(len(each.columns) for each in members)]).tolist()
        self.places = {each.name: slice(*ends[at : at + 2]) for at, each in enumerate(members)}
        if len(set(self.names)) < len(self.names):
            raise InputError("A parameter has the name of a vector's entry. Rename one of them.")

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.members.values())

    @classmethod
    def of_scalars(cls, names: Sequence[str], integers: Any) -> "Parameters":
        """All that the first release had."""
        return cls([Parameter(n, None, bool(i)) for n, i in zip(names, integers, strict=True)])

    @classmethod
    def from_plain(cls, records: list[dict[str, Any]]) -> "Parameters":
        """The inverse of `to_plain`."""
        stored = (each | {"labels": tuple(each["labels"])} for each in records)
        return cls([Parameter(**stored_names.PARAMETER.fields(each)) for each in stored])

    def to_plain(self) -> list[dict[str, Any]]:
        """For JSON, with each label as it is shown."""
        return [stored_names.PARAMETER.stored(each) | {"labels": each.label_names} for each in self]

    def values(self, name: str, points: Array) -> Array:
        """One parameter of points (n, d); see `Parameter.values`."""
        return self.members[name].values(points[:, self.places[name]])

    def keywords(self, points: Array) -> list[dict[str, Any]]:
        """Each point's parameters: Python ints, floats and labels, and arrays for vectors."""
        columns = [self.values(each.name, points) for each in self]
        rows = zip(*(c.tolist() if c.ndim == 1 else c for c in columns), strict=True)
        return [dict(zip(self.members, row, strict=True)) for row in rows] or [{} for _ in points]

    def point(self, values: Mapping[str, Any]) -> Array:
        """One point (d,), from each parameter's value or from those of its entries."""
        found = [np.empty(0)]
        for each in self:
            if each.name in values:
                items = [values[each.name]] if each.size is None else values[each.name]
            elif all(column in values for column in each.columns):
                items = [values[column] for column in each.columns]
            else:
                raise InputError(f"Give a value for the parameter {each.name!r}.")
            numbers = each.numbers(items) if hasattr(items, "__len__") else np.empty(0)
            if numbers.shape != (len(each.columns),):
                wanted = "one value" if each.size is None else f"{each.size} values"
                raise InputError(f"{each.name!r} takes {wanted}, not {values.get(each.name)!r}.")
            found.append(numbers)
        return np.concatenate(found)

    def frame(self, points: Array) -> pd.DataFrame:
        """Points as a table, with integer columns for integers and categorical ones for labels."""
        columns = {}
        for name, owner, column in zip(self.names, self.owners, points.T, strict=True):
            columns[name] = column.astype(np.int64 if owner.integer else float)
            if owner.labels:
                labels = list(owner.label_names)
                columns[name] = pd.Categorical.from_codes(owner.ranked[columns[name]], labels)
        return pd.DataFrame(columns, pd.RangeIndex(len(points)))

    def points(self, frame: pd.DataFrame) -> Array:
        """The inverse of `frame`. The table may have other columns too, in any order."""
        for name in self.names:
            if name not in frame:
                raise InputError(
                    f"The table has no column {name!r}. {suggest(name, frame.columns)}"
                )
        pairs = zip(self.names, self.owners, strict=True)
        columns = [owner.numbers(frame[name]) for name, owner in pairs]
        return np.column_stack(columns) if columns else np.empty((len(frame), 0))
