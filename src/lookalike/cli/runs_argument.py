"""From the tables of --runs to `Simulations`: a row a run, or a column that names the run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lookalike.cli.data_argument import structured_kind
from lookalike.cli.messages import say
from lookalike.cli.run_columns import LEFT_OUT, is_bookkeeping, match_columns
from lookalike.data.kind import claimant
from lookalike.errors import InputError, suggest
from lookalike.model import Model, prior_of
from lookalike.model.parameters import flattened, shown_label
from lookalike.models.ready import format_of
from lookalike.results.simulations import Simulations
from lookalike.support.arrays import Array
from lookalike.tables.cells import as_text, is_missing, number
from lookalike.tables.labels import Labels
from lookalike.tables.options import ReadOptions
from lookalike.tables.reading import read_file
from lookalike.tables.run_table import RunTable
from lookalike.tables.structures.formats import Whole
from lookalike.tables.values import with_integers

_USUAL_RUN_COLUMN = "run"
_WHOLE = ("file", "tree")  # Columns that give each run's whole data set, where its kind is known.


def load_runs(
    paths: Sequence[str],
    model: Model,
    observed: Any,
    columns: list[str],
    arguments: dict[str, Any],
    keys: pd.DataFrame | None = None,
) -> Simulations:
    """Of every file, laid out like the observed data, which have these columns. A run of several
    rows also keeps any columns that are named like the data's `keys`. For --hidden, every run keeps
    the table's other columns of numbers."""
    if isinstance(observed, list):
        raise InputError("--runs takes data of one table. Leave out --group-by.")
    options = ReadOptions(**{name: arguments[name] for name in ("decimal", "encoding", "missing")})
    layout = arguments["run_column"], arguments["kind"], keys
    reader = _RunReader(
        model, observed, columns, *layout, keeps_hidden=bool(arguments.get("hidden"))
    )
    found = [reader.read(path, options) for path in paths]
    return sum(found[1:], found[0])


