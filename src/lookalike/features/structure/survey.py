"""From glimpses of simulations to the readings that may hold."""

import numpy as np

from lookalike.features.structure.glimpses import Glimpsed
from lookalike.features.structure.order import (
    Scores,
    change_points,
    memory_within_stretches,
    neighbours_depend,
    share_of_position,
    trends,
)
from lookalike.features.structure.reading import Reading

SHORTEST_SERIES = 8
_FEW_VALUES = 100  # So few can be modelled by position, whatever else they are.
_SHARE_OF_POSITION = 0.12  # With less, a series' own clock is enough.
_LEAST_INDIVIDUALS = 5
_LEAST_TO_SHUFFLE = 10  # Rows; fewer can look sorted or shuffled by chance.
_SORTED = 1 - 1e-9
_CHANGE, _WEAK_CHANGE = 4.0, 3.0  # In standard errors.
_SHARE_STACKED, _LEAST_MEMORY = 0.2, 0.04
_SELDOM, _NEARLY_SORTED = 0.05, 0.9


def read(seen: Glimpsed, *, near: bool, accidents: bool = True) -> Reading:
    """The readings of one part. If the simulations are not yet `near` the observed data, and the
    two seem to differ in their order, it is left undecided. Without `accidents` the observed order
    is not looked at."""
    if seen.count == 1 and seen.same_count:
        return Reading.POSITIONS
    tables = [table for table in seen.tables if len(table) > 1]
    if not seen.count or len(tables) < 3:
        return Reading.ROWS
    if seen.covariates.any():
        return _with_covariates(seen, tables)
    simulated, observed = trends(tables), trends([seen.observed])[0]
    by_chance = np.prod(1 / np.arange(1, min(np.median(seen.counts), 5))) ** simulated.any(1).sum()
    sorts = ((simulated > _SORTED) | (simulated == 0)).all(axis=0) & simulated.any(axis=0)
    if sorts.any() and by_chance < 1e-4 and seen.count >= 4:
        plainly_not = min(_NEARLY_SORTED, 3.3 / np.sqrt(seen.count - 1))
        varying = np.fmax.reduce(seen.observed) > np.fmin.reduce(seen.observed)
        if (observed < plainly_not)[sorts].all() and varying[sorts].all():
            return Reading.ROWS | Reading.SIMULATORS_ORDER
        return _sorted(seen, tables, sorts)
    scores = Scores.of(tables)
    reading = _by_tests(seen, scores)
    if seen.count < _LEAST_TO_SHUFFLE or not accidents:
        return reading
    own = float(change_points(Scores.of([seen.observed]))[0])
    if reading == Reading.ROWS:  # An order may show only near the data.
        ordered = own > _CHANGE and not (observed > _SORTED).any()
        return reading | Reading.UNDECIDED if ordered and not near else reading
    if (files := observed > _SORTED).any():
        accident = (np.quantile(simulated, 1 - _SELDOM, axis=0) < _NEARLY_SORTED)[files].all()
        return _decided(reading, Reading.FILES_ORDER, bool(accident), near)
    changes = change_points(scores)
    if own < _CHANGE and _stacks(scores, changes):
        accident = np.median(changes) > _WEAK_CHANGE and (changes <= own).mean() < _SELDOM
        return _decided(reading, Reading.SIMULATORS_ORDER, bool(accident), near)
    return reading


def _decided(reading: Reading, cause: Reading, accident: bool, near: bool) -> Reading:
    """Under the prior most simulations may be ordered where the data rightly are not, as with two
    arms whose means are equal."""
    if not near:
        return Reading.ROWS | Reading.UNDECIDED
    return Reading.ROWS | cause if accident else reading


def _by_tests(seen: Glimpsed, scores: Scores) -> Reading:
    serial, shortest = neighbours_depend(scores), SHORTEST_SERIES if seen.same_count else 2
    if seen.count < shortest or not serial:
        ordered = (serial and seen.same_count) or _share(seen, scores, serial=False)
        return Reading.POSITIONS if ordered else Reading.ROWS
    if seen.observed.shape[1] >= _LEAST_INDIVIDUALS and seen.same_count:
        across = Scores.of([table.T for table in seen.tables])
        if not share_of_position(across, seen.parameters) and not neighbours_depend(across):
            return Reading.PANEL
    placed = _share(seen, scores, serial=True) > _SHARE_OF_POSITION
    return Reading.SERIES | Reading.POSITIONS if placed else Reading.SERIES


def _share(seen: Glimpsed, scores: Scores, *, serial: bool) -> float:
    """Positions can be compared only where every data set has them all."""
    return 0.0 if np.ptp(seen.counts) else share_of_position(scores, seen.parameters, serial=serial)


def _with_covariates(seen: Glimpsed, tables: list[np.ndarray]) -> Reading:
    reading, given = Reading.ROWS | Reading.COVARIATES, seen.covariates
    if given.all():
        return Reading.POSITIONS
    if not seen.same_count or seen.differing(in_any_order=False).any():
        return reading
    scores = Scores.of(tables, given)
    if serial := seen.count >= SHORTEST_SERIES and neighbours_depend(scores):
        reading = Reading.SERIES | Reading.COVARIATES
    few = seen.count * (~given).sum() <= _FEW_VALUES
    if few or _share(seen, scores, serial=serial) > _SHARE_OF_POSITION:
        reading |= Reading.POSITIONS
    return reading


def _sorted(seen: Glimpsed, tables: list[np.ndarray], sorts: np.ndarray) -> Reading:
    """Sorted draws cannot be told from a curve that only rises, so the referee gets both."""
    by_position = Reading.POSITIONS if seen.same_count else Reading.SERIES
    if seen.count < SHORTEST_SERIES:
        return by_position if seen.same_count else Reading.ROWS
    if not sorts.all() and neighbours_depend(Scores.of(tables, sorts)):
        return Reading.SERIES | by_position
    return Reading.ROWS | by_position


def _stacks(scores: Scores, changes: np.ndarray) -> bool:
    """Whether data sets often have stretches that differ, with independent rows in each."""
    changing = changes > _CHANGE
    return bool(
        changing.mean() > _SHARE_STACKED
        and memory_within_stretches(scores, changing) < _LEAST_MEMORY
    )
