"""What every sampler does first and last: checking the model, and making the `Posterior`."""

import functools
import platform
from collections.abc import Iterable
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from lookalike.arrays import effective_size
from lookalike.errors import InputError, warn
from lookalike.execution.runner import Runner
from lookalike.features.dependence import series_warning
from lookalike.features.extraction import Extractor
from lookalike.features.rows import column_names
from lookalike.model import Model
from lookalike.posterior import COMPLETED, Posterior
from lookalike.results import Population, Provenance
from lookalike.signatures import name_of
from lookalike.simulator import read_only
from lookalike.streams import Purpose

LOW_ESS = 100
PRIOR_DRAWS = 4000


def prepared(model: Model, observed: Any, *, needs_free_parameter: bool = True) -> Model:
    """The model to run on these data, or an error."""
    if not isinstance(model, Model):
        call = " A ready model is a function: call it, as in models.poisson()."
        raise InputError(f"The first argument must be a Model.{call if callable(model) else ''}")
    if needs_free_parameter and not model._prior.names:
        raise InputError(
            "Every parameter is fixed, so there is nothing to infer. Give one a prior."
        )
    return model._for_data(observed)


def early_warnings(extractor: Extractor, *, now: bool = True) -> list[str]:
    """The warnings that the observed rows call for. `now` issues them, before any long work."""
    warning = series_warning(extractor.observed) if extractor.feature_map is None else None
    return issue([warning]) if now or warning is None else [warning]


def issue(warnings: Iterable[str | None]) -> list[str]:
    """Issue the warnings that are not None, and return them."""
    found = [warning for warning in warnings if warning]
    for warning in found:
        warn(warning)
    return found


def low_ess_warning(population: Population, cure: str) -> str | None:
    """A warning if few particles carry the weight."""
    ess = effective_size(population.weights)
    if ess >= np.clip(len(population.weights) / 2, LOW_ESS / 2, LOW_ESS):
        return None
    return (
        f"The effective sample size is only {ess:.0f}, so the summaries are noisy and the tails "
        f"are unreliable. {cure}"
    )


def provenance_of(model: Model, observed: Any, rng: np.random.Generator) -> Provenance:
    """What is known of a posterior before its run."""
    prior = model._prior
    return Provenance(
        model=name_of(model.simulator),
        priors={name: prior.describe(name) for name in prior},
        bounds=prior.bounds,
        prior_draws=prior.sample(PRIOR_DRAWS, rng),
        versions=dict(_versions()),
        observed=observed.copy() if isinstance(observed, np.ndarray) else read_only(observed),
    )


def assemble(
    runner: Runner[Any],
    populations: list[Population],
    history: pd.DataFrame,
    stopped: str | None,
    extractor: Extractor | None,
) -> Posterior:
    """The posterior of a run whose last population is its result. It has no warnings yet."""
    provenance = provenance_of(runner.model, runner.observed, runner.rng(Purpose.ANALYSIS, 1))
    provenance.populations = populations
    if extractor is not None:
        rows = extractor.observed
        provenance.observed_features = pd.DataFrame(rows.values, columns=column_names(rows))
    settings = dict(runner.settings)
    return Posterior(
        particles=runner.prior.frame(populations[-1].points),
        weights=populations[-1].weights,
        generations=history.set_axis(pd.RangeIndex(1, len(history) + 1, name="generation")),
        simulations=runner.simulations,
        stopped_because=stopped or COMPLETED,
        seed=runner.seed,
        method=settings.pop("method"),
        settings=settings,
        warnings=(),
        failures=runner.failures.table(),
        _provenance=provenance,
        _model=runner.model,
    )


@functools.cache
def _versions() -> dict[str, str]:
    packages = ("lookalike", "numpy", "scipy", "pandas", "numba", "scikit-learn")
    return {"python": platform.python_version(), **{p: metadata.version(p) for p in packages}}
