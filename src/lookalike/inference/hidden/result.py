"""From the runs to a `Hidden`, with its scenarios, errors and warnings."""

from dataclasses import replace
from typing import Any

import numpy as np

from lookalike.errors import InputError
from lookalike.estimators.hidden.estimate import Completion, Conditioning
from lookalike.estimators.hidden.law import needs_overview
from lookalike.inference.hidden import doubts
from lookalike.inference.hidden.evidence import set_aside, summaries_of
from lookalike.inference.hidden.grids import later_cells, variables_of
from lookalike.inference.hidden.learning_runs import learning_runs
from lookalike.inference.hidden.outputs import outputs_of
from lookalike.inference.hidden.pairing import with_objects
from lookalike.inference.hidden.request import Request
from lookalike.inference.hidden.simulating import Runs
from lookalike.model import prior_of
from lookalike.results.hidden import Hidden
from lookalike.results.posterior import Posterior, warnings_of
from lookalike.results.simulations import Simulations
from lookalike.support.arrays import Array
from lookalike.support.streams import Purpose, generator


def hidden_from_runs(
    request: Request, posterior: Posterior, runs: Runs, kept: Simulations | None
) -> Hidden:
    """The result, whose warnings are not yet issued."""
    rng = generator(runs.seed, Purpose.LEARNING)
    learning = learning_runs(request, posterior, runs, kept, rng)
    cells, pairing = learning.cells, learning.pairing
    is_aside, unplaced_misfits = set_aside(posterior, cells, pairing.values)
    data = np.where(is_aside, np.nan, pairing.values)
    is_seen = ~np.isnan(data)
    lacking = doubts.irregular(doubts.left_out(cells, pairing, cells.example))
    empty = doubts.never_simulated(cells, is_seen)
    if not (request.scenarios or np.isfinite(cells.runs[:, ~is_seen]).any()):
        raise InputError(lacking or empty or doubts.NOTHING_HIDDEN)

    items = variables_of(cells, is_seen)
    variables, summaries = list(items), None
    if pairing.wholes or (needs_overview(variables, is_seen) and not is_aside.any()):
        summaries = summaries_of(
            request.model, request.observed, pairing, learning.outputs, runs.seed
        )
    conditioning = Conditioning(variables, cells.runs, data, summaries, learning.lending, rng)
    is_later = later_cells(variables, ~np.isnan(pairing.values))

    def hidden_of(completion: Completion, is_given: Array, wholes: dict[Any, Any]) -> Hidden:
        parameters_error = float(np.nan_to_num(posterior.error.mean()))
        donors = len(np.unique(learning.lending.donors))
        return Hidden(
            parameters=prior_of(request.model).frame(learning.points),
            error=doubts.errors_of(completion, cells.varying, is_later, parameters_error, donors),
            seed=runs.seed,
            _runs=len(learning.outputs),
            _example=with_objects(cells.example, dict.fromkeys(cells.irregular) | wholes),
            _outputs=outputs_of(
                cells, completion.draws, is_given, is_later, pairing, request.observed
            ),
        )

    hidden = hidden_of(conditioning.plain, is_seen, pairing.wholes)
    for name, changed in learning.scenarios.items():
        is_unchanged = is_seen & (changed == cells.runs).all(axis=0)
        scenario = hidden_of(conditioning.scenario(changed), is_unchanged, {})
        hidden.scenarios[name] = replace(scenario, _changes=request.scenarios[name].description)

    beyond = [
        repr(items[each].name) if each else "their statistics" for each in conditioning.beyond
    ]
    warnings = [*warnings_of(posterior), *runs.warnings, lacking, empty]
    warnings += [doubts.not_set_aside(unplaced_misfits), doubts.beyond_runs(beyond)]
    if not beyond:  # More runs do not cure a model that does not fit.
        warnings.append(doubts.inaccurate(hidden.error))
        warnings += [doubts.inaccurate(each.error, name) for name, each in hidden.scenarios.items()]
    for each in (hidden, *hidden.scenarios.values()):
        each.warnings = tuple(dict.fromkeys(filter(None, warnings)))
    notes = list(runs.notes)
    if is_aside.any():
        notes.append(f"Values that the robust fit set aside count as gaps: {is_aside.sum():,}.")
    return replace(hidden, _notes=tuple(notes))
