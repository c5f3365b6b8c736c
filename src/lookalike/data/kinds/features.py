"""The rows of a user's own feature map."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from lookalike.data.display import Display
from lookalike.data.kind import Kind, ValueVector
from lookalike.data.kinds.rows import IndependentRows
from lookalike.data.kinds.series import Series
from lookalike.data.kinds.vector import FixedVector
from lookalike.data.part import Part
from lookalike.data.rows import Rows, column_names, series_of
from lookalike.data.statistics.columns import column_statistic_names, column_statistics
from lookalike.data.table import TableKind
from lookalike.data.windows import complete_rows, sliding_windows
from lookalike.factors.factorisation import Factorisation
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array


class FeaturesDisplay(Display):
    """The statistics are of the map's own rows, and the figures are those of the inner kind."""

    kind: "Features"

    def __init__(self, kind: "Features") -> None:
        super().__init__(kind)
        self._inner_display = kind.inner.display(kind.inner)

    def rows(self, table: Array) -> Rows:
        grouped = table.shape[1] > len(self.part.names) and not self.kind.is_cut
        groups, ordered = table[:, -1] if grouped else None, self.kind.observed_rows.ordered
        return Rows(self.feature_rows(table), groups=groups, ordered=ordered, names=self._names)

    def feature_rows(self, table: Array) -> Array:
        """The map's own rows again."""
        if self.kind.window:
            return complete_rows(sliding_windows(table, self.kind.window))
        if self.kind.is_cut:
            known = ~np.isnan(self.part.observed)
            return table[known][None] if len(table) else np.empty((0, known.sum()))
        return self.kind.variables(table)

    @property
    def statistic_names(self) -> list[str]:
        return [self._all_statistic_names[at] for at in self._distinct]

    def statistics(self, table: Array) -> Array:
        found = column_statistics(self.feature_rows(table), len(self.kind.observed_rows) == 1)
        return np.asarray(found[self._distinct])

    def excerpt(self, table: Array) -> Array:
        return self._inner_display.excerpt(self.kind.variables(table))

    def exhibit(self, observed: Array, predicted: Array) -> Exhibit | None:
        return self._inner_display.exhibit(observed, predicted)

    @cached_property
    def _names(self) -> list[str]:
        """Of the rows' columns, with the user's names for the variables and their times."""
        variables, table = self.part.names, self.part.observed
        if self.kind.window:
            steps = [name.rpartition("[")[2] for name in column_names(self.kind.observed_rows)]
            return [
                f"{variables[at % len(self.part.names)]}[{step}" for at, step in enumerate(steps)
            ]
        if self.kind.is_cut:
            names = np.array(self.part.labels.places(variables, len(table)))
            return list(names[~np.isnan(table).ravel()].tolist())
        return variables

    @cached_property
    def _all_statistic_names(self) -> list[str]:
        return column_statistic_names(self._names, len(self.kind.observed_rows) == 1)

    @cached_property
    def _distinct(self) -> list[int]:
        """Of a window's statistics, only those that start at its first step are not repeats."""
        names = enumerate(self._all_statistic_names)
        return [
            at for at, name in names if not self.kind.window or "[t]" in name or "[t+" not in name
        ]


class Features(Kind):
    """The features are obeyed. One row of them is a fixed vector, windows stand for their series,
    and other rows are independent unless they are ordered or grouped.

    The table is what `FeatureLayout` makes: the series if the rows were cut from one, and else the
    rows, with any groups in a last column. They are read by an `inner` kind. Rows that were cut
    from a series hold a `window` of so many steps, which is zero if one row holds it all.
    """

    name, display = "features", FeaturesDisplay

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        assert part.features is not None
        self.observed_rows = rows = part.features
        self.is_cut = series_of(rows) is not None
        has_windows = self.is_cut and len(rows) > 1
        self.window = rows.values.shape[1] // len(part.names) if has_windows else 0
        variables = replace(part, observed=self.variables(part.observed))
        self.inner: TableKind = IndependentRows(variables)
        if len(rows) == 1:
            self.inner = FixedVector(variables)
        elif self.window > 1:
            self.inner = Series(variables, lags=self.window - 1)
        self.arrangement = self.inner.arrangement

    def describe(self, table: Array) -> str:
        return self.inner.describe(self.variables(table))

    def summaries(self, table: Array) -> Array:
        return self.inner.summaries(self.variables(table))

    def vector(self) -> ValueVector | None:
        if (inner := self.inner.vector()) is None:
            return None
        return replace(inner, values=partial(self._of_variables, inner.values))

    def factorisation(self) -> Factorisation:
        inner, rows = self.inner.factorisation(), self.observed_rows
        assert inner is not None
        conditionals = partial(self._of_variables, inner.conditionals)
        are_dependent = rows.ordered or rows.groups is not None
        repeats = inner.repeats and (inner.past.is_ordered or not are_dependent)
        return replace(inner, conditionals=conditionals, repeats=repeats)

    def variables(self, table: Array) -> Array:
        """The table without its groups, as the `inner` kind reads it."""
        return table[:, : len(self.part.names)]

    def _of_variables(self, function: Callable[..., Array], table: Array, *others: Array) -> Array:
        return function(self.variables(table), *others)
