"""`infer_hidden`, from the top.

simulate at posterior draws, once plainly and once for each scenario (`simulating`)
read the outputs as a table of cells (`cells`), and find those that the data have (`pairing`)
lay each item out on a grid (`grids`)
move each run to where the data would have put it (`estimators.hidden.estimate`)
warn of any reason to doubt the result (`doubts`)
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from lookalike.errors import InputError, issue, whole_number
from lookalike.estimators.hidden.estimate import Completion, Conditioning
from lookalike.estimators.hidden.law import needs_overview
from lookalike.estimators.hidden.runs import Lending
from lookalike.execution.isolation import isolated
from lookalike.execution.options import RunOptions
from lookalike.execution.preparation import prepared
from lookalike.execution.subruns import Subruns
from lookalike.inference.hidden import doubts
from lookalike.inference.hidden.cells import Cells
from lookalike.inference.hidden.evidence import require_fitted_data, set_aside, summaries_of
from lookalike.inference.hidden.grids import variables_of
from lookalike.inference.hidden.horizon import extended
from lookalike.inference.hidden.outputs import outputs_of
from lookalike.inference.hidden.pairing import Pairing, with_objects
from lookalike.inference.hidden.scenarios import Scenario, scenarios_of
from lookalike.inference.hidden.simulating import (
    DRAWS_OF_KEPT_RUNS,
    Runs,
    matched_donors,
    nearest_kept,
    posterior_points,
    simulate,
    whitening_of,
)
from lookalike.inference.sequential.reuse import reuse_of
from lookalike.model import Model, prior_of
from lookalike.model.model import simulator_of
from lookalike.results.hidden import Hidden
from lookalike.results.posterior import Posterior, attach_model, warnings_of
from lookalike.results.simulations import Simulations
from lookalike.support.arrays import Array
from lookalike.support.streams import Purpose, generator, resolve_seed

MIN_RUNS = 20
_NOTHING_HIDDEN = (
    "The simulator returns nothing hidden: the data have all that varies in its output. Make it "
    "return its states or later times too, pass a horizon, or put NaN in the data's gaps."
)


def infer_hidden(
    model: Model,
    observed: Any,
    posterior: Posterior,
    *,
    simulations: int = 1000,
    horizon: int = 0,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
    **options: Unpack[RunOptions],
) -> Hidden:
    """The posterior of everything that the simulator returns and the data lack, given the data.

    That is other columns and keys, later times, gaps and single numbers. Each draw is a whole
    output, with parameters from the posterior.

    Parameters
    ----------
    model
        The model that was fitted. Its simulator may return more than it did then.
    observed
        The data that were fitted. Rows with NaN may be added, for future covariates or times.
    posterior
        Of the parameters, given these data.
    simulations
        How many to run, and so how many draws there are; each scenario takes as many again. With
        0, the posterior's kept runs give 1,000 draws.
    horizon
        So many more steps, for a simulator that takes ``size`` or ``observed``.
    scenarios
        By name, other values for the simulator's arguments, or functions of those:
        ``{"milder": {"beta": lambda beta: beta / 2}}``. They hold for the whole run.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    request = Request.checked(model, observed, simulations, horizon, scenarios)
    return run_hidden(request, posterior, options)


@dataclass(frozen=True)
class Request:
    """The simulator is told of the `design`, which is the data and their horizon."""

    model: Model
    observed: Any
    design: Any
    simulations: int
    scenarios: dict[str, Scenario]

    @classmethod
    def checked(
        cls, model: Model, observed: Any, simulations: Any, horizon: Any, scenarios: Any
    ) -> "Request":
        """From the user's arguments."""
        model = prepared(model, observed, simulates=False)
        count = whole_number("simulations", simulations, 0) * (model.simulator is not None)
        steps = whole_number("horizon", horizon, 0)
        if (steps or scenarios) and count < MIN_RUNS:
            lack = (
                "The model has no simulator" if model.simulator is None else f"{count} are too few"
            )
            raise InputError(
                f"A horizon or a scenario needs at least {MIN_RUNS} new simulations. {lack}."
            )
        if steps and not simulator_of(model).takes_design:
            raise InputError(
                "A horizon needs a simulator that takes size or observed, and this one takes "
                "neither. Give it such an argument, or make it return the later steps and leave "
                "horizon out."
            )
        return cls(
            model, observed, extended(observed, steps), count, scenarios_of(scenarios, model)
        )


