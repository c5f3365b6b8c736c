"""One array, table or number as a table of numbers with the observed columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.covariates import Covariate
from lookalike.data.declared import Declared
from lookalike.data.kind import Kind, claimant
from lookalike.data.node_names import in_order_of_rows, is_shuffled_adjacency
from lookalike.data.part import MAX_COLUMNS, Form
from lookalike.data.parts.alignment import is_text, label_order
from lookalike.data.parts.coding import LABELS, NUMBERS, Coding
from lookalike.data.parts.indexes import uneven_times
from lookalike.data.parts.objects import are_calls, is_sparse, plain, unmasked
from lookalike.data.parts.refusals import other_columns, other_width, ragged
from lookalike.errors import InputError
from lookalike.support.arrays import Array

_WIDEST_SINGLE_ROW = 12  # A longer array with a leading axis of one is a sequence.


class ClaimedLeaf:
    """An object that its `kind` turns into a table itself, given the `declared` options."""

    clock = plain_shape = None

    def __init__(
        self, name: str, observed: Any, kind: type[Kind], declared: Declared | None
    ) -> None:
        self.name, self.given, self.kind, self.declared = name, observed, kind, declared
        self._as_table = kind.conversion.converter(
            observed, **(declared.options if declared else {})
        )
        self.observed, self.count = self(observed), kind.conversion.count
        self.names = [f"{name or kind.name}[{j}]" for j in range(self.observed.shape[1])]
        self.has_gaps = bool(np.isnan(self.observed).any())

    def use(self, covariates: tuple[Covariate, ...]) -> None:
        """Make its tables match these covariates, as a network's nodes must."""
        options = self.declared.options if self.declared else {}
        self._as_table = self.kind.conversion.converter(
            self.given, covariates=covariates, **options
        )
        self.observed = self(self.given)

    def include(self, data: Any) -> None:
        """See `Leaf`."""
        self.has_gaps |= bool(np.isnan(self(data)).any())

    def __call__(self, data: Any) -> Array:
        return np.asarray(self._as_table(data), float)