class _RunReader:
    def __init__(
        self,
        model: Model,
        observed: Any,
        columns: list[str],
        run_column: str | None,
        kind: str | None,
        keys: pd.DataFrame | None,
        *,
        keeps_hidden: bool,
    ) -> None:
        self._keeps_hidden = keeps_hidden
        prior = prior_of(model)
        self._free, self._fixed = prior.names, flattened(prior.fixed)
        self._shape, self._columns = np.shape(observed), _in_order(model, observed, columns)
        self._kind = (
            kind or structured_kind(model) or (own.name if (own := claimant(observed)) else None)
        )
        self._as_tables = isinstance(observed, pd.DataFrame) and model.features is not None
        self._labels = {
            name: Labels(list(map(shown_label, owner.labels)))
            for name, owner in zip(prior.names, prior.parameters.owners, strict=True)
            if owner.labels
        } | {name: Labels([own]) for name, own in self._fixed.items() if isinstance(own, str)}
        self._named_run = run_column
        is_taken = _USUAL_RUN_COLUMN in (*self._free, *self._fixed, *map(str.lower, columns))
        self._run = run_column or (None if is_taken else _USUAL_RUN_COLUMN)
        if run_column in (*self._free, *self._fixed):
            raise InputError(f"--run-column names the parameter {run_column!r}. Number the runs.")
        taken = {str(name).casefold() for name in (*self._free, *self._fixed, self._run, *_WHOLE)}
        self._is_numeric_key = {
            name: column.dtype.kind in "fi"
            for name, column in ({} if keys is None else keys).items()
            if isinstance(name, str) and name.casefold() not in taken
        }

    def read(self, path: str, options: ReadOptions) -> Simulations:
        verbatim = self._labels | ({self._run: Labels([])} if self._run else {})
        verbatim |= {key: Labels([]) for key in self._is_numeric_key}
        whole = [name for name in _WHOLE if name not in (*self._free, *self._fixed, *self._columns)]
        table = RunTable(path, self._free, verbatim | {name: Labels([]) for name in whole}, options)
        try:
            if held := [name for name in whole if name in table.names and self._kind]:
                return Simulations(
                    self._parameters(table), self._wholes(table, held[0], path, options)
                )
            parameters, data, keys = self._split(table)
            hidden = self._hidden_columns(table) if self._keeps_hidden else {}
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        finally:
            for note in table.notes:
                say(f"{path}: {note}")
        say(f"Read {len(parameters):,} runs from {path}.")
        if keys is not None:
            data = [
                None if np.isnan(x).all() else pd.DataFrame(x, index, self._columns)
                for x, index in zip(data, keys, strict=True)
            ]
        elif self._as_tables:
            data = [
                None if np.isnan(x).all() else pd.DataFrame(x, columns=self._columns) for x in data
            ]
        elif isinstance(data, list):
            data = [None if np.isnan(x).all() else x for x in data]
        if hidden:
            data = [
                None if x is None else self._with_hidden(x, {k: v[at] for k, v in hidden.items()})
                for at, x in enumerate(data)
            ]
        return Simulations(parameters, data)

    def _hidden_columns(self, table: RunTable) -> dict[str, Any]:
        """By name, each run's values in the columns of numbers that the data have not taken."""
        names = [name for name in table.untaken_numbers() if not is_bookkeeping(name)]
        columns = {name: with_integers(table.take_numbers([name])[:, 0]) for name in names}
        if (runs := self._runs_of_rows(table)) is None:
            return columns
        rows = _gathered(pd.DataFrame(index=range(table.length)), np.arange(table.length), *runs)[1]
        return {name: [column[each] for each in rows] for name, column in columns.items()}

    def _with_hidden(self, data: Any, hidden: dict[str, Any]) -> Any:
        """A table, or for a run of one row a dict, whose hidden values are single numbers."""
        table = (
            data if isinstance(data, pd.DataFrame) else pd.DataFrame(data, columns=self._columns)
        )
        if any(map(np.ndim, hidden.values())):
            return pd.concat([table, pd.DataFrame(hidden, table.index)], axis=1)
        return {name: column.to_numpy() for name, column in table.items()} | hidden

    def _wholes(self, table: RunTable, name: str, path: str, options: ReadOptions) -> list[Any]:
        """From a column of trees, or of files beside the table. An empty cell is a failed run."""
        (cells, codes), found = table.cells(name), list[Any]()
        for cell, _ in cells:
            if is_missing(cell) or name == "tree":
                found.append(None if is_missing(cell) else as_text(cell))
            else:
                read = read_file(Path(path).parent / as_text(cell), (), (), options, self._kind)
                found.append(read.data if isinstance(read, Whole) else read.frame[self._columns])
        say(f"Read {len(codes):,} runs from {path}.")
        return [found[code] for code in codes]

    def _parameters(self, table: RunTable) -> pd.DataFrame:
        for name in (*self._free, *filter(None, [self._named_run])):
            if name not in table.names:
                raise InputError(f"There is no column {name!r}. {suggest(name, table.names)}")
        names = [name for name in table.names if name in self._free or name in self._fixed]
        return pd.DataFrame({name: self._parameter(table, name) for name in names})

    def _split(self, table: RunTable) -> tuple[pd.DataFrame, Any, list[pd.Index] | None]:
        """The runs' parameters; their data, in one array if all have the same shape; and each run's
        index, if the table has keys."""
        if not self._shape:
            raise InputError("Runs of a tree need a column named tree or file.")
        names = list(parameters := self._parameters(table))
        runs = self._runs_of_rows(table)
        keys = [name for name in self._is_numeric_key if name in table.names]
        offered = [name for name in table.names if name not in (*names, self._run, *keys)]
        rows = self._shape[0] if runs is None else 1
        chosen, notes = match_columns(self._columns, offered, rows)
        table.notes += [
            each for each in notes if not (self._keeps_hidden and each.startswith(LEFT_OUT))
        ]
        values = table.take_numbers(chosen)
        if runs is None:
            return parameters, values.reshape(-1, *self._shape), None
        gathered = _gathered(parameters, values.reshape(-1, *self._shape[1:]), *runs)
        if not keys:
            return *gathered, None
        index = pd.DataFrame({name: self._key(table, name) for name in keys}).set_index(keys).index
        places = _gathered(parameters[[]], np.arange(table.length), *runs)[1]
        return *gathered, [index[rows_of_run] for rows_of_run in places]

    def _key(self, table: RunTable, name: str) -> Any:
        cells, codes = table.cells(name)
        if self._is_numeric_key[name]:
            numbers = [number(cell, ".") for cell, _ in cells]
            if None not in numbers:
                return with_integers(np.array(numbers, float))[codes]
        return np.array([as_text(cell) for cell, _ in cells], object)[codes]

    def _parameter(self, table: RunTable, name: str) -> Any:
        if name not in self._labels:
            return with_integers(table.take_numbers([name], complete=True)[:, 0])
        (cells, codes), labels, found = table.cells(name), self._labels[name], []
        for cell, where in cells:
            label = labels.find(cell)
            if label is None and name in self._free:
                raise InputError(
                    f"{as_text(cell)[:80]!r} at {where} is no label of {name!r}. "
                    + suggest(cell, labels.labels)
                )
            if label in (np.inf, -np.inf):  # A run's parameters are finite, so this goes by name.
                label = str(label)
            # A run at another label than a fixed one is counted as outside the prior later.
            found.append(as_text(cell) if label is None else label)
        return np.array(found, object)[codes]

    def _runs_of_rows(self, table: RunTable) -> tuple[Array, Any] | None:
        """Each row's run, numbered as they first appear, and the runs' names. None if no column was
        named and no run has a second row."""
        if self._run is None or self._run not in table.names:
            return None
        cells, codes = table.cells(self._run)
        merged, _ = pd.factorize(np.array([as_text(cell) for cell, _ in cells], object))
        if self._named_run is None and merged.max() + 1 == len(codes):
            return None
        for cell, where in cells:
            if is_missing(cell):
                raise InputError(f"At {where} the {self._run!r} is missing. Fill it in.")
        runs, places = pd.factorize(merged[codes])
        names = dict(zip(merged.tolist(), (as_text(cell) for cell, _ in cells), strict=True))
        return runs, [names[place] for place in places]