def run_hidden(
    request: Request,
    posterior: Posterior,
    options: Mapping[str, Any],
) -> Hidden:
    """`infer_hidden`, once its arguments are checked."""
    if not isinstance(posterior, Posterior):
        raise InputError("posterior must be a Posterior of these data, such as infer returns.")
    model, subruns = request.model, Subruns(options)
    attach_model(posterior, model)
    if request.simulations:
        runs = simulate(
            model,
            request.design,
            posterior,
            request.simulations,
            request.scenarios,
            subruns,
            lambda first: len(first) > 2 and _read(request, posterior, first),
        )
    else:
        runs = Runs(
            np.empty((0, len(prior_of(model).names))), [], resolve_seed(subruns.checked.rng)
        )
    kept = _kept_runs(request, posterior, options)
    with isolated():
        hidden = _Estimation(request, posterior, runs, kept).result()
    issue(hidden.warnings)
    return hidden


def _kept_runs(
    request: Request, posterior: Posterior, options: Mapping[str, Any]
) -> Simulations | None:
    """Those of the posterior's runs that this model would have given. None has a later step or a
    scenario's twin."""
    if request.design is not request.observed or request.scenarios:
        return None
    try:
        return reuse_of(posterior, request.model, request.observed, options).runs
    except InputError:  # A replay differs from its run, and new runs can do without them.
        if request.simulations:
            return None
        raise


def _read(
    request: Request, posterior: Posterior, outputs: list[Any], changed: Sequence[list[Any]] = ()
) -> tuple[Cells, Pairing]:
    """Of the plain outputs and then those of each scenario. Raises `InputError` if the posterior is
    of other data, or nothing could be hidden."""
    cells = Cells([*outputs, *(each for scenario in changed for each in scenario)])
    if changed and cells.irregular and cells.irregular != Cells(outputs).irregular:
        raise InputError(
            "Under a scenario the simulator returns other rows or columns than in the plain run, "
            "so the two cannot be paired. Make it return the same."
        )
    pairing = Pairing(request.observed, cells, outputs)
    require_fitted_data(posterior, request.observed, pairing, cells, outputs)
    may_hide = np.isnan(pairing.values).any() or pairing.matching.hidden(outputs[0])
    if not (may_hide or request.scenarios or doubts.left_out(cells, pairing, outputs[0])):
        raise InputError(_NOTHING_HIDDEN)
    return cells, pairing


