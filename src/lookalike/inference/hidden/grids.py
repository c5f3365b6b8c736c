"""Laying each item out on a grid, with the time as its first axis."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lookalike.data.keys.grid import is_time
from lookalike.data.keys.rows import Key, joint_codes, repeats_of
from lookalike.estimators.hidden.runs import Variable
from lookalike.inference.hidden.cells import Cells, Item
from lookalike.support.arrays import TINY, Array

_MAX_APART = 8  # Along a shorter axis, each level may be another quantity in another unit.
_MIN_FILL = 0.1  # Of a grid's places, that must have a cell.


def variables_of(cells: Cells, seen: Array) -> dict[Variable, Item]:
    """The variables of all items, of which some cells (c,) are `seen`."""
    items, variables = cells.varying, dict[Variable, Item]()
    clocks = [time_key(keys_of(each.labels)) for each in items]
    any_dated = any(each and each.is_dated for each in clocks)
    for item, clock in zip(items, clocks, strict=True):
        whole = _on_grid(item, items, seen)
        if any_dated and not (clock and clock.is_dated):  # Days and dates have no common origin.
            whole = replace(whole, times=None)
        variables |= dict.fromkeys(_apart(whole, item, cells.runs), item)
    return variables


def later_cells(variables: list[Variable], seen: Array) -> Array:
    """Which cells (c,) come after the last `seen` one: by their times, or else by their places
    among the variables of the same length."""
    is_later = np.zeros(len(seen), bool)
    last_seen = {each: np.nonzero(each.where(seen))[0].max(initial=-1) for each in variables}
    data = {each: step for each, step in last_seen.items() if step >= 0}
    ends = [each.times[step] for each, step in data.items() if each.times is not None]
    for variable in variables:
        length = len(variable.cells)
        if variable.times is not None and ends:
            after = variable.times > max(ends)
        else:
            steps = [step for each, step in data.items() if len(each.cells) == length]
            after = np.arange(length) > max(steps, default=length)
        is_later[variable.cells[after][variable.exists[after]]] = True
    return is_later


def keys_of(labels: pd.DataFrame | None) -> list[Key]:
    """Those of its columns that tell some rows apart."""
    keys = [] if labels is None else [Key.of(column) for _, column in labels.items()]
    return [each for each in keys if each and len(each.levels) > 1]


def time_key(keys: list[Key]) -> Key | None:
    """The finest that is a time by its type or its name, with dates before numbers."""
    times = filter(is_time, keys)
    return max(times, key=lambda each: (len(each.levels), each.is_dated), default=None)


def unit_keys(keys: list[Key], known: list[Array]) -> list[Key]:
    """A few keys with repeated values that tell rows apart beside the `known` codes: labels first,
    and then those with few levels."""
    chosen: list[Key] = []
    for key in sorted(keys, key=lambda each: (not each.is_text, len(each.levels))):
        codes, count = [*known, *(each.codes for each in chosen)], len(key.codes)
        tells_more = joint_codes([*codes, key.codes], count).max() > joint_codes(codes, count).max()
        if tells_more and 2 * len(key.levels) <= count:
            chosen.append(key)
    return chosen


def _on_grid(item: Item, items: list[Item], seen: Array) -> Variable:
    cells, keys = np.atleast_1d(item.cells), keys_of(item.labels)
    clock = time_key(keys)
    if cells.ndim > 1 and clock is None:
        return Variable(np.moveaxis(cells, _time_axis(cells.shape, items, seen), 0))
    axes, times = [], None
    if clock is not None:
        steps = joint_codes([each.codes for each in keys if is_time(each)], len(cells))
        if steps.max() + 1 == len(clock.levels):
            axes, times = [clock.codes], _in_days(clock)
        else:  # As with a year and its months, which come in the simulator's order.
            axes = [pd.factorize(steps)[0]]
    axes += [each.codes for each in unit_keys(keys, axes)]
    repeats = repeats_of(joint_codes(axes, len(cells)))
    if clock is None and (repeats.any() or not axes):
        return Variable(cells)
    axes += [repeats] * bool(repeats.any())
    if len(cells) < _MIN_FILL * np.prod([each.max() + 1.0 for each in axes]):
        units, order = joint_codes(axes[1:], len(cells)), np.argsort(axes[0], kind="stable")
        axes, times = [repeats_of(units[order])[np.argsort(order)], units], None
    grid = np.full((*(each.max() + 1 for each in axes), *cells.shape[1:]), -1)
    grid[*axes] = cells
    return Variable(grid, times)


def _in_days(clock: Key) -> Array:
    """Its levels, from an origin that all tables share."""
    if not clock.is_dated or clock.column.dtype.kind == "m":
        return np.asarray(clock.levels, float)
    epoch = clock.comparable(pd.Series([pd.Timestamp(0)]))[0]
    return np.asarray(clock.levels - epoch)


def _time_axis(shape: tuple[int, ...], items: list[Item], seen: Array) -> int:
    """Of arrays with this shape: that along which the data end early, or else the longest."""
    for other in items:
        if other.cells.ndim != len(shape) or not (known := seen[other.cells]).any():
            continue
        differing = np.flatnonzero(np.not_equal(other.cells.shape, shape))
        if len(differing) == 1:
            known = np.pad(known, [(0, int(at in differing)) for at in range(known.ndim)])
        ending = [at for at in range(known.ndim) if not np.take(known, -1, at).any()]
        ending = [at for at in ending if known.shape[at] > _MAX_APART]
        if len(differing) <= 1 and ending:
            return ending[0]
    return int(np.argmax(shape))


def _apart(whole: Variable, item: Item, runs: Array) -> list[Variable]:
    """One variable for each level of the short axis along which the spread differs most."""
    shape, keys = whole.cells.shape, keys_of(item.labels)
    if len(shape) == 1 and shape[0] <= 2 * _MAX_APART and keys and all(k.is_text for k in keys):
        return [Variable(np.array([cell])) for cell in whole.columns]
    short = [
        at for at in range(1, len(shape)) if shape[at] <= _MAX_APART < shape[0] or shape[at] == 1
    ]
    if not short:
        return [whole]
    sds = np.nan_to_num(whole.on_grid(runs[:100]), posinf=0, neginf=0).std(axis=0)

    def unevenness(axis: int) -> float:
        return float(
            np.log(np.moveaxis(sds, axis, 0).reshape(shape[axis], -1).mean(1) + TINY).std()
        )

    pieces = np.moveaxis(whole.cells, max(short, key=unevenness), 0)
    return [Variable(each, whole.times) for each in pieces if (each >= 0).any()]
