"""Predictions of the observed features, for the predictive checks of other tools."""

from typing import Any

import numpy as np

from lookalike.data.labels import Labels
from lookalike.diagnostics.described import Describer, describer_for
from lookalike.diagnostics.exhibits import set_count, stacked_like
from lookalike.errors import InputError, SimulationError, issue
from lookalike.execution.measure import KeepData
from lookalike.execution.prediction import FIRST_PREDICTION, draw_points
from lookalike.execution.preparation import across_gaps, prepared
from lookalike.execution.runner import Runner
from lookalike.results.posterior import Posterior, model_of, provenance_of
from lookalike.storage.layout import checked_predictions, to_tree
from lookalike.storage.older_arviz import for_installed_arviz
from lookalike.support.arrays import Array
from lookalike.support.endings import TERMINATED
from lookalike.support.streams import Purpose

_MIN_SETS, _SHARE_OF_THE_FIT = 10, 20


def tree_with_predictions(posterior: Posterior, simulate: bool) -> Any:
    """See `Posterior.to_arviz`."""
    predictions = checked_predictions(posterior)
    if predictions is None and simulate and posterior.stopped_because != TERMINATED:
        try:
            predictions = _predictions(posterior)
        except (InputError, SimulationError) as error:
            issue([f"There is no posterior_predictive group: {error}"])
    return for_installed_arviz(to_tree(posterior, predictions))


def _predictions(posterior: Posterior) -> Array | None:
    model, run = model_of(posterior), provenance_of(posterior)
    if model is None or model.simulator is None or run.observed_features is None:
        return None
    model, features = prepared(model, run.observed), run.observed_features.to_numpy()
    count = min(set_count(features), max(posterior.simulations // _SHARE_OF_THE_FIT, _MIN_SETS))
    feature_map = across_gaps(model, run.observed).features

    def measure(seed: int) -> Describer:
        return describer_for(feature_map, run.observed, seed, Labels(), posterior)

    options = {"rng": posterior.seed, "progress": False}
    with Runner(model, run.observed, measure, options, {}, first_index=FIRST_PREDICTION) as runner:
        points = draw_points(posterior, model, count, runner.rng(Purpose.ANALYSIS, 6))
        found = KeepData.by_position(runner.evaluate_all(points)).values()
    like = runner.measure.observed.features
    stacked = stacked_like(like, [each.features for each in found])
    return stacked if len(stacked) and np.shape(like)[1:] == features.shape[1:] else None
