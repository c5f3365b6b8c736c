"""Differences between simulated and observed data that no parameter can mend."""

from typing import Any

import numpy as np

from lookalike.features.indexes import listed
from lookalike.features.refusals import other_length
from lookalike.features.structure.glimpses import Glimpsed
from lookalike.features.structure.reading import ORDERED, Reading


def length_warning(seen: Glimpsed) -> str | None:
    """If every simulation has one number of rows, and the observed data another."""
    if np.ptp(seen.counts) or seen.same_count or not seen.counts[0] or not seen.count:
        return None
    return other_length(seen.count, int(seen.counts[0]))


def covariate_warning(seen: Glimpsed, names: list[str], *, in_any_order: bool) -> str | None:
    """If a column is the same in every simulation, and another in the observed data."""
    if in_any_order and seen.count > len(seen.observed):
        return None  # Stretches of two orders hold other rows.
    if seen.covariates.all():
        return None
    for column in np.flatnonzero(seen.differing(in_any_order=in_any_order))[:1]:
        return (
            f"The column {names[column]!r} is {listed(seen.tables[0][:, column])} in every "
            f"simulation, but {listed(seen.observed[:, column])} in the observed data. Simulate "
            "at the observed times or covariates: declare observed in the simulator to get them."
        )
    return None


def index_warning(glimpses: list[tuple[Any, Any]], reading: Reading) -> str | None:
    """If position matters and the indexes differ. A shift is nothing to a stationary series."""
    differences = [seen["index"] for _, seen in glimpses]
    if not reading & ORDERED or not all(differences):
        return None
    words, shifted = differences[0]
    if shifted and Reading.POSITIONS not in reading:
        return None
    return (
        f"{words}. The values are compared by position, so the answer is wrong if these are other "
        "times or things. Simulate at the observed index, or give both the same one."
    )
