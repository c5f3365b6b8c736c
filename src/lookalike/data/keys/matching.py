"""How a run matches its simulations to the data: by names always, and by row keys where the first
simulations have shown some.

A key is a column or index level that every simulation shares with the data, up to the order of
rows. Keys decide only if every observed row is among the simulated ones. Otherwise rows are matched
by position, and their number is evidence.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.columns import UNNAMED, split_by_names
from lookalike.data.keys.frames import Form, Path, item_at, tables_in, with_item
from lookalike.data.keys.grid import Roles, roles_of
from lookalike.data.keys.rows import Key, in_words, is_shared, simulated_rows
from lookalike.data.parts.coding import Coding
from lookalike.data.pilot import PILOTS
from lookalike.errors import InputError
from lookalike.support.arrays import Array

_MIN_PROBES, _MAX_PROBED_VALUES = 6, 4_000_000
_MIN_SUCCESSES = 3  # Fewer may share an outcome by chance.


class KeyedTable:
    """One observed table, with its `keys` by their places in its frame, and their `roles`."""

    def __init__(self, observed: Any, places: list[int], roles: Roles) -> None:
        self.form, self.roles = Form(observed), roles
        self.keys = {at: Key(self.form.frame.iloc[:, at]) for at in places}
        self._last: tuple[list[pd.Series], Array] | None = None

    def rows_in(self, columns: dict[int, pd.Series]) -> Array | None:
        """The place (n,) of each observed row among simulated columns, if they have all."""
        if not self.keys or not self.keys.keys() <= columns.keys():
            return None
        theirs, last = [columns[at] for at in self.keys], self._last
        # Most simulators return the same keys in the same order every time.
        if last is None or not all(map(pd.Series.equals, theirs, last[0])):
            rows = simulated_rows(list(self.keys.values()), theirs)
            self._last = last = [each.copy() for each in theirs], rows
        return last[1] if (last[1] >= 0).all() else None

    def __call__(self, table: Any) -> Any:
        """A simulated table in the observed form, and with the observed rows if it has them."""
        if (columns := self.form.columns_of(table)) is None:
            return table
        if (rows := self.rows_in(columns)) is None:
            return self.form.like_observed(columns, same_rows=False)
        taken = {at: column.array.take(rows) for at, column in columns.items()}
        labels = {at: key.column for at, key in self.keys.items()}
        return self.form.like_observed(taken | labels, same_rows=True)


@dataclass(frozen=True)
class Matching:
    """For the `observed` data, with the `tables` that are matched row by row or laid out anew.
    The `complaints` name keys that match only in part."""

    observed: Any
    tables: dict[Path, KeyedTable]
    complaints: tuple[str, ...] = ()

    @classmethod
    def from_text(cls, observed: Any, text: str | None) -> "Matching":
        """Of what `find_keys` returned. Without that, it matches by names alone."""
        content = json.loads(text) if text else {"tables": [], "complaints": []}
        known, tables = list(tables_in(observed)), {}
        for number, places, *roles in content["tables"]:
            path, table = known[number]
            tables[path] = KeyedTable(table, places, Roles(*map(tuple, roles)))
        return cls(observed, tables, tuple(content["complaints"]))

    def __call__(self, output: Any) -> Any:
        """What the data would have shown of a simulator's output."""
        seen = split_by_names(output, self.observed)[0]
        for path, table in self.tables.items():
            if (item := item_at(seen, path)) is not None:
                seen = with_item(seen, path, table(item))
        return seen

    def hidden(self, output: Any) -> list[str]:
        """In words, what an output has beyond the data."""
        seen, names = split_by_names(output, self.observed)
        words = list(map(repr, names))
        for path, table in self.tables.items():
            columns = table.form.columns_of(item_at(seen, path))
            if columns and (rows := table.rows_in(columns)) is not None:
                more = len(next(iter(columns.values()))) - len(rows)
                where = f" of {'.'.join(map(str, path))!r}" * bool(path)
                words += [f"{more:,} more row{'s' * (more > 1)}{where}"] * bool(more)
        return words


