"""Tables whose missing values the simulator makes too, such as trials past a deadline."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lookalike.data.kind import KindWithGaps, ValueVector
from lookalike.data.kinds.curves import Curves
from lookalike.data.kinds.panel import Panel, PanelRecogniser
from lookalike.data.kinds.rows import IndependentRows, RowsRecogniser
from lookalike.data.kinds.series import Series, SeriesRecogniser
from lookalike.data.kinds.vector import FixedVector, VectorRecogniser
from lookalike.data.part import Part
from lookalike.data.pilot import Pilot
from lookalike.data.table import OrderRecogniser, TableKind
from lookalike.factors.factorisation import Factorisation
from lookalike.support.arrays import Array

_MAX_STRETCHES, _MAX_COLUMNS = 10, 8  # In each of which the share of gaps is a summary.


class _GapsRecogniser(OrderRecogniser):
    """Its kind holds where the plain one is declared or holds, and simulations have gaps."""

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return part.has_gaps and bool(part.kind or super().is_candidate(part))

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


class _GapsAreOutcomes(KindWithGaps, TableKind):
    """A pattern-mixture model (Little 1993): first whether each value of a row is
    missing, and then the values that are not."""

    def describe(self, table: Array) -> str:
        return f"{super().describe(table)} (a missing value is an outcome)"  # type: ignore[safe-super]

    def summaries(self, table: Array) -> Array:
        gaps = np.isnan(table if len(table) else self.part.observed)
        gaps = gaps if gaps.shape[1] <= _MAX_COLUMNS else gaps.mean(axis=1, keepdims=True)
        stretches = np.array_split(gaps, _MAX_STRETCHES if self.arrangement.is_ordered else 1)
        shares = [each.sum(axis=0) / max(len(each), 1) for each in stretches]
        return np.concatenate([np.nan_to_num(super().summaries(table)), *shares])

    def vector(self) -> ValueVector | None:
        return None

    def factorisation(self) -> Factorisation:
        plain = super().factorisation()
        assert plain is not None
        names = [*(f"whether {name} is missing" for name in plain.names), *plain.names]
        conditionals = partial(_with_indicators, plain.conditionals)
        return replace(plain, conditionals=conditionals, names=names)


class _RowsWithGapsRecogniser(_GapsRecogniser, RowsRecogniser):
    accompanies, supersedes = IndependentRows.name, (IndependentRows.name,)


class RowsWithGaps(_GapsAreOutcomes, IndependentRows):
    """See `IndependentRows`."""

    name, recogniser = "rows with gaps", _RowsWithGapsRecogniser


class _SeriesWithGapsRecogniser(_GapsRecogniser, SeriesRecogniser):
    accompanies, supersedes = Series.name, (Series.name,)


class SeriesWithGaps(_GapsAreOutcomes, Series):
    """See `Series`."""

    name, recogniser = "series with gaps", _SeriesWithGapsRecogniser


class _PanelWithGapsRecogniser(_GapsRecogniser, PanelRecogniser):
    accompanies, supersedes = Panel.name, (Panel.name,)


class PanelWithGaps(_GapsAreOutcomes, Panel):
    """See `Panel`."""

    name, recogniser = "panel with gaps", _PanelWithGapsRecogniser


class _VectorWithGapsRecogniser(_GapsRecogniser, VectorRecogniser):
    accompanies, supersedes = FixedVector.name, (FixedVector.name, Curves.name)

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return part.has_gaps


class VectorWithGaps(_GapsAreOutcomes, FixedVector):
    """See `FixedVector`."""

    name, recogniser = "positions with gaps", _VectorWithGapsRecogniser


def _with_indicators(conditionals: Callable[[Array], Array], table: Array) -> Array:
    values = conditionals(table)
    return np.concatenate([np.isnan(values), values], axis=2)


def _own_gaps(pilot: Pilot) -> Array:
    """Which simulations (m,) have a gap that is no copy of an observed one."""
    observed = np.isnan(pilot.observed)
    gaps = [np.isnan(table) for table in pilot.tables]
    return np.array([(g & ~observed if g.shape == observed.shape else g).any() for g in gaps])
