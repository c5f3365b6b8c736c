"""An estimator in a file, and recognising the model that it was trained for."""

import dataclasses
import os
from typing import Any

import numpy as np

from lookalike.data.keys.columns import split_by_names
from lookalike.data.parts.feature_layout import layout_for
from lookalike.errors import InputError
from lookalike.estimators.factorised.amortised import Amortised
from lookalike.estimators.factorised.column import Column
from lookalike.estimators.factorised.context import Context
from lookalike.estimators.factorised.density import FactorisedDensity
from lookalike.estimators.factorised.scores import Scores
from lookalike.estimators.factorised.trend import Trend
from lookalike.execution.batches import agree
from lookalike.factors.past import NoPast
from lookalike.factors.raster import RasterPast
from lookalike.factors.series import SeriesPast
from lookalike.inference.amortised.estimator import Estimator
from lookalike.inference.amortised.training import Training
from lookalike.model import Model, prior_of
from lookalike.model.identity import prior_digests
from lookalike.numerics.networks.training import Architecture, Ensemble
from lookalike.numerics.transforms import PowerTransform, QuantileTransform
from lookalike.numerics.whitening import Whitener
from lookalike.results.simulations import Simulations
from lookalike.storage.retyping import typed_like, with_column_types
from lookalike.storage.runs import runs_content, runs_from
from lookalike.storage.saved import write
from lookalike.support import stored_names
from lookalike.support.digests import differences
from lookalike.support.streams import Purpose, generator

KIND = "estimator"
# A file names only these. What their networks are told is part of its format.
_RECORD_TYPES: dict[str, type] = {
    "Amortised": Amortised,
    "Architecture": Architecture,
    "Column": Column,
    "Context": Context,
    "Ensemble": Ensemble,
    "FactorisedDensity": FactorisedDensity,
    "NoPast": NoPast,
    "PowerTransform": PowerTransform,
    "QuantileTransform": QuantileTransform,
    "RasterPast": RasterPast,
    "Scores": Scores,
    "SeriesPast": SeriesPast,
    "Trend": Trend,
    "Whitener": Whitener,
}
_RECORD_NAMES = {cls: name for name, cls in _RECORD_TYPES.items()}
_TABLES = stored_names.LIKELIHOOD_RECORDS
_REPLAYS, _REPLAYED_VALUES = 3, 200


def fingerprint(
    model: Model, like: Any, seed: int, *, replays: bool
) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The prior and the features in digests; and a few simulations, if they repeat."""
    identity = {**prior_digests(prior_of(model)), **_layout_identity(model, like, seed)}
    points = prior_of(model).sample(_REPLAYS, generator(seed, Purpose.ANALYSIS, 12))
    values, again = (_replayed(model, like, seed, points) if replays else None for _ in range(2))
    repeats = values is not None and again is not None and np.array_equal(values, again, True)
    return identity, {"points": points, "values": values} if repeats else None


def save_training(training: Training, path: str | os.PathLike[str]) -> None:
    """See `Estimator.save`."""
    write(KIND, training_content(training), path)


def training_content(training: Training) -> dict[str, Any]:
    """What a file or a pickle holds of it, which names none of the estimators' classes."""
    content = stored_names.TRAINING.stored(training)
    return content | {
        "like": [content["like"]],
        "runs": content["runs"] and runs_content(content["runs"]),
        "designs": list(content["designs"]),
        "likelihood": _plain(content["likelihood"]),
    }


def training_from(content: dict[str, Any]) -> Training:
    """The inverse of `training_content`."""
    like = content["like"]
    if not isinstance(like, list):
        from lookalike.compat.formats import unstacked

        like = unstacked(like)
    return _training(
        content | {"like": like[0], "runs": content["runs"] and runs_from(content["runs"])}
    )


def unpickled(pickled: Any) -> Training:
    """A pickle's training. The second and third releases pickled the objects themselves."""
    if isinstance(pickled, dict):
        return training_from(pickled)
    from lookalike.compat.estimators import pickled_content

    return _training(pickled_content(pickled, _record_name))


