"""Differences between simulated and observed data that no parameter can mend."""

import numpy as np

from lookalike.data.kind import Kind
from lookalike.data.parts.indexes import listed
from lookalike.data.parts.refusals import other_length
from lookalike.data.pilot import Excerpts, Pilot
from lookalike.errors import InputError


def mismatches(
    excerpts: Excerpts, pilots: list[Pilot], kinds: list[list[Kind]], *, declared: bool
) -> list[str]:
    """Warnings, from each part's pilot simulations and its kinds.

    Ordered data of another length are refused, unless the user has `declared` their kind.
    """
    found = [_of_index(excerpts, [kind for own in kinds for kind in own])]
    for pilot, own in zip(pilots, kinds, strict=True):
        arrangements = [kind.arrangement for kind in own]
        is_structured = any(each.is_structure for each in arrangements)
        if is_structured and not own[0].part.forms:
            continue  # Its table is the kind's own, and means nothing to the user.
        # A table's order may be an accident if it is also a structure.
        length = _of_length(pilot)
        ordered = any(
            each.is_ordered and each.is_structure == is_structured for each in arrangements
        )
        if length and ordered and not declared:
            raise InputError(f"{length} Their order matters, so they cannot be compared.")
        found.append(length)
        if not is_structured:
            found.append(_of_covariates(pilot, own[0].part.names, in_any_order=not ordered))
    return [warning for warning in found if warning]


def _of_length(pilot: Pilot) -> str | None:
    """If every simulation has one number of rows, and the observed data another."""
    if np.ptp(pilot.counts) or pilot.same_count or not pilot.counts[0] or not pilot.count:
        return None
    return other_length(pilot.count, int(pilot.counts[0]))


def _of_covariates(pilot: Pilot, names: list[str], *, in_any_order: bool) -> str | None:
    """If a column is the same in every simulation, and another in the observed data."""
    # Stretches of a table in two different orders hold different rows.
    if (in_any_order and pilot.count > len(pilot.observed)) or pilot.covariates.all():
        return None
    for column in np.flatnonzero(pilot.differing(in_any_order=in_any_order))[:1]:
        return (
            f"The column {names[column]!r} is {listed(pilot.tables[0][:, column])} in every "
            f"simulation, but {listed(pilot.observed[:, column])} in the observed data. Simulate "
            "at the observed times or covariates: declare observed in the simulator to get them."
        )
    return None


def _of_index(excerpts: Excerpts, kinds: list[Kind]) -> str | None:
    """If order matters and the indexes differ. A shift is nothing to a stationary series."""
    differences = [each["index"] for _, each in excerpts]
    if not any(kind.arrangement.is_ordered for kind in kinds) or not all(differences):
        return None
    words, shifted = differences[0]
    if shifted and not any(kind.arrangement.has_positions for kind in kinds):
        return None
    return (
        f"{words}. The values are compared by position, so the answer is wrong if these are other "
        "times or things. Simulate at the observed index, or give both the same one."
    )