def _gathered(
    parameters: pd.DataFrame, values: Array, runs: Array, names: list[str]
) -> tuple[pd.DataFrame, Any]:
    """From a row of parameters for each row of data to one for each run. A run's rows may stand
    anywhere, and keep their order."""
    first = np.unique(runs, return_index=True)[1]
    for name, column in parameters.items():
        own = column.to_numpy()
        if (changed := own != own[first][runs]).any():
            raise InputError(
                f"The parameter {name!r} changes within run {names[runs[changed.argmax()]]}. Give "
                "each run a name of its own."
            )
    if (np.diff(runs) < 0).any():
        values = values[np.argsort(runs, kind="stable")]
    counts = np.bincount(runs)
    if np.ptp(counts):
        return parameters.iloc[first], np.split(values, np.cumsum(counts)[:-1])
    return parameters.iloc[first], values.reshape(len(counts), -1, *values.shape[1:])


def _in_order(model: Model, observed: Any, columns: list[str]) -> list[str]:
    """The names of the observed data's columns. A ready model puts its own in its own order."""
    data_format = format_of(model)
    if (
        data_format is None
        or structured_kind(model)
        or isinstance(observed, pd.DataFrame)
        or len(columns) == 1
    ):
        return columns
    order = [str(name).casefold() for name in data_format.to_table(observed)]
    by_name = {name.casefold(): name for name in columns}
    return [by_name[name] for name in order] if set(order) == set(by_name) else columns
