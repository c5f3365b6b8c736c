"""Data sets simulated at draws of a posterior."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.measure import KeepData
from lookalike.execution.preparation import prepared
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.model import Model, prior_of
from lookalike.results.posterior import Posterior, attach_model, model_of, provenance_of
from lookalike.support.arrays import Array, resample
from lookalike.support.digests import leaves
from lookalike.support.streams import Purpose
from lookalike.support.text import printable

# Predictions and checks are numbered from here, so that with a run's own seed they do not
# repeat that run's noise.
FIRST_PREDICTION = 2**40


def predict(
    posterior: Posterior, count: int, model: Model | None, observed: Any, options: Mapping[str, Any]
) -> list[Any]:
    """See `Posterior.predict`."""
    model = model_of(posterior) if model is None else model
    if model is None:
        raise InputError("A loaded posterior holds no simulator. Pass it: predict(model=model).")
    for note in filter(None, [_no_forecast(observed), _other_priors(posterior, model)]):
        logging.getLogger("lookalike").warning("%s", printable(note))
    observed = provenance_of(posterior).observed if observed is None else observed
    count = whole_number("n", count)
    if options.get("checkpoint") is not None:
        raise InputError(
            "A checkpoint holds no data sets, so predict cannot use one. Leave it out."
        )
    if observed is not None or model.simulator is None:
        model = prepared(model, observed)
    options = {"progress": False, **options}
    with Runner(
        model, observed, lambda seed: KeepData(), options, {}, first_index=FIRST_PREDICTION
    ) as runner:
        runner.progress.begin(Stage("predicting", count))
        points = draw_points(posterior, model, count, runner.rng(Purpose.ANALYSIS, 2))
        data_sets = KeepData.by_position(runner.evaluate_all(points))
    issue(runner.warnings())
    return list(data_sets.values())


def draw_points(posterior: Posterior, model: Model, count: int, rng: np.random.Generator) -> Array:
    """Posterior draws (count, d) in random order, with the model's order of parameters."""
    attach_model(posterior, model)
    chosen = rng.permutation(resample(posterior.weights, count, rng))
    return prior_of(model).parameters.points(posterior.particles.iloc[chosen])


def _no_forecast(observed: Any) -> str | None:
    """A note, if some numbers have gaps that the user may expect to be filled."""
    numbers = (each for each in leaves(observed) if each.dtype.kind == "f")
    if not any(0 < np.isnan(each).sum() < each.size for each in numbers):
        return None
    return (
        "Note: predict runs the simulator afresh, so what it gives for the NaN in observed does "
        "not follow from the values beside them. For a forecast or a gap, use infer_hidden."
    )


def _other_priors(posterior: Posterior, model: Model) -> str | None:
    """A note, if a fitted parameter has another prior than it had in the fit."""
    prior, fitted = prior_of(model), provenance_of(posterior).priors
    free = [name for name in prior.parameters.members if name in fitted]
    changed = [name for name in free if prior.describe(name) != fitted[name]]
    if not changed:
        return None
    return (
        f"Note: predict draws {', '.join(map(repr, changed))} from the posterior, so the model's "
        "other prior has no effect. To try other values, give scenarios to infer_hidden."
    )
