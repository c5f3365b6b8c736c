"""From one part's table to its conditionals, as every method keeps them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookalike.data.kind import Kind
from lookalike.data.subsampling import (
    SPARE_FACTOR,
    in_single_precision,
    kept_shape,
    origin_of,
    padded,
    shortened,
)
from lookalike.factors.factorisation import Block, Factorisation
from lookalike.support.arrays import Array

_MAX_COLUMNS = 20  # Covariates included.
_MIN_ROOM = 128  # Rows that are kept, where their number is modelled.


def factorised_kind(kinds: Sequence[Kind]) -> Kind | None:
    """The one of a part's kinds whose conditionals are learned: the first that has any, with the
    structures ahead of the tables."""
    in_order = sorted(kinds, key=lambda kind: not kind.arrangement.is_structure)
    return next((kind for kind in in_order if kind.factorisation()), None)


@dataclass(frozen=True, eq=False)
class PartConditionals:
    """One part's conditionals, by the `factorisation` of its `kind`. They are kept in single
    precision, so each column has its `origin` subtracted."""

    kind: Kind
    factorisation: Factorisation
    origin: Array

    @staticmethod
    def of(kind: Kind, origin: Array | None = None) -> "PartConditionals":
        """Those of a kind that has a factorisation. The observed table sets the default origin."""
        factorisation = kind.factorisation()
        assert factorisation is not None
        if origin is None:
            origin = origin_of(factorisation.conditionals(kind.part.observed))
        return PartConditionals(kind, factorisation, origin)

    def whole(self, table: Array) -> Array:
        """All of a table's conditionals (sequences, length, columns), as they are."""
        return self.factorisation.conditionals(table)

    def kept(self, values: Array) -> Array:
        """Some of those, as they are kept."""
        return in_single_precision(values, self.origin)

    def with_room(self, part: int, sequences: int, length: int) -> "KeptConditionals":
        """As those of the part at this place, in a block of this size."""
        block = self.factorisation.block(sequences, length, is_whole=True)
        return KeptConditionals(self.kind, self.factorisation, self.origin, part, block)

    def named(self, sequence: int, row: int, column: int) -> tuple[str, float, float]:
        """The name of one of the observed data's, its value, and what was subtracted."""
        part, name_at = self.kind.part, self.factorisation.name_at
        name = self.factorisation.names[column]
        name = name_at(name, sequence, row) if name_at else part.place(name, row)
        return name, self.whole(part.observed)[sequence, row, column], self.origin[column]


@dataclass(frozen=True, eq=False)
class KeptConditionals(PartConditionals):
    """Those of the `part` at this place, cut or padded to a `block`, so that they fit in a row."""

    part: int
    block: Block

    @classmethod
    def like_observed(cls, kind: Kind, part: int) -> "KeptConditionals | None":
        """With room for the observed data. None if the kind has no conditionals, or too many."""
        factorisation = kind.factorisation()
        if factorisation is None or len(factorisation.names) > _MAX_COLUMNS:
            return None
        observed = factorisation.conditionals(kind.part.observed)
        sequences, length, columns = observed.shape
        if factorisation.includes_count:  # How simulations end must be seen, also if they are long.
            length = max(SPARE_FACTOR * length, _MIN_ROOM)
        kept = kept_shape((sequences, length, columns), factorisation.past)
        is_whole = kept[0] == sequences and kept[1] >= observed.shape[1]
        block = factorisation.block(*kept, is_whole=is_whole)
        return cls(kind, factorisation, origin_of(observed), part, block)

    @cached_property
    def observed(self) -> Array:
        """The observed data's `row`."""
        return self.row(self.kind.part.observed, 0)

    def row(self, table: Array, index: int) -> Array:
        """The flat values of the simulation with this index, with NaN for any that it lacks."""
        return self.kept(self._in_block(table, index)).ravel()

    def rows(self, tables: Array, indices: Array) -> Array:
        """A `row` for each table."""
        in_blocks = np.array([*map(self._in_block, tables, indices.tolist())])
        return self.kept(in_blocks).reshape(len(tables), -1)

    def named(self, sequence: int, row: int, column: int) -> tuple[str, float, float]:
        """See `PartConditionals`. The row is counted in the block."""
        all_rows = np.arange(self.whole(self.kind.part.observed).shape[1])[None]
        kept = shortened(all_rows, self.block.length, self.block.past, seed=0)
        return super().named(sequence, int(kept[0, row]), column)

    def _in_block(self, table: Array, index: int) -> Array:
        values, block = self.whole(table), self.block
        if values.shape == block.shape:
            return values
        values = shortened(values, block.length, block.past, seed=index)
        return np.asarray(padded([values], block.shape)[0])
