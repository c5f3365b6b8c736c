"""What the measurements are to be about: parameters, and outputs that are not measured."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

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
        is_label = np.array([bool(each.labels) for each in parameters.owners], bool)
        varies = ~is_label & (np.ptp(points, axis=0) > 0)
        coordinates = points.astype(float)
        coordinates[:, varies] = _nearly_gaussian(points[:, varies])
        inputs, shown = [coordinates[:, varies]], dict[str, _Paired]()
        counted, smooth = [np.zeros((len(points), 1))], list[_Paired]()

        def add_target(target: _Paired, *, is_category: bool = False) -> None:
            if is_category or len(np.unique(target.values)) <= _MAX_CATEGORIES:
                counted.append(target.values)
            else:
                smooth.append(_Paired(rank_scores(target.values), target.coordinates))

        for name in names:
            at = parameters.names.index(name)
            column = _Paired(points[:, [at]], coordinates[:, [at]])
            add_target(column, is_category=is_label[at])
            if not is_label[at]:
                shown[name] = column
        for name, values in hidden.items():
            shown[name] = _Paired(values, rank_scores(values))
            inputs.append(_leading_components(shown[name].coordinates))
            for component in inputs[-1].T[..., None]:
                add_target(_Paired(component, component))
        whitened = Whitener.of(np.hstack(inputs))(np.hstack(inputs))
        ends = np.cumsum([0, *(each.values.shape[1] for each in shown.values())])
        is_everything = not hidden and len(names) == len(parameters.names)
        return cls(
            whitened,
            _indicators(points[:, is_label]),
            _quantities(list(shown.values()), whitened),
            {name: list(range(ends[at], ends[at + 1])) for at, name in enumerate(shown)},
            None if is_everything else _quantities(smooth, whitened),
            np.unique(np.hstack(counted), axis=0, return_inverse=True)[1].ravel(),
        )


class _Paired(NamedTuple):
    """The arguments of `Quantities.of`, each (n, q)."""

    values: Array
    coordinates: Array


def split_about(about: Any, parameters: Parameters) -> tuple[list[str], list[str]]:
    """The parameters' columns that `about` names, and its other names."""
    if about is None:
        return list(parameters.names), []
    names = [about] if isinstance(about, str) or not np.iterable(about) else list(about)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"about takes names of parameters or of outputs, not {about!r}.")
    members = parameters.members
    expanded = (members[name].columns if name in members else [name] for name in names)
    distinct = dict.fromkeys(column for each in expanded for column in each)
    columns = [name for name in distinct if name in parameters.names]
    return columns, [name for name in distinct if name not in columns]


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


def _nearly_gaussian(points: Array) -> Array:
    """The points (n, d) on the scales that make them so."""
    if not points.shape[1]:
        return points
    scales = choose_scales(points, np.full(len(points), 1 / len(points)), points.min(axis=0) > 0)
    return np.column_stack([s.forward(x) for s, x in zip(scales, points.T, strict=True)])


def _indicators(labels: Array) -> Array:
    """A column (n,) for each label of each of the columns (n, k)."""
    blocks = [column[:, None] == np.unique(column) for column in labels.T]
    return np.hstack([labels[:, :0], *blocks]).astype(float)


def _quantities(pairs: list[_Paired], inputs: Array) -> Quantities:
    none = inputs[:, :0]
    values = np.hstack([none, *(each.values for each in pairs)])
    return Quantities.of(values, np.hstack([none, *(each.coordinates for each in pairs)]), inputs)
