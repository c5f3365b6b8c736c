"""A posterior as a tree in ArviZ's layout, and back.

`posterior`, `prior` and `observed_data` are for other tools. The group `lookalike` holds all
that `load` needs.
"""

import json
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lookalike.model.parameters import Parameters
from lookalike.posterior import Posterior, parameters_of, points_of, provenance_of
from lookalike.results import FitCheck, Population, Provenance
from lookalike.storage.packing import GROUP, pack, root, storable

# The format names its fields itself, so that a change to a class cannot change it unnoticed.
_POSTERIOR = (
    "particles weights generations simulations stopped_because seed method settings warnings "
    "failures classifier_wins"
)
_PROVENANCE = (
    "model priors bounds prior_draws versions columns observed_features identity archive "
    "notes error learners tie_step structure source "
    "parameters"  # Version 1 lacks these, and has their defaults.
)
_FIT_CHECK = (
    "p_value accuracy expected_accuracy features observed predicted of_prior simulations "
    "saw_only_summaries"
)


def to_tree(posterior: Posterior) -> xr.DataTree:
    """See `Posterior.to_arviz`."""
    provenance, parameters = provenance_of(posterior), parameters_of(posterior)
    top = root("posterior", provenance.versions["lookalike"])
    about = {name: top.attrs[name] for name in ("inference_library", "inference_library_version")}
    groups = {
        "/": top,
        "posterior": _draws(parameters, posterior.draws, about),
        "prior": _draws(parameters, parameters.frame(provenance.prior_draws), about),
        GROUP: pack(posterior_content(posterior)),
    }
    if provenance.observed_features is not None and provenance.observed_features.size:
        features = provenance.observed_features.to_numpy()
        groups["observed_data"] = xr.Dataset({"features": (("row", "column"), features)})
    return xr.DataTree.from_dict(groups)


def posterior_content(posterior: Posterior) -> dict[str, Any]:
    """All that `posterior_from` needs. If its data are not kept, `predict` asks for them."""
    provenance, check = provenance_of(posterior), posterior.fit_check
    content = _fields(posterior, _POSTERIOR)
    if any(each.labels for each in parameters_of(posterior)):
        content["particles"] = points_of(posterior)
    return content | {
        "run": _fields(provenance, _PROVENANCE),
        "points": [each.points for each in provenance.populations],
        "point_weights": [each.weights for each in provenance.populations],
        "fit_check": check and _fields(check, _FIT_CHECK),
        "observed": storable(provenance.observed),
    }


def posterior_from(content: dict[str, Any]) -> Posterior:
    """Of any version's content."""
    populations = list(map(Population, content.pop("points"), content.pop("point_weights")))
    provenance = Provenance(
        **content.pop("run"), populations=populations, observed=content.pop("observed")
    )
    provenance.notes = tuple(provenance.notes)
    if provenance.parameters and isinstance(content["particles"], np.ndarray):
        parameters = Parameters.from_plain(provenance.parameters)
        content["particles"] = parameters.frame(content["particles"])
    check = content["fit_check"]
    content.update(warnings=tuple(content["warnings"]), fit_check=check and FitCheck(**check))
    return Posterior(**content, _provenance=provenance)


def _fields(record: Any, names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names.split()}


def _draws(parameters: Parameters, draws: pd.DataFrame, about: dict[str, str]) -> xr.Dataset:
    """One chain. A name that netCDF or ArviZ cannot hold is changed here, and here only. A label
    is its place in the attribute `labels`."""
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {"chain": [0], "draw": np.arange(len(draws))}
    for each in parameters:
        safe = re.sub(r"[/\x00-\x1f]|^\W|\s$|^$", "_", each.name)
        while safe in (*coordinates, *variables) or (
            safe != each.name and safe in parameters.members
        ):
            safe += "_"
        own = draws[each.columns]
        values = (
            own.apply(lambda c: c.cat.codes).astype(np.int64) if each.labels else own
        ).to_numpy()
        attributes = {"labels": json.dumps(each.labels)} if each.labels else {}
        if each.size is None:
            variables[safe] = (("chain", "draw"), values.T, attributes)
        else:
            coordinates[f"{safe}_dim_0"] = np.arange(each.size)
            variables[safe] = (("chain", "draw", f"{safe}_dim_0"), values[None], attributes)
    return xr.Dataset(variables, coordinates, about)
