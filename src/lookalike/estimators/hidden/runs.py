"""Runs as rows of numbers, whose columns are cells, and the variables that those cells make up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookalike.numerics.polynomials import highest_degree, monomials
from lookalike.support.arrays import Array

MEMBERS = 2  # Networks for each variable. Each learns from one fold, and moves the other runs.
_RUNS_A_TERM = 30  # Of the polynomial in the parameters.


@dataclass(frozen=True, eq=False)
class Variable:
    """One quantity on a grid. `cells` has the column of each place, and -1 where there is none.
    The first axis is the time, if anything is, and `times` then label it."""

    cells: Array
    times: Array | None = None

    @cached_property
    def exists(self) -> Array:
        """Which places of the grid have a cell."""
        return np.asarray(self.cells >= 0)

    @cached_property
    def columns(self) -> Array:
        """Its cells, in the grid's order."""
        return np.asarray(self.cells[self.exists])

    def where(self, mask: Array) -> Array:
        """A mask over all cells (c,), on its grid."""
        return np.asarray(mask[self.cells] & self.exists)

    def on_grid(self, rows: Array) -> Array:
        """Its values (n, *grid) among rows (n, c), with NaN where it has no cell."""
        return np.where(self.exists, rows[:, self.cells], np.nan)


@dataclass(frozen=True)
class Lending:
    """Draw j takes its noise from the run `donors[j]`. The whitened parameters are `of_runs`
    (n, d) and `of_draws` (m, d)."""

    of_runs: Array
    of_draws: Array
    donors: Array

    @cached_property
    def folds(self) -> Array:
        """For each run, the member that has not learned from it."""
        return np.arange(len(self.of_runs)) % MEMBERS

    @cached_property
    def terms(self) -> tuple[Array, Array]:
        """A polynomial's terms in the runs' parameters (n, q), and in the draws' (m, q)."""
        count, width = self.of_runs.shape
        used = min(width, count // 4)
        degree = highest_degree(used, count / _RUNS_A_TERM, 2)
        runs, draws = (monomials(x[:, :used], degree) for x in (self.of_runs, self.of_draws))
        return runs, draws

    def slopes(self, values: Array) -> Array:
        """Of each column of the runs' values (n, k) on those terms, by least squares: (q, k)."""
        return np.asarray(self._solver.astype(values.dtype) @ values)

    @cached_property
    def _solver(self) -> Array:
        return np.asarray(np.linalg.pinv(self.terms[0], 1e-8))