class _Estimation:
    """From the new `runs`, and those of the `kept` ones that lie near the posterior."""

    def __init__(
        self, request: Request, posterior: Posterior, runs: Runs, kept: Simulations | None
    ) -> None:
        self._request, self._posterior, self._runs = request, posterior, runs
        model, self._rng = request.model, generator(runs.seed, Purpose.LEARNING)
        reference = posterior_points(posterior, model, DRAWS_OF_KEPT_RUNS, self._rng)
        whitened = whitening_of(prior_of(model).parameters, reference)
        self._points = runs.points if len(runs.points) else reference
        versions = zip(runs.outputs, *runs.scenarios.values(), strict=True)
        new = np.flatnonzero([all(each is not None for each in run) for run in versions])
        points, outputs = runs.points[new], [runs.outputs[at] for at in new]
        if kept is not None:
            more = nearest_kept(kept, model, whitened, outputs[0] if outputs else None)
            points, outputs = np.vstack([points, more[0]]), outputs + more[1]
        self._require_enough(len(outputs))
        changed = [[each[at] for at in new] for each in runs.scenarios.values()]
        self._cells, self._pairing = _read(request, posterior, outputs, changed)
        # Each scenario's runs follow the plain ones.
        self._cells.runs, *theirs = np.split(self._cells.runs, 1 + len(changed))
        # As in the fit, a run that is not finite where the data are has failed.
        has_data = ~np.isnan(self._pairing.values)
        usable = np.flatnonzero(np.isfinite(self._cells.runs[:, has_data]).all(axis=1))
        self._require_enough(len(usable))
        self._outputs, self._new = [outputs[at] for at in usable], new[usable[usable < len(new)]]
        if len(usable) < len(outputs):
            self._cells.runs, theirs = self._cells.runs[usable], [each[usable] for each in theirs]
        self._scenario_runs = dict(zip(runs.scenarios, theirs, strict=True))
        of_runs, of_draws = whitened(points[usable]), whitened(self._points)
        if len(runs.points):
            donors = self._rng.integers(len(usable), size=len(of_draws))
            donors[self._new] = np.arange(len(self._new))
        else:
            donors = matched_donors(of_draws, of_runs)
        self._lending = Lending(of_runs, of_draws, donors)

    def _require_enough(self, count: int) -> None:
        if count >= MIN_RUNS:
            return
        cause = (
            f"Only {count} runs succeeded or were kept"
            if self._request.simulations
            else f"The posterior has kept {count} runs that this model would have given"
        )
        raise InputError(f"{cause}, and infer_hidden needs {MIN_RUNS}. Raise simulations.")

    def result(self) -> Hidden:
        """With its warnings, which are not yet issued."""
        cells, pairing, request = self._cells, self._pairing, self._request
        aside, unplaced = set_aside(self._posterior, cells, pairing.values)
        values = np.where(aside, np.nan, pairing.values)
        self._seen, self._variables = ~np.isnan(values), variables_of(cells, ~np.isnan(values))
        lacking = doubts.irregular(doubts.left_out(cells, pairing, cells.example))
        empty = doubts.never_simulated(cells, self._seen)
        if not (request.scenarios or np.isfinite(cells.runs[:, ~self._seen]).any()):
            raise InputError(lacking or empty or _NOTHING_HIDDEN)
        variables, summaries = list(self._variables), None
        if pairing.wholes or (needs_overview(variables, self._seen) and not aside.any()):
            summaries = summaries_of(
                request.model, request.observed, pairing, self._outputs, self._runs.seed
            )
        conditioning = Conditioning(
            variables, cells.runs, values, summaries, self._lending, self._rng
        )
        beyond = [
            "their statistics" if each is None else repr(self._variables[each].name)
            for each in conditioning.beyond
        ]
        hidden = self._hidden(conditioning.plain, self._seen, pairing.wholes)
        for name, scenario in request.scenarios.items():
            completion = conditioning.scenario(theirs := self._scenario_runs[name])
            is_given = self._seen & (theirs == cells.runs).all(axis=0)
            hidden.scenarios[name] = replace(
                self._hidden(completion, is_given, {}), _changes=scenario.description
            )
        warnings = [
            *warnings_of(self._posterior),
            *self._runs.warnings,
            lacking,
            empty,
            doubts.not_set_aside(unplaced),
            doubts.beyond_runs(beyond),
        ]
        if not beyond:  # More runs do not cure a model that does not fit.
            warnings.append(doubts.inaccurate(hidden.error))
            warnings += [doubts.inaccurate(v.error, k) for k, v in hidden.scenarios.items()]
        notes = [*self._runs.notes]
        if aside.any():
            notes.append(f"Values that the robust fit set aside count as gaps: {aside.sum():,}.")
        for each in (hidden, *hidden.scenarios.values()):
            each.warnings = tuple(dict.fromkeys(filter(None, warnings)))
        return replace(hidden, _notes=tuple(notes))

    def _hidden(self, completion: Completion, is_given: Array, wholes: dict[Any, Any]) -> Hidden:
        parameters_error = float(np.nan_to_num(self._posterior.error.mean()))
        cells, donors = self._cells, len(np.unique(self._lending.donors))
        return Hidden(
            parameters=prior_of(self._request.model).frame(self._points),
            error=doubts.errors_of(
                completion, self._variables, self._seen, parameters_error, donors
            ),
            seed=self._runs.seed,
            _runs=len(self._outputs),
            _example=with_objects(cells.example, dict.fromkeys(cells.irregular) | wholes),
            _outputs=outputs_of(
                cells, completion.draws, is_given, self._pairing, self._request.observed
            ),
        )
