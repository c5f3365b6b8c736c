"""What `infer` keeps of data that have no features: at first under every reading, then under those
that hold."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from lookalike.features.gaps import masked_at_random, masked_in_place
from lookalike.features.indexes import index_difference
from lookalike.features.layout import Layout
from lookalike.features.rows import Rows, with_origin
from lookalike.features.structure.glimpses import glimpse
from lookalike.features.structure.reading import Reading
from lookalike.learning.archive import Archive
from lookalike.learning.statistics.basis import VERSION, ColumnBasis, PanelBasis, VectorBasis
from lookalike.methods.sequential.keeping import Keeper, nothing_kept_yet
from lookalike.methods.sequential.measure import (
    MOST_VALUES,
    Statistics,
    View,
    bounded,
    count_statistics,
)
from lookalike.support.arrays import Array
from lookalike.support.digests import digest

FOUND_STRUCTURE = "observed parts"  # In the identity of a run that reads its data so.
_LAGS = 4
_LEAST_INDIVIDUALS = 5  # For a panel that nobody has declared.
_KINDS = (Reading.ROWS, Reading.SERIES, Reading.POSITIONS, Reading.PANEL)
_STATISTICS, _VALUES, _ROWS = range(3)

Block = tuple[int, int, Reading]  # What it holds, of which part, under which reading.


class PartStatistics(Statistics):
    """Blocks end to end: the leaves' counts, then statistics, values and rows, and counts again."""

    def __init__(self, observed: Any, declared: Reading | None, *, keeps_data: bool) -> None:
        self._observed, self._layout, self.keeps_data = observed, Layout(observed), keeps_data
        self.parts, self.masked = self._layout.parts, self._layout.has_gaps
        largest = max(self.parts, key=lambda part: part.observed.size)
        self.observed_rows = Rows(largest.observed, names=largest.names)
        self._bases: dict[Block, _Basis] = {}
        self._keepers: dict[Block, Keeper] = {}
        self._widths: dict[Block, int] = {}
        self.given = (
            tuple(_possible(p.observed, declared) for p in self.parts) if declared else None
        )
        for at, part in enumerate(self.parts):
            self._prepare(
                at, part.observed, self.given[at] if self.given else _candidates(part.observed)
            )
        self._narrowed: dict[View, PartStatistics] = {}
        self._no_excess = self._excess(self._layout.counts)
        self._choose(sorted(self._widths))

    def viewed(self, view: View | None) -> "PartStatistics":
        if view is None:
            return self
        if view not in self._narrowed:
            narrow = copy.copy(self)
            narrow._choose(self._blocks_of(view))  # noqa: SLF001
            self._narrowed[view] = narrow
        return self._narrowed[view]

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        tables, counts = self._layout.tables(data)
        as_observed = counts == self._layout.counts
        excess, pieces = self._no_excess if as_observed else self._excess(counts), []
        for block in self._blocks:
            holds, at, kind = block
            table, observed = tables[at], self.parts[at].observed
            if self.masked:
                unordered = kind == Reading.ROWS
                table = (
                    masked_at_random(table, observed, index)
                    if unordered
                    else masked_in_place(table, observed)
                )
            if holds == _STATISTICS:
                pieces.append(self._bases[block](table))
            elif holds == _VALUES:
                known = ~np.isnan(observed)
                same = table.shape == observed.shape and not np.isnan(table[known]).any()
                pieces.append(
                    bounded((table - observed)[known]) if same else np.full(known.sum(), np.nan)
                )
            else:
                pieces.append(self._keepers[block](table, index))
        return np.concatenate([*excess, *pieces, *excess[: self._keeps_rows]])

    def tables(self, data: Any, rng: np.random.Generator, *, gaps: bool = False) -> list[Array]:
        return self._layout.tables(data, gaps=gaps)[0]

    def glimpse(self, data: Any) -> Any:
        return glimpse(self._layout.tables(data)[0], index_difference(data, self._observed))

    def empty_archive(self, view: View, parameters: int) -> Archive:
        blocks, leaves = self._blocks_of(view), len(self._layout.counts)
        count = 2 * leaves + sum(self._widths[each] for each in blocks if each[0] == _STATISTICS)
        tables = [self.parts[at].observed for holds, at, _ in blocks if holds == _VALUES]
        values = np.concatenate([np.empty(0), *(table[~np.isnan(table)] for table in tables)])
        rows = nothing_kept_yet([self._keepers[b] for b in blocks if b[0] == _ROWS], leaves)
        return Archive.empty(parameters, count, values, rows)

    def columns(self, view: View) -> Array:
        leaves, chosen = len(self._layout.counts), self._blocks_of(view)
        kept = [np.full(self._widths[block], block in chosen) for block in self._blocks]
        last = np.full(leaves * self._keeps_rows, self.viewed(view).keeps_rows)
        return np.flatnonzero(np.concatenate([np.ones(2 * leaves, bool), *kept, last]))

    @property
    def keeps_rows(self) -> bool:
        """Whether any of its blocks holds rows."""
        return self._keeps_rows

    def identity(self) -> dict[str, Any]:
        return {
            FOUND_STRUCTURE: digest([part.observed for part in self.parts], rounded=True),
            "declared structure": self.given and str([int(each) for each in self.given]),
            "version of infer's statistics": VERSION,
        }

    def _excess(self, counts: list[int]) -> tuple[Array, Array]:
        return count_statistics(np.array(counts), np.array(self._layout.counts))

    def _prepare(self, at: int, observed: Array, candidates: Reading) -> None:
        for kind in (kind for kind in _KINDS if kind in candidates and len(observed)):
            self._bases[_STATISTICS, at, kind] = basis = _Basis(observed, kind)
            self._widths[_STATISTICS, at, kind] = basis.width
            if not self.keeps_data:
                continue
            if kind == Reading.POSITIONS:
                if observed.size <= MOST_VALUES:
                    self._widths[_VALUES, at, kind] = int((~np.isnan(observed)).sum())
            elif Keeper.takes(observed, kind):
                self._keepers[_ROWS, at, kind] = keeper = Keeper(observed, kind)
                self._widths[_ROWS, at, kind] = keeper.observed.size

    def _choose(self, blocks: list[Block]) -> None:
        self._blocks, self._keeps_rows = blocks, any(block[0] == _ROWS for block in blocks)
        leaves = (2 + self._keeps_rows) * len(self._layout.counts)
        self.width = leaves + sum(self._widths[block] for block in blocks)

    def _blocks_of(self, view: View) -> list[Block]:
        """A likelihood needs the values of every part, or the rows of every part."""
        parts = [(at, reading) for at, reading in enumerate(view) if len(self.parts[at].observed)]
        statistics = [
            (_STATISTICS, at, kind)
            for at, reading in parts
            for kind in _KINDS
            if kind in reading and not self._is_covered(at, reading, kind)
        ]
        values = [(_VALUES, at, reading & Reading.POSITIONS) for at, reading in parts]
        rows = [(_ROWS, at, self._kept_as(at, reading)) for at, reading in parts]
        by_position = all(
            not reading & ~Reading.POSITIONS & ~Reading.COVARIATES for _, reading in parts
        )
        found = [block for block in statistics if block in self._widths]
        for blocks in (values, [] if by_position else rows):
            found += blocks if all(block in self._widths for block in blocks) else []
        return found

    def _is_covered(self, at: int, reading: Reading, kind: Reading) -> bool:
        """The statistics of positions include those of a narrow series."""
        if kind != Reading.SERIES or Reading.POSITIONS not in reading:
            return False
        return bool(self.parts[at].observed.shape[1] <= VectorBasis.WIDEST_SERIES)

    def _kept_as(self, at: int, reading: Reading) -> Reading:
        """Any sequence is a series with a clock, if one part of several is by position."""
        if Reading.PANEL in reading:
            return Reading.PANEL
        unordered = Reading.ROWS in reading or len(self.parts[at].observed) == 1
        return Reading.ROWS if unordered else Reading.SERIES


