"""What the keys of a long table stand for: the time, the units, and the variables of a unit."""

import re
from dataclasses import dataclass

import numpy as np

from lookalike.data.keys.rows import Key, joint_codes, name_of, repeats_of
from lookalike.data.order.detection import MIN_INDIVIDUALS
from lookalike.data.order.permutation import RankScores, lag_one_correlations, neighbours_depend
from lookalike.data.pilot import thinned
from lookalike.support.arrays import Array

REPEAT = -1  # In place of a key: the count of the earlier rows that have the same keys.
_TIME = re.compile(
    r"t|(.*[ _.])?(time|step|tick|date|day|week|month|quarter|year|hour|minute|second|trial|visit"
    r"|generation|period|timestep|timepoint|timestamp)s?([ _.].*)?",
    re.IGNORECASE,
)
_CROSSED = 0.5  # Of a grid's cells, that its rows must fill.
_RAGGED = 0.05  # Likewise, where a key is known to be the time. This only bounds the memory.


@dataclass(frozen=True)
class Roles:
    """Keys by their places. The rows are sorted by the `axis`. If there are `units`, the table is
    made wide: a row for each step of the axis, and columns for each unit and each level of its
    `variables`. Any other key is a covariate."""

    axis: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    variables: tuple[int, ...] = ()


def is_time(key: Key) -> bool:
    """By its type or its name."""
    return key.is_dated or (not key.is_text and names_a_time(name_of(key)))


def names_a_time(name: str) -> bool:
    """Whether it is such as "day" or "time_step"."""
    return bool(_TIME.fullmatch(name))


def codes_of_roles(roles: Roles, keys: dict[int, Key]) -> list[Array]:
    """For the axis, the units and the variables, each row's number (n,) among their levels."""
    count, groups = len(next(iter(keys.values())).codes), (roles.axis, roles.units, roles.variables)
    codes = {at: keys[at].codes for group in groups for at in group if at != REPEAT}
    codes[REPEAT] = repeats_of(joint_codes(list(codes.values()), count))
    return [joint_codes([codes[at] for at in group], count) for group in groups]


def roles_of(
    keys: dict[int, Key], outcomes: list[Array], order: Array | None, is_ordered: bool | None
) -> Roles:
    """From simulations' `outcomes` (n, w) in the observed rows, and the `order` (n,) in which the
    simulator returns those rows, if it has one.

    A table is made wide if its rows depend on each other, or if the user has declared that it
    `is_ordered`. Rows that are independent given their keys stay rows, each of which is then a
    training example.
    """
    count = len(outcomes[0])
    times = _identifying({at: key for at, key in keys.items() if is_time(key)}, [], count)
    if order is not None:  # The slowest comes first, as a year does before its months.
        times.sort(key=lambda at: np.count_nonzero(np.diff(keys[at].codes[order])))
    repeated = {at: k for at, k in keys.items() if not is_time(k) and 2 * len(k.levels) <= count}
    known = [keys[at].codes for at in times]
    factors = _identifying(repeated, known, count, _RAGGED if times else _CROSSED)
    if times and (order is None or (np.diff(joint_codes(known, count)[order]) < 0).any()):
        factors = _with_own_times(tuple(times), factors, repeated, keys, outcomes)
    is_unique = _levels([*known, *(keys[at].codes for at in factors)], count) == count
    factors += [] if is_unique else [REPEAT]
    axis = times or _axis_among(factors, keys, outcomes, order)
    others = [at for at in factors if at not in axis]
    roles = _with_units(tuple(axis), others, keys) if axis and others else None
    if roles is not None and is_ordered is None:
        is_ordered = _rows_depend(roles, keys, outcomes, is_timed=bool(times))
    if roles is not None and is_ordered:
        return roles
    if order is not None and (np.diff(order) > 0).all():
        return Roles()
    by_name = sorted(keys, key=lambda at: name_of(keys[at]))
    return Roles(tuple(dict.fromkeys([*(at for at in others if at != REPEAT), *times, *by_name])))


def _levels(columns: list[Array], count: int) -> int:
    return int(joint_codes(columns, count).max()) + 1


