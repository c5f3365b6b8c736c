"""A map beside a point pattern: where it lies, and the summaries of the points on it."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import special

from lookalike.data import rasters
from lookalike.data.covariates import Covariate, Placement
from lookalike.data.kinds.points.windows import Window
from lookalike.data.structured import Named, correlation, mean
from lookalike.support.arrays import Array

_MAX_POINTS, _BACKGROUND = 400, 20_000  # Of each simulation, and drawn evenly over them all.
_MOVES = (8.0, 2.0, 0.5)  # Of an edge of the map, in cells.
_MIN_GAIN = 12.0  # In deviance, for which an edge is moved.
_MAX_IN_PAIRS = 4  # Layers, whose products are summaries too.


def cells_at(places: Array, shape: tuple[int, ...], extent: Array) -> tuple[Array, ...]:
    """The indexes of the cells that hold places (n, 2), for a map that is stretched over the
    `extent` (2, 2): its lower corner and its upper one. A place beyond has the nearest cell."""
    scaled = (places - extent[0]) / (extent[1] - extent[0]) * shape
    return tuple(np.clip(scaled, 0, np.subtract(shape, 1)).astype(int).T)


class Habitat:
    """The placed maps of these `covariates`.

    If the log intensity is linear in some functions of the maps, the points' number and their means
    of those functions are sufficient (Baddeley, Rubak and Turner 2015, section 9.7). The shares of
    the points in each class of a map stand for any other curve.
    """

    def __init__(self, covariates: tuple[Covariate, ...]) -> None:
        self._layers = []
        for covariate in covariates:
            extent = np.array(covariate.placement["extent"])
            for name, layer in rasters.layers_of(covariate).items():
                layer = rasters.oriented(layer, covariate.placement)
                views, classes = rasters.views_of(name, layer), rasters.classes_of(layer)
                self._layers.append((name, extent, views, classes, np.unique(classes)))

    def __call__(self, places: Array, marks: dict[str, Array]) -> Iterator[Named]:
        """Of places (n, 2), and their marks by name."""
        at_points = {}
        for name, extent, views, classes, used in self._layers:
            cells = cells_at(places, classes.shape, extent)
            z = at_points[name] = views[name][cells]
            for label, view in views.items():
                yield Named(f"mean {label} at the points, in its sds", mean(view[cells]))
            yield Named(f"mean square of {name} at the points, in its sds", mean(z * z))
            counts = np.bincount(classes[cells], minlength=rasters.LEVELS + 1)[used]
            shares = np.sqrt(counts / np.float64(len(places)))
            yield Named(f"root of the points' share in class {{}} of {name}", shares, used + 1)
            for label, mark in marks.items():
                known = ~np.isnan(mark)
                yield Named(
                    f"correlation of {label} and {name}", correlation(mark[known], z[known])
                )
                yield Named(f"mean product of {label} and {name}", mean(mark[known] * z[known]))
        for first, second in combinations(list(at_points)[:_MAX_IN_PAIRS], 2):
            products = at_points[first] * at_points[second]
            yield Named(f"mean product of {first} and {second} at the points", mean(products))


def place_under(
    patterns: list[tuple[Array, Array]], window: Window, covariate: Covariate
) -> Placement | None:
    """The orientation and the extent under which simulated `patterns`, each of places (n, 2) and
    marks, depend most on the map. None if they do not clearly depend on it."""
    layers, deviance = list(rasters.layers_of(covariate).values()), _Deviance(patterns)
    if not layers or not (deviance.box[1] > deviance.box[0]).all():
        return None
    unoriented, tried = list(map(rasters.classes_of, layers)), []
    for orientation in rasters.ORIENTATIONS:
        classes = [rasters.oriented(each, orientation) for each in unoriented]
        layer = rasters.oriented(layers[0], orientation)
        for extent in _extents(layer, deviance.box, window, covariate):
            # The points' own box is always a little too small, so any other extent wins a tie.
            score = deviance(classes, extent) - _MIN_GAIN * np.allclose(extent, deviance.box)
            tried.append((score, orientation, classes, extent))
    _, orientation, classes, extent = max(tried, key=lambda each: each[0])
    best, extent = _refined(deviance, classes, extent)
    rng = np.random.default_rng(0)
    shuffled = [rng.permutation(each.ravel()).reshape(each.shape) for each in classes]
    if not rasters.is_clear(best, deviance(shuffled, extent), deviance.freedom(classes)):
        return None
    return {**orientation, "extent": extent.tolist()}


class _Deviance:
    """The sum over simulations of the G statistic of their points' classes against those of an even
    background, and of n R^2 of their marks on the classes. The `box` holds all the points."""

    def __init__(self, patterns: list[tuple[Array, Array]]) -> None:
        every = np.vstack([places for places, _ in patterns])
        self.box = np.array([every.min(axis=0), every.max(axis=0)])
        self._background = np.random.default_rng(0).uniform(
            self.box[0], self.box[1], (_BACKGROUND, 2)
        )
        some = [np.hstack(each)[:: len(each[0]) // _MAX_POINTS + 1] for each in patterns]
        self._count, self._places = len(some), np.vstack(some)[:, :2]
        self._owners = np.repeat(np.arange(len(some)), list(map(len, some)))
        marks = pd.DataFrame(np.vstack(some)[:, 2:]).groupby(self._owners)
        scores = (marks.obj - marks.transform("mean")) / marks.transform("std")
        self._marks = np.nan_to_num(scores.to_numpy(float), posinf=0, neginf=0)

    def freedom(self, layers: list[Array]) -> float:
        """Its mean, if nothing depends on the classes."""
        classes = sum(len(np.unique(layer)) - 1 for layer in layers)
        return float(classes * self._count * (1 + self._marks.shape[1]))

    def __call__(self, layers: list[Array], extent: Array) -> float:
        total, size = 0.0, rasters.LEVELS + 1
        for classes in layers:
            evenly = classes[cells_at(self._background, classes.shape, extent)]
            shares = (np.bincount(evenly, minlength=size) + 0.5) / _BACKGROUND
            bins = self._owners * size + classes[cells_at(self._places, classes.shape, extent)]
            counts = np.bincount(bins, minlength=self._count * size)
            expected = np.outer(counts.reshape(-1, size).sum(axis=1), shares).ravel()
            total += 2 * special.rel_entr(counts, expected).sum()
            for mark in self._marks.T:
                total += (np.bincount(bins, mark, len(counts)) ** 2 / np.maximum(counts, 1)).sum()
        return float(total)


def _extents(layer: Array, box: Array, window: Window, covariate: Covariate) -> list[Array]:
    """Those of the usual extents that hold the `box` of the simulated points: the box itself, in
    round numbers or from the origin; the declared window; cells of one unit; the box over the cells
    that are not empty; and the coordinates in the map's labels."""
    shape, sides = np.array(layer.shape), box[1] - box[0]
    extents = [box, box * [[0], [1]], np.array([window.low[:2], window.high[:2]])]
    for unit in (10 ** np.floor(np.log10(sides)) / parts for parts in (10, 1)):
        extents.append(np.array([np.floor(box[0] / unit), np.ceil(box[1] / unit)]) * unit)
    extents += [np.array([0 * shape, shape]) + start for start in (0.0, -0.5, 0.5)]
    filled = np.argwhere(layer > np.nan_to_num(layer, nan=np.nanmin(layer) - 1).min())
    if len(filled):
        cell = sides / (np.ptp(filled, axis=0) + 1)
        extents.append(box[0] + cell * np.array([0 * shape, shape]) - cell * filled.min(axis=0))
    axes = covariate.given.axes if isinstance(covariate.given, pd.DataFrame) else []
    if axes and all(axis.dtype.kind in "fiu" for axis in axes):
        ends = np.array([[axis.min(), axis.max()] for axis in axes], float).T
        ends += np.outer([-0.5, 0.5], (ends[1] - ends[0]) / (np.array(covariate.given.shape) - 1))
        extents += [ends, ends[:, ::-1]]
    return [each for each in extents if _holds(each, box)]


def _holds(extent: Array, box: Array) -> bool:
    slack = 1e-9 * (box[1] - box[0])
    return bool((extent[0] <= box[0] + slack).all() and (extent[1] >= box[1] - slack).all())


def _refined(deviance: _Deviance, classes: list[Array], extent: Array) -> tuple[float, Array]:
    """The best deviance and its extent, by a compass search over the four edges."""
    best = deviance(classes, extent)
    for move in _MOVES:
        has_moved = True
        while has_moved:
            has_moved = False
            for side, axis, sign in product((0, 1), (0, 1), (-1, 1)):
                moved = extent.copy()
                moved[side, axis] += sign * move * np.ptp(extent[:, axis]) / classes[0].shape[axis]
                if _holds(moved, deviance.box):
                    gain = deviance(classes, moved) - best
                    if gain > _MIN_GAIN:
                        best, extent, has_moved = best + gain, moved, True
    return best, extent
