"""What a ready model adds to a `Model`: a check of its data, their table, an exact posterior."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lookalike.arrays import Array
from lookalike.errors import InputError
from lookalike.features.rows import as_columns
from lookalike.model import Model
from lookalike.models.quadrature import exact_posterior
from lookalike.posterior import Posterior


class ReadyModel(Model):
    """A model of one column of numbers, unless a subclass says otherwise."""

    # What a value must satisfy, and that rule in words.
    _allowed: tuple[Callable[[Array], Array], str] | None = None

    def _for_data(self, observed: Any) -> Model:
        self._numbers(observed)
        return self

    def _numbers(self, observed: Any) -> Array:
        """The data as the likelihood takes them, or an error."""
        values = as_columns(observed)
        if values.shape[1] != 1:
            raise InputError(f"This model takes one column of data, not {values.shape[1]}.")
        if self._allowed is not None:
            refuse_rows(
                np.isfinite(values[:, 0]) & ~self._allowed[0](values[:, 0]), self._allowed[1]
            )
        return values[:, 0]

    def _group_column(self, table: pd.DataFrame, chosen: str | None) -> str | None:
        """The column that splits a file's rows into groups, given the user's choice."""
        if chosen is not None:
            raise InputError("This model takes no groups. Leave out --group-by.")
        return None

    def _from_table(self, table: pd.DataFrame) -> Any:
        """The data set that a table read from a file holds."""
        if table.shape[1] != 1:
            raise InputError(
                f"This model takes one column, and the file has {table.shape[1]}: "
                f"{', '.join(map(str, table.columns))}. Choose one with --column."
            )
        values = table.to_numpy(float)[:, 0]
        if self._allowed is not None:
            refuse_rows(~self._allowed[0](values), self._allowed[1], table.index)
        return values

    def _to_table(self, data: Any) -> pd.DataFrame:
        """A data set in the layout that `_from_table` reads."""
        return pd.DataFrame({"value": data})


class TractableModel(ReadyModel):
    """A ready model with a likelihood, against which a sampler can be checked."""

    # Takes the data, and an array (n,) for each parameter. It may leave out a constant.
    _log_likelihood: Callable[..., Array]

    def exact_posterior(self, observed: Any) -> Posterior:
        """The posterior from the likelihood and this model's prior, by quadrature."""
        data = self._numbers(observed)
        refuse_rows(~np.isfinite(data).reshape(len(data), -1).all(axis=1), "be finite")
        return exact_posterior(self, observed, lambda **at: self._log_likelihood(data, **at))


def refuse_rows(wrong: Any, rule: str, lines: Sequence[Any] | None = None) -> None:
    """Raise if any row is wrong, naming the first by its line in a file, or else its position."""
    if wrong.any():
        first = int(np.argmax(wrong))
        where = f"row {first} (counting from 0)" if lines is None else f"line {lines[first]}"
        raise InputError(
            f"For this model the data must {rule}, which fails at {where}. Correct it."
        )
