"""What every run obeys, and so every draw must: monotony, orderings and exact sums."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lookalike.estimators.hidden.runs import Variable
from lookalike.support.arrays import Array

Term = Callable[[Array], Array]  # From rows (n, c) to values on a variable's grid.
_EXACT = 1e-5  # Of an sd: what single precision or a printed file may leave of an identity.
_FITTED_RUNS, _FITTED_VALUES = 200, 4000
_MIN_STEPS = 3


@dataclass(frozen=True)
class Monotony:
    """A variable times its `sign` never falls along an `axis` of its grid."""

    variable: Variable
    axis: int
    sign: int

    @classmethod
    def of(cls, variable: Variable, runs: Array) -> "Monotony | None":
        """That which all the runs (n, c) have, if any."""
        values = variable.on_grid(runs)
        for axis in (at for at, length in enumerate(values.shape[1:]) if length >= _MIN_STEPS):
            steps = np.diff(values, axis=axis + 1)
            rises, falls = (steps > 0).any(), (steps < 0).any()
            if rises != falls:
                return cls(variable, axis, 1 if rises else -1)
        return None

    def is_known_at_first(self, known: Array) -> bool:
        """Whether each of its lines is known from its start to some step, and never after."""
        lines = np.moveaxis(self.variable.where(known), self.axis, 0)
        return bool(
            self.variable.exists.all() and lines[0].all() and (lines[1:] <= lines[:-1]).all()
        )

    def to_steps(self, rows: Array) -> None:
        """Replace all but its first values, in rows (n, c), by the sizes of their steps."""
        lines = np.moveaxis(self.variable.cells, self.axis, 0)
        rows[:, lines[1:]] = self.sign * np.diff(rows[:, lines], axis=1)

    def to_levels(self, rows: Array) -> None:
        """The inverse of `to_steps`."""
        lines = np.moveaxis(self.variable.cells, self.axis, 0)
        rows[:, lines[1:]] = rows[:, lines[:1]] + self.sign * rows[:, lines[1:]].cumsum(axis=1)

    def restored(self, draws: Array, known: Array) -> Array:
        """Its values (m, places), midway between their running maximum and their minimum from
        there on, and between the known values on either side."""
        values = np.moveaxis(self.sign * self.variable.on_grid(draws), self.axis + 1, 0)
        is_known = np.moveaxis(self.variable.where(known)[None], self.axis + 1, 0)
        so_far, onward = _envelopes(np.where(is_known, values, np.nan))
        values = np.mean(_envelopes(np.fmax(np.fmin(values, onward), so_far)), axis=0)
        return np.asarray(
            self.sign * np.moveaxis(values, 0, self.axis + 1)[:, self.variable.exists]
        )


def _envelopes(lines: Array) -> tuple[Array, Array]:
    return np.fmax.accumulate(lines), np.fmin.accumulate(lines[::-1])[::-1]


def keep_constancy(variable: Variable, runs: Array, draws: Array, is_free: Array) -> None:
    """If it has one value all along its first axis in every run, as a total does that is repeated
    in each row of a table, give each draw its median there. That holds for free cells (c,) only."""
    cells = variable.cells
    if variable.where(is_free).all() and (runs[:, cells] == runs[:, cells[:1]]).all():
        draws[:, cells] = np.quantile(draws[:, cells], 0.5, axis=1, keepdims=True, method="lower")


def keep_order(variable: Variable, other: Variable, runs: Array, draws: Array, free: Array) -> None:
    """If in all runs the variable reaches the other and never passes it, as reported cases do the
    true ones, clip it in the draws. `free` masks the places of its grid where that may be done."""
    if variable.cells.shape != other.cells.shape or not free.any():
        return
    ours, theirs = variable.cells[free], other.cells[free]
    both = variable.exists & other.exists
    for sign, clip in ((1, np.maximum), (-1, np.minimum)):
        least = (
            (sign * (rows[:, variable.cells[both]] - rows[:, other.cells[both]])).min()
            for rows in (runs[:3], runs)
        )
        if next(least) >= 0 and next(least) == 0:
            draws[:, ours] = clip(draws[:, ours], draws[:, theirs])


def keep_sign_of_change(
    cells: Array, runs: Array, draws: Array, plain_runs: Array, plain_draws: Array
) -> None:
    """If a scenario never raises these cells in any run, or never lowers them, clip its draws."""
    changes = runs[:, cells] - plain_runs[:, cells]
    for is_kept, clip in ((changes <= 0, np.minimum), (changes >= 0, np.maximum)):
        if is_kept.all():
            draws[:, cells] = clip(draws[:, cells], plain_draws[:, cells])


@dataclass(frozen=True)
class Identity:
    """variable = constants + sum of slope * term, in every run."""

    variable: Variable
    sources: list[Variable]
    terms: list[Term]
    slopes: Array
    constants: Array

    @classmethod
    def of(cls, variable: Variable, others: list[Variable], runs: Array) -> "Identity | None":
        """From the others' values and running sums; or for one number, from their totals, their
        extremes and the times of those. None if no such identity holds."""
        pairs = [(other, term) for other in others for term in _terms(variable, other)]
        terms = [term for _, term in pairs]
        some = runs[: int(np.clip(_FITTED_VALUES // variable.cells.size, 8, _FITTED_RUNS))]
        if not terms or (len(some) - 1) * len(variable.columns) < 2 * len(terms) + 5:
            return None
        table = np.array([each(some)[:, variable.exists] for each in (variable.on_grid, *terms)])
        table = (table - table.mean(axis=1, keepdims=True)).reshape(len(table), -1).T
        table = np.nan_to_num(table[:: len(table) // _FITTED_VALUES + 1])
        sds = table.std(axis=0) + 1e-300
        table /= sds
        slopes = np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=1e-9)[0]
        used = np.flatnonzero(np.abs(slopes) > 1e-9)
        if not len(used) or (table[:, 0] - table[:, 1:] @ slopes).std() > _EXACT:
            return None
        scaled = np.asarray(slopes * sds[0] / sds[1:])[used]
        is_whole = np.abs(scaled - np.rint(scaled)) < 1e-7 * np.abs(scaled)
        sources, used_terms = zip(*(pairs[at] for at in used), strict=True)
        exact = np.where(is_whole, np.rint(scaled), scaled)
        bare = cls(variable, list(sources), list(used_terms), exact, np.zeros(()))
        left = runs[:, variable.columns] - bare(runs)
        if not left.std(axis=0).max() <= 10 * _EXACT * sds[0]:
            return None
        return replace(bare, constants=np.median(left, axis=0))

    def __call__(self, rows: Array) -> Array:
        """The variable's values (n, places) from the other cells of rows (n, c)."""
        pairs = zip(self.slopes, self.terms, strict=True)
        exists = self.variable.exists
        return np.asarray(
            sum(slope * term(rows)[:, exists] for slope, term in pairs) + self.constants
        )

    def error(self, errors: Array, is_free: Array) -> float:
        """The largest mean error among the free cells (c,) of the variables that it rests on."""
        cells = [each.cells[each.where(is_free)] for each in self.sources]
        return max((float(errors[each].mean()) for each in cells if len(each)), default=0.0)


