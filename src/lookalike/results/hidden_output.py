"""The draws of one array of a simulator's output, and tables of its cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lookalike.support import stored_names
from lookalike.support.arrays import Array


@stored_names.OUTPUT.in_pickles
@dataclass(frozen=True, eq=False)
class Output:
    """One array of a simulator's output, at a `path` of keys.

    Attributes
    ----------
    values
        Its draws (draws, *shape), or (1, *shape) if no run changes it. It then has nothing more.
    hidden, later
        Which of its cells (*shape) were inferred, and which come after the data's end.
    data
        The observed numbers, with NaN for none.
    labels, time
        What names the rows of its first axis, and which of those columns is the time.
    """

    name: str
    path: tuple[Any, ...]
    values: Array
    hidden: Array | None = None
    later: Array | None = None
    data: Array | None = None
    labels: pd.DataFrame | None = None
    time: str | None = None

    @property
    def is_inferred(self) -> bool:
        """Whether any of it is hidden."""
        return self.hidden is not None and bool(self.hidden.any())

    @property
    def cell_labels(self) -> pd.DataFrame:
        """A row for each of its cells, in their order."""
        shape = self.values.shape[1:]
        names = {1: ["step"], 2: ["row", "column"]}.get(len(shape))
        names = names or [f"axis {at}" for at in range(len(shape))]
        places = np.indices(shape).reshape(len(shape), self.values[0].size)
        table = pd.DataFrame(dict(zip(names, places, strict=True)), range(places.shape[1]))
        if self.labels is None:
            return table
        labels = self.labels.iloc[places[0]].reset_index(drop=True)
        return pd.concat([labels, table.iloc[:, 1:]], axis=1)

    def in_numbers(self, like: "Output | None" = None) -> list["Output"]:
        """Itself, or if it holds labels, an indicator for each of its own or of another's."""
        if self.values.dtype.kind in "fiub":
            return [replace(self, values=self.values.astype(float, copy=False))]
        labels = pd.Index((like or self).values.ravel()).dropna().unique()
        is_label = (pd.Index(self.values.ravel()) == label for label in sorted(labels, key=str))
        return [
            replace(
                self,
                name=f"{self.name} = {label}",
                values=1.0 * mask.reshape(self.values.shape),
                data=None,
            )
            for label, mask in zip(sorted(labels, key=str), is_label, strict=True)
        ]


def named_cells(
    output: Output, version: str | None, reserved: Sequence[str], column: str = "name"
) -> pd.DataFrame:
    """Its cells' labels, after the version if any, and its name in a `column`. A label that has a
    `reserved` name is renamed."""
    first = ({} if version is None else {"scenario": version}) | {column: output.name}
    labels = output.cell_labels
    labels = labels.rename(columns={name: f"{name}_label" for name in (*first, *reserved)})
    return pd.concat([pd.DataFrame(first, labels.index), labels], axis=1)


def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """One below the other. Whole numbers stay whole, though some tables lack their column."""
    shared = set.intersection(*(set(each) for each in tables))
    kept = [
        each.astype({n: "Int64" for n in each if n not in shared and each[n].dtype.kind in "iu"})
        for each in tables
    ]
    return pd.concat(kept, ignore_index=True)


def varies(draws: Array) -> Array:
    """Whether each cell's draws (m, c) differ by more than rounding error."""
    return np.asarray(~np.isclose(draws, draws[0], rtol=1e-11, atol=0).all(axis=0))


def statistics_of(draws: Array, levels: Sequence[float]) -> Array:
    """Each cell's mean, sd and quantiles (cells, 2 + levels), over the draws that have a value."""
    flat = draws.reshape(len(draws), -1)
    with np.errstate(invalid="ignore"):
        table = np.vstack(
            [flat.mean(axis=0), flat.std(axis=0), np.quantile(flat, levels, axis=0)]
        ).T
        for cell in np.flatnonzero(np.isnan(flat).any(axis=0) & ~np.isnan(flat).all(axis=0)):
            known = flat[~np.isnan(flat[:, cell]), cell]
            table[cell] = known.mean(), known.std(), *np.quantile(known, levels)
    is_constant = ~varies(flat)
    table[is_constant, 0], table[is_constant, 1] = flat[0, is_constant], 0
    return np.asarray(table)
