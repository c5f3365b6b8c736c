"""What the kinds that read a plain table share: rows, series, panels and fixed vectors."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np

from lookalike.data.display import Display
from lookalike.data.kind import Kind, KindWithGaps, ValueVector
from lookalike.data.order.detection import Order
from lookalike.data.part import MAX_VALUES
from lookalike.data.pilot import Pilot
from lookalike.data.recogniser import Recogniser
from lookalike.data.statistics.columns import column_statistic_names, column_statistics
from lookalike.data.statistics.weekly import Weeks
from lookalike.data.structure import COVARIATES, FILE_IS_SORTED, SIMULATOR_SORTS, UNDECIDED
from lookalike.data.windows import complete_rows
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array

_MAX_SHOWN_COLUMNS, _MAX_SHOWN_COVARIATES = 8, 4
_REMARKS = {
    Order.COVARIATES: COVARIATES,
    Order.SIMULATOR_SORTS: SIMULATOR_SORTS,
    Order.FILE_IS_SORTED: FILE_IS_SORTED,
    Order.UNDECIDED: UNDECIDED,
}


class TableKind(Kind):
    """Its summaries are a generic basis of some dozens, which have no names."""

    @abstractmethod
    def make_basis(self) -> Callable[[Array], Array]:
        """From the observed table: the function that gives a table's summaries."""

    def summaries(self, table: Array) -> Array:
        """A table that cannot be compared gets the observed ones, and its count of rows tells."""
        has_positions = self.arrangement.has_positions
        comparable = len(table) == len(self.part.observed) if has_positions else len(table)
        return self._basis(table if comparable else self.part.observed)

    def vector(self) -> ValueVector | None:
        return None

    @cached_property
    def _basis(self) -> Callable[[Array], Array]:
        return self.make_basis()


class OrderRecogniser(Recogniser):
    """Its kind holds if the tests of order find this `order`, or if they cannot read the table."""

    kind: TableKind
    order: ClassVar[Order]

    def holds(self, pilot: Pilot) -> bool:
        return not self.part.is_plain or self.order in pilot.order

    def remarks(self, pilot: Pilot) -> tuple[str, ...]:
        remarks = _REMARKS.items() if self.part.is_plain else ()
        return tuple(remark for order, remark in remarks if order in pilot.order)


class TableDisplay(Display):
    """The summaries have no names, so the fit check has statistics of the columns."""

    kind: TableKind

    @property
    def statistic_names(self) -> list[str]:
        count, *others = column_statistic_names(self.part.names, len(self.part.observed) == 1)
        names = [f"{count} of {self.part.title}" if self.part.title else count, *others]
        if isinstance(self.kind, KindWithGaps):
            names += [f"share of {name} that is missing" for name in self.part.names]
        return names + self.weekly_names

    def statistics(self, table: Array) -> Array:
        rows = complete_rows(table if len(self.part.observed) else table[:0])
        statistics = column_statistics(rows, len(self.part.observed) == 1)
        statistics[0] = len(table)
        if isinstance(self.kind, KindWithGaps):
            statistics = np.append(statistics, np.isnan(table).sum(axis=0) / max(len(table), 1))
        return np.append(statistics, self.weeks.strengths(table))

    @cached_property
    def weeks(self) -> Weeks:
        """What measures a weekly pattern, if the rows may be days."""
        return Weeks(self.part, is_ordered=self.kind.arrangement.is_ordered)

    @property
    def weekly_names(self) -> list[str]:
        """Of the last statistics."""
        return [f"weekly pattern of {name}" for name in self.weeks.names]

    def excerpt(self, table: Array) -> Array:
        """Its first rows."""
        return table[: max(MAX_VALUES // table.shape[1], 1)].copy()

    def exhibit(self, observed: Array, predicted: Array) -> Exhibit | None:
        """None for a single row. A covariate varies, and has the same values in every data set."""
        if len(observed) < 2:
            return None
        ordered, labels = np.sort(predicted, axis=1), self.part.labels
        same = ((ordered == ordered[0]) | np.isnan(ordered)).all(axis=(0, 1))
        covariates = np.flatnonzero(same & (np.fmax.reduce(observed) > np.fmin.reduce(observed)))
        times = labels.times_of(len(self.part.observed))[: len(observed)]
        return Exhibit(
            self.kind.name,
            self.part.names,
            observed,
            predicted,
            covariates.tolist() if len(covariates) < observed.shape[1] else [],
            labels.time_name if times else "",
            times,
        )


def as_one_sequence(table: Array) -> Array:
    """A table (m, w) as conditionals (1, m, w)."""
    return table[None]


def column_roles(exhibit: Exhibit, *, ordered: bool) -> tuple[list[int], list[int], int | None]:
    """The columns to show: the responses, the covariates, and in `ordered` rows one that rises."""
    responses = [at for at in range(len(exhibit.names)) if at not in exhibit.covariates]
    rising = (at for at in exhibit.covariates if (np.diff(exhibit.observed[:, at]) > 0).all())
    clock = next(rising, None) if ordered else None
    covariates = [at for at in exhibit.covariates if at != clock]
    return responses[:_MAX_SHOWN_COLUMNS], covariates[:_MAX_SHOWN_COVARIATES], clock
