"""The chain-binomial household epidemic of Longini and Koopman."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lookalike import InputError
from lookalike.features import Rows
from lookalike.models.formats import DataFormat, refuse_rows
from lookalike.models.ready import TractableModel
from lookalike.support.arrays import Array

_COLUMNS = ("susceptibles", "infected")


class Households(DataFormat):
    """Rows of (susceptibles, infected), one a household."""

    def numbers(self, observed: Any, lines: Sequence[Any] | None = None) -> Array:
        counts = _counts(observed)
        whole = ((counts >= 0) & (counts == np.floor(counts)) & np.isfinite(counts)).all(axis=1)
        refuse_rows(~whole, "be counts", lines)
        refuse_rows(counts[:, 1] > counts[:, 0], "have no more infected than susceptibles", lines)
        return counts

    def from_table(self, table: pd.DataFrame) -> Any:
        if table.shape[1] > len(_COLUMNS):
            extra = [name for name in table if str(name).strip().lower() not in _COLUMNS]
            raise InputError(
                f"This model takes two columns, {' and '.join(_COLUMNS)}, and would ignore "
                f"{extra[-1]!r}. If that counts households, pass --count; if not, choose with "
                "--column."
            )
        return self.numbers(table, table.index)

    def to_table(self, data: Any) -> pd.DataFrame:
        return pd.DataFrame(data, columns=_COLUMNS)


def household() -> TractableModel:
    """Final sizes of an epidemic in households, with q_c and q_h each U(0, 1).

    A susceptible escapes the community with probability `q_c`, and each infected housemate with
    probability `q_h`. A data set has a row for each household and the columns `susceptibles` and
    `infected`. Simulations take the households' sizes from the observed data; without any, the
    sizes run through 1 to 5.
    """

    def household(
        rng: np.random.Generator, q_c: float, q_h: float, size: int = 300, observed: Any = None
    ) -> Array:
        sizes = np.arange(size) % 5 + 1 if observed is None else _counts(observed)[:, 0].astype(int)
        newly = rng.binomial(sizes, 1 - q_c)
        infected = newly.copy()
        active = np.flatnonzero(newly)
        newly = newly[active]
        while len(active):
            newly = rng.binomial(sizes[active] - infected[active], 1 - q_h**newly)
            infected[active] += newly
            active, newly = active[newly > 0], newly[newly > 0]
        return np.column_stack([sizes, infected])

    prior = {"q_c": (0, 1), "q_h": (0, 1)}
    return TractableModel(
        household, prior, features=_rows, data=Households(), log_likelihood=household_log_likelihood
    )


def _rows(data: Any) -> Rows:
    return Rows(_counts(data), names=_COLUMNS)


def _counts(data: Any) -> Array:
    if isinstance(data, pd.DataFrame):
        names = {str(name).strip().lower(): name for name in data.columns}
        if all(name in names for name in _COLUMNS):
            data = data[[names[name] for name in _COLUMNS]]
    counts = Rows(data).values
    if counts.shape[1] != 2:
        raise InputError(
            f"Household data need two columns, susceptibles and infected, not {counts.shape[1]}."
        )
    return counts


def household_log_likelihood(data: Array, q_c: Array, q_h: Array) -> Array:
    """P(j of s) = C(s, j) P(j of j) (q_c q_h^j)^(s - j), and these sum to one over j."""
    everyone: list[Any] = []

    def chance(j: int, size: int) -> Any:
        return special.comb(size, j) * everyone[j] * (q_c * q_h**j) ** (size - j)

    for size in range(int(data[:, 1].max()) + 1):
        everyone.append(np.maximum(1 - sum(chance(j, size) for j in range(size)), 0))
    kinds, counts = np.unique(data.astype(int), axis=0, return_counts=True)
    terms = [n * np.log(chance(j, size)) for (size, j), n in zip(kinds, counts, strict=True)]
    return np.asarray(sum(terms))