def probes_needed(observed: Any) -> int:
    """How many simulations `find_keys` should see. It is none if the data can have no keys."""
    values = sum(Form(table).frame.size for _, table in tables_in(observed))
    return int(np.clip(_MAX_PROBED_VALUES // values, _MIN_PROBES, PILOTS)) if values else 0


def find_keys(observed: Any, outputs: list[Any]) -> str | None:
    """The matching that these simulations show, as text, or None if names are all it needs."""
    tables, complaints = [], list[str]()
    for number, (path, table) in enumerate(tables_in(observed)):
        form, items = Form(table), [item_at(each, path) for each in outputs]
        simulated = [columns for each in items if (columns := form.columns_of(each))]
        if not simulated:
            continue
        places, complaint = _agreeing_keys(form, simulated)
        complaints += filter(None, [complaint])
        roles = _roles(KeyedTable(table, places, Roles()), simulated) if places else Roles()
        if places or _is_in_another_form(form, items[0]):
            tables.append([number, places, roles.axis, roles.units, roles.variables])
    return (
        json.dumps({"tables": tables, "complaints": complaints}) if tables or complaints else None
    )


def _agreeing_keys(form: Form, simulated: list[dict[int, pd.Series]]) -> tuple[list[int], str]:
    """The places of the keys, or none and perhaps a complaint."""
    first, shared = simulated[0], {}
    for at in first if len(simulated) >= _MIN_SUCCESSES else ():
        key = Key.of(form.frame.iloc[:, at])
        if key and all(at in each for each in simulated) and is_shared([s[at] for s in simulated]):
            shared[at] = key
    if len(shared) > 1:  # Row numbers that a selection or a shuffle has left behind say less.
        shared = {at: key for at, key in shared.items() if not _is_row_number(key)}
    same_count = all(len(next(iter(each.values()))) == len(form.frame) for each in simulated)
    keys = {at: key for at, key in shared.items() if (key.codes_of(first[at]) >= 0).any()}
    if not keys or (len(keys) < len(shared) and not same_count):
        return [], ""
    for columns in simulated:
        rows = simulated_rows(list(keys.values()), [columns[at] for at in keys])
        if (rows < 0).any():
            is_shift = (
                same_count and len(keys) == 1 and all(_is_shifted(keys[k], first[k]) for k in keys)
            )
            return [], "" if is_shift else _complaint(list(keys.values()), rows)
        if all(columns[at].equals(each[at]) for each in simulated for at in keys):
            break
    return list(keys), ""


def _is_row_number(key: Key) -> bool:
    return key.column.name == UNNAMED and key.column.dtype.kind in "iu"


def _is_shifted(key: Key, column: pd.Series) -> bool:
    if key.is_text:
        return False
    shifts = key.comparable(column) - key.comparable(key.column)
    return bool(np.allclose(shifts, shifts[0]))


def _complaint(keys: list[Key], rows: Array) -> str:
    return (
        f"The simulations lack {np.count_nonzero(rows < 0):,} of the {len(rows):,} observed rows, "
        f"such as that with {in_words(keys, int(np.argmax(rows < 0)))}, so rows are matched by "
        "position. Make the simulator return every observed row, or drop those from the data."
    )


def _is_in_another_form(form: Form, table: Any) -> bool:
    """Whether one has as a column what the other has as its index, or as its only values."""
    if isinstance(form.observed, pd.Series):
        return isinstance(table, pd.DataFrame | dict)
    is_frame = isinstance(form.observed, pd.DataFrame) and isinstance(table, pd.DataFrame | dict)
    return is_frame and len(table.keys()) != form.observed.shape[1]


def _roles(table: KeyedTable, simulated: list[dict[int, pd.Series]]) -> Roles:
    frame = table.form.frame
    places = [at for at in range(len(table.form.levels), frame.shape[1]) if at not in table.keys]
    rows = [table.rows_in(columns) for columns in simulated]
    try:
        codings = {at: Coding.of(str(frame.columns[at]), frame.iloc[:, at]) for at in places}
        outcomes = [
            np.hstack([coding(columns[at]) for at, coding in codings.items()])[taken]
            for columns, taken in zip(simulated, rows, strict=True)
            if codings
        ]
    except InputError:  # Reading the simulations reports the fault.
        return Roles()
    outcomes = [np.where(np.isinf(each), np.nan, each) for each in outcomes]
    has_order = all(np.array_equal(each, rows[0]) for each in rows)  # type: ignore[arg-type]
    order = np.argsort(np.asarray(rows[0])) if has_order else None
    return roles_of(table.keys, outcomes, order) if outcomes else Roles()
