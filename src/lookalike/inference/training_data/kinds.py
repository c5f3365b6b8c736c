"""The kinds of data that hold for all designs, and not only for one observed data set."""

from lookalike.data.arrangement import Arrangement
from lookalike.data.kind import Kind, KindWithGaps
from lookalike.data.pilot import Pilot
from lookalike.data.recognition import Candidates
from lookalike.estimators.factorised.roles import MAX_COLUMNS
from lookalike.inference.training_data.designs import Designs
from lookalike.support.arrays import Array


def holding_kinds(
    candidates: Candidates, runs: list[tuple[Array, list[Array]]], designs: Designs
) -> list[list[Kind]]:
    """Those of each part, from the parameters and tables of pilot `runs` at one design.

    An example's own order means nothing, so the longest simulation stands for it. Groups have no
    runs to fall back on, so many values at fixed positions are read as a series there.
    """
    excerpts, pilots = [(point, candidates.excerpt(tables)) for point, tables in runs], []
    for at, part in enumerate(candidates.parts):
        longest = max((tables[at] for _, tables in runs), key=len)
        longest = longest if longest.shape[1] == len(part.names) else part.observed
        any_length = len({len(tables[at]) for tables in designs.tables}) > 1
        any_length |= not designs.examples and part.observed.size > MAX_COLUMNS
        pilots.append(Pilot.of(excerpts, at, longest, is_example=True, any_length=any_length))
    return candidates.holding(candidates.recognise(pilots))


def has_own_gaps(kind: Kind) -> bool:
    """Whether a simulation's NaN are outcomes, or mark the outside of its design's map."""
    is_padded_map = kind.arrangement is Arrangement.GRID and kind.part.has_gaps
    return isinstance(kind, KindWithGaps) or is_padded_map
