"""One part's conditionals as a run keeps them: in one shape, and in single precision."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookalike.data.kind import Kind
from lookalike.data.subsampling import in_single_precision, kept_shape, origin_of, padded, shortened
from lookalike.factors.factorisation import Block, Factorisation
from lookalike.support.arrays import Array

_MAX_COLUMNS = 20  # Covariates included.
_SPARE_FACTOR, _MIN_ROOM = 2, 128  # Of the rows that are kept, where their number is modelled.


@dataclass(frozen=True, eq=False)
class KeptConditionals:
    """Those of the `part` at this place, by the `factorisation` of its `kind`. They are cut or
    padded to a `block`, and each column has its `origin` subtracted."""

    kind: Kind
    part: int
    factorisation: Factorisation
    block: Block
    origin: Array

    @classmethod
    def like_observed(cls, kind: Kind, part: int) -> "KeptConditionals | None":
        """With room for the observed data. None if the kind has no conditionals, or too many."""
        factorisation = kind.factorisation()
        if factorisation is None or len(factorisation.names) > _MAX_COLUMNS:
            return None
        observed = factorisation.conditionals(kind.part.observed)
        sequences, length, columns = observed.shape
        if factorisation.includes_count:  # How simulations end must be seen, also if they are long.
            length = max(_SPARE_FACTOR * length, _MIN_ROOM)
        kept = kept_shape((sequences, length, columns), factorisation.past)
        is_whole = kept[0] == sequences and kept[1] >= observed.shape[1]
        block = factorisation.block(*kept, is_whole=is_whole)
        return cls(kind, part, factorisation, block, origin_of(observed))

    @cached_property
    def observed(self) -> Array:
        """The observed data's `row`."""
        return self.row(self.kind.part.observed, 0)

    def row(self, table: Array, index: int) -> Array:
        """The flat values of the simulation with this index, with NaN for any that it lacks."""
        return in_single_precision(self._in_block(table, index), self.origin).ravel()

    def rows(self, tables: Array, indices: Array) -> Array:
        """A `row` for each table."""
        kept = np.array([*map(self._in_block, tables, indices.tolist())])
        return in_single_precision(kept, self.origin).reshape(len(tables), -1)

    def named(self, sequence: int, row: int, column: int) -> tuple[str, float, float]:
        """The name of one of the observed data's, its value, and what was subtracted."""
        factorisation, part = self.factorisation, self.kind.part
        observed = factorisation.conditionals(part.observed)
        all_rows = np.arange(observed.shape[1])[None]
        row = int(shortened(all_rows, self.block.length, factorisation.past, seed=0)[0, row])
        name, name_at = factorisation.names[column], factorisation.name_at
        name = name_at(name, sequence, row) if name_at else part.place(name, row)
        return name, observed[sequence, row, column], self.origin[column]

    def _in_block(self, table: Array, index: int) -> Array:
        values, block = self.factorisation.conditionals(table), self.block
        if values.shape == block.shape:
            return values
        values = shortened(values, block.length, block.past, seed=index)
        return np.asarray(padded([values], block.shape)[0])
