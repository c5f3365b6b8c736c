"""Whole passes of one network: steps of training, and densities."""

import numpy as np

from lookalike.numerics.networks import intervals, layers, mixture
from lookalike.numerics.networks.layers import ONE
from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled, compiled_in_place

Shape = tuple[int, int, int]  # The width, the components and the outputs.
# Whether y is a point, and whether it is an interval: one of the two is None. Numba drops the
# branch of an argument that is None, so a run compiles only the density that it uses.
Flag = bool | None

WEIGHTS, AVERAGED, MOMENTUM, SQUARES, GRADIENT = range(5)  # The rows of a member's state.
_MOMENTUM_RATE, _SQUARES_RATE = np.float32(0.1), np.float32(0.01)  # Adam's 1 - beta.
_EPSILON = np.float32(1e-6)
_CLIP = 2.0  # Times the running norm: one far-out simulation must not undo what was learned.
_NORM_RATE = 0.05
CHUNK = 256  # Points at a time, which keeps the layers in the cache.


@compiled
def train_steps(
    state: Array,
    counters: Array,
    c: Array,
    y: Array,
    batches: Array,
    rates: Array,
    decays: Array,
    averaging: float,
    shape: Shape,
    point: Flag,
    interval: Flag,
) -> None:
    """One step of AdamW for each row of `batches`, which index c (n, d) and y (n, m).

    `counters` are the steps so far and the gradient's running norm, and `decays` each weight's.
    """
    width, components, count = shape
    inputs, size, batch = c.shape[1], y.shape[1], batches.shape[1]
    states, slopes = layers.workspace(inputs, width, batch)
    spare, targets = np.empty(states.shape, np.float32), np.empty((size, batch), np.float32)
    outputs, errors = np.empty((count, batch), np.float32), np.empty((count, batch), np.float32)
    parts, shares = mixture.scratch(size, components, batch)
    for step in range(len(batches)):
        for b in range(batch):
            for i in range(inputs):
                states[-1, width + i, b] = c[batches[step, b], i]
            for i in range(size):
                targets[i, b] = y[batches[step, b], i]
        layers.forward(state[WEIGHTS], states, slopes, outputs)
        if interval is not None:
            intervals.evaluate(outputs, targets, parts, shares)
            intervals.loss_derivatives(outputs, parts, shares, errors)
        if point is not None:
            mixture.evaluate(outputs, targets, parts, shares)
            mixture.loss_derivatives(outputs, targets, parts, shares, errors)
        layers.backward(state[WEIGHTS], states, slopes, errors, spare, state[GRADIENT])
        update(state, counters, rates[step], decays, averaging)


@compiled_in_place
def update(state: Array, counters: Array, rate: float, decays: Array, averaging: float) -> None:
    """One step of AdamW along the state's gradient, clipped, and of the weights' running mean."""
    gradient, total = state[GRADIENT], np.float32(0)
    for at in range(len(gradient)):
        total += gradient[at] * gradient[at]
    norm = np.sqrt(np.float64(total))
    if not 0 < norm < np.inf:
        return
    clipped = min(norm, _CLIP * counters[1]) if counters[0] else norm
    counters[0] += 1
    counters[1] += (clipped - counters[1]) * max(_NORM_RATE, 1 / counters[0])
    scale, shrink = np.float32(clipped / norm), np.float32(rate)
    unbiased = np.sqrt(1 - (1.0 - _SQUARES_RATE) ** counters[0])
    stride = np.float32(rate * unbiased / (1 - (1.0 - _MOMENTUM_RATE) ** counters[0]))
    blend = np.float32(max(averaging, 4 / (3 + counters[0])))
    weights, averaged, momentum, squares = (
        state[WEIGHTS],
        state[AVERAGED],
        state[MOMENTUM],
        state[SQUARES],
    )
    for at in range(len(gradient)):
        g = gradient[at] * scale + _EPSILON * _EPSILON  # Subnormal numbers would be slow.
        momentum[at] += _MOMENTUM_RATE * (g - momentum[at])
        squares[at] += _SQUARES_RATE * (g * g - squares[at])
    for at in range(len(gradient)):
        step = stride * momentum[at] / (np.sqrt(squares[at]) + _EPSILON)
        weights[at] = weights[at] * (ONE - shrink * decays[at]) - step
    for at in range(len(gradient)):
        averaged[at] += blend * (weights[at] - averaged[at])


@compiled
def log_densities(
    weights: Array, c: Array, y: Array, offsets: Array, shape: Shape, point: Flag, interval: Flag
) -> Array:
    """ln q(y_i + offset_j | c_i), of shape (j, n), for c (n, d), y (n, m) and offsets (j, m)."""
    width, components, count = shape
    inputs, size = c.shape[1], y.shape[1]
    states, slopes = layers.workspace(inputs, width, CHUNK)
    outputs, own = np.empty((count, CHUNK), np.float32), np.zeros((size, CHUNK), np.float32)
    targets, found = np.empty(own.shape, np.float32), np.empty(CHUNK, np.float32)
    parts, shares = mixture.scratch(size, components, CHUNK)
    result = np.empty((len(offsets), len(c)))
    for start in range(0, len(c), CHUNK):
        used = min(CHUNK, len(c) - start)
        for b in range(used):
            for i in range(inputs):
                states[-1, width + i, b] = c[start + b, i]
            for i in range(size):
                own[i, b] = y[start + b, i]
        layers.forward(weights, states, slopes, outputs)
        for j in range(len(offsets)):
            for i in range(size):
                for b in range(CHUNK):
                    targets[i, b] = own[i, b] + offsets[j, i]
            if interval is not None:
                intervals.evaluate(outputs, targets, parts, shares)
                intervals.log_density(parts, shares, found)
            if point is not None:
                mixture.evaluate(outputs, targets, parts, shares)
                mixture.log_density(outputs, targets, parts, shares, found)
            for b in range(used):
                result[j, start + b] = found[b]
    return result
