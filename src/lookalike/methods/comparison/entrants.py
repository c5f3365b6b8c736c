"""Looking over the models of a comparison, and finding one reading of the data for them all."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lookalike.errors import InputError
from lookalike.features.declared import Declared
from lookalike.features.extraction import Extractor
from lookalike.features.structure.reading import ORDERED, Reading
from lookalike.methods.preparation import prepared
from lookalike.methods.sequential.measure import View
from lookalike.model import Model
from lookalike.support.digests import digest
from lookalike.support.signatures import name_of

MOST_MODELS = 10
_ACCIDENTS = Reading.SIMULATORS_ORDER | Reading.FILES_ORDER


def entrants(models: Any, observed: Any, features: Any) -> dict[str, Model]:
    """The models with the features that they share, or an error."""
    if not isinstance(models, Mapping) or not all(isinstance(name, str) for name in models):
        raise InputError('models must be a dict from name to Model, such as {"a": a, "b": b}.')
    if not 2 <= len(models) <= MOST_MODELS:
        raise InputError(f"compare takes 2 to {MOST_MODELS} models, not {len(models)}.")
    found = {}
    for name, model in models.items():
        try:
            found[name] = prepared(model, observed, needs_free_parameter=False)
        except InputError as error:
            raise InputError(f"The model {name!r}: {error}") from None
    if features is not None:
        return {name: model.replace(features=features) for name, model in found.items()}
    (first, model), *others = found.items()
    for name, other in others:
        if _signature(other.features, observed) != _signature(model.features, observed):
            raise InputError(
                f"The models {first!r} and {name!r} have different features, and must be compared "
                "on the same ones. Pass features=, such as features.time_series(), "
                "features.independent() or features.vector()."
            )
    return {name: other.replace(features=model.features) for name, other in found.items()}


def shared_view(views: list[View]) -> View:
    """For each part, whatever any model needs; but no order, if it is an accident in one."""
    found = []
    for readings in zip(*views, strict=True):
        union = Reading(np.bitwise_or.reduce(readings).item()) & ~Reading.UNDECIDED
        if union & _ACCIDENTS:
            union = union & ~ORDERED | Reading.ROWS
        elif any(
            each & (Reading.SERIES | Reading.PANEL) and Reading.ROWS not in each
            for each in readings
        ):
            union &= ~Reading.ROWS
        found.append(union)
    return tuple(found)


def _signature(features: Any, observed: Any) -> Any:
    """Two calls of `windows(5)` make two functions, and the same features."""
    if features is None or isinstance(features, Declared):
        return features and features.reading
    rows = Extractor(features, observed, 0, masks=True).observed
    return name_of(features), digest(rows.values, rounded=True)
