"""Tables whose missing values the simulator makes too, such as trials past a deadline."""

import numpy as np

from lookalike.data.kinds.panel import Panel
from lookalike.data.kinds.rows import IndependentRows
from lookalike.data.kinds.series import Series
from lookalike.data.kinds.vector import FixedVector
from lookalike.data.part import Part
from lookalike.data.pilot import Pilot
from lookalike.data.table import TableKind
from lookalike.support.arrays import Array

_MAX_STRETCHES, _MAX_COLUMNS = 10, 8  # In each of which the share of gaps is a summary.


class _GapsAreOutcomes(TableKind):
    """A pattern-mixture model (Little 1993): first whether each value of a row is
    missing, and then the values that are not. Simulations keep their own gaps."""

    models_gaps = True

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return part.has_gaps and super().is_candidate(part)

    def holds(self, pilot: Pilot) -> bool:
        return bool(_own_gaps(pilot).any()) and bool(self.part.kind or super().holds(pilot))

    def caveat(self, pilot: Pilot) -> str | None:
        simulated = np.isnan(np.vstack(pilot.tables)).any(axis=0)
        for column in np.flatnonzero(np.isnan(pilot.observed).any(axis=0) & ~simulated)[:1]:
            return (
                f"The simulator makes missing values, but none in {self.part.names[column]!r}, "
                "where the observed data have some. If those are missing at random, declare "
                "observed in the simulator, and copy them."
            )
        return super().caveat(pilot)

    def describe(self, table: Array) -> str:
        return f"{super().describe(table)} (a missing value is an outcome)"  # type: ignore[safe-super]

    def masked(self, table: Array, index: int) -> Array:
        return table

    def summaries(self, table: Array) -> Array:
        gaps = np.isnan(table if len(table) else self.part.observed)
        gaps = gaps if gaps.shape[1] <= _MAX_COLUMNS else gaps.mean(axis=1, keepdims=True)
        stretches = np.array_split(gaps, _MAX_STRETCHES if self.ordered else 1)
        shares = [each.sum(axis=0) / max(len(each), 1) for each in stretches]
        return np.concatenate([np.nan_to_num(super().summaries(table)), *shares])

    def values(self, table: Array, summaries: Array) -> Array | None:
        return None

    def conditionals(self, table: Array) -> Array:
        values = np.asarray(super().conditionals(table))
        return np.concatenate([np.isnan(values), values], axis=2)

    @property
    def conditional_names(self) -> list[str]:
        names = super().conditional_names
        return [*(f"whether {name} is missing" for name in names), *names]

    @property
    def statistic_names(self) -> list[str]:
        shares = (f"share of {name} that is missing" for name in self.part.names)
        return [*super().statistic_names, *shares]

    def statistics(self, table: Array) -> Array:
        return np.append(super().statistics(table), np.isnan(table).sum(0) / max(len(table), 1))


class RowsWithGaps(_GapsAreOutcomes, IndependentRows):
    """See `IndependentRows`."""

    name, accompanies, supersedes = "rows with gaps", IndependentRows.name, (IndependentRows.name,)


class SeriesWithGaps(_GapsAreOutcomes, Series):
    """See `Series`."""

    name, accompanies, supersedes = "series with gaps", Series.name, (Series.name,)


class PanelWithGaps(_GapsAreOutcomes, Panel):
    """See `Panel`."""

    name, accompanies, supersedes = "panel with gaps", Panel.name, (Panel.name,)


class VectorWithGaps(_GapsAreOutcomes, FixedVector):
    """See `FixedVector`."""

    name, accompanies, supersedes = "positions with gaps", FixedVector.name, (FixedVector.name,)


def _own_gaps(pilot: Pilot) -> Array:
    """Which simulations (m,) have a gap that is no copy of an observed one."""
    observed = np.isnan(pilot.observed)
    gaps = [np.isnan(table) for table in pilot.tables]
    return np.array([(g & ~observed if g.shape == observed.shape else g).any() for g in gaps])