def identities_of(
    variables: list[Variable], runs: Array, draws: Array, is_free: Array
) -> list[Identity]:
    """Those that give a variable's free cells (c,), and agree with its other cells in the draws.
    A later one does not rest on an earlier one. The widest variable is tried first, since the
    others' errors matter least to it."""
    identities, others = [], list(variables)
    sds = {each: runs[:, each.columns].std(axis=0).mean() for each in variables}
    for variable in sorted(variables, key=lambda each: -sds[each]):
        rest, is_known = [v for v in others if v is not variable], ~is_free[variable.columns]
        if not is_known.all() and (identity := Identity.of(variable, rest, runs)):
            misses = np.abs(identity(draws[:20]) - draws[:20, variable.columns])[:, is_known]
            if misses.max(initial=0) <= 100 * _EXACT * sds[variable]:
                identities.append(identity)
                others = rest
    return identities


def _terms(variable: Variable, other: Variable) -> Iterator[Term]:
    if variable.cells.shape == other.cells.shape:
        yield other.on_grid
        for axis in np.flatnonzero(np.array(other.cells.shape) > 1):
            yield partial(_applied, other, partial(np.nancumsum, axis=axis + 1))
    elif variable.cells.size == 1:
        for function in (np.sum, np.max, np.min, np.argmax, partial(np.take, indices=-1)):
            yield partial(_reduced, other, function)
    elif other.cells.ndim == 2:
        for axis in np.flatnonzero([(n,) == variable.cells.shape for n in other.cells.shape]):
            yield partial(_applied, other, partial(np.nansum, axis=2 - axis))


def _applied(variable: Variable, function: Callable[[Array], Array], rows: Array) -> Array:
    return function(variable.on_grid(rows))


def _reduced(variable: Variable, function: Callable[..., Array], rows: Array) -> Array:
    return function(rows[:, variable.columns], axis=1)[:, None].astype(float)
