"""The table of a rooted tree with branch lengths, and the events along it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookalike.data.phylogenies import PRESENT
from lookalike.support.arrays import Array


@dataclass(frozen=True)
class Dated:
    """The columns of `phylogenies.table_of`."""

    parents: Array
    depths: Array
    tips: Array

    @classmethod
    def of(cls, table: Array) -> "Dated":
        """From such a table."""
        return cls(table[:, 0].astype(int), table[:, 1], table[:, 2])

    @cached_property
    def height(self) -> float:
        """From the root to the youngest tip."""
        return float(self.depths.max())

    @cached_property
    def children(self) -> Array:
        """Their number (n,) for each node."""
        return np.bincount(self.parents[1:], minlength=len(self.parents))

    @cached_property
    def lengths(self) -> Array:
        """Of the branches (n - 1,) above the nodes after the root."""
        return np.asarray(self.depths[1:] - self.depths[self.parents[1:]])

    @cached_property
    def events(self) -> tuple[Array, Array]:
        """In order after the root's split: their times as shares of the height, and whether each
        ends a lineage before the present. A polytomy is several splits at once."""
        shares = self.depths / (self.height or 1)
        splits = np.repeat(shares, np.maximum(self.children - 1, 0))[1:]
        times = np.append(splits, shares[(self.children == 0) & (shares < 1 - PRESENT)])
        order = np.argsort(times, kind="stable")
        return times[order], order >= len(splits)

    def lineages(self, shares: Array) -> Array:
        """Their number at these shares of the height."""
        times, ends = self.events
        counts = min(self.tips[0], 2) + np.append(0, np.where(ends, -1, 1).cumsum())
        return np.asarray(counts[np.searchsorted(times, shares, "right")])