class Leaf:
    """`observed` is (n, w), and `names` has a name for each column.

    The first axis counts the rows, and any others are the columns. Where that gives too many
    columns, an array of two dimensions is `transposed`, and one of more keeps only its last axis.
    A matrix of nothing but 0, 1 and 2 may be genotypes, and so its simulations may be of any width.
    """

    count = staticmethod(len)

    def __init__(self, name: str, observed: Any, declared: Declared | None = None) -> None:
        self.name, self.declared, observed = name, declared, _array_or_table(plain(observed))
        self._any_width, self._shuffled = False, is_shuffled_adjacency(observed)
        observed = in_order_of_rows(observed) if self._shuffled else observed
        self.shape = shape = np.shape(observed)
        tabular = isinstance(observed, pd.DataFrame)
        self._labels = list(observed.columns) if tabular and is_text(observed.columns) else None
        long_row = len(shape) > 1 and shape[0] == 1 and np.prod(shape) > _WIDEST_SINGLE_ROW
        self._squeezed = long_row and self._labels is None
        shape = shape[1:] if self._squeezed else shape
        self.transposed = (
            len(shape) == 2 and shape[0] <= MAX_COLUMNS < shape[1] and self._labels is None
        )
        self._trailing = shape[1:]
        wide = np.prod(shape[1:]) > MAX_COLUMNS
        self._width = shape[-1] if wide else int(np.prod(shape[1:]))
        table = self._table(observed)
        names = self._names(observed, table.shape[1])
        if _is_numeric_array(table):
            self._codings = [Coding(name, NUMBERS) for name in names]
        else:
            columns = zip(names, pd.DataFrame(table).items(), strict=True)
            self._codings = [Coding.of(name, column) for name, (_, column) in columns]
        self._numeric = all(coding.kind == NUMBERS for coding in self._codings)
        self.names = [name for coding in self._codings for name in coding.names]
        self.given, self.observed = observed, self(observed)
        self._own_shape = shape if self._numeric else shape[:1]
        self._any_width = len(self._own_shape) == 2 and not declared and are_calls(self.observed)
        self.has_gaps = bool(np.isnan(self.observed).any())
        self.clock = None if self.transposed else uneven_times(observed)

    @property
    def form(self) -> Form:
        """Labels and dates count as columns, and not as a matrix."""
        return Form(self._own_shape, len(self.names), self.transposed)

    @property
    def plain_shape(self) -> tuple[int, ...] | None:
        """That of a simulated array which needs no more than reshaping to be its table."""
        is_plain = self._numeric and not self.transposed and self.observed.size
        return (self.observed.shape[:1] if self._width == 1 else self.shape) if is_plain else None

    def as_covariate(self) -> Covariate:
        """Its observed values, for another part to use."""
        return Covariate(self.name, self.form.restored(self.observed), self.names, self.given)

    def include(self, data: Any) -> None:
        """Make room for the labels and the gaps of another data set."""
        if any(coding.kind == LABELS for coding in self._codings):
            columns = pd.DataFrame(self._table(_array_or_table(plain(data)))).items()
            pairs = zip(self._codings, columns, strict=True)
            codings = [coding.including(column) for coding, (_, column) in pairs]
            if codings != self._codings:
                self._codings, self.names = codings, [n for each in codings for n in each.names]
                self.observed = self(self.given)
        self.has_gaps |= bool(np.isnan(self(data)).any())

    def __call__(self, data: Any) -> Array:
        """The numbers (m, w) of a simulated one."""
        if type(data) is not np.ndarray:
            data = plain(kind.conversion.as_array(data) if (kind := claimant(data)) else data)
            data = _array_or_table(_frame(data) if isinstance(data, Mapping) else data)
            if self._shuffled and (square := in_order_of_rows(data)) is not None:
                data = square
        if self._is_of_another_width(data):
            return np.asarray(data, float).T if self.transposed else np.asarray(data, float)
        if not data.size:
            return np.empty((0, len(self.names)))
        table = self._table(data)
        if self._numeric and _is_numeric_array(table):
            return np.ascontiguousarray(table, float)
        columns = pd.DataFrame(table).items()
        return np.hstack(
            [code(each) for code, (_, each) in zip(self._codings, columns, strict=True)]
        )

    def _is_of_another_width(self, data: Any) -> bool:
        if not self._any_width or data.ndim != 2 or data.shape[1:] == self._trailing:
            return False
        return len(data) == self._own_shape[0] and _is_numeric_array(np.asarray(data))

    def _table(self, data: Any) -> Any:
        """Rows by columns, in an array or a DataFrame."""
        if isinstance(data, pd.DataFrame):
            if self._labels and is_text(data.columns) and list(data.columns) != self._labels:
                if (order := label_order(self._labels, list(data.columns))) is None:
                    raise other_columns(self._labels, list(data.columns))
                data = data.iloc[:, order]
            if data.shape[1:] == self._trailing and not self.transposed:
                numeric = all(kind.kind in "fiub" for kind in data.dtypes)
                return data.to_numpy(float, na_value=np.nan) if numeric else data
        elif isinstance(data, pd.Series) and self._width == 1:
            return (
                data.to_numpy(float, na_value=np.nan)[:, None] if _real(data) else data.to_frame()
            )
        array = np.asarray(data)
        if array.shape[1:] != self._trailing:
            array = self._reshaped(array)
        return array.T if self.transposed else array.reshape(-1, self._width)

    def _reshaped(self, array: Array) -> Array:
        """Axes of one make no difference, but to a transposed table."""
        own, wanted = ([n for n in shape if n != 1] for shape in (array.shape, self._trailing))
        if own[len(own) > len(wanted) :] != wanted:
            raise other_width(self.name, self.shape, array.shape)
        return array.reshape(-1, *self._trailing)

    def _names(self, observed: Any, width: int) -> list[str]:
        if isinstance(observed, pd.DataFrame) and width == observed.shape[1]:
            prefix = f"{self.name}: " if self.name else ""
            return [f"{prefix}{label}" for label in observed.columns]
        if width == 1:
            return [self.name or str(getattr(observed, "name", None) or "value")]
        return [f"{self.name}[{j}]" if self.name else f"column {j}" for j in range(width)]


def _is_numeric_array(table: Any) -> bool:
    return type(table) is np.ndarray and table.dtype.kind in "fiub"


def _real(column: pd.Series) -> bool:
    return column.dtype.kind in "fiub"


def _frame(columns: Mapping[Any, Any]) -> Any:
    """A dict, where the observed data are a table or a labelled vector."""
    return pd.DataFrame(columns) if any(map(np.ndim, columns.values())) else pd.Series(columns)


def _array_or_table(data: Any) -> Any:
    if isinstance(data, pd.Series | pd.DataFrame):
        return data
    if isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(data)
    if isinstance(data, np.ma.MaskedArray):
        return unmasked(data)
    if is_sparse(data):
        raise InputError(
            f"A sparse array of shape {data.shape} is no square matrix of ties. Pass its "
            "toarray(), or for ties between two kinds of node declare features.network()."
        )
    if data is None:
        raise InputError("A data set is None. Return the data from the simulator.")
    if isinstance(data, list | tuple) and data and isinstance(data[0], Mapping):
        return pd.DataFrame(data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ragged() from None
    if array.dtype.kind == "U" and isinstance(data, list | tuple):  # Numbers would become text.
        return np.array(data, object)
    return array
