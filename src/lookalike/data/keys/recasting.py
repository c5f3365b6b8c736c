"""A keyed table as the kinds of data read it: wide if it has units, and otherwise long, with its
keys as columns and its rows in their order."""

from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.grid import Grid
from lookalike.data.keys.grid import REPEAT, codes_of_roles
from lookalike.data.keys.rows import in_words, label_of, name_of
from lookalike.data.keys.tables import KeyedTable
from lookalike.data.parts.coding import NUMBERS, Coding
from lookalike.errors import Rejected
from lookalike.support.arrays import Array

_MIN_FILL = 0.5  # Of the cells, if each level of the axis has a row. Else each unit has its own.
MAX_NAMED = 20_000  # Rows of a long table that are named by their keys.
_LACKS_ROWS = "lacks observed rows"


def needs_recasting(table: KeyedTable) -> bool:
    """Whether the kinds would misread it as it is. A lone key that names each row stays where the
    user has it, as the dates of a series do."""
    if table.roles.units:
        return True
    is_lone = len(table.keys) == 1 and all(key.column.is_unique for key in table.keys.values())
    return not is_lone and (bool(table.keys.keys() & table.form.levels) or not table.is_sorted)


class Recasting:
    """Gives any data set's table as an array like the `observed` frame. A wide one has a `grid`."""

    def __init__(self, table: KeyedTable) -> None:
        self._table, frame = table, table.form.frame
        self._outcomes = {
            at: Coding.of(str(frame.columns[at]), frame.iloc[:, at]) for at in table.outcomes
        }
        self.grid: Grid | None = None
        blank, self._cells = self._wide() if table.roles.units else self._long()
        self._blank = blank.to_numpy(float)
        values = self._filled(dict(enumerate(column for _, column in frame.items())), slice(None))
        self.observed = pd.DataFrame(values, blank.index, blank.columns)

    def __call__(self, simulated: Any) -> Any:
        """A table that lacks a column is left as it is, for the layout to name its fault."""
        if (columns := self._table.form.columns_of(simulated)) is None:
            return simulated
        if (rows := self._table.rows_in(columns)) is None:
            raise Rejected(_LACKS_ROWS)
        return self._filled(columns, rows)

    def _filled(self, columns: dict[int, pd.Series], rows: Array | slice) -> Array:
        coded = [_coded(coding, columns[at]) for at, coding in self._outcomes.items()]
        values = self._blank.copy()
        values.flat[self._cells] = np.hstack(coded)[rows]
        return np.asarray(values)

    def _columns(self, given: list[int]) -> tuple[list[str], Array]:
        """The names of these keys' numbers and then of the outcomes, and those numbers (n, k)."""
        keys = [self._table.keys[at] for at in given]
        names = [name for key in keys for name in key.names]
        names += [name for coding in self._outcomes.values() for name in coding.names]
        none = np.empty((len(self._table.form.frame), 0))
        return names, np.hstack([none, *(key.as_covariates() for key in keys)])

    def _long(self) -> tuple[pd.DataFrame, Array]:
        keys, order = self._table.keys, self._table.order
        names, given = self._columns(sorted(keys))
        blank = np.full((len(order), len(names)), np.nan)
        blank[:, : given.shape[1]] = given[order]
        labels = None
        if len(order) <= MAX_NAMED:
            naming = [keys[at] for at in self._table.roles.axis or keys]
            labels = pd.Index(in_words(naming, order))
        cells = np.argsort(order)[:, None] * len(names) + np.arange(given.shape[1], len(names))
        return pd.DataFrame(blank, labels, names), cells

    def _wide(self) -> tuple[pd.DataFrame, Array]:
        keys, roles = self._table.keys, self._table.roles
        levels, units, observables = codes_of_roles(roles, keys)
        placing = {*roles.axis, *roles.units, *roles.variables}
        names, given = self._columns([at for at in sorted(keys) if at not in placing])
        axis, times = self._axis(levels)
        filled = len(np.unique(units * len(times) + levels)) / (len(times) * (units.max() + 1))
        rows, is_ragged = levels, bool(filled < _MIN_FILL)
        if is_ragged:
            rows = pd.Series(levels).groupby(units).rank(method="dense").to_numpy(int) - 1
        labels = [f" of {label}" for label in self._labels(roles.variables, observables)]
        variables = [axis] * is_ragged + [name + each for each in labels or [""] for name in names]
        steps = np.full((rows.max() + 1, units.max() + 1), -1)
        steps[rows, units] = levels
        if not is_ragged:  # A row that a unit lacks has its level all the same.
            steps[:] = np.arange(len(steps))[:, None]
        blank = np.full((*steps.shape, len(variables)), np.nan)
        starts = (rows * steps.shape[1] + units) * len(variables)
        if is_ragged:
            blank.flat[starts] = self._clock(levels)
        cells = (starts + is_ragged + observables * len(names))[:, None] + np.arange(len(names))
        blank.flat[cells[:, : given.shape[1]]] = given
        is_given = np.tile(np.arange(len(names)) < given.shape[1], max(len(labels), 1))
        is_given = np.append(np.ones(int(is_ragged), bool), is_given)
        has_gaps = bool(self._table.form.frame.isna().any(axis=None))
        self.grid = Grid(self._units(units), variables, is_given, axis, times, steps, has_gaps)
        index = None if is_ragged else self._index(levels, axis, times)
        wide = pd.DataFrame(blank.reshape(len(steps), -1), index, self.grid.names)
        return wide, cells[:, given.shape[1] :]

    def _axis(self, levels: Array) -> tuple[str, Any]:
        """Its name and its levels, which are numbers if they can be."""
        axis = self._table.roles.axis
        if axis == (REPEAT,):
            return "step", np.arange(levels.max() + 1.0).tolist()
        keys = [self._table.keys[at] for at in axis]
        name = ", ".join(map(name_of, keys))
        if len(keys) == 1 and not keys[0].is_text and not keys[0].is_dated:
            return name, np.asarray(keys[0].levels, float).tolist()
        return name, self._labels(axis, levels)

    def _clock(self, levels: Array) -> Array:
        """Each row's time (n,), if the axis is one key of numbers or dates, and else its level."""
        key, *others = map(self._table.keys.get, self._table.roles.axis)
        return levels if key is None or others or key.is_text else key.as_covariates()[:, 0]

    def _index(self, levels: Array, axis: str, times: Any) -> pd.Index:
        key, *others = map(self._table.keys.get, self._table.roles.axis)
        is_lone = key is not None and not others
        return pd.Index(key.column.iloc[_firsts(levels)] if key and is_lone else times, name=axis)

    def _labels(self, places: tuple[int, ...], codes: Array) -> list[str]:
        columns = [self._table.keys[at].column.iloc[_firsts(codes)] for at in places]
        return [", ".join(map(label_of, each)) for each in zip(*columns, strict=True)]

    def _units(self, units: Array) -> list[str]:
        """Units that have the same keys are numbered."""
        places = self._table.roles.units
        keys = [self._table.keys[at] for at in places if at != REPEAT]
        words = pd.Series(in_words(keys, _firsts(units)) if keys else [""] * (units.max() + 1))
        if REPEAT in places:
            words += ", " * bool(keys) + "no. " + (words.groupby(words).cumcount() + 1).astype(str)
        return list(words)


def _coded(coding: Coding, column: pd.Series) -> Array:
    is_plain = coding.kind == NUMBERS and isinstance(column.dtype, np.dtype)
    return (
        column.to_numpy()[:, None] if is_plain and column.dtype.kind in "fiub" else coding(column)
    )


def _firsts(codes: Array) -> Array:
    """The first row that has each code."""
    return np.asarray(np.unique(codes, return_index=True)[1])
