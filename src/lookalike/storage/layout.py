"""A posterior as a tree in ArviZ's layout, and back.

`posterior`, `prior` and `observed_data` are for other tools. The group `lookalike` holds all
that `load` needs: arrays, an outline of them in JSON, and a checksum of both.
"""

import hashlib
import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from lookalike.posterior import Posterior, provenance_of
from lookalike.results import FitCheck, Population, Provenance
from lookalike.storage.codec import decode, encode
from lookalike.support.arrays import Array

FORMAT_VERSION = 2
# The format names its fields itself, so that a change to a class cannot change it unnoticed.
_POSTERIOR = (
    "particles weights generations simulations stopped_because seed method settings warnings "
    "failures classifier_wins"
)
_PROVENANCE = (
    "model priors bounds prior_draws versions columns observed_features identity archive "
    "notes error learners tie_step structure"  # Version 1 lacks these, and has their defaults.
)
_FIT_CHECK = (
    "p_value accuracy expected_accuracy features observed predicted of_prior simulations "
    "saw_only_summaries"
)


def to_tree(posterior: Posterior) -> xr.DataTree:
    """See `Posterior.to_arviz`."""
    provenance, check = provenance_of(posterior), posterior.fit_check
    content = {
        **_fields(posterior, _POSTERIOR),
        "run": _fields(provenance, _PROVENANCE),
        "points": [each.points for each in provenance.populations],
        "point_weights": [each.weights for each in provenance.populations],
        "fit_check": check and _fields(check, _FIT_CHECK),
    }
    arrays: dict[str, Array] = {}
    outline = {key: encode(value, key, arrays) for key, value in content.items()}
    try:
        own: dict[str, Array] = {}
        outline["observed"] = encode(provenance.observed, "observed", own)
        arrays.update(own)
    except TypeError:  # Data of the user's own types are not kept; predict then asks for them.
        outline["observed"] = None
    text = json.dumps(outline)
    variables = {
        name: ([f"{name}.dim{axis}" for axis in range(array.ndim)], array)
        for name, array in arrays.items()
    }
    about = {"inference_library": "lookalike"}
    about["inference_library_version"] = provenance.versions["lookalike"]
    names = list(posterior.particles)
    prior_draws = [
        draws.astype(kind)
        for draws, kind in zip(provenance.prior_draws.T, posterior.particles.dtypes, strict=True)
    ]
    groups = {
        "/": xr.Dataset(attrs={**about, "format_version": FORMAT_VERSION}),
        "posterior": _draws(names, [posterior[name] for name in names], about),
        "prior": _draws(names, prior_draws, about),
        "lookalike": xr.Dataset(variables, attrs={"outline": text, "sha256": _sum(text, arrays)}),
    }
    if provenance.observed_features is not None:
        features = provenance.observed_features.to_numpy()
        groups["observed_data"] = xr.Dataset({"features": (("row", "column"), features)})
    return xr.DataTree.from_dict(groups)


def from_group(group: xr.Dataset) -> Posterior:
    """The posterior in the group `lookalike`. Raises ValueError or KeyError if it is damaged."""
    text = group.attrs["outline"]
    arrays = {str(name): variable.to_numpy() for name, variable in group.variables.items()}
    if group.attrs["sha256"] != _sum(text, arrays):
        raise ValueError("its contents fail their checksum")
    content = {key: decode(value, arrays) for key, value in json.loads(text).items()}
    populations = list(map(Population, content.pop("points"), content.pop("point_weights")))
    provenance = Provenance(
        **content.pop("run"), populations=populations, observed=content.pop("observed")
    )
    provenance.notes = tuple(provenance.notes)
    check = content["fit_check"]
    content.update(warnings=tuple(content["warnings"]), fit_check=check and FitCheck(**check))
    return Posterior(**content, _provenance=provenance)


def _fields(record: Any, names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names.split()}


def _draws(names: list[str], columns: Iterable[Array], about: dict[str, str]) -> xr.Dataset:
    """One chain. A name that netCDF or ArviZ cannot hold is changed here, and here only."""
    variables: dict[str, Any] = {}
    for name, column in zip(names, columns, strict=True):
        safe = re.sub(r"[/\x00-\x1f]|^\W|\s$|^$", "_", name)
        while safe in ("chain", "draw", *variables) or (safe != name and safe in names):
            safe += "_"
        variables[safe] = (("chain", "draw"), column[None])
    return xr.Dataset(variables, {"chain": [0], "draw": np.arange(len(column))}, about)


def _sum(text: str, arrays: dict[str, Array]) -> str:
    hasher = hashlib.sha256(text.encode())
    for name, array in sorted(arrays.items()):
        hasher.update(name.encode())
        hasher.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return hasher.hexdigest()
