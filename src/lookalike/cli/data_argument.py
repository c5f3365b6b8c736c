"""From the file DATA to a data set, and from a data set back to such a table."""

import dataclasses
import functools
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike import features as maps
from lookalike.cli.messages import say
from lookalike.data.declared import Declared
from lookalike.data.keys.grid import names_a_time
from lookalike.data.keys.rows import Key, in_words
from lookalike.data.kind import all_kinds, claimant
from lookalike.data.labels import Labels
from lookalike.data.windows import is_whole_vector, is_windows
from lookalike.errors import InputError
from lookalike.model import Model, simulator_of
from lookalike.models.ready import format_of
from lookalike.tables.options import ReadOptions
from lookalike.tables.reading import measurements, read_file
from lookalike.tables.structures.formats import Whole
from lookalike.tables.writing import csv_text

_MAX_TIMES = 20_000  # Rows that are named by the file's labels, in figures and misfits.


@dataclasses.dataclass(frozen=True)
class Loaded:
    """A data set with its columns' names, its number of rows, the reader's notes, the names of
    its `groups`, and the rows' `times` from the columns that were left out, by their name.

    For a plain table, `read_labels` gives those columns. It `is_chosen` if the user named the rest.
    """

    data: Any
    columns: list[str]
    rows: int
    notes: list[str]
    groups: list[str] | None = None
    times: dict[str, list[str]] | None = None
    read_labels: Callable[[], pd.DataFrame] | None = None
    is_chosen: bool = False

    @property
    def labels(self) -> Labels:
        """The file's names for the values."""
        column = self.columns[0] if len(self.columns) == 1 else ""
        return Labels(column, *next(iter((self.times or {}).items()), ()))


def load_data(model: Model, arguments: dict[str, Any], *, infers: bool = False) -> Loaded:
    """The data set in DATA. Says which columns were used.

    One column is a 1-D array and several are a DataFrame; --group-by gives a list of those. If
    order may matter, --drop-missing leaves a gap in a row's place. Only `infer` takes them all.
    """
    group_by, chosen = arguments.get("each") or arguments["group_by"], list(arguments["column"])
    own = {field.name: arguments[field.name] for field in dataclasses.fields(ReadOptions)}
    options = ReadOptions(**own)
    keeps_gaps = options.drop_missing and not group_by and _order_may_matter(model, infers)
    if keeps_gaps:
        options = dataclasses.replace(options, drop_missing=False, keep_missing=True)
    kind = arguments["kind"] or structured_kind(model)
    table = read_file(arguments["data"], chosen, [group_by] if group_by else [], options, kind)
    for note in table.notes:
        say(note)
    if isinstance(table, Whole):
        shape = np.shape(table.data)
        say(f"Read {table.kind}" + f" of shape {shape}" * bool(shape) + ".")
        names = [f"column {j + 1}" for j in range(shape[-1] if shape else 0)]
        return Loaded(table.data, names, shape[0] if shape else 1, table.notes)
    frame, data_format = table.frame, None if kind == "points" else format_of(model)
    if kind == "points" and not group_by:  # Labels are marks.
        marks = [
            name
            for name in frame
            if frame[name].dtype.kind not in "fi" and not frame[name].is_unique
        ]
        used = chosen or [*measurements(frame), *marks]
        say(f"Using {len(frame):,} points with: {', '.join(used)}.")
        return Loaded(frame[used].reset_index(drop=True), used, len(frame), table.notes)
    if data_format and not arguments.get("each"):
        group_by = data_format.group_column(frame, group_by)
    used = [name for name in chosen or measurements(frame) if name != group_by]
    for name in used:
        if frame[name].dtype.kind not in "fi":
            raise InputError(
                f"The column {name!r} holds text, such as {frame[name].iloc[0]!r} at line "
                f"{frame.index[0]}. Choose columns of numbers."
            )
    if not used:
        raise InputError(f"None of {list(frame)} is a measurement. Name one with --column.")
    if keeps_gaps and (gaps := frame[used].isna().any(axis=1)).any():
        frame = frame.assign(**{name: frame[name].mask(gaps) for name in used})
        table.notes.append(
            f"Kept {gaps.sum():,} rows with a missing value as gaps, since order may matter."
        )
        say(table.notes[-1])
    left_out = [name for name in frame if name not in used and name != group_by]
    say(
        f"Using {len(frame):,} rows of: {', '.join(used)}"
        + (f", grouped by {group_by}." if group_by else ".")
        + (f" Left out as dates or labels: {', '.join(left_out)}." if left_out else "")
    )
    convert = data_format.from_table if data_format else bare_numbers
    if group_by is None:
        read_labels = functools.cache(
            lambda: _unchosen(arguments["data"], options, frame) if chosen else frame[left_out]
        )
        loaded = Loaded(convert(frame[used]), used, len(frame), table.notes)
        return dataclasses.replace(
            loaded,
            times=_row_names(read_labels(), frame[used]) if len(frame) <= _MAX_TIMES else None,
            read_labels=lambda: read_labels().reset_index(drop=True),
            is_chosen=bool(chosen),
        )
    if (unlabelled := frame.index[frame[group_by] == ""]).size:
        raise InputError(f"The {group_by!r} of line {unlabelled[0]} is missing. Fill it in.")
    groups = {
        str(name): (bare_numbers if arguments.get("each") else convert)(group[used])
        for name, group in frame.groupby(group_by, sort=False)
    }
    return Loaded(list(groups.values()), used, len(frame), table.notes, list(groups))


