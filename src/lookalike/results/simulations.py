"""Runs of a simulator, made anywhere."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.support import stored_names
from lookalike.support.arrays import Array


@stored_names.SIMULATIONS.in_pickles
class Simulations:
    """Runs for `infer` and `train` to start from, whatever their parameters were drawn from.

    Parameters
    ----------
    parameters
        A table with a row for each run and a column for each parameter, or for each entry
        ``theta[0]``, ``theta[1]`` of a vector.
    data
        A sequence with one data set for each run, or None where the run failed. An array holds
        them along its first axis, with nothing but NaN for a failure. A DataFrame has a row for
        each.
    """

    def __init__(self, parameters: pd.DataFrame | Mapping[str, Any], data: Any) -> None:
        self._parameters, self._data = _as_table(parameters), _as_sequence(data)
        if len(self._parameters) != len(self._data):
            raise InputError(
                f"There are {len(self._parameters):,} rows of parameters and {len(self._data):,} "
                "data sets. Give one data set for each run, and None for a run that failed."
            )

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each run."""
        return self._parameters

    @property
    def data(self) -> Any:
        """A data set for each run: a list, or the array that was given."""
        if isinstance(self._data, pd.DataFrame):  # Its rows are slow to make, so this waits.
            self._data = [row for _, row in self._data.iterrows()]
        return self._data

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `load` reads.

        Parameters
        ----------
        path
            The file to write.
        """
        from lookalike.storage.runs import save_runs

        save_runs(self, path)

    def __len__(self) -> int:
        return len(self._data)

    def __add__(self, other: Any) -> "Simulations":
        if not isinstance(other, Simulations):
            return NotImplemented
        if set(self.parameters) != set(other.parameters):
            raise InputError(
                f"These runs have the parameters {list(self.parameters)}, and those "
                f"{list(other.parameters)}. Only runs of one model can be joined."
            )
        both = self.data, other.data
        alike = (
            all(type(each) is np.ndarray for each in both)
            and both[0].shape[1:] == both[1].shape[1:]
        )
        data = np.concatenate(both) if alike else [*both[0], *both[1]]
        return Simulations(pd.concat([self.parameters, other.parameters]), data)

    def __radd__(self, other: Any) -> "Simulations":
        return self if isinstance(other, int) and not other else NotImplemented  # For sum().

    def __repr__(self) -> str:
        names = ", ".join(map(str, self.parameters))
        return f"Simulations({len(self):,} runs, {failed_runs(self).sum():,} failed; {names})"


def data_as_given(runs: Simulations) -> Any:
    """Their data sets, still as one DataFrame if they came as one and nobody has asked for them."""
    return runs._data  # noqa: SLF001


def failed_runs(runs: Simulations) -> Array:
    """Which have no data."""
    if isinstance(data_as_given(runs), pd.DataFrame):
        return np.zeros(len(runs), bool)
    if type(runs.data) is np.ndarray and runs.data.dtype.kind == "f" and runs.data.size:
        return np.asarray(np.isnan(np.fmax.reduce(runs.data.reshape(len(runs), -1), axis=1)))
    return np.array([each is None for each in runs.data], bool)


def _as_table(parameters: Any) -> pd.DataFrame:
    if hasattr(parameters, "to_dict") and not isinstance(parameters, pd.DataFrame | pd.Series):
        parameters = {name: np.asarray(parameters[name]) for name in parameters.columns}
    if isinstance(parameters, Mapping):
        columns: dict[str, Any] = {}
        for name, values in parameters.items():
            entries = enumerate(np.transpose(values)) if np.ndim(values) == 2 else ()
            columns |= {f"{name}[{j}]": column for j, column in entries} or {name: values}
        if len({np.shape(column) for column in columns.values()}) > 1:
            raise InputError("The parameters differ in length. Give each a value for every run.")
        parameters = pd.DataFrame(columns)
    if not isinstance(parameters, pd.DataFrame):
        raise InputError(
            "parameters must be a DataFrame with a named column for each parameter, such as "
            'pd.DataFrame(array, columns=["mu", "sigma"]).'
        )
    table = parameters.reset_index(drop=True)
    if table.columns.has_duplicates:
        raise InputError(f"Two columns are named {table.columns[table.columns.duplicated()][0]!r}.")
    for name, column in table.items():
        if (wrong := column.isna() | column.isin([np.inf, -np.inf])).any():
            raise InputError(
                f"Run {wrong.argmax()} (counting from 0) has no finite value of {name!r}. A run "
                "that failed keeps its parameters, and has None for its data."
            )
    return table


def _as_sequence(data: Any) -> Sequence[Any] | Array | pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return pd.DataFrame(data).copy()
    if isinstance(data, pd.Series):
        data = data.to_numpy()
    if type(data) is np.ndarray and data.ndim and data.dtype != object:
        return data
    if isinstance(data, Mapping | str) or not hasattr(data, "__iter__"):
        raise InputError("data must be a list with one data set for each run.")
    return list(data)
