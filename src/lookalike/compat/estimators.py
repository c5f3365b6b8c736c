"""Earlier releases' trained estimators, from files and pickles, as today's files hold them."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from lookalike.compat.readings import finding_of

_RECORDS = {
    "Inputs": "MovingAverageContext",
    "RowDensity": "FactorisedDensity",
    "Scale": "QuantileTransform",
    "Whitening": "Whitener",
}
_FIELDS = {
    "inputs": "contexts",
    "overconfidence": "godambe",
    "scale": "transform",
    "scales": "transforms",
    "warp": "correction",
    "whitening": "whitener",
}


def pickled_content(training: Any, record_name: Callable[[Any], str]) -> dict[str, Any]:
    """The content of a training that was pickled as objects, with plain records in their place.

    Their attributes have the names that their release also gave them in files, whatever the classes
    call them now.
    """

    def plain(value: Any) -> Any:
        if hasattr(value, "__dict__") and not isinstance(value, int):  # Flags are numbers.
            fields = {name: plain(each) for name, each in vars(value).items()}
            return {"record": record_name(value)} | fields
        return list(map(plain, value)) if isinstance(value, list | tuple) else value

    nested = ("likelihood", "forms")
    return {name: plain(each) if name in nested else each for name, each in vars(training).items()}


def upgraded_training(content: dict[str, Any]) -> dict[str, Any]:
    """The second release's content, under today's stored names."""
    forms, identity = _renamed(content["forms"]), dict(content["identity"])
    del identity["version of infer's statistics"]
    declared = identity.pop("declared structure", None)
    kinds = [finding_of(form["reading"]).kinds[0] for form in forms]
    if "observed features" in identity:
        identity["declared kinds"], kinds = "features", ["features"] * len(forms)
    else:
        readings = json.loads(declared or "[]")
        identity["declared kinds"] = ", ".join(finding_of(each).kinds[0] for each in readings)
    return {name: each for name, each in content.items() if name != "forms"} | {
        "identity": identity,
        "likelihood": _renamed(content["likelihood"]),
        "kinds": kinds,
        "origins": [form["origin"] for form in forms],
    }


def upgraded_context(stored: dict[str, Any]) -> dict[str, Any]:
    """A context's record with its past, which the second and third releases told by flags. Neither
    trained an estimator on a grid, and the second knew no clocks."""
    series = "ClippedSeriesPast" if stored["record"] == "Context" else "MovingAveragePast"
    fields = {name: each for name, each in stored.items() if name not in ("serial", "on_grid")}
    if not len(fields.get("steps", ())):
        fields["steps"] = np.zeros(len(fields["centre"]))
    past = {"record": series if stored["serial"] else "NoPast"}
    return fields | {"record": "Context", "past": past}


def _renamed(value: Any) -> Any:
    if isinstance(value, dict):
        fields = {_FIELDS.get(name, name): _renamed(each) for name, each in value.items()}
        return fields | {"record": _RECORDS.get(value["record"], value["record"])}
    return list(map(_renamed, value)) if isinstance(value, list | tuple) else value