def _training(stored: dict[str, Any]) -> Training:
    if "forms" in stored:
        from lookalike.compat.estimators import upgraded_training

        stored = upgraded_training(stored)
    stored = stored | {"likelihood": _built(stored["likelihood"])}
    return Training(**stored_names.TRAINING.fields(stored))


def estimator_for(training: Training, model: Model | None) -> Estimator:
    """Refuses any model but its own."""
    if model is None:
        raise InputError(
            "An estimator holds no code, so it needs its model: load(path, model=model)."
        )
    features = _features(training, model)
    if not features or not features.items() <= training.identity.items():
        training = _with_simulators_types(training, model)
    found = differences(
        training.identity, prior_digests(prior_of(model)) | _features(training, model)
    )
    if not found and training.replay is not None and model.simulator is not None:
        again, earlier = (
            _replayed(model, training.like, training.seed, training.replay["points"]),
            training.replay["values"],
        )
        found = (
            []
            if again is not None and again.shape == earlier.shape and agree(again, earlier)
            else ["its simulator"]
        )
    if found:
        raise InputError(
            f"The estimator was trained for another model, which differs in: {'; '.join(found)}. "
            "Pass its own model, or train again."
        )
    return Estimator(model, training)


def _layout_identity(model: Model, like: Any, seed: int) -> dict[str, Any]:
    layout = layout_for(model.features, like, seed)
    declared = ", ".join(str(part.kind) for part in layout.parts if layout.declared)
    return layout.identity() | {"declared kinds": declared}


def _features(training: Training, model: Model) -> dict[str, Any]:
    try:
        return _layout_identity(model, training.like, training.seed)
    except (InputError, AttributeError):
        return {}


def _with_simulators_types(training: Training, model: Model) -> Training:
    """A file holds no methods of records, and format 2 held no records or categories at all. One
    simulation shows what the data's types were."""
    if training.replay is None:
        return training
    parameters = prior_of(model).parameters
    try:
        values = parameters.keywords(training.replay["points"])[0]
        example = model.simulate(values, rng=training.seed, observed=training.like)
    except Exception:  # It is then another model, which the caller says.
        return training
    example = split_by_names(example, training.like)[0]

    def retyped(data: Any) -> Any:
        return typed_like(example, with_column_types(example, data))

    runs = training.runs and Simulations(training.runs.parameters, map(retyped, training.runs.data))
    return dataclasses.replace(training, like=retyped(training.like), runs=runs)


def _replayed(model: Model, like: Any, seed: int, points: np.ndarray) -> np.ndarray | None:
    """The first values of a data set at each point. None if one fails, or nothing simulates."""
    layout, found = layout_for(model.features, like, seed), []
    own_gaps = [at for at, part in enumerate(layout.parts) if part.has_gaps]
    for at, parameters in enumerate(prior_of(model).parameters.keywords(points)):
        try:
            data = split_by_names(model.simulate(parameters, rng=[seed, at], observed=like), like)[
                0
            ]
            tables = layout.tables(data, np.random.default_rng(at), own_gaps=own_gaps)[0]
            for table, part in zip(tables, layout.parts, strict=True):
                found.append(table[:, : len(part.names)].ravel()[:_REPLAYED_VALUES])
        except Exception:
            return None
    return np.concatenate(found)


def _record_name(value: Any) -> str:
    """What files call its type. The classes of `compat` keep their stored names."""
    return _RECORD_NAMES.get(type(value), type(value).__name__)


def _record_type(name: str) -> Any:
    if name not in _RECORD_TYPES:  # An older estimator keeps its past, also when saved anew.
        from lookalike.compat import pasts

        return getattr(pasts, name)
    return _RECORD_TYPES[name]


def _plain(value: Any) -> Any:
    if (record := _record_name(value)) in _TABLES:
        stored = _TABLES[record].stored(value)
        return {"record": record} | {name: _plain(each) for name, each in stored.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _built(value: Any) -> Any:
    if isinstance(value, dict):
        if "transforms" in value and "past" not in value:
            from lookalike.compat.estimators import upgraded_context

            value = upgraded_context(value)
        stored = {name: _built(each) for name, each in value.items()}
        record = stored.pop("record")
        fields = _TABLES[record].fields(stored)
        return _record_type(record)(**fields)
    return list(map(_built, value)) if isinstance(value, list) else value
