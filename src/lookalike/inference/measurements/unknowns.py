"""What the measurements are to be about: parameters, and outputs that are not measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.columns import named_items
from lookalike.errors import InputError, suggest
from lookalike.model.carried.scales import choose_scales
from lookalike.model.marginals import rank_scores
from lookalike.model.parameters import Parameters
from lookalike.numerics.whitening import Whitener
from lookalike.support.arrays import Array

_MAX_COMPONENTS = 6  # Principal components that stand for a hidden output of more values.
_MAX_CATEGORIES = 8  # An unknown with no more values is a category, whose entropy is counted.
_SLOPE_REACH = 0.02  # The share of the draws, on each side, over which a local slope is taken.


@dataclass(frozen=True)
class Quantities:
    """Some `values` (n, q) of the simulations. Near simulation i, their change is about
    ``slopes[i] * (change of the inputs @ loadings)``, give or take a variance of `rests` (q,)."""

    values: Array
    slopes: Array
    loadings: Array
    rests: Array

    @classmethod
    def of(cls, values: Array, coordinates: Array, inputs: Array) -> "Quantities":
        """Each column of the values rises with that of the `coordinates` (n, q), which are nearly
        linear in the whitened `inputs` (n, d)."""
        loadings = inputs.T @ (coordinates - coordinates.mean(axis=0)) / len(inputs)
        rests = (coordinates - inputs @ loadings).var(axis=0)
        ranks = coordinates.argsort(axis=0, kind="stable").argsort(axis=0)
        reach = np.array([-1, 1])[:, None, None] * max(int(_SLOPE_REACH * len(values)), 1)
        ends = np.clip(ranks + reach, 0, len(values) - 1)
        rise, run = (
            np.diff(np.take_along_axis(np.sort(each, axis=0)[None], ends, 1), axis=0)[0]
            for each in (values, coordinates)
        )
        return cls(values, rise / np.where(run > 0, run, np.inf), loadings, rests)


@dataclass(frozen=True)
class Unknowns:
    """Of n simulations.

    Attributes
    ----------
    inputs, indicators
        What a measurement is predicted from: whitened numbers (n, d), and labels (n, c).
    shown, columns
        The quantities whose sds are reported, and each name's places among them.
    scores, categories
        The normal scores of the continuous targets, and one code (n,) for the others. There are
        no scores if the targets are all the parameters.
    """

    inputs: Array
    indicators: Array
    shown: Quantities
    columns: dict[str, list[int]]
    scores: Quantities | None
    categories: Array

    @classmethod
    def of(
        cls, parameters: Parameters, points: Array, names: list[str], hidden: dict[str, Array]
    ) -> "Unknowns":
        """About the parameters' columns `names`, and all the `hidden` outputs (n, k)."""
        labelled = np.array([bool(each.labels) for each in parameters.owners], bool)
        scaled, varies = points.astype(float), ~labelled & (np.ptp(points, axis=0) > 0)
        if varies.any():
            numbers, even = points[:, varies], np.full(len(points), 1 / len(points))
            scales = choose_scales(numbers, even, numbers.min(axis=0) > 0)
            scaled[:, varies] = np.transpose(
                list(map(lambda s, x: s.forward(x), scales, numbers.T))
            )
        places = {name: [parameters.names.index(name)] for name in names}
        shown = {n: (points[:, at], scaled[:, at]) for n, at in places.items() if not labelled[at]}
        targets = [(points[:, at], scaled[:, at]) for at in places.values()]
        discrete, inputs = [points[:, labelled]], [scaled[:, varies]]
        is_label = [bool(labelled[at[0]]) for at in places.values()]
        for name, values in hidden.items():
            shown[name] = values, (scores := rank_scores(values))
            inputs.append(components := _leading_components(scores))
            targets += [(each[:, None],) * 2 for each in components.T]
        whitened = np.hstack(inputs)
        whitened = Whitener.of(whitened)(whitened)
        counted, smooth = [np.zeros((len(points), 1))], []
        for at, (values, coordinates) in enumerate(targets):
            if len(np.unique(values)) <= _MAX_CATEGORIES or any(is_label[at : at + 1]):
                counted.append(values)
            else:
                smooth.append((rank_scores(values), coordinates))
        ends = np.cumsum([0, *(values.shape[1] for values, _ in shown.values())])
        is_everything = not hidden and len(names) == len(parameters.names)
        return cls(
            whitened,
            pd.get_dummies(pd.DataFrame(discrete[0]).astype(str)).to_numpy(float)
            if labelled.any()
            else discrete[0],
            _quantities(list(shown.values()), whitened),
            {name: list(range(*ends[at : at + 2])) for at, name in enumerate(shown)},
            None if is_everything else _quantities(smooth, whitened),
            np.unique(np.hstack(counted), axis=0, return_inverse=True)[1].ravel(),
        )


def split_about(about: Any, parameters: Parameters) -> tuple[list[str], list[str]]:
    """The parameters' columns that `about` names, and its other names."""
    if about is None:
        return list(parameters.names), []
    names = [about] if isinstance(about, str) or not np.iterable(about) else list(about)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"about takes names of parameters or of outputs, not {about!r}.")
    members = parameters.members
    names = [each for n in names for each in (members[n].columns if n in members else [n])]
    names = list(dict.fromkeys(names))
    return [n for n in names if n in parameters.names], [
        n for n in names if n not in parameters.names
    ]


def hidden_values(output: Any, name: str, parameters: Parameters) -> Array:
    """The values (k,) of a column or key of one output. A dot leads into a nested one."""
    items = named_items(output)
    known = [] if items is None else list(items.keys())
    if items is not None and name in known:
        return np.ravel(items[name])
    outer, _, inner = name.partition(".")
    if items is not None and outer in known:
        return hidden_values(items[outer], inner, parameters)
    raise InputError(
        f"about names {name!r}, which is no free parameter and no output of the simulator. "
        + suggest(name, [*parameters.members, *map(str, known)])
    )


def _leading_components(scores: Array) -> Array:
    scores = scores[:, np.ptp(scores, axis=0) > 0]
    if scores.shape[1] <= 1:
        return scores
    components, sizes, _ = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)
    return np.asarray(
        components[:, sizes > 0.02 * sizes[0]][:, :_MAX_COMPONENTS] * np.sqrt(len(scores))
    )


def _quantities(pairs: list[tuple[Array, Array]], inputs: Array) -> Quantities:
    values, coordinates = (
        np.hstack([inputs[:, :0], *(pair[at] for pair in pairs)]) for at in (0, 1)
    )
    return Quantities.of(values, coordinates, inputs)
