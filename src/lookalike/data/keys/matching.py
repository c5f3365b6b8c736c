"""How a run matches its simulations to the data: by names always, and by row keys where the first
simulations have shown some.

A key is a column or index level that every simulation shares with the data, up to the order of
rows. Keys decide only if every observed row is among the simulated ones. Otherwise rows are matched
by position, and their number is evidence.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.declared import Declared
from lookalike.data.keys.columns import UNNAMED, split_by_names
from lookalike.data.keys.frames import Form, Path, item_at, tables_in, with_item
from lookalike.data.keys.grid import Roles, roles_of
from lookalike.data.keys.rows import Key, in_words, is_shared, simulated_rows
from lookalike.data.keys.tables import KeyedTable
from lookalike.data.kind import all_kinds
from lookalike.data.parts.coding import Coding
from lookalike.data.parts.survey import Survey
from lookalike.data.pilot import PILOTS
from lookalike.errors import InputError
from lookalike.support.arrays import Array

_MIN_PROBES, _MAX_PROBED_VALUES = 6, 4_000_000
_MIN_SUCCESSES = 3  # Fewer may share an outcome by chance.


@dataclass(frozen=True)
class Matching:
    """For the `observed` data, with the `tables` that are matched row by row or laid out anew.
    The `complaints` name keys that match only in part."""

    observed: Any
    tables: dict[Path, KeyedTable]
    complaints: tuple[str, ...] = ()
    survey: Survey | None = None

    @classmethod
    def from_text(cls, observed: Any, text: str | None) -> "Matching":
        """Of what `find_keys` returned. Without that, it matches by names alone."""
        if not text:
            return cls(observed, {})
        content, known, tables = json.loads(text), list(tables_in(observed)), {}
        for number, places, as_observed, *roles in content["tables"]:
            path, table = known[number]
            tables[path] = KeyedTable(
                table, places, Roles(*map(tuple, roles)), as_observed=as_observed
            )
        return cls(
            observed, tables, tuple(content["complaints"]), Survey(**content.get("survey", {}))
        )

    def __call__(self, output: Any) -> Any:
        """What the data would have shown of a simulator's output."""
        seen = split_by_names(output, self.observed)[0]
        for path, table in self.tables.items():
            if (item := item_at(seen, path)) is not None:
                seen = with_item(seen, path, table(item))
        return seen

    def for_other(self, observed: Any, output: Any) -> "Matching":
        """By the same keys, for other data with the same columns, and an `output` that was
        simulated for them."""
        seen, tables = split_by_names(output, observed)[0], {}
        for path, own in tables_in(observed):
            known = self.tables.get(path)
            if known is None or not Form(own).frame.columns.equals(known.form.frame.columns):
                continue
            tables[path] = table = KeyedTable(own, list(known.keys), Roles())
            if known.as_observed and (columns := table.form.columns_of(item_at(seen, path))):
                rows = table.rows_in(columns)
                table.as_observed = rows is None or np.array_equal(rows, table.order)
        return Matching(observed, tables)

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


