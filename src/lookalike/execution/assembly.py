"""Making a `Posterior`, for every method."""

import functools
import platform
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.rows import Rows, column_names
from lookalike.execution.failures import FailureLog
from lookalike.execution.runner import Runner
from lookalike.model import Model, prior_of
from lookalike.model.marginals import marginal_quantiles
from lookalike.model.parameters import Parameters
from lookalike.model.simulator import read_only
from lookalike.results.posterior import Posterior
from lookalike.results.records import LEARNER_COLUMNS, Population, Provenance
from lookalike.support.endings import COMPLETED
from lookalike.support.signatures import name_of
from lookalike.support.streams import Purpose

PRIOR_DRAWS = 4000


def new_provenance(model: Model, observed: Any, rng: np.random.Generator) -> Provenance:
    """What is known of a posterior before its run."""
    prior = prior_of(model)
    draws = prior.sample(PRIOR_DRAWS, rng)
    return Provenance(
        model=name_of(model.simulator) if model.simulator else "<lambda>",
        priors={name: prior.describe(name) for name in prior},
        parameters=prior.parameters.to_plain(),
        bounds=prior.bounds,
        earlier_data=prior.earlier_data,
        prior_draws=draws,
        prior_quantiles=marginal_quantiles(prior, draws),
        versions=dict(_versions()),
        observed=observed.copy() if isinstance(observed, np.ndarray) else read_only(observed),
    )


def assemble(
    runner: Runner[Any],
    populations: list[Population],
    history: pd.DataFrame,
    stopped: str | None,
    rows: Rows | None,
) -> Posterior:
    """The posterior of a run whose last population is its result. It has no warnings yet."""
    provenance = new_provenance(runner.model, runner.observed, runner.rng(Purpose.ANALYSIS, 1))
    provenance.populations, provenance.notes = populations, tuple(runner.notes)
    if rows is not None:
        provenance.observed_features = pd.DataFrame(rows.values, columns=column_names(rows))
    return new_posterior(
        provenance,
        runner.model,
        history,
        runner.settings,
        seed=runner.seed,
        simulations=runner.simulations,
        failures=runner.failures,
        stopped=stopped,
    )


def new_posterior(
    provenance: Provenance,
    model: Model | Parameters,
    history: pd.DataFrame,
    settings: Mapping[str, Any],
    *,
    seed: int,
    simulations: int,
    failures: FailureLog | None = None,
    stopped: str | None = None,
) -> Posterior:
    """The posterior that the provenance's last population is. It has no warnings yet.

    The `settings` name the method too, and the `history` has a row for each generation. A result
    that no one `model` could simulate from gives its parameters in that place.
    """
    parameters = prior_of(model).parameters if isinstance(model, Model) else model
    last = provenance.populations[-1]
    if isinstance(model, Model):
        provenance.log_prior = prior_of(model).log_density(last.points)
    return Posterior(
        particles=parameters.frame(last.points),
        weights=last.weights,
        generations=history.set_axis(pd.RangeIndex(1, len(history) + 1, name="generation")),
        simulations=simulations,
        stopped_because=stopped or COMPLETED,
        seed=seed,
        method=settings["method"],
        settings={name: value for name, value in settings.items() if name != "method"},
        warnings=(),
        failures=(FailureLog(parameters.names) if failures is None else failures).table(),
        _provenance=provenance,
        _model=model if isinstance(model, Model) else None,
    )


def sole_learner(name: str) -> pd.DataFrame:
    """`Posterior.learners`, where one estimator has all the weight and was compared with none."""
    return pd.DataFrame(
        [[1, np.nan, np.nan]], pd.Index([name], name="learner"), LEARNER_COLUMNS, float
    )


def note_late_signal(posterior: Posterior, runner: Runner[Any]) -> str | None:
    """After the runner has closed: a signal that came while the result was made is not lost.
    Returns a warning if it is all that stopped the run."""
    was_complete = posterior.complete
    posterior.stopped_because = runner.signalled or posterior.stopped_because
    if was_complete and runner.signalled:
        return f"The run was {runner.signalled} just as it ended. This is its whole result."
    return None


@functools.cache
def _versions() -> dict[str, str]:
    packages = ("lookalike", "numpy", "scipy", "pandas", "numba", "scikit-learn")
    return {"python": platform.python_version(), **{p: metadata.version(p) for p in packages}}
