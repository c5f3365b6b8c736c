"""The form in which a likelihood of rows takes one part of any data set."""

from dataclasses import dataclass

import numpy as np

from lookalike.features.structure.reading import Reading
from lookalike.support.arrays import Array, known_medians

MOST_COLUMNS = 8  # Random ones, each of which has its own networks.
_LARGE_OFFSET = 100  # In sds; single precision would lose the changes in such a number.
_LARGEST = 1e30


@dataclass(frozen=True)
class Form:
    """A `reading` of one kind alone. A few values by position become one row."""

    reading: int
    origin: Array

    @classmethod
    def of(cls, like: Array, reading: Reading) -> "Form | None":
        """None if position matters and there are too many positions."""
        by_covariates = Reading.COVARIATES in reading and like.size > MOST_COLUMNS
        if Reading.POSITIONS in reading and not by_covariates:
            if like.size > MOST_COLUMNS:
                return None
            return cls(int(Reading.POSITIONS), np.zeros(like.size))
        kind = next(
            each for each in (Reading.PANEL, Reading.SERIES, Reading.ROWS) if each in reading
        )
        pooled = like.reshape(-1, 1) if kind == Reading.PANEL else like
        medians = known_medians(pooled)
        spreads = known_medians(np.abs(pooled - medians))
        return cls(
            int(kind),
            np.where((spreads > 0) & (np.abs(medians) > _LARGE_OFFSET * spreads), medians, 0),
        )

    @property
    def serial(self) -> bool:
        """Whether order matters."""
        return self.reading in (Reading.SERIES, Reading.PANEL)

    def __call__(self, table: Array) -> Array:
        """A table (n, w) as (sequences, length, columns)."""
        if self.reading == Reading.POSITIONS:
            table = table.reshape(1, -1)
        shaped = table.T[:, :, None] if self.reading == Reading.PANEL else table[None]
        return np.asarray(np.clip(shaped - self.origin, -_LARGEST, _LARGEST), np.float32)

    def shortened(self, table: Array, most: int, rng: np.random.Generator) -> Array:
        """With at most so many rows: any, or the first of a series."""
        if self.reading == Reading.POSITIONS or len(table) <= most:
            return table
        return table[:most] if self.serial else table[rng.permutation(len(table))[:most]]


def padded(shaped: list[Array]) -> Array:
    """Data sets (sequences, length, columns) along a first axis, with NaN where one is smaller."""
    shape = np.max([each.shape for each in shaped], axis=0)
    if all(each.shape == shaped[0].shape for each in shaped):
        return np.array(shaped)
    result = np.full((len(shaped), *shape), np.nan, np.float32)
    for target, each in zip(result, shaped, strict=True):
        target[: each.shape[0], : each.shape[1]] = each
    return result
