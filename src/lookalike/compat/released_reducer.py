"""What the reducers of the first two releases share: their stored runs, and one basis."""

from itertools import count
from typing import Any

import numpy as np

from lookalike.data.rows import Rows, series_of
from lookalike.data.summaries.basis import VectorBasis
from lookalike.estimators.conditionals import Conditionals
from lookalike.inference.rounds.reducer import Reducer
from lookalike.support.arrays import Array

VERSION = {"version of infer's statistics": 1}


class ReleasedReducer(Reducer):
    """It reads the archives and the plans of its own release."""

    narrows_after_pilots = False  # Its first round is stored under every candidate kind.

    def named(self, source: str, place: tuple[int, ...]) -> tuple[str, float, float]:
        """Its numbers have no names, and are given as differences from the observed ones."""
        return f"{source} {', '.join(map(str, place))}", np.nan, 0.0

    def many(self, batch: Any, indices: Array) -> None:
        """Its rows are laid out as that release did, one by one."""

    def upgraded(self, stored: dict[str, Array]) -> dict[str, Array]:
        if "draws" not in stored:
            return _with_proposal(stored, "")
        stored = stored if "values" in stored else _from_first_release(stored)
        for number in range(len(stored["draws"])):
            stored = _with_proposal(stored, f"round{number + 1}_")
        return stored


class RowBasis:
    """`VectorBasis` of one row of features, or of the series that it was cut from."""

    def __init__(self, observed: Rows) -> None:
        self._on_series = series_of(observed) is not None
        self._basis = VectorBasis(self._table(observed))

    def __call__(self, rows: Rows) -> Array:
        return self._basis(self._table(rows))

    def _table(self, rows: Rows) -> Array:
        series = series_of(rows) if self._on_series else None
        return rows.values if series is None else series


def _with_proposal(stored: dict[str, Array], prefix: str) -> dict[str, Array]:
    """A Gaussian mixture had means and modes, and a mixture of kernels had centres alone."""
    if f"{prefix}means" in stored:
        return stored | {f"{prefix}centres": stored[f"{prefix}means"][:, None]}
    return {f"{prefix}modes": np.arange(len(stored[f"{prefix}shares"]))} | stored


def _from_first_release(stored: dict[str, Array]) -> dict[str, Array]:
    """It kept summaries alone, and all rounds' kernels end to end."""
    z, ends = stored["scores"], np.cumsum(stored["modes"])[:-1]
    found = {"values": z[:, :0], "observed_values": np.empty(0), "failed": z[:0]}
    for name in ("shares", "centres", "roots"):
        for number, piece in zip(count(1), np.split(stored[name], ends)):
            found[f"round{number}_{name}"] = piece
    return stored | found | Conditionals().to_arrays()
