"""A posterior as a tree in ArviZ's layout, and back.

`posterior`, `prior`, `observed_data` and `posterior_predictive` are for other tools. The group
`lookalike` holds all that `load` needs.
"""

import json
import logging
import os
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lookalike.model.parameters import Parameters
from lookalike.results.posterior import Posterior, parameters_of, points_of, provenance_of
from lookalike.results.records import (
    Evidence,
    Exhibit,
    FitCheck,
    Population,
    Provenance,
    evidence_of,
)
from lookalike.storage.codec import encode, refusal
from lookalike.storage.kinds.kind import Unsavable
from lookalike.storage.packing import GROUP, pack, root
from lookalike.storage.saved import write_tree
from lookalike.support import stored_names
from lookalike.support.arrays import Array

_MAX_PREDICTED = 1_000_000  # Values.


def save_posterior(posterior: Posterior, path: str | os.PathLike[str]) -> None:
    """See `Posterior.save`."""
    try:
        write_tree(to_tree(posterior, checked_predictions(posterior)), path)
    except Unsavable as error:
        raise refusal(error, "Nothing was written") from None
    note_data_left_out(posterior)


def note_data_left_out(posterior: Posterior) -> None:
    """Say so if its file lacks the observed data. To refuse the file would lose the posterior."""
    if error := _why_unsavable(provenance_of(posterior).observed):
        logging.getLogger("lookalike").warning(
            f"The file lacks the observed data: {error} cannot be saved, as a file holds no code. "
            "After load, pass them again, as in predict(observed=...)."
        )


def checked_predictions(posterior: Posterior) -> Array | None:
    """The fit check's predictions (k, n, w) of the observed features, if it made any."""
    evidence = posterior.fit_check and evidence_of(posterior.fit_check)
    return evidence.predictions if evidence and evidence.predictions.size else None


def to_tree(posterior: Posterior, predictions: Array | None) -> xr.DataTree:
    """With predictions (k, n, w) of the first rows of the observed features, if there are any."""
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
        if predictions is not None and predictions.shape[2:] == features.shape[1:]:
            groups["posterior_predictive"] = _predictive(features, predictions, about)
    return xr.DataTree.from_dict(groups)


def posterior_content(posterior: Posterior) -> dict[str, Any]:
    """All that `posterior_from` needs. If its data are not kept, `predict` asks for them."""
    content = stored_names.POSTERIOR.stored(posterior)
    del content["_model"]
    run, check = stored_names.PROVENANCE.stored(content.pop("_provenance")), content["fit_check"]
    populations = list(map(stored_names.POPULATION.stored, run.pop("populations")))
    observed = run.pop("observed")
    if any(each.labels for each in parameters_of(posterior)):
        content["particles"] = points_of(posterior)
    return content | {
        "run": run,
        "points": [each["points"] for each in populations],
        "point_weights": [each["weights"] for each in populations],
        "fit_check": check and _check_content(check),
        "observed": None if _why_unsavable(observed) else observed,
    }


def posterior_from(content: dict[str, Any]) -> Posterior:
    """The posterior in any version's content."""
    pairs = zip(content.pop("points"), content.pop("point_weights"), strict=True)
    populations = [Population(**stored_names.POPULATION.fields_in_order(each)) for each in pairs]
    run = content.pop("run") | {"populations": populations, "observed": content.pop("observed")}
    provenance = Provenance(**stored_names.PROVENANCE.fields(run))
    provenance.notes = tuple(provenance.notes)
    provenance.earlier_data = tuple(provenance.earlier_data)
    if provenance.parameters and isinstance(content["particles"], np.ndarray):
        parameters = Parameters.from_plain(provenance.parameters)
        content["particles"] = parameters.frame(content["particles"])
    check = content["fit_check"]
    content.update(warnings=tuple(content["warnings"]), fit_check=check and _check_from(check))
    return Posterior(**stored_names.POSTERIOR.fields(content | {"_provenance": provenance}))


def _why_unsavable(value: Any) -> Unsavable | None:
    try:
        encode(value)
    except Unsavable as error:
        return error
    return None


def _check_content(check: FitCheck) -> dict[str, Any]:
    content = stored_names.FIT_CHECK.stored(check)
    if evidence := content.pop("_evidence"):
        evidence = stored_names.EVIDENCE.stored(evidence)
        evidence["exhibits"] = list(map(stored_names.EXHIBIT.stored, evidence["exhibits"]))
    return content | {"evidence": evidence}


def _check_from(content: dict[str, Any]) -> FitCheck:
    if evidence := content.pop("evidence", None):
        exhibits = [Exhibit(**stored_names.EXHIBIT.fields(each)) for each in evidence["exhibits"]]
        evidence = Evidence(**stored_names.EVIDENCE.fields(evidence | {"exhibits": exhibits}))
    return FitCheck(**stored_names.FIT_CHECK.fields(content | {"_evidence": evidence}))


def _predictive(features: Array, predictions: Array, about: dict[str, str]) -> xr.Dataset:
    """Rows beyond those that were kept are NaN, so very long data get fewer sets."""
    count = min(len(predictions), max(_MAX_PREDICTED // features.size, 1))
    values, kept = (
        np.full((1, count, *features.shape), np.nan),
        predictions[:count, : len(features)],
    )
    values[0, :, : kept.shape[1]] = kept
    coordinates = {"chain": [0], "draw": np.arange(count)}
    return xr.Dataset(
        {"features": (("chain", "draw", "row", "column"), values)}, coordinates, about
    )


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