class _Basis:
    """One part's statistics under one reading, less the observed ones; zeros if it has none."""

    def __init__(self, observed: Array, kind: Reading) -> None:
        self._observed, self._by_position = observed, kind == Reading.POSITIONS
        self._as_row = self._by_position or len(observed) == 1
        self._basis: Callable[[Any], Array]
        if self._as_row:
            self._basis = VectorBasis(self._row(observed))
        elif kind == Reading.PANEL:
            self._basis = PanelBasis(observed, _lags(observed))
        else:
            self._basis = ColumnBasis(observed, _lags(observed) if kind == Reading.SERIES else None)
        self._origin = self._of(observed)
        self.width = len(self._origin)

    def __call__(self, table: Array) -> Array:
        if not len(table) or (self._by_position and len(table) != len(self._observed)):
            return np.zeros(self.width)
        return bounded(self._of(table) - self._origin)

    def _of(self, table: Array) -> Array:
        return self._basis(self._row(table) if self._as_row else table)

    def _row(self, table: Array) -> Rows:
        known = ~np.isnan(self._observed)
        if len(self._observed) == 1:
            return Rows(np.nan_to_num(table[:, known[0]]))
        return with_origin(Rows(np.nan_to_num(table[known])[None]), series=table)


def _lags(observed: Array) -> int:
    return min(_LAGS, max(len(observed) // 3, 1))


def _candidates(observed: Array) -> Reading:
    count, width = observed.shape
    found = Reading.ROWS | Reading.POSITIONS
    if count > 1:
        found |= Reading.SERIES
    return found | Reading.PANEL if count > 1 and width >= _LEAST_INDIVIDUALS else found


def _possible(observed: Array, declared: Reading) -> Reading:
    """One row is no series, as a total beside a series is not."""
    return declared if len(observed) > 1 else Reading.ROWS