def _identifying(
    candidates: dict[int, Key], known: list[Array], count: int, min_fill: float = 0.0
) -> list[int]:
    """A few keys that tell as many rows apart as all do, beside the `known` codes. Their groups of
    rows must be even enough to fill this share of a grid."""
    chosen: list[int] = []
    while True:
        codes = [candidates[at].codes for at in chosen]
        gains = {
            at: _levels([*known, *codes, key.codes], count)
            for at, key in candidates.items()
            if at not in chosen and _fill(joint_codes([*codes, key.codes], count)) >= min_fill
        }
        ranked = sorted(gains, key=lambda at: (-gains[at], *_preference(candidates[at])))
        if not ranked or gains[ranked[0]] == _levels([*known, *codes], count):
            return chosen
        chosen.append(ranked[0])


def _preference(key: Key) -> tuple[bool, int, str]:
    """Among keys that tell the same: labels, then those with few levels, and then by name."""
    return not key.is_text, len(key.levels), name_of(key)


def _fill(groups: Array) -> float:
    sizes = np.bincount(groups)
    return float(sizes.mean() / sizes.max())


def _axis_among(
    factors: list[int], keys: dict[int, Key], outcomes: list[Array], order: Array | None
) -> list[int]:
    """Where no key is known to be the time: that along which neighbours are most alike."""
    count, named = len(outcomes[0]), [at for at in factors if at != REPEAT]
    numeric = [at for at in named if not keys[at].is_text] if len(named) > 1 else []
    if REPEAT in factors and order is not None:
        # Rows of a unit that stand together in every simulation may be its series.
        units = joint_codes([keys[at].codes for at in named], count)[order]
        if np.count_nonzero(np.diff(units)) == units.max() >= MIN_INDIVIDUALS - 1:
            numeric.append(REPEAT)
    if not numeric:
        return [max(named, key=lambda at: len(keys[at].levels))] if len(named) > 1 else []
    along = {at: Roles((at,), tuple(other for other in factors if other != at)) for at in numeric}
    return [max(numeric, key=lambda at: _likeness(along[at], keys, outcomes))]


def _with_own_times(
    axis: tuple[int, ...],
    factors: list[int],
    candidates: dict[int, Key],
    keys: dict[int, Key],
    outcomes: list[Array],
) -> list[int]:
    """Units that are seen at different times need no key to tell their rows apart. So a key is
    added to the factors if it makes neighbours more alike."""
    count = len(outcomes[0])
    for at in sorted(candidates.keys() - factors, key=lambda at: _preference(keys[at])):
        codes = [keys[each].codes for each in (*factors, at)]
        if (
            _levels(codes, count) > _levels(codes[:-1], count)
            and _fill(joint_codes(codes, count)) >= _RAGGED
        ):
            options = factors, [*factors, at]
            factors = max(
                options, key=lambda each: _likeness(Roles(axis, tuple(each)), keys, outcomes)
            )
    return factors


def _likeness(roles: Roles, keys: dict[int, Key], outcomes: list[Array]) -> float:
    """The sum of the squared rank correlations between a unit's successive steps."""
    steps, units, _ = codes_of_roles(roles, keys)
    scores = RankScores.of([thinned(each[np.lexsort((steps, units))]) for each in outcomes])
    return float(sum((lag_one_correlations(each) ** 2).sum() for each in scores.values))


def _with_units(axis: tuple[int, ...], others: list[int], keys: dict[int, Key]) -> Roles:
    """Labels that every unit has, such as the observables of each dose, name its variables."""
    labels = [at for at in others if at != REPEAT and keys[at].is_text]
    labels.sort(key=lambda at: _preference(keys[at]))
    if labels and len(others) > 1:
        roles = Roles(axis, tuple(at for at in others if at != labels[0]), (labels[0],))
        _, units, variables = codes_of_roles(roles, keys)
        if _levels([units, variables], len(units)) == (units.max() + 1) * (variables.max() + 1):
            return roles
    return Roles(axis, tuple(others))


def _rows_depend(
    roles: Roles, keys: dict[int, Key], outcomes: list[Array], *, is_timed: bool
) -> bool:
    """Along the axis or across it, given the keys. Units that are followed in time may differ by
    chance, so what sets those apart is not given."""
    steps, units, variables = codes_of_roles(roles, keys)
    given = [at for at in keys if not is_timed or at not in (*roles.units, *roles.variables)]
    covariates = np.hstack([keys[at].as_covariates() for at in given])
    mask = np.arange(covariates.shape[1] + outcomes[0].shape[1]) < covariates.shape[1]
    for order in (np.lexsort((steps, variables, units)), np.lexsort((variables, units, steps))):
        rows = thinned(order[:, None])[:, 0]
        tables = [np.hstack([covariates[rows], each[rows]]) for each in outcomes]
        if neighbours_depend(RankScores.of(tables, mask)):
            return True
    return False
