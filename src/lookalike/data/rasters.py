"""A covariate that is a map: its layers, the ways it may lie, and what depends on it."""

from itertools import product

import numpy as np

from lookalike.data.covariates import Covariate, Placement
from lookalike.support.arrays import Array

MIN_SIDE = 3
# The eight symmetries of a square, with the identity first.
ORIENTATIONS: list[Placement] = [
    {"transposed": transposed, "flipped": flipped}
    for transposed, flipped in product((False, True), ([], [0], [1], [0, 1]))
]
LEVELS = 8  # Classes into which a map's values are cut.
_STANDARD_ERRORS, _TIMES_BASELINE = 6.0, 2.0


def layers_of(covariate: Covariate) -> dict[str, Array]:
    """Its maps by name, or none if it is too narrow. Several lie along the shortest axis."""
    values = covariate.values
    if values.ndim > 3 or sorted(values.shape)[-2] < MIN_SIDE:
        return {}
    if values.ndim == 2:
        return {covariate.name: values}
    layers = np.moveaxis(values, int(np.argmin(values.shape)), 0)
    return {f"{covariate.name}[{at}]": layer for at, layer in enumerate(layers)}


def oriented(layer: Array, placement: Placement) -> Array:
    """The map with its axes in the order and the direction of the data's own."""
    return np.flip(layer.T if placement["transposed"] else layer, tuple(placement["flipped"]))


def classes_of(values: Array) -> Array:
    """Each value's class from 0 to `LEVELS`. It is its own if there are few distinct ones, as in
    land cover, and otherwise goes by quantiles. NaN has the last."""
    known = values[~np.isnan(values)]
    edges = np.unique(known)[:-1]
    if len(edges) >= LEVELS:
        edges = np.quantile(known, np.arange(1, LEVELS) / LEVELS)
    return np.where(np.isnan(values), LEVELS, np.searchsorted(edges, values))


def views_of(name: str, values: Array) -> dict[str, Array]:
    """By name: the values in sds from their mean, and likewise the logarithms of positive ones,
    since either may act linearly. NaN becomes zero."""
    views = {name: values}
    if np.nanmin(values) > 0:
        views[f"log {name}"] = np.log(values)
    return {
        name: np.nan_to_num((view - np.nanmean(view)) / (np.nanstd(view) or 1.0))
        for name, view in views.items()
    }


def is_clear(statistic: float, baseline: float, freedom: float) -> bool:
    """Whether a chi-squared statistic with so many degrees of `freedom` lies far beyond chance, and
    beyond the `baseline` that a misplaced map gets."""
    by_chance = _STANDARD_ERRORS * np.sqrt(2 * freedom)
    return bool(statistic - freedom > by_chance + _TIMES_BASELINE * max(baseline - freedom, 0))
