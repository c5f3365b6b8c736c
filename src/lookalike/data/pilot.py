"""Pilot simulations: excerpts of a run's first data sets, from which their kinds are found."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lookalike.data.part import MAX_COLUMNS
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.order.detection import Order

PILOTS = 80  # Simulations. Sixty tell every kind of order from none by 15 standard errors.
MIN_PILOTS = 12
_MAX_VALUES, STRETCH = 512, 32  # Of one part. A longer one gives evenly spaced stretches of rows.
ROUNDING = 2e-3  # Of a covariate's range: what writing it to a file may change.

Excerpts = list[tuple[Array, Any]]  # Each pilot simulation's parameters, and its `excerpt`.


def excerpt(tables: list[Array], index: tuple[str, bool] | None = None) -> dict[str, Any]:
    """Of one data set's parts, and of how its index differs from the observed one. It is small and
    plain JSON, since it travels from workers and into checkpoints."""
    return {
        "parts": [thinned(table).tolist() for table in tables],
        "counts": [len(table) for table in tables],
        "widths": [table.shape[1] for table in tables],
        "index": index,
    }


@dataclass(frozen=True)
class Pilot:
    """One part of m pilot simulations.

    Attributes
    ----------
    tables, counts, parameters
        Their thinned tables, their whole numbers of rows (m,), and their parameters (m, d).
    observed, count
        The observed table, thinned likewise, and its whole number of rows.
    widths, signs
        Their numbers of columns (m,), and by its name each candidate kind's signs (m, q).
        A table of another width than the observed one, or a very wide one, is left empty.
    near
        Whether the simulations lie near the observed data, and not all over the prior.
    is_example
        Whether the observed table only shows the shape, so that its own order means nothing.
    any_length
        Whether data sets of other lengths are to be fitted too.
    """

    tables: list[Array]
    counts: Array
    parameters: Array
    observed: Array
    count: int
    widths: Array
    signs: dict[str, Array]
    near: bool = True
    is_example: bool = False
    any_length: bool = False

    @classmethod
    def of(cls, excerpts: Excerpts, part: int, observed: Array, **circumstances: bool) -> "Pilot":
        """For the part at this place."""
        width = observed.shape[1]
        tables = [np.array(each["parts"][part], float) for _, each in excerpts]
        # The second release recorded neither widths nor signs.
        widths = [each["widths"][part] if "widths" in each else width for _, each in excerpts]
        signs = [each["signs"][part] for _, each in excerpts if "signs" in each]
        return cls(
            [each if each.shape[1:] == (width,) else np.empty((0, width)) for each in tables],
            np.array([each["counts"][part] for _, each in excerpts]),
            np.array([point for point, _ in excerpts]),
            thinned(observed),
            len(observed),
            np.array(widths),
            {
                name: np.array([each[name] for each in signs])
                for name in (signs[0] if signs else ())
            },
            **circumstances,
        )

    @cached_property
    def order(self) -> "Order":
        """What the order of the rows says. Several kinds ask, and the tests run once."""
        from lookalike.data.order.detection import detect_order

        return detect_order(self)

    @property
    def same_count(self) -> bool:
        """Whether every simulation has the observed number of rows."""
        return bool((self.counts == self.count).all())

    @property
    def covariates(self) -> Array:
        """The columns (w,) that vary, and alike in every simulation."""
        if np.ptp(self.counts) or min(map(len, self.tables)) < 2:
            return np.zeros(self.observed.shape[1], bool)
        first = self.tables[0]
        same = ((np.array(self.tables) == first) | np.isnan(first)).all(axis=(0, 1))
        return np.asarray(same & (np.fmax.reduce(first) > np.fmin.reduce(first)))

    def differing(self, *, in_any_order: bool) -> Array:
        """The covariates (w,) whose observed values are not the simulated ones."""
        if not self.same_count or not self.count:
            return np.zeros(self.observed.shape[1], bool)
        ours, theirs = self.observed, np.where(np.isnan(self.observed), np.nan, self.tables[0])
        if in_any_order:
            ours, theirs = np.sort(ours, axis=0), np.sort(theirs, axis=0)
        spans = np.fmax.reduce(theirs) - np.fmin.reduce(theirs)
        return np.asarray(self.covariates & (np.abs(ours - theirs) > ROUNDING * spans).any(axis=0))


def thinned(table: Array) -> Array:
    """Stretches of a table (n, w), from its start to its end."""
    if not table.shape[1] or (table.shape[1] > MAX_COLUMNS and len(table) > 1):
        return table[:0]
    stretches = max(_MAX_VALUES // (STRETCH * table.shape[1]), 2)
    if len(table) <= stretches * STRETCH:
        return table
    starts = np.linspace(0, len(table) - STRETCH, stretches).astype(int)
    return np.asarray(table[(starts[:, None] + np.arange(STRETCH)).ravel()])