def probes_needed(observed: Any, features: Any = None) -> int:
    """How many simulations `find_keys` should see. It is none if the data can have no keys."""
    tables = [table for path, table in tables_in(observed) if _may_have_keys(features, path)]
    values = sum(Form(table).frame.size for table in tables)
    return int(np.clip(_MAX_PROBED_VALUES // values, _MIN_PROBES, PILOTS)) if values else 0


def find_keys(observed: Any, outputs: list[Any], features: Any = None) -> str | None:
    """The matching that these simulations show, as text, or None if names are all it needs. A
    model's `features` may declare what kind a table is of."""
    tables, complaints = [], list[str]()
    for number, (path, table) in enumerate(tables_in(observed)):
        form, items = Form(table), [item_at(each, path) for each in outputs]
        simulated = [columns for each in items if (columns := form.columns_of(each))]
        if not simulated or not _may_have_keys(features, path):
            continue
        places, complaint = _agreeing_keys(form, simulated)
        complaints += filter(None, [complaint])
        keyed, other_form = KeyedTable(table, places, Roles()), _is_in_another_form(form, items[0])
        rows: list[Any] = [keyed.rows_in(columns) for columns in simulated]
        roles = _roles(keyed, simulated, rows, _declared_kind(features, path))
        in_order = all(np.array_equal(each, keyed.order) for each in rows) and not other_form
        if places or other_form:
            tables.append([number, places, in_order, roles.axis, roles.units, roles.variables])
    return (
        json.dumps({"tables": tables, "complaints": complaints}) if tables or complaints else None
    )


def with_survey(text: str | None, survey: Survey) -> str | None:
    """The text of a matching that also holds what a survey has found."""
    content = json.loads(text) if text else {"tables": [], "complaints": []}
    return json.dumps(content | {"survey": asdict(survey)}) if survey else text


def _survey_in(text: str | None) -> Survey:
    return Survey(**json.loads(text or "{}").get("survey", {}))


def shared_keys(texts: list[str | None]) -> str | None:
    """One matching for several models of the same data. A table is made wide if any needs that."""
    if len(set(texts)) == 1:
        return texts[0]
    entries = [entry for text in texts if text for entry in json.loads(text)["tables"]]
    entries.sort(key=lambda entry: (bool(entry[4]), len(entry[1])))
    tables = {number: [number, places, False, *roles] for number, places, _, *roles in entries}
    survey = max(
        map(_survey_in, texts), key=lambda each: len(each.covariates) + len(each.replicates)
    )
    return with_survey(json.dumps({"tables": list(tables.values()), "complaints": []}), survey)


def is_laid_out_alike(text: str | None, other: str | None) -> bool:
    """Whether two matchings make the same tables wide, and in the same way."""
    first, second = (
        {entry[0]: entry[3:] for entry in json.loads(each)["tables"] if entry[4]} if each else {}
        for each in (text, other)
    )
    ours, theirs = ((set(s.covariates), s.replicates) for s in map(_survey_in, (text, other)))
    return first == second and ours == theirs


def _declared_kind(features: Any, path: Path) -> Any:
    for key in path:
        features = features.get(key) if isinstance(features, Mapping) else features
    return all_kinds()[features.kind] if isinstance(features, Declared) else None


def _may_have_keys(features: Any, path: Path) -> bool:
    """A declared structure reads its table itself, and so do parts that are declared one by one."""
    kind = _declared_kind(features, path)
    is_split = isinstance(features, Mapping) and not path
    return not is_split and not (kind and kind.arrangement.is_structure)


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
        if all(columns[at].array.equals(each[at].array) for each in simulated for at in keys):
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
        f"such as that with {in_words(keys, np.flatnonzero(rows < 0)[:1])[0]}, so rows are "
        "matched by position. Make the simulator return every observed row, or drop those from the "
        "data."
    )


def _is_in_another_form(form: Form, table: Any) -> bool:
    """Whether one has as a column what the other has as its index, or as its only values."""
    if isinstance(form.observed, pd.Series):
        return isinstance(table, pd.DataFrame | dict)
    is_frame = isinstance(form.observed, pd.DataFrame) and isinstance(table, pd.DataFrame | dict)
    return is_frame and len(table.keys()) != form.observed.shape[1]


def _roles(
    table: KeyedTable, simulated: list[dict[int, pd.Series]], rows: list[Any], declared: Any
) -> Roles:
    frame = table.form.frame
    if not table.keys or not table.outcomes:
        return Roles()
    try:
        codings = {
            at: Coding.of(str(frame.columns[at]), frame.iloc[:, at]) for at in table.outcomes
        }
        outcomes = [
            np.hstack([coding(columns[at]) for at, coding in codings.items()])[taken]
            for columns, taken in zip(simulated, rows, strict=True)
        ]
    except InputError:  # Reading the simulations reports the fault.
        return Roles()
    outcomes = [np.where(np.isinf(each), np.nan, each) for each in outcomes]
    order = np.argsort(rows[0]) if all(np.array_equal(each, rows[0]) for each in rows) else None
    return roles_of(table.keys, outcomes, order, declared and declared.arrangement.is_ordered)
