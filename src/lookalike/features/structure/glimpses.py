"""What is kept of the first simulations to find their structure: bounded, and plain JSON."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lookalike.support.arrays import Array

GLIMPSED = 80  # Simulations. Sixty tell every kind of order from none by 15 standard errors.
LEAST_GLIMPSED = 12
_MOST_VALUES, _STRETCH = 512, 32  # Of one part; a longer one gives evenly spaced stretches.


def thinned(table: Array) -> Array:
    """Stretches of a table (n, w), from its start to its end."""
    stretches = max(_MOST_VALUES // (_STRETCH * table.shape[1]), 2)
    if len(table) <= stretches * _STRETCH:
        return table
    starts = np.linspace(0, len(table) - _STRETCH, stretches).astype(int)
    return np.asarray(table[(starts[:, None] + np.arange(_STRETCH)).ravel()])


def glimpse(tables: list[Array], index: tuple[str, bool] | None) -> dict[str, Any]:
    """Of one data set's parts, and of how its index differs from the observed one."""
    return {
        "parts": [thinned(table).tolist() for table in tables],
        "counts": [len(table) for table in tables],
        "index": index,
    }


@dataclass(frozen=True)
class Glimpsed:
    """One part of m simulations: thinned `tables`, their whole `counts` (m,) of rows, and their
    `parameters` (m, d). `observed` is thinned too, from `count` rows."""

    tables: list[Array]
    counts: Array
    parameters: Array
    observed: Array
    count: int

    @classmethod
    def of(cls, glimpses: list[tuple[Array, Any]], part: int, observed: Array) -> "Glimpsed":
        """From pairs of a point and its glimpse."""
        width = observed.shape[1]
        return cls(
            [np.array(seen["parts"][part], float).reshape(-1, width) for _, seen in glimpses],
            np.array([seen["counts"][part] for _, seen in glimpses]),
            np.array([point for point, _ in glimpses]),
            thinned(observed),
            len(observed),
        )

    @property
    def same_count(self) -> bool:
        """Whether every simulation has the observed number of rows."""
        return bool((self.counts == self.count).all())

    @property
    def covariates(self) -> Array:
        """The columns (w,) that vary, and alike in every simulation."""
        if np.ptp(self.counts) or self.counts[0] < 2:
            return np.zeros(self.observed.shape[1], bool)
        first = self.tables[0]
        same = ((np.array(self.tables) == first) | np.isnan(first)).all(axis=(0, 1))
        return np.asarray(same & (np.fmax.reduce(first) > np.fmin.reduce(first)))

    def differing(self, *, in_any_order: bool) -> Array:
        """The covariates (w,) whose observed values are others, beyond a file's rounding."""
        if not self.same_count:
            return np.zeros(self.observed.shape[1], bool)
        ours, theirs = self.observed, np.where(np.isnan(self.observed), np.nan, self.tables[0])
        if in_any_order:
            ours, theirs = np.sort(ours, axis=0), np.sort(theirs, axis=0)
        spans = np.fmax.reduce(theirs) - np.fmin.reduce(theirs)
        return np.asarray(self.covariates & (np.abs(ours - theirs) > 2e-3 * spans).any(axis=0))
