"""Hidden outputs as a tree in ArviZ's layout, in a file, and back."""

import json
import os
import re
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lookalike.results.hidden import Hidden, outputs_in
from lookalike.results.hidden_output import Output
from lookalike.storage.codec import refusal
from lookalike.storage.kinds.kind import Unsavable
from lookalike.storage.packing import GROUP, pack, root
from lookalike.storage.saved import write_tree
from lookalike.support import stored_names
from lookalike.support.arrays import Array
from lookalike.support.text import printable

KIND = "hidden"


def save_hidden(hidden: Hidden, path: str | os.PathLike[str]) -> None:
    """See `Hidden.save`."""
    try:
        content = pack(_content(hidden))
    except Unsavable as error:
        raise refusal(error, "Nothing was written") from None
    write_tree(xr.DataTree.from_dict(_groups(hidden) | {GROUP: content}), path)


def hidden_from(content: dict[str, Any]) -> Hidden:
    """The result in a file's content."""
    outputs = [Output(**stored_names.OUTPUT.fields(each)) for each in content["outputs"]]
    scenarios = {name: hidden_from(each) for name, each in content["scenarios"].items()}
    return Hidden(
        **stored_names.HIDDEN.fields(content | {"outputs": outputs, "scenarios": scenarios})
    )


def hidden_tree(hidden: Hidden) -> xr.DataTree:
    """See `Hidden.to_arviz`."""
    return xr.DataTree.from_dict(_groups(hidden))


def _content(hidden: Hidden) -> dict[str, Any]:
    return stored_names.HIDDEN.stored(hidden) | {
        "outputs": list(map(stored_names.OUTPUT.stored, outputs_in(hidden))),
        "scenarios": {name: _content(each) for name, each in hidden.scenarios.items()},
    }


def _groups(hidden: Hidden) -> dict[str, xr.Dataset]:
    groups = {"/": root(KIND, version("lookalike")), "posterior": _draws(hidden)}
    data = _Group({})
    for each in outputs_in(hidden):
        if (
            each.data is not None
            and each.values.dtype.kind in "fiub"
            and np.isfinite(each.data).any()
        ):
            data.add(each.name, each.data, (), each)
    if data.variables:
        groups["observed_data"] = data.dataset()
    for name, scenario in hidden.scenarios.items():
        groups[_safe(f"scenario_{name}", groups)] = _draws(scenario)
    return groups


def _draws(hidden: Hidden) -> xr.Dataset:
    """One chain."""
    group = _Group({"chain": [0], "draw": np.arange(len(hidden.parameters))})
    for name, column in hidden.parameters.items():
        group.add(str(name), column.to_numpy()[None], ("chain", "draw"))
    for each in outputs_in(hidden):
        if each.is_inferred:
            group.add(each.name, each.values[None], ("chain", "draw"), each)
    return group.dataset().assign_attrs(inference_library="lookalike")


class _Group:
    """Variables under names that netCDF can hold. A label is its place in `attrs["labels"]`."""

    def __init__(self, coordinates: dict[str, Any]) -> None:
        self.coordinates, self.variables = coordinates, dict[str, Any]()

    def add(
        self, name: str, values: Array, leading: tuple[str, ...], output: Output | None = None
    ) -> None:
        name, attributes = _safe(name, self.coordinates | self.variables), {}
        if values.dtype.kind not in "fiub":
            codes, labels = pd.factorize(values.ravel().astype(str), sort=True)
            values, attributes = codes.reshape(values.shape), {"labels": json.dumps(list(labels))}
        self.variables[name] = None
        axes = [
            self._axis(f"{name}_dim_{at}", np.arange(length))
            if at or output is None or output.labels is None
            else self._labelled_axis(output.labels)
            for at, length in enumerate(values.shape[len(leading) :])
        ]
        values = values.astype(np.int8) if values.dtype == bool else values
        self.variables[name] = ((*leading, *axes), values, attributes)

    def dataset(self) -> xr.Dataset:
        return xr.Dataset(self.variables, self.coordinates)

    def _labelled_axis(self, labels: pd.DataFrame) -> str:
        first = labels.iloc[:, 0]
        if (
            labels.shape[1] == 1
            and isinstance(first.dtype, np.dtype)
            and first.dtype.kind in "fiuM"
        ):
            return self._axis(str(first.name), first.to_numpy())
        texts = [", ".join(map(str, row)) for row in labels.astype(str).to_numpy()]
        return self._axis(
            "_".join(map(str, labels)), np.array([printable(t) for t in texts], object)
        )

    def _axis(self, name: str, values: Array) -> str:
        """Outputs with the same labels share their axis."""
        name = _safe(name, {})
        while name in self.variables or not np.array_equal(
            self.coordinates.get(name, values), values
        ):
            name += "_"
        self.coordinates[name] = values
        return name


def _safe(name: str, taken: dict[str, Any]) -> str:
    safe = re.sub(r"[/\x00-\x1f]|^\W|\s$|^$", "_", name)
    while safe in taken:
        safe += "_"
    return safe
