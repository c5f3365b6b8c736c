"""`infer_hidden`, from the top.

simulate at posterior draws, once plainly and once for each scenario (`simulating`)
add the kept runs that lie near the posterior (`learning_runs`)
read the outputs as a table of cells (`cells`), and find those that the data have (`pairing`)
lay each item out on a grid (`grids`)
move each run to where the data would have put it (`estimators.hidden.estimate`)
warn of any reason to doubt the result (`doubts`)
"""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from lookalike.errors import InputError, issue
from lookalike.execution.isolation import isolated
from lookalike.execution.options import RunOptions
from lookalike.execution.subruns import Subruns
from lookalike.inference.hidden.learning_runs import read_outputs
from lookalike.inference.hidden.request import DEFAULT_SIMULATIONS, Request
from lookalike.inference.hidden.result import hidden_from_runs
from lookalike.inference.hidden.simulating import Runs, simulate
from lookalike.inference.sequential.reuse import reuse_of
from lookalike.model import Model, prior_of
from lookalike.results.hidden import Hidden
from lookalike.results.posterior import Posterior, attach_model
from lookalike.results.simulations import Simulations
from lookalike.support.streams import resolve_seed


def infer_hidden(
    model: Model,
    observed: Any,
    posterior: Posterior,
    *,
    simulations: int = DEFAULT_SIMULATIONS,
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
            lambda first: len(first) > 2 and read_outputs(request, posterior, first),
        )
    else:
        runs = Runs(
            np.empty((0, len(prior_of(model).names))), [], resolve_seed(subruns.checked.rng)
        )
    kept = _kept_runs(request, posterior, options)
    with isolated():
        hidden = hidden_from_runs(request, posterior, runs, kept)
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
