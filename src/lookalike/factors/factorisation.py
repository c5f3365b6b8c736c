"""How a kind of data splits its density into factors, and how those are laid out in memory.

p(data | parameters) = product over values of p(value | parameters, earlier columns, past)

The values that have a factor, with those that are only given, are the data's conditionals.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lookalike.factors.past import NoPast, Past
from lookalike.support.arrays import Array


@dataclass(frozen=True)
class Factorisation:
    """Each value is modelled given the parameters, the earlier columns of its row, and its `past`.
    A column that is the same in every simulation is only given.

    Attributes
    ----------
    conditionals
        From a data set's table to its values (sequences, length, columns).
    names
        Of those columns.
    derived
        How many of the first columns follow from earlier rows, and are only given.
    repeats
        Whether one law serves every row, so that each row is a training example.
    includes_count
        Whether the values say where the data end, so that their number needs no factor of its own.
    name_at
        From a column's name, a sequence and a row to the name of that value. Without it, a value
        is named by the label of its row.
    plural
        What groups of such data hold, as in "12 groups of independent rows".
    """

    conditionals: Callable[[Array], Array]
    names: list[str]
    past: Past = field(default_factory=NoPast)
    derived: int = 0
    repeats: bool = True
    includes_count: bool = False
    name_at: Callable[[str, int, int], str] | None = None
    plural: str = "values"

    def block(self, sequences: int, length: int, *, is_whole: bool) -> "Block":
        """The description of so many sequences and rows of its conditionals."""
        given = np.arange(len(self.names)) < self.derived
        return Block(sequences, length, given, self.past, is_whole)


@dataclass(frozen=True)
class Block:
    """One part's conditionals, as they are kept of each simulation. The mask `given` has an entry
    for each column, and marks those that are not random though they differ between simulations.
    The block `is_whole` if it has room for all of the observed values."""

    sequences: int
    length: int
    given: Array
    past: Past = field(default_factory=NoPast)
    is_whole: bool = True

    @classmethod
    def of_one_row(cls, columns: int) -> "Block":
        """The block of so many single values, such as the numbers of rows in a data set."""
        return cls(1, 1, np.zeros(columns, bool))

    @property
    def shape(self) -> tuple[int, int, int]:
        """Its numbers of sequences, rows and columns."""
        return self.sequences, self.length, len(self.given)
