"""A list of data sets of one kind, which may be so many replicates."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lookalike.data.declared import Declarations, Declared
from lookalike.data.kind import all_kinds, claimant
from lookalike.data.part import Form, Part
from lookalike.data.parts.objects import are_calls, plain
from lookalike.data.parts.survey import Survey
from lookalike.errors import InputError
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.parts.layout import NestedLayout

REPLICATES = "replicates"  # The name of their kind.
_MIN_SIDE = 5  # Of a map among others of different shapes.


def is_list_of_data_sets(data: Any) -> bool:
    """Whether it has two or more items, all of which one kind claims, or all arrays, tables or
    dicts of those."""
    if type(data) not in (list, tuple) or len(data) < 2:
        return False
    if kind := claimant(data[0]):
        return all(claimant(item) is kind for item in data)
    return all(_axes(item) for item in data)


def size_of(data: Any) -> int:
    """How many rows, nodes or characters a data set has, in all its items."""
    items = data if claimant(data) else plain(data)
    if isinstance(items, dict | tuple):
        return sum(map(size_of, items.values() if isinstance(items, dict) else items))
    if shape := getattr(items, "shape", None):
        return int(shape[0])
    return len(items) if hasattr(items, "__len__") and shape is None else 1


def _axes(item: Any) -> int:
    """The number of an array's axes, and the most of any item in a dict or list."""
    if isinstance(item := plain(item), dict):
        return max((_axes(each) + bool(claimant(each)) for each in item.values()), default=0)
    if isinstance(item, list | tuple):
        return 1 + (_axes(item[0]) if len(item) else 0)
    return int(getattr(item, "ndim", 0))


def layout_of_each(
    data_sets: Sequence[Any], declared: Declarations, survey: Survey | None = None
) -> "NestedLayout":
    """One layout that reads every one of some data sets, with the largest as the observed one.

    Matrices whose widths differ are networks if all could be, and otherwise maps, which are padded
    with NaN to one shape.
    """
    from lookalike.data.parts.layout import NestedLayout

    largest, matrices = max(data_sets, key=size_of), _matrices_of_other_widths(data_sets)
    declared = declared or networks_of_other_sizes(data_sets)
    is_field = isinstance(declared, Declared) and declared.kind == "field"
    if not matrices or not (is_field or (declared is None and _may_be_maps(matrices))):
        return NestedLayout(largest, declared, data_sets, survey=survey)
    padded = _Padded(tuple(np.max([each.shape for each in matrices], axis=0)))
    layout = NestedLayout(padded(largest), Declared("field", "field"), list(map(padded, matrices)))
    layout.matched = padded
    return layout


def networks_of_other_sizes(data_sets: Sequence[Any]) -> Declared | None:
    """A declaration of networks, if the data sets are their matrices and differ in size. No plain
    table could take those."""
    matrices = _matrices_of_other_widths(data_sets)
    if not matrices or not all(map(_may_be_adjacency, matrices)):
        return None
    is_directed = any(not np.array_equal(each, each.T, equal_nan=True) for each in matrices)
    return Declared("network", "network", directed=is_directed)


def _matrices_of_other_widths(data_sets: Sequence[Any]) -> list[Array]:
    """The data sets as matrices of numbers, if they all are and their widths differ."""
    with contextlib.suppress(TypeError, ValueError):
        if not claimant(data_sets[0]):
            matrices = [np.asarray(plain(each), float) for each in data_sets]
            if all(each.ndim == 2 for each in matrices):
                return matrices if len({each.shape[1] for each in matrices}) > 1 else []
    return []


def _may_be_adjacency(matrix: Array) -> bool:
    if matrix.shape[0] != matrix.shape[1]:
        return False
    return not np.nan_to_num(matrix).diagonal().any() or np.array_equal(matrix, matrix.T, True)


def _may_be_maps(matrices: list[Array]) -> bool:
    """Matrices of 0, 1 and 2 with the same rows are genotypes, and narrow ones are tables."""
    are_genotypes = len(set(map(len, matrices))) == 1 and all(map(are_calls, matrices))
    return not are_genotypes and min(min(each.shape) for each in matrices) >= _MIN_SIDE