def structured_kind(model: Model) -> str | None:
    """The name of the structured kind that the model's features declare, if they do."""
    declared = model.features.kind if isinstance(model.features, Declared) else None
    return declared if declared and all_kinds()[declared].arrangement.is_structure else None


def with_kind(model: Model, arguments: dict[str, Any]) -> Model:
    """The model as --kind declares it. Its own features stay, since they may say more."""
    if (kind := arguments["kind"]) is None:
        return model
    declared, own = getattr(maps, kind.replace("-", "_"))(), model.features
    if isinstance(own, Declared) and own.kind != declared.kind:
        raise InputError(f"The model's features declare {own.__name__}. Leave out --kind {kind}.")
    return model if own is not None else model.replace(features=declared)


def data_text(model: Model, data: Any) -> str:
    """A simulated data set in the layout that `load_data` reads."""
    if isinstance(data, str):
        return f"{data}\n"
    if (kind := claimant(data)) is not None and not isinstance(data, pd.DataFrame):
        data = kind.conversion.as_array(data)
    elif not structured_kind(model):
        return csv_text(_data_table(model, data))
    if np.ndim(data) != 2:
        raise InputError("These data are no table or matrix, so they cannot be written as CSV.")
    if isinstance(data, pd.DataFrame):
        return csv_text(data)
    if structured_kind(model) == "points":
        return csv_text(pd.DataFrame(data).rename(columns={0: "x", 1: "y"}))
    return str(
        pd.DataFrame(data).to_csv(index=False, header=False, na_rep="NA", lineterminator="\n")
    )


def _order_may_matter(model: Model, infers: bool) -> bool:
    """A ready model with no features has independent rows, and a simulator that reads the data may
    not expect gaps in them."""
    features = model.features
    if features is None:
        return (
            infers and not format_of(model) and "observed" not in simulator_of(model).design([0], 1)
        )
    if isinstance(features, Mapping):
        return True
    if isinstance(features, Declared):
        return all_kinds()[features.kind].arrangement.is_ordered
    return is_windows(features) or (infers and is_whole_vector(features))


def _data_table(model: Model, data: Any) -> pd.DataFrame:
    if data_format := format_of(model):
        return data_format.to_table(data)
    if isinstance(data, list | tuple) and len(data) and np.ndim(data[0]):
        groups = [_data_table(model, group) for group in data]
        stacked = pd.concat(groups, keys=range(1, len(groups) + 1), names=["group"])
        return stacked.reset_index(level=0)
    if isinstance(data, pd.DataFrame | dict):
        return pd.DataFrame(data)
    array = np.atleast_1d(data)
    if array.ndim > 2:
        return _data_table(model, list(array))
    return (
        pd.DataFrame({"value": array}) if array.ndim == 1 else pd.DataFrame(array).add_prefix("x")
    )


def _unchosen(path: str, options: ReadOptions, chosen: pd.DataFrame) -> pd.DataFrame:
    """The file's other complete columns, in the chosen rows. They must never fail the command."""
    lenient = dataclasses.replace(options, drop_missing=False, keep_missing=True)
    if options.count or not os.path.isfile(path):
        return chosen[[]]
    try:
        table = read_file(path, (), (), lenient)
    except InputError:
        return chosen[[]]
    if isinstance(table, Whole) or not table.frame.index.is_unique:
        return chosen[[]]
    taken = {name.casefold() for name in chosen}
    others = table.frame[[name for name in table.frame if name.casefold() not in taken]]
    return others.reindex(chosen.index).dropna(axis=1)


def _row_names(left_out: pd.DataFrame, used: pd.DataFrame) -> dict[str, list[str]] | None:
    """From the first date or label that tells all rows apart, or else from all, with the times."""
    measured = set(measurements(left_out)) | set(used)
    columns = (*left_out.items(), *used.items())
    naming = [column for name, column in columns if name not in measured or names_a_time(name)]
    keys = list(filter(None, map(Key.of, naming)))
    labels = [key.column for key in keys if key.column.name in left_out]
    for column in labels:
        if column.is_unique:
            return {column.name: column.astype(str).tolist()}
    names = in_words(keys, np.arange(len(used))) if labels else []
    return {"": names} if len(set(names)) == len(used) else None


def bare_numbers(table: pd.DataFrame) -> Any:
    """One column as an array, and several as a table with a default index."""
    return table.iloc[:, 0].to_numpy() if table.shape[1] == 1 else table.reset_index(drop=True)
