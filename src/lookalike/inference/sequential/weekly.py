"""A weekly pattern that the data have, and the simulations lack."""

from contextlib import suppress

import numpy as np

from lookalike.data.arrangement import Arrangement
from lookalike.data.statistics.weekly import Weeks
from lookalike.data.structure import Structure
from lookalike.errors import InputError, Rejected
from lookalike.inference.rounds.reducer import Reducer
from lookalike.results.posterior import Posterior, provenance_of
from lookalike.storage.retyping import typed_like
from lookalike.storage.run_store import RunStore
from lookalike.support.arrays import Array

_CHANCE = 1e-5  # Of the observed pattern, if there were none.
_MIN_COMPARED, _MAX_COMPARED = 20, 100  # Of the latest runs, which lie nearest to the posterior.
_MARGIN = 2  # Times the strongest pattern among them.


def weekly_warning(reducer: Reducer, structure: Structure, posterior: Posterior) -> str | None:
    """Such a misfit is in most of the values, so neither more runs nor a robust fit mend it."""
    for at, kinds in enumerate(reducer.candidates.holding(structure)):
        arrangements = {kind.arrangement for kind in kinds} - {Arrangement.GRID}
        # The rows of an object, such as a network's nodes, are no days.
        is_ordered = Arrangement.OBJECT not in arrangements and any(
            e.is_ordered for e in arrangements
        )
        weeks = Weeks(kinds[0].part, is_ordered=is_ordered)
        clear = [place for place in range(len(weeks.names)) if weeks.p_value(place) < _CHANCE]
        if not clear or len(tables := _latest_tables(reducer, posterior, at)) < _MIN_COMPARED:
            continue
        simulated = np.nan_to_num([weeks.strengths(table) for table in tables]).max(axis=0)
        observed = weeks.strengths(kinds[0].part.observed)
        for place in clear:
            if observed[place] > _MARGIN * simulated[place]:
                return (
                    f"The observed {weeks.names[place]!r} has a weekly pattern that the "
                    f"simulations lack: it is {weeks.in_words(place)}. The posterior may be wrong, "
                    "and neither more runs nor a robust fit mend that. Give the simulator the "
                    "effect of the day of the week, or sum the data and its output by week."
                )
    return None


def _latest_tables(reducer: Reducer, posterior: Posterior, part: int) -> list[Array]:
    outputs = RunStore.from_plain(provenance_of(posterior).runs).outputs
    outputs.keep_only(outputs.indices[-_MAX_COMPARED:])
    tables, rng = [], np.random.default_rng(0)
    every_part = range(len(reducer.layout.parts))
    for output in (output for _, output in outputs if output is not None):
        with suppress(InputError, Rejected):  # It failed, or was made for other data.
            output = typed_like(reducer.layout.observed, output)
            tables.append(reducer.layout.tables(output, rng, own_gaps=every_part)[0][part])
    return tables
