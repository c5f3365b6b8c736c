"""A network's Gaussian mixture for one value: its distribution function and its quantiles."""

import math

import numpy as np

from lookalike.numerics.networks import layers
from lookalike.numerics.networks.kernels import CHUNK
from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled

_WEIGHT, _MEAN, _SD = range(3)
_ROOT_HALF, _PEAK = math.sqrt(0.5), (2 * math.pi) ** -0.5
_TOLERANCE, _MAX_STEPS = 1e-4, 40


@compiled
def mixtures(weights: Array, x: Array, width: int, components: int) -> Array:
    """Each component's weight, mean and sd (n, components, 3) at the inputs x (n, d). See
    `numerics.networks.mixture` for the network's outputs."""
    states, slopes = layers.workspace(x.shape[1], width, CHUNK)
    outputs = np.empty((2 + 3 * components, CHUNK), np.float32)
    laws = np.empty((len(x), components, 3), np.float32)
    for start in range(0, len(x), CHUNK):
        used = min(CHUNK, len(x) - start)
        for b in range(used):
            for i in range(x.shape[1]):
                states[-1, width + i, b] = x[start + b, i]
        layers.forward(weights, states, slopes, outputs)
        for b in range(used):
            scale, total = math.exp(min(max(outputs[1, b], -16), 16)), 0.0
            for k in range(components):
                share = math.exp(min(max(outputs[2 + 3 * k, b], -40), 40))
                sd = scale * math.exp(-min(max(outputs[4 + 3 * k, b], -16), 16))
                laws[start + b, k, _WEIGHT], laws[start + b, k, _SD] = share, sd
                laws[start + b, k, _MEAN] = outputs[0, b] + scale * outputs[3 + 3 * k, b]
                total += share
            for k in range(components):
                laws[start + b, k, _WEIGHT] /= total
    return laws


@compiled
def chances_below(laws: Array, values: Array) -> Array:
    """F(value) for each of n laws and values."""
    chances = np.zeros(len(laws))
    for at in range(len(laws)):
        for k in range(laws.shape[1]):
            z = (values[at] - laws[at, k, _MEAN]) / laws[at, k, _SD]
            chances[at] += laws[at, k, _WEIGHT] * math.erfc(-z * _ROOT_HALF) / 2
    return chances


@compiled
def quantiles(laws: Array, scores: Array) -> Array:
    """The values (n,) at which F = Phi(score), by Newton's method within a shrinking bracket.
    The upper half is mirrored, so that both tails keep their digits."""
    values = np.empty(len(laws))
    for at in range(len(laws)):
        sign, score = (1.0, scores[at]) if scores[at] < 0 else (-1.0, -scores[at])
        wanted, low, high, value = math.erfc(-score * _ROOT_HALF) / 2, np.inf, -np.inf, 0.0
        for k in range(laws.shape[1]):
            alone = sign * laws[at, k, _MEAN] + laws[at, k, _SD] * score
            low, high = min(low, alone), max(high, alone)
            value += laws[at, k, _WEIGHT] * alone
        for _ in range(_MAX_STEPS):
            excess, density = -wanted, 1e-300
            for k in range(laws.shape[1]):
                z = (value - sign * laws[at, k, _MEAN]) / laws[at, k, _SD]
                excess += laws[at, k, _WEIGHT] * math.erfc(-z * _ROOT_HALF) / 2
                density += laws[at, k, _WEIGHT] * _PEAK * math.exp(-z * z / 2) / laws[at, k, _SD]
            if abs(excess) < _TOLERANCE * wanted:
                break
            low, high = (low, value) if excess > 0 else (value, high)
            value -= excess / density
            if not low < value < high:
                value = (low + high) / 2
        values[at] = sign * value
    return values


def moments(laws: Array) -> tuple[Array, Array]:
    """The means and sds (...) of laws (..., components, 3)."""
    weights, means, sds = np.moveaxis(laws, -1, 0)
    mean = (weights * means).sum(axis=-1)
    return mean, np.sqrt((weights * (sds**2 + (means - mean[..., None]) ** 2)).sum(axis=-1))
