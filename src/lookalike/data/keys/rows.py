"""Row keys: the columns that say which simulated row stands for which observed one."""

import numpy as np
import pandas as pd

from lookalike.data.parts.coding import DATES, DURATIONS, LABELS, NUMBERS, Coding
from lookalike.errors import InputError
from lookalike.support.arrays import Array

_ROUNDING = 1e-5  # Of a key's size: what writing it to a file with six digits may change.


class Key:
    """One observed `column`. Its `codes` (n,) number its distinct values in increasing order."""

    def __init__(self, column: pd.Series) -> None:
        self.column, self._coding = column, Coding.of(str(column.name), column)
        self.is_text = self._coding.kind == LABELS
        self.is_dated = self._coding.kind in (DATES, DURATIONS)
        self.codes, self.levels = pd.factorize(self.comparable(column), sort=True)

    @classmethod
    def of(cls, column: pd.Series) -> "Key | None":
        """None for a column that has gaps, or holds what cannot be a key."""
        try:
            kind = Coding.of(str(column.name), column).kind
        except InputError:
            return None
        is_plain = kind in (NUMBERS, DATES, DURATIONS, LABELS)
        return cls(column) if is_plain and not column.isna().any() else None

    def comparable(self, column: pd.Series) -> Array:
        """Text, or numbers. Raises `InputError` for a column of another type."""
        if self.is_text:
            return np.asarray(column.astype(str), object)
        return np.asarray(self._coding(column)[:, 0])

    @property
    def names(self) -> list[str]:
        """Of the columns of `as_covariates`."""
        return self._coding.names

    def as_covariates(self) -> Array:
        """Numbers (n, w), with an indicator for each of a few labels."""
        return self._coding(self.column)

    def codes_of(self, column: pd.Series) -> Array:
        """The code (m,) of each of a simulated column's values, and -1 for those not observed."""
        try:
            values = self.comparable(column)
        except (InputError, ValueError):
            return np.full(len(column), -1)
        codes = np.asarray(pd.Index(self.levels).get_indexer(values))
        if self.is_text or (codes >= 0).all():
            return codes
        # An observed value that no simulated one equals may be the nearest one, rounded.
        unmatched = np.setdiff1d(np.arange(len(self.levels)), codes)
        spare = np.unique(values[(codes < 0) & np.isfinite(values)])
        if not len(spare) or not len(unmatched):
            return codes
        wanted = self.levels[unmatched]
        nearest = spare[np.searchsorted((spare[1:] + spare[:-1]) / 2, wanted)]
        reach = _ROUNDING * min(np.abs(self.levels).max(), np.ptp(self.levels) or np.inf)
        close = np.abs(nearest - wanted) <= reach
        rounded = pd.Series(unmatched[close], nearest[close]).groupby(level=0).first()
        return np.where(codes < 0, rounded.reindex(values).fillna(-1).to_numpy(int), codes)


def joint_codes(columns: list[Array], count: int) -> Array:
    """For each of so many rows, a number of its codes (count,) together, in lexicographic order."""
    joint = np.zeros(count, np.int64)
    for codes in columns:
        joint = pd.factorize(joint * (codes.max(initial=0) + 2) + codes + 1, sort=True)[0]
    return joint


def repeats_of(codes: Array) -> Array:
    """How many earlier rows have each row's code."""
    return np.asarray(pd.Series(codes).groupby(codes, sort=False).cumcount())


def simulated_rows(keys: list[Key], columns: list[pd.Series]) -> Array:
    """For each observed row (n,), the place of the simulated one with the same keys, or -1.
    Rows with the same keys are paired in order."""
    count = len(keys[0].codes)
    both = [np.append(k.codes, k.codes_of(each)) for k, each in zip(keys, columns, strict=True)]
    ours, theirs = np.split(joint_codes(both, len(both[0])), [count])
    span = len(both[0])
    labelled = pd.Index(theirs * span + repeats_of(theirs))
    return np.asarray(labelled.get_indexer(ours * span + repeats_of(ours)))


def is_shared(columns: list[pd.Series]) -> bool:
    """Whether these simulations' columns have the same values, in some order, and several."""
    first = columns[0]
    if any(len(each) != len(first) for each in columns) or first.nunique() < 2:
        return False
    others = [each for each in columns[1:] if not each.array.equals(first.array)]
    return all(_tally(each).equals(_tally(first)) for each in others)


def in_words(keys: list[Key], rows: Array) -> list[str]:
    """Each of some observed rows' keys, such as "unit = a, day = 3"."""
    words = [[f"{name_of(key)} = {label_of(v)}" for v in key.column.iloc[rows]] for key in keys]
    return list(map(", ".join, zip(*words, strict=True)))


def name_of(key: Key) -> str:
    """Its column's name. An index may have none."""
    return str(key.column.name).strip("()")


def label_of(value: object) -> str:
    """A key's value as users would write it."""
    return f"{value:g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


def _tally(column: pd.Series) -> pd.Series:
    return column.value_counts(dropna=False).loc[lambda counts: counts > 0].sort_index()
