"""One part of a data set under one kind, as flat numbers that are measured from the observed."""

import numpy as np

from lookalike.data.kept_conditionals import KeptConditionals
from lookalike.data.kind import Kind
from lookalike.data.subsampling import (
    LARGEST,
)
from lookalike.errors import InputError, Rejected
from lookalike.support.arrays import Array

_OFFSET = 0.1  # Under the logarithm of a count, which may be zero.


class Reduction:
    """For the `part` at this place.

    Attributes
    ----------
    observed_summaries, vector, observed_values
        The vector is None if the kind has none, or it is not to be kept. It then has no values.
    conditionals
        None likewise.
    """

    def __init__(self, kind: Kind, part: int, *, keeps_data: bool) -> None:
        self.kind, self.part, observed = kind, part, kind.part.observed
        self.observed_summaries = kind.summaries(observed)
        self.vector = kind.vector() if keeps_data else None
        self.observed_values = np.empty(0)
        if self.vector is not None:
            self.observed_values = self.vector.values(observed, self.observed_summaries)
        self.conditionals = KeptConditionals.like_observed(kind, part) if keeps_data else None

    def summaries(self, simulated: Array) -> Array:
        """A simulation's summaries less the observed ones."""
        return bounded(simulated - self.observed_summaries)

    def values(self, table: Array, summaries: Array) -> Array:
        """Its values less the observed ones, or NaN if it lacks any."""
        assert self.vector is not None
        differences = self.vector.values(table, summaries) - self.observed_values
        return np.asarray(np.minimum(np.maximum(differences, -LARGEST), LARGEST))


def count_differences(counts: list[int], observed: list[int]) -> tuple[Array, Array]:
    """Of each array's number of rows from the observed one, and of their logarithms."""
    ours, theirs = np.array(counts), np.array(observed)
    return ours - theirs, np.log((ours + _OFFSET) / (theirs + _OFFSET))


def bounded(values: Array) -> Array:
    """Within single precision. Raises `Rejected` for NaN."""
    if values.size and not np.abs(values).max() < LARGEST:
        values = np.clip(values, -LARGEST, LARGEST)
        if np.isnan(values).any():
            raise Rejected("features too large to compare")
    return values


def require_variation(summaries: Array) -> None:
    """Refuse simulations (n, p) that are all alike, since the answer would be the prior."""
    if (summaries == summaries[0]).all():
        raise all_alike(len(summaries))


def all_alike(count: int) -> InputError:
    """The error for so many simulations that gave the same numbers."""
    return InputError(
        f"All {count:,} simulations reduce to the same numbers, so they say nothing of the "
        "parameters. Check that the simulator uses them. If it returns an object of which only the "
        "labels can be read, such as a graph, return its numbers or give features=."
    )
