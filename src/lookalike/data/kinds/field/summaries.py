"""Named summaries of a field, on the scale of the observed one.

Stored runs hold these numbers, so a change to any of them needs a kind of a new name.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
import scipy

from lookalike.data.structured import Named, correlation, mean, quantiles
from lookalike.support.arrays import Array

_LEVELS = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
_MAX_SORTED = 20_000  # Cells, for the quantiles.
_LOWEST = {2: 6, 3: 3}  # By the dimensions: the cosine coefficients along each axis that are kept.
_MIN_CELLS = 16  # Of the coarsest level of the pyramid.
_FLOOR = 1e-4  # Of the observed variance. It is added under a logarithm.
_LARGEST = 1e15  # In observed sds, so that powers stay finite.
_AHEAD, _BEHIND, _EVEN, _ODD = np.s_[1:], np.s_[:-1], np.s_[:-1:2], np.s_[1::2]
_MAX_LAYERS = 3  # That get all summaries. Further ones have the law of their values alone.


class FieldBasis:
    """For the observed layers, which are arrays of one shape.

    A stationary Gaussian field is known by its variogram and its spectrum. The lowest cosine
    coefficients and the place of the peak see what stands at a fixed place. Other fields differ in
    their patches, and in the mean moduli of their Haar wavelets (Bruna and Mallat 2013).
    """

    def __init__(self, observed: list[Array]) -> None:
        self._scales = [
            (float(np.nanmean(each)), float(np.nanstd(each)) or 1.0) for each in observed
        ]
        shape, dimensions = observed[0].shape, observed[0].ndim
        steps = np.eye(dimensions, dtype=int)
        diagonals = [a + sign * b for a, b in combinations(steps, 2) for sign in (1, -1)]
        longer = [lag * step for lag in (2, 4, 8) for step in steps if lag < step @ shape]
        self._lags = [*steps, *diagonals, *longer]
        self._lag_names = [str(tuple(lag.tolist())) for lag in self._lags]
        self._lowest = tuple(slice(min(n, _LOWEST[dimensions])) for n in shape)
        self._orders = list(product(*(range(each.stop) for each in self._lowest)))[1:]
        self._bands, self._band_names = _bands(shape)
        self._band_sizes = np.bincount(self._bands)

    def __call__(self, layers: list[Array]) -> Iterator[Named]:
        filled = []
        for number, (layer, (centre, scale)) in enumerate(zip(layers, self._scales, strict=True)):
            z = np.clip((layer - centre) / scale, -_LARGEST, _LARGEST)
            known = z[~np.isnan(z)]
            level = mean(known)
            filled.append(z - level if known.size == z.size else np.nan_to_num(z - level))
            found = list(_law(known, level, centre, scale))
            if number < _MAX_LAYERS:
                found += [*self._second_order(z, filled[-1], scale), *_pyramid(filled[-1])]
                found += _patches(z)
            suffix = f" in layer {number + 1}" * (len(layers) > 1)
            yield from (each._replace(name=each.name + suffix) for each in found)
        for (i, first), (j, second) in combinations(enumerate(filled[:_MAX_LAYERS], 1), 2):
            name = f"correlation of layers {i} and {j}"
            yield Named(name, correlation(first.ravel(), second.ravel()))

    def _second_order(self, z: Array, centred: Array, scale: float) -> Iterator[Named]:
        found = np.array([variogram(z, lag) for lag in self._lags])
        yield Named("variogram at lag {}", found[: z.ndim] * scale**2, self._lag_names[: z.ndim])
        yield Named("log variogram at lag {}", np.log((found + _FLOOR) * scale**2), self._lag_names)
        relative = found[: z.ndim] / (mean(centred * centred) + _FLOOR)
        yield Named("variogram over the variance at lag {}", relative, self._lag_names[: z.ndim])
        cosines = scipy.fft.dctn(centred, norm="ortho")
        powers = np.bincount(self._bands, cosines.ravel() ** 2) / self._band_sizes
        yield Named("log power at {}", np.log(powers[1:] + _FLOOR), self._band_names)
        trends = cosines[self._lowest].ravel()[1:] * scale / np.sqrt(z.size)
        yield Named("large-scale trend of order {}", trends, self._orders)


def variogram(layer: Array, lag: Array) -> float:
    """Half the mean squared difference of the cells that lie so far apart (Matheron 1963)."""
    steps = lag.tolist()
    ahead = tuple([slice(step, None) if step >= 0 else slice(step) for step in steps])
    behind = tuple([slice(-step) if step > 0 else slice(-step, None) for step in steps])
    differences = (layer[ahead] - layer[behind]).ravel()
    if np.isnan(total := differences @ differences):
        differences = differences[~np.isnan(differences)]
        total = differences @ differences
    return float(total / np.float64(2 * len(differences)))


def _law(z: Array, level: float, centre: float, scale: float) -> Iterator[Named]:
    centred = z - level
    squares = centred * centred
    variance = mean(squares) + _FLOOR
    yield Named("mean of the field", centre + scale * level)
    yield Named("log sd of the field", np.log(variance * scale**2) / 2)
    yield Named("skewness of the field", np.arcsinh(mean(squares * centred) / variance**1.5))
    yield Named("log kurtosis of the field", np.log(mean(squares * squares) / variance**2 + 1))
    yield quantiles("the field", centre + scale * z[:: len(z) // _MAX_SORTED + 1], _LEVELS)


def _bands(shape: tuple[int, ...]) -> tuple[Array, list[str]]:
    """For each cosine coefficient its band, and their names. Band 0 is the mean alone, and the
    others are half-octave rings, split by whether the waves run along one axis."""
    waves = np.stack(np.meshgrid(*(np.arange(n) / n for n in shape), indexing="ij")).reshape(
        len(shape), -1
    )
    radii = np.linalg.norm(waves, axis=0)
    # The longest waves are few, so they share a ring.
    rings = np.floor(2 * np.log2(np.clip(radii, 2.9 / np.prod(shape) ** (1 / len(shape)), 0.99)))
    axes = np.where(waves.max(axis=0) > 0.87 * radii, waves.argmax(axis=0), -1)
    keys, bands = np.unique(np.column_stack([rings, axes])[1:], axis=0, return_inverse=True)
    names = [
        f"wavelengths near {2 ** (0.75 - ring / 2):.2g} cells, "
        + (f"along axis {axis:.0f}" if axis >= 0 else "oblique")
        for ring, axis in keys
    ]
    return np.append(0, bands.ravel() + 1), names


def _pyramid(layer: Array) -> Iterator[Named]:
    """At each scale, from means over blocks that double in side."""
    side, axes = 1, [(slice(None),) * axis for axis in range(layer.ndim)]
    while layer.size >= _MIN_CELLS:
        at = f"at a scale of {side} cell{'s' * (side > 1)}"
        steps = np.concatenate(
            [layer[(*axis, _AHEAD)] - layer[(*axis, _BEHIND)] for axis in axes], None
        )
        roughness = np.sqrt(mean(steps * steps) + _FLOOR)
        yield Named(f"smoothness {at}", mean(np.abs(steps)) / roughness)
        yield Named(f"{{}} value {at}", (layer.max(), layer.min()), ("highest", "lowest"))
        if side == 2:
            yield from _peak(layer, side)
        for axis, length in zip(axes, layer.shape, strict=True):
            if length > 2:
                layer = (layer[(*axis, _EVEN)] + layer[(*axis, _ODD)]) / 2
        side *= 2


def _peak(layer: Array, side: int) -> Iterator[Named]:
    """The centre and spread of what stands above the mean, with the highest cells counting most."""
    weights = np.maximum(layer, 0) ** 3
    weights, axes = weights / weights.sum(), range(layer.ndim)
    margins = [weights.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes]
    places = [side * np.arange(len(each)) for each in margins]
    centres = [each @ own for each, own in zip(margins, places, strict=True)]
    spreads = [m @ (x - at) ** 2 for m, x, at in zip(margins, places, centres, strict=True)]
    yield Named("place of the peak along axis {}", centres, axes)
    yield Named("log width of the peak", np.log(sum(spreads) + 1) / 2)


def _patches(z: Array) -> list[Named]:
    """Of the cells above the observed mean."""
    labels, count = scipy.ndimage.label(z > 0)
    largest = np.bincount(labels.ravel())[1:].max(initial=0)
    return [
        Named("root of the number of high patches", np.sqrt(count)),
        Named("log size of the largest high patch", np.log1p(largest)),
    ]
