"""From the tables of --runs to `Simulations`: a row a run, or a column that names the run."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from lookalike.cli.messages import say
from lookalike.errors import InputError, suggest
from lookalike.model import Model, prior_of
from lookalike.simulations import Simulations
from lookalike.support.arrays import Array
from lookalike.tables.options import ReadOptions
from lookalike.tables.pieces import read_pieces

_BOOKKEEPING = ("run", "seed", "id", "job", "run_id", "[run number]")


def load_runs(
    model: Model, observed: Any, columns: list[str], arguments: dict[str, Any]
) -> Simulations:
    """Of every file, laid out like the observed data, which have these columns."""
    if isinstance(observed, list):
        raise InputError("--runs takes data of one table. Leave out --group-by.")
    options = ReadOptions(decimal=arguments["decimal"], missing=tuple(arguments["missing"]))
    found = [
        _Runs(model, observed, columns, path, arguments["run_column"]).read(options)
        for path in arguments["runs"]
    ]
    return sum(found[1:], found[0])


class _Runs:
    def __init__(
        self, model: Model, observed: Any, columns: list[str], path: str, run_column: str | None
    ) -> None:
        self._prior, self._path, self._run = prior_of(model), path, run_column
        self._shape, self._columns = np.shape(observed), columns
        self._as_tables = isinstance(observed, pd.DataFrame) and model.features is not None

    def read(self, options: ReadOptions) -> Simulations:
        notes: list[str] = []
        pieces = read_pieces(self._path, options, notes)
        first = next(pieces)
        for note in notes:
            say(f"{self._path}: {note}")
        self._require(first, self._prior.names, "a parameter")
        names = [name for name in first if name in self._prior.names or name in self._prior.fixed]
        if self._run is None and "run" in first and first["run"].duplicated().any():
            self._run = "run"
        read = self._wide if self._run is None else self._long
        parameters, data = read(chain([first], pieces), first, names)
        say(f"Read {len(parameters):,} runs from {self._path}.")
        if self._as_tables:
            data = [
                None if np.isnan(x).all() else pd.DataFrame(x, columns=self._columns) for x in data
            ]
        return Simulations(parameters, data)

    def _require(self, table: pd.DataFrame, names: Any, what: str) -> None:
        for name in names:
            if name not in table:
                raise InputError(
                    f"{self._path} has no column {name!r}, {what}. {suggest(name, table)}"
                )

    def _numbers(self, piece: pd.DataFrame, names: list[str]) -> Array:
        for name in names:
            if piece[name].dtype.kind not in "fiub":
                raise InputError(f"{self._path}: the column {name!r} holds text, and not numbers.")
        return np.asarray(piece[names].to_numpy(float))

    def _wide(
        self, pieces: Iterator[pd.DataFrame], first: pd.DataFrame, names: list[str]
    ) -> tuple[pd.DataFrame, Any]:
        """The other columns are the data, row after row; by name if the data are one row."""
        values, size = [name for name in first if name not in names], int(np.prod(self._shape))
        if len(self._columns) == size and all(name in values for name in self._columns):
            values = self._columns
        elif len(values) != size or values[0].lower() in _BOOKKEEPING:
            values = [name for name in values if name.lower() not in _BOOKKEEPING]
        if len(values) != size:
            raise InputError(
                f"{self._path} has {len(values):,} columns beside the parameters, and the data "
                f"have {size:,} values. If a run has several rows, name its column with "
                "--run-column."
            )
        if left_out := [name for name in first if name not in names and name not in values]:
            say(f"{self._path}: left out {', '.join(left_out)}.")
        tables, blocks = zip(
            *((p[names].copy(), self._numbers(p, values)) for p in pieces), strict=True
        )
        return pd.concat(tables), np.concatenate(blocks).reshape(-1, *self._shape)

    def _long(
        self, pieces: Iterator[pd.DataFrame], first: pd.DataFrame, names: list[str]
    ) -> tuple[pd.DataFrame, Any]:
        """A run's rows may stand anywhere, and keep their order."""
        self._require(first, [self._run], "which names the run")
        values = [name for name in first if name not in (*names, self._run)]
        if len(values) != len(self._columns) or set(values) == set(self._columns):
            self._require(first, self._columns, "which the data have")
            values = self._columns
        heads, lengths, blocks = [], [], []
        for piece in pieces:
            keys = piece[[self._run, *names]]
            if keys[self._run].isna().any():
                raise InputError(f"{self._path} has a row with no {self._run!r}.")
            starts = np.flatnonzero((keys != keys.shift()).any(axis=1))
            heads.append(keys.iloc[starts])
            lengths.append(np.diff(starts, append=len(piece)))
            blocks.append(self._numbers(piece, values))
        head, rows = pd.concat(heads), np.concatenate(blocks)
        del blocks
        table = head.drop_duplicates()
        if (twice := table[self._run].duplicated()).any():
            raise InputError(
                f"{self._path}: the parameters change within run {table[self._run][twice].iloc[0]}."
            )
        codes, spans = pd.factorize(head[self._run])[0], np.concatenate(lengths)
        if (np.diff(codes) < 0).any():
            rows = rows[np.argsort(np.repeat(codes.astype(np.int32), spans), kind="stable")]
        rows, counts = rows.reshape(-1, *self._shape[1:]), np.bincount(codes, spans).astype(int)
        if not np.ptp(counts):
            return table[names], rows.reshape(len(counts), -1, *self._shape[1:])
        data = np.split(rows, np.cumsum(counts)[:-1])
        return table[names], data if self._as_tables else [
            None if np.isnan(x).all() else x for x in data
        ]
