"""One part of the observed data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lookalike.data.covariates import Covariate
from lookalike.data.grid import Grid
from lookalike.data.labels import Labels
from lookalike.data.rows import Rows
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.parts.lists import Items

MAX_COLUMNS = 100  # Of a table that is read row by row.
MAX_VALUES = 5000  # Of one data set, that any run keeps as they are. 20,000 such take 400 MB.
# A run of fewer simulations keeps more of each: up to so many, and so many of all together.
MAX_OUTPUTS, MAX_KEPT = 100_000, 120_000_000


class Form(NamedTuple):
    """An array of this `shape` became so many `columns` of a table, perhaps `transposed`."""

    shape: tuple[int, ...]
    columns: int
    transposed: bool = False

    def restored(self, table: Array) -> Array:
        """The array that became this table. One of a single axis stays a column."""
        if len(self.shape) > 2:
            return table.reshape(-1, *self.shape[1:])
        return table.T if self.transposed else table


@dataclass(frozen=True)
class Part:
    """A table of numbers, `observed` (n, w), with NaN for what is missing.

    Attributes
    ----------
    names, title
        Of its columns, and of the part among others.
    kind, options
        The name of its kind, if its type or the model's features say so, and what else they say.
    features
        The rows of the user's feature map, if the table stands for those.
    labels
        The user's names for its rows, for the fit check.
    has_gaps
        Whether values are missing, in it or in the other data sets that are to be fitted.
    clock
        The rows' times (n,), if the index gives them and they are unevenly spaced.
    forms
        Of the arrays that stand side by side in the table. It has none if its kind made it.
    is_declared
        Whether the model's features name its kind.
    given
        The user's own object, if it came from one.
    max_values
        The most that the run can afford to keep of each simulation.
    grid
        What its columns stand for, if it was made from a long table.
    covariates
        The data's other items that one of its kinds uses.
    items
        How it splits into data sets, if it came from a list of them.
    """

    observed: Array
    names: list[str]
    title: str = ""
    kind: str | None = None
    features: Rows | None = None
    labels: Labels = field(default_factory=Labels)
    has_gaps: bool = False
    clock: Array | None = None
    forms: tuple[Form, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    given: Any = None
    is_declared: bool = False
    max_values: int = MAX_VALUES
    grid: Grid | None = None
    covariates: tuple[Covariate, ...] = ()
    items: "Items | None" = None

    @property
    def too_wide(self) -> bool:
        """Whether it has more columns than a table's summaries can take."""
        return bool(self.forms) and len(self.observed) > 1 and len(self.names) > MAX_COLUMNS

    @property
    def is_plain(self) -> bool:
        """Whether the tests of order can read it: it is narrow, and its columns do not come in
        groups."""
        return not self.too_wide and (self.grid is None or len(self.grid.variables) == 1)

    def covariates_for(self, kind: str) -> tuple[Covariate, ...]:
        """Those that the kind of this name uses."""
        return tuple(each for each in self.covariates if each.kind == kind)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.names)}

    def place(self, name: str, row: int) -> str:
        """The name of a column's value in one row."""
        if self.grid is not None and name in self._columns:
            return self.grid.place(self._columns[name], row)
        return (
            name
            if len(self.observed) == 1
            else self.labels.place(name, row, row + 1, len(self.observed))
        )

    def arrays(self, table: Array) -> list[Array]:
        """A data set's table as the arrays that it came from."""
        ends = np.cumsum([form.columns for form in self.forms[:-1]], dtype=int)
        pieces = np.split(table, ends, axis=1) if len(ends) else [table]
        return [form.restored(piece) for piece, form in zip(pieces, self.forms, strict=True)]
