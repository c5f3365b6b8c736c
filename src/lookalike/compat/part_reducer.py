"""How the second release reduced data that have no features."""

import copy
import json
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from lookalike.compat.keeping import Keeper, nothing_kept_yet
from lookalike.compat.readings import Reading, finding_of, reading_of
from lookalike.compat.released_reducer import VERSION, ReleasedReducer
from lookalike.data.declared import Declared
from lookalike.data.part import MAX_VALUES
from lookalike.data.parts.gaps import masked_at_random, masked_in_place
from lookalike.data.parts.layout import NestedLayout
from lookalike.data.reduction import bounded, count_differences
from lookalike.data.structure import Finding, Structure
from lookalike.data.summaries.basis import ColumnBasis, PanelBasis, VectorBasis, default_lags
from lookalike.estimators.archive import Archive
from lookalike.support.arrays import Array

_MIN_INDIVIDUALS = 5  # For a panel that nobody has declared.
_KINDS = (Reading.ROWS, Reading.SERIES, Reading.POSITIONS, Reading.PANEL)
_STATISTICS, _VALUES, _ROWS = range(3)

Block = tuple[int, int, Reading]  # What it holds, of which part, under which reading.


class PartReducer(ReleasedReducer):
    """Blocks end to end: the leaves' counts, then statistics, values and rows, and counts again."""

    def __init__(self, observed: Any, declared: Declared | None, *, keeps_data: bool) -> None:
        layout = NestedLayout(observed, declared, claims=False)
        self._possible = [
            reading_of(Finding((part.kind,))) if part.kind else _candidates(part.observed)
            for part in layout.parts
        ]
        listed = json.dumps([finding_of(each).kinds for each in self._possible])
        super().__init__(layout, keeps_data=keeps_data, listed=listed)
        self.parts = layout.parts
        self._bases: dict[Block, _Basis] = {}
        self._keepers: dict[Block, Keeper] = {}
        self._widths: dict[Block, int] = {}
        for at, part in enumerate(self.parts):
            self._prepare(at, part.observed, self._possible[at])
        self._use(sorted(self._widths))

    def narrowed(self, structure: Structure | None) -> Self:
        if structure is None:
            return self
        if structure not in self._narrowed:
            self._narrowed[structure] = narrow = copy.copy(self)
            narrow._use(self._blocks_of(structure))  # noqa: SLF001
        return self._narrowed[structure]

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        tables, counts = self.layout.tables(data, None)
        excess, pieces = count_differences(counts, self.layout.counts), []
        for block in self._used:
            holds, at, kind = block
            table, observed = tables[at], self.parts[at].observed
            if self.layout.has_gaps:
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

    def empty_archive(self, parameters: int) -> Archive:
        blocks, leaves = self._used, len(self.layout.counts)
        count = 2 * leaves + sum(self._widths[each] for each in blocks if each[0] == _STATISTICS)
        tables = [self.parts[at].observed for holds, at, _ in blocks if holds == _VALUES]
        values = np.concatenate([np.empty(0), *(table[~np.isnan(table)] for table in tables)])
        rows = nothing_kept_yet([self._keepers[b] for b in blocks if b[0] == _ROWS], leaves)
        return Archive.empty(parameters, count, values, rows)

    def columns(self, structure: Structure) -> Array:
        leaves, chosen = len(self.layout.counts), self._blocks_of(structure)
        kept = [np.full(self._widths[block], block in chosen) for block in self._used]
        last = np.full(leaves * self._keeps_rows, any(block[0] == _ROWS for block in chosen))
        return np.flatnonzero(np.concatenate([np.ones(2 * leaves, bool), *kept, last]))

    def identity(self) -> dict[str, Any]:
        declared = str(list(map(int, self._possible))) if self.layout.declared else None
        return self.layout.identity() | {"declared structure": declared} | VERSION

    def _prepare(self, at: int, observed: Array, candidates: Reading) -> None:
        for kind in (kind for kind in _KINDS if kind in candidates and len(observed)):
            self._bases[_STATISTICS, at, kind] = basis = _Basis(observed, kind)
            self._widths[_STATISTICS, at, kind] = basis.width
            if not self.keeps_data:
                continue
            if kind == Reading.POSITIONS:
                if observed.size <= MAX_VALUES:
                    self._widths[_VALUES, at, kind] = int((~np.isnan(observed)).sum())
            elif Keeper.takes(observed, kind):
                self._keepers[_ROWS, at, kind] = keeper = Keeper(observed, kind)
                self._widths[_ROWS, at, kind] = keeper.observed.size

    def _use(self, blocks: list[Block]) -> None:
        self._used, self._keeps_rows = blocks, any(block[0] == _ROWS for block in blocks)
        leaves = (2 + self._keeps_rows) * len(self.layout.counts)
        self.width = leaves + sum(self._widths[block] for block in blocks)

    def _blocks_of(self, structure: Structure) -> list[Block]:
        """A likelihood needs the values of every part, or the rows of every part."""
        view = map(reading_of, structure)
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
        lags = default_lags(observed)
        self._basis: Callable[[Array], Array]
        if self._by_position or len(observed) == 1:
            self._basis = VectorBasis(observed)
        elif kind == Reading.PANEL:
            self._basis = PanelBasis(observed, lags)
        else:
            self._basis = ColumnBasis(observed, lags if kind == Reading.SERIES else None)
        self._origin = self._basis(observed)
        self.width = len(self._origin)

    def __call__(self, table: Array) -> Array:
        if not len(table) or (self._by_position and len(table) != len(self._observed)):
            return np.zeros(self.width)
        return bounded(self._basis(table) - self._origin)


def _candidates(observed: Array) -> Reading:
    count, width = observed.shape
    found = Reading.ROWS | Reading.POSITIONS
    if count > 1:
        found |= Reading.SERIES
    return found | Reading.PANEL if count > 1 and width >= _MIN_INDIVIDUALS else found
