"""Looking over the models of a comparison, and finding one structure of the data for them all."""

from collections.abc import Mapping
from typing import Any

from lookalike.data.arrangement import Arrangement
from lookalike.data.declared import Declared
from lookalike.data.kind import all_kinds, without_superseded
from lookalike.data.parts.extraction import Extractor
from lookalike.data.structure import FILE_IS_SORTED, SIMULATOR_SORTS, UNDECIDED, Finding, Structure
from lookalike.errors import InputError, suggest
from lookalike.execution.preparation import prepared
from lookalike.model import Model
from lookalike.results.simulations import Simulations
from lookalike.support.digests import digest
from lookalike.support.signatures import name_of

MAX_MODELS = 10


def checked_models(models: Any, observed: Any, features: Any, start: Any) -> dict[str, Model]:
    """The models with the features that they share, or an error."""
    if not isinstance(models, Mapping) or not all(isinstance(name, str) for name in models):
        raise InputError('models must be a dict from name to Model, such as {"a": a, "b": b}.')
    if not 2 <= len(models) <= MAX_MODELS:
        raise InputError(f"compare takes 2 to {MAX_MODELS} models, not {len(models)}.")
    start = {} if start is None else start
    if not isinstance(start, Mapping) or not all(
        isinstance(x, Simulations) for x in start.values()
    ):
        raise InputError("start must be a dict from a model's name to its Simulations.")
    for name in (name for name in start if name not in models):
        raise InputError(f"start names {name!r}, which is no model. {suggest(name, models)}")
    found = {}
    for name, model in models.items():
        try:
            found[name] = prepared(
                model, observed, needs_free_parameter=False, simulates=name not in start
            )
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


def shared_structure(structures: list[Structure]) -> Structure:
    """For each part, every kind that any model needs.

    Order is ignored if it is an accident in one model. Otherwise, if one model makes nothing but a
    series, the kinds that ignore order are dropped, since they could not describe its data.
    """
    known, found = all_kinds(), []
    for findings in zip(*structures, strict=True):
        kinds = [name for name in known if any(name in each.kinds for each in findings)]
        kinds = without_superseded(kinds)
        remarks = {remark for each in findings for remark in each.remarks} - {UNDECIDED}
        by_model = [{known[name].arrangement for name in each.kinds} for each in findings]
        if remarks & {SIMULATOR_SORTS, FILE_IS_SORTED}:
            dropped = {Arrangement.SEQUENCE, Arrangement.POSITIONS}
        elif any(map(_is_only_a_series, by_model)):
            dropped = {Arrangement.EXCHANGEABLE}
        else:
            dropped = set()
        kinds = [name for name in kinds if known[name].arrangement not in dropped]
        found.append(Finding(tuple(kinds), tuple(sorted(remarks))))
    return tuple(found)


def _is_only_a_series(arrangements: set[Arrangement]) -> bool:
    return Arrangement.SEQUENCE in arrangements and all(each.is_ordered for each in arrangements)


def _signature(features: Any, observed: Any) -> Any:
    """Two calls of `windows(5)` make two functions, and the same features."""
    if isinstance(features, Mapping):
        return {key: _signature(each, observed) for key, each in features.items()}
    if features is None or isinstance(features, Declared):
        return features and (features.kind, digest(features.options))
    rows = Extractor(features, observed, 0, masks=True).observed
    return name_of(features), digest(rows.values, rounded=True)