@dataclass(frozen=True)
class _Padded:
    shape: tuple[int, ...]

    def __call__(self, data: Any) -> Array:
        matrix, padded = np.asarray(plain(data), float), np.full(self.shape, np.nan)
        if matrix.ndim != 2:
            raise InputError(f"The observed maps have two axes, and a simulated one {matrix.ndim}.")
        matrix = matrix[: self.shape[0], : self.shape[1]]
        padded[: len(matrix), : matrix.shape[1]] = matrix
        return padded


@dataclass(frozen=True)
class Items:
    """How a part splits into data sets, each of which the `layout` reads.

    Attributes
    ----------
    kinds
        For each of that layout's parts, the names of the kinds that hold, once they are known.
    sizes_vary
        Whether the simulator draws the items' numbers of rows.
    forms
        Those of the part, if its table has the items side by side. Otherwise it is `packed`.
    latest
        What its kinds have last computed, for each other.
    """

    layout: "NestedLayout"
    kinds: Sequence[Sequence[str]] = ()
    sizes_vary: bool = False
    forms: tuple[Form, ...] = ()
    latest: dict[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, observed: Sequence[Any], declared: Declarations, surveyed: Any) -> "Items":
        """Of a list, with what a survey has found of it, if anything."""
        if not surveyed:
            return cls(layout_of_each(observed, declared))
        layout = layout_of_each(observed, declared, Survey(**surveyed["within"]))
        return cls(layout, surveyed.get("kinds", ()), surveyed.get("sizes_vary", False))

    def read(self, data_sets: Sequence[Any]) -> list[list[Array]]:
        """The tables of each."""
        return [self.layout.unchecked_tables(each) for each in data_sets]

    def split(self, table: Array) -> list[list[Array]]:
        """The tables of each item in the part's table."""
        if self.forms:
            arrays, shape = Part(table, [], forms=self.forms).arrays(table), self.forms[0].shape
            items = arrays if len(arrays) > 1 else arrays[0]
            return self.read([np.ravel(each) if len(shape) == 1 else each for each in items])
        count, width = int(table[0, 0]), len(self.layout.parts)
        start = 1 + 2 * count * width
        shapes = table[1:start].reshape(-1, 2).astype(int)
        pieces = np.split(table[start:, 0], shapes.prod(axis=1).cumsum()[:-1]) if count else []
        tables = [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
        return [tables[at : at + width] for at in range(0, len(tables), width)]

    def side_by_side(self, forms: tuple[Form, ...]) -> "Items":
        """For a part with these forms."""
        return replace(self, forms=forms)


def packed(items: list[list[Array]]) -> Array:
    """One column: the number of items, the shapes of all their tables, and then their values."""
    tables = [table for item in items for table in item]
    shapes = [size for table in tables for size in table.shape]
    return np.concatenate([[len(items)], shapes, *tables], axis=None, dtype=float)[:, None]


class ListLeaf:
    """A list that is read as replicates alone. Its table is `packed`. See `Leaf`."""

    clock = plain_shape = declared = None

    def __init__(self, name: str, observed: Any, declared: Declarations, surveyed: Any) -> None:
        self.name, self.given, self.kind = name, observed, all_kinds()[REPLICATES]
        self.items, self.names = Items.of(observed, declared, surveyed), [name or REPLICATES]
        self.observed = self(observed)
        self.has_gaps = bool(np.isnan(self.observed).any())

    @staticmethod
    def count(table: Array) -> int:
        """The number of replicates."""
        return int(table[0, 0])

    def include(self, data: Any) -> None:
        """See `Leaf`."""
        self.has_gaps |= bool(np.isnan(self(data)).any())

    def __call__(self, data: Any) -> Array:
        if isinstance(data, pd.DataFrame) or not isinstance(data, list | tuple | np.ndarray):
            raise InputError(
                f"The observed data are a list of {len(self.given):,} data sets, but a simulation "
                f"is a {type(data).__name__}. Make the simulator return such a list."
            )
        tables = []
        for at, item in enumerate(data):
            try:
                tables += self.items.read([item])
            except InputError as error:
                raise InputError(
                    f"The items of a list are replicates, and number {at}, counting from 0, is not "
                    f"laid out like the largest observed one. {error}"
                ) from None
        return packed(tables)
