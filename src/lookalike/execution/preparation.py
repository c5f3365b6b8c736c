"""What every sampler and check does first: looking over the model and the observed rows."""

from typing import Any

import numpy as np

from lookalike.data.order.observed import series_warning
from lookalike.data.parts.extraction import Extractor
from lookalike.data.rows import table_of
from lookalike.data.windows import is_windows
from lookalike.errors import InputError, issue
from lookalike.features.declared import time_series
from lookalike.model import Model, checked_for, prior_of
from lookalike.model.simulator import NO_SIMULATOR


def prepared(
    model: Model,
    observed: Any,
    *,
    needs_free_parameter: bool = True,
    simulates: bool = True,
    checks_data: bool = True,
) -> Model:
    """The model to run on these data, or an error."""
    if not isinstance(model, Model):
        call = " A ready model is a function: call it, as in models.poisson()."
        raise InputError(f"The first argument must be a Model.{call if callable(model) else ''}")
    if simulates and model.simulator is None:
        raise InputError(NO_SIMULATOR)
    if needs_free_parameter and not prior_of(model).names:
        raise InputError(
            "Every parameter is fixed, so there is nothing to infer. Give one a prior."
        )
    return checked_for(model, observed) if checks_data else model


def across_gaps(model: Model, observed: Any) -> Model:
    """Where gaps leave no whole window, the series itself is taken, and each simulation masked."""
    if model.features is None or not is_windows(model.features):
        return model
    rows = model.features(observed)
    too_few = len(rows) < 2 and np.isnan(table_of(rows)).any()
    return model.replace(features=time_series()) if too_few else model


def early_warnings(extractor: Extractor, *, now: bool = True) -> list[str]:
    """The warnings that the observed rows call for. `now` issues them, before any long work."""
    warning = series_warning(extractor.observed) if extractor.takes_rows_as_they_are else None
    return issue([warning]) if now or warning is None else [warning]
