"""Maps that are covariates of another: how they lie, and the summaries of that one given them."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from lookalike.data import rasters
from lookalike.data.covariates import Covariate, Placement
from lookalike.data.structured import Named, mean
from lookalike.support.arrays import Array

_SAME_ASPECT = 0.1  # The largest log ratio of two maps' proportions, if they show one area.
_CLEAR_GAIN = 1.2  # The factor by which another orientation must beat that of the data.
_FLOOR = 1e-4  # Of the observed variance. It is added under a logarithm.


def resampled(layer: Array, shape: tuple[int, ...]) -> Array:
    """A map stretched to this shape: by the means of finer cells, or the nearest coarser one."""
    for axis, wanted in enumerate(shape):
        size = layer.shape[axis]
        if size > wanted:
            starts = np.arange(wanted) * size // wanted
            counts = np.expand_dims(np.diff(starts, append=size), 1 - axis)
            layer = np.add.reduceat(layer, starts, axis) / counts
        else:
            layer = layer.take(((np.arange(wanted) + 0.5) * size / wanted).astype(int), axis)
    return layer


def placed_layers(covariates: tuple[Covariate, ...], shape: tuple[int, ...]) -> dict[str, Array]:
    """All their maps by name, cell for cell as a map of this shape."""
    return {
        name: resampled(rasters.oriented(layer, covariate.placement), shape)
        for covariate in covariates
        for name, layer in rasters.layers_of(covariate).items()
    }


def place_under(maps: Array, covariate: Covariate, *, may_be_rows: bool) -> Placement | None:
    """The orientation under which simulated `maps` (m, lines, columns) depend most on the
    covariate, or None if they do not clearly depend on it. If both `may_be_rows` of one table, a
    cell must depend more on its own cell than on the others of its row."""
    shape, tried = maps.shape[1:], []
    layers = list(rasters.layers_of(covariate).values())
    centred = maps - np.nanmean(maps, axis=(1, 2), keepdims=True)
    z = np.nan_to_num(centred / (np.nanstd(maps, axis=(1, 2), keepdims=True) + 1e-300))
    for orientation in rasters.ORIENTATIONS if layers else ():
        turned = [rasters.oriented(layer, orientation) for layer in layers]
        if np.ptp(np.log(np.divide(turned[0].shape, shape))) <= _SAME_ASPECT:
            classes = [rasters.classes_of(resampled(layer, shape)) for layer in turned]
            tried.append((_explained(z, classes), orientation, classes))
    if not tried:
        return None
    best = max(tried, key=lambda each: each[0])
    explained, orientation, classes = best if best[0] > _CLEAR_GAIN * tried[0][0] else tried[0]
    shifted = [np.roll(each, shape[1] // 2, axis=1) for each in classes]
    baseline = _explained(z, shifted) if may_be_rows else 0.0
    freedom = len(maps) * sum(len(np.unique(each)) - 1 for each in classes)
    return orientation if rasters.is_clear(explained, baseline, freedom) else None


def _explained(z: Array, layers: list[Array]) -> float:
    """The sum of n R^2 of standardised maps z on each layer's classes."""
    total = 0.0
    for classes in layers:
        counts = np.maximum(np.bincount(classes.ravel()), 1)
        total += sum((np.bincount(classes.ravel(), each.ravel()) ** 2 / counts).sum() for each in z)
    return total


class Underlay:
    """Summaries of maps given these `layers` of their shape.

    The products with a covariate are sufficient for its slope in a generalised linear model. Those
    with its local mean and its Laplacian serve where neighbours depend on each other, as in
    generalised least squares.
    """

    def __init__(self, layers: dict[str, Array]) -> None:
        self._classes = {name: rasters.classes_of(layer).ravel() for name, layer in layers.items()}
        terms: dict[str, Array] = {}
        for name, layer in layers.items():
            terms |= (views := rasters.views_of(name, layer))
            terms[f"the square of {name}"] = views[name] ** 2
            terms[f"the local mean of {name}"] = ndimage.uniform_filter(views[name], 3)
            terms[f"the Laplacian of {name}"] = ndimage.laplace(views[name])
        self._names, self._terms = list(terms), np.array([each.ravel() for each in terms.values()])
        self._terms -= self._terms.mean(axis=1, keepdims=True)
        self._solver = np.linalg.pinv(self._terms.T, 1e-8)

    def __call__(self, z: Array, name: str) -> Iterator[Named]:
        """Of the map with this name, in the observed one's sds."""
        level = mean(z[~np.isnan(z)])
        centred = np.nan_to_num(z - level).ravel()
        slopes = self._solver @ centred
        residuals = centred - slopes @ self._terms
        variance = mean(residuals**2) + _FLOOR
        products = self._terms @ centred / z.size
        yield Named(f"covariance of {name} and {{}}", products, self._names)
        relative = products / (mean(centred**2) + _FLOOR)
        yield Named(f"covariance of {name} and {{}}, over its variance", relative, self._names)
        spreads = self._terms @ residuals**2 / (z.size * variance)
        yield Named(f"trend of the residual variance of {name} in {{}}", spreads, self._names)
        yield Named(f"log residual variance of {name}", np.log(variance))
        steps = [mean(np.diff(residuals.reshape(z.shape), axis=axis) ** 2) for axis in (0, 1)]
        roughness = np.log(np.add(steps, _FLOOR))
        yield Named(f"log residual variogram of {name} along axis {{}}", roughness, (0, 1))
        for covariate, classes in self._classes.items():
            means = level + np.bincount(classes, centred) / np.bincount(classes)
            yield Named(
                f"mean of {name} in class {{}} of {covariate}", means, range(1, len(means) + 1)
            )
