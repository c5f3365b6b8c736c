"""One observed table with its keys, and the rows of a simulated one that stand for its rows."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.frames import Form
from lookalike.data.keys.grid import Roles, codes_of_roles
from lookalike.data.keys.rows import Key, name_of, simulated_rows
from lookalike.support.arrays import Array


class KeyedTable:
    """One observed table, with its `keys` by their places in its frame, and their `roles`.
    Simulations that come `as_observed` have its form, and its rows in its order."""

    def __init__(
        self, observed: Any, places: list[int], roles: Roles, *, as_observed: bool = False
    ) -> None:
        self.form, self.roles, self.as_observed = Form(observed), roles, as_observed
        self.keys = {at: Key(self.form.frame.iloc[:, at]) for at in places}
        self._last: tuple[list[pd.Series], Array] | None = None

    @property
    def outcomes(self) -> list[int]:
        """The places of the columns that are no keys."""
        places = range(len(self.form.levels), self.form.frame.shape[1])
        return [at for at in places if at not in self.keys]

    @cached_property
    def order(self) -> Array:
        """The observed rows (n,), sorted along the axis if there is one."""
        if not self.roles.axis:
            return np.arange(len(self.form.frame))
        return np.argsort(codes_of_roles(self.roles, self.keys)[0], kind="stable")

    @property
    def is_sorted(self) -> bool:
        """Whether the observed rows stand in that order."""
        return bool((np.diff(self.order) > 0).all())

    @property
    def is_as_simulated(self) -> bool:
        """Whether its keys change nothing."""
        return self.as_observed and not self.roles.units

    @property
    def keys_stay_columns(self) -> bool:
        """Whether its keys are columns, which the fit takes as covariates of the rows."""
        return not self.roles.units and not self.keys.keys() & self.form.levels

    def roles_in_words(self) -> str:
        """What the keys were taken for."""
        roles, words = self.roles, []
        for at, key in self.keys.items():
            role = "as a key"
            if roles.units:
                role = "for the steps" if at in roles.axis else "as a covariate"
                role = "for the units" if at in roles.units else role
                role = "for the observables" if at in roles.variables else role
            words.append(f"{name_of(key)!r} {role}")
        return ", ".join(words)

    def rows_in(self, columns: dict[int, pd.Series]) -> Array | None:
        """The place (n,) of each observed row among simulated columns, if they have all."""
        if not self.keys or not self.keys.keys() <= columns.keys():
            return None
        theirs, last = [columns[at] for at in self.keys], self._last
        # Most simulators return the same keys in the same order every time.
        if last is None or not all(map(_are_equal, theirs, last[0])):
            rows = simulated_rows(list(self.keys.values()), theirs)
            self._last = last = [each.copy() for each in theirs], rows
        return last[1] if (last[1] >= 0).all() else None

    def __call__(self, table: Any) -> Any:
        """A simulated table in the observed form, and with the observed rows if it has them."""
        if self.as_observed and np.shape(table) == np.shape(self.form.observed) != ():
            return table
        if (columns := self.form.columns_of(table)) is None:
            return table
        if (rows := self.rows_in(columns)) is None:
            return self.form.like_observed(columns, same_rows=False)
        taken = {at: column.array.take(rows) for at, column in columns.items()}
        labels = {at: key.column for at, key in self.keys.items()}
        return self.form.like_observed(taken | labels, same_rows=True)


def _are_equal(first: pd.Series, second: pd.Series) -> bool:
    if isinstance(first.dtype, np.dtype) and first.dtype.kind in "fiubMm":
        return first.dtype == second.dtype and np.array_equal(first.to_numpy(), second.to_numpy())
    return first.dtype == second.dtype and bool(first.array.equals(second.array))
