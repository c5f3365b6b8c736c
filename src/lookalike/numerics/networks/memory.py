"""A network with a memory: a gated linear recurrence, as in Martin and Cundy (2018).

    e_t = gate(V [x_t; 1]),    (g_t, u_t) = U [e_t; x_t; 1],    a_t = 1 / (1 + exp(-g_t))
    h_t = +-a_t h_t-1 + s (1 - k a_t) u_t,    m_t = h_t / (1 + h_t^2)^(1/4)

and the perceptron of `layers` maps [m_t; x_t] to the law of y_t, as in `intervals`. States with
k = 0 add up, as a Hawkes intensity does. Those with k = 1 average, as Q-learning, GARCH and a
Kalman filter do. Only the elementwise scan is sequential, so the layers stay matrix products.

Examples lie in the order of time. The last input is 1 if an example follows the one before, and 0
if it begins a sequence, which empties the memory. The weights are V, U and then the perceptron's.
"""

import numpy as np

from lookalike.numerics.networks import intervals, layers, mixture
from lookalike.numerics.networks.kernels import CHUNK, GRADIENT, WEIGHTS, Shape, update
from lookalike.numerics.networks.layers import HALF, ONE
from lookalike.numerics.networks.mixture import ZERO, fast_exp
from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled, compiled_in_place

# The states start with these decays, and so with memories of one to thirty steps. A moving-average
# process remembers with alternating signs.
FIRST_DECAYS = np.array([-0.5, 0.3, 0.7, 0.9, 0.5, 0.75, 0.9, 0.97], np.float32)
_AVERAGING = np.array([0, 0, 0, 0, 1, 1, 1, 1], np.float32)  # k.
_SIGNS, STATES = np.sign(FIRST_DECAYS), len(FIRST_DECAYS)
# s. White noise then gives each state the same variance.
_SCALES = np.sqrt(ONE - FIRST_DECAYS**2) / (ONE - _AVERAGING * FIRST_DECAYS)
_DECAY, _PREVIOUS, _STATE = range(3)  # The rows of a scan's record.


@compiled
def train_steps(
    state: Array,
    counters: Array,
    x: Array,
    y: Array,
    batches: Array,
    rates: Array,
    decays: Array,
    averaging: float,
    shape: Shape,
    carried: Array,
) -> None:
    """As `kernels.train_steps`, by truncated backpropagation through time (Williams and Peng 1990).

    A batch is a stretch of examples from each of some lanes, one after another. Each lane goes on
    where it ended in the last step, from the memory that it has `carried` (lanes, STATES).
    """
    width, components, count = shape
    inputs, batch = x.shape[1], batches.shape[1]
    states, slopes = layers.workspace(STATES + inputs, width, batch)
    encoded, bends, drives, record = _workspace(inputs, width, batch)
    spare, targets = np.empty(states.shape, np.float32), np.empty((2, batch), np.float32)
    outputs, errors = np.empty((count, batch), np.float32), np.empty((count, batch), np.float32)
    parts, shares = mixture.scratch(2, components, batch)
    lower, upper, head = _split(state[WEIGHTS], inputs, width)
    by_lower, by_upper, by_head = _split(state[GRADIENT], inputs, width)
    first = layers.matrix(head, 0, STATES + inputs, width)
    for step in range(len(batches)):
        _gather(x, y, batches[step], encoded[width:], targets)
        _remember(lower, upper, encoded, bends, drives, record, carried, states[-1, width:])
        layers.forward(head, states, slopes, outputs)
        intervals.evaluate(outputs, targets, parts, shares)
        intervals.loss_derivatives(outputs, parts, shares, errors)
        layers.backward(head, states, slopes, errors, spare, by_head)
        # The perceptron reads the memory in its first layer and in its last.
        np.dot(first.T, slopes[0], spare[1, : STATES + inputs + 1])
        layers.add(spare[1, :STATES].ravel(), spare[0, width : width + STATES].ravel())
        _scan_back(spare[1, :STATES], record, encoded[-2], len(carried), drives)
        np.dot(drives, encoded.T, by_upper)
        np.dot(upper.T, drives, spare[0, : len(encoded)])
        layers.multiply(bends.ravel(), spare[0].ravel())
        np.dot(bends, encoded[width:].T, by_lower)
        update(state, counters, rates[step], decays, averaging)


@compiled
def log_densities(weights: Array, x: Array, y: Array, shape: Shape) -> Array:
    """ln q(y_t | x_1, ..., x_t) (n,), for x (n, d) and y (n, 2), in constant working memory."""
    width, components, count = shape
    inputs = x.shape[1]
    states, slopes = layers.workspace(STATES + inputs, width, CHUNK)
    encoded, bends, drives, record = _workspace(inputs, width, CHUNK)
    outputs, targets = np.empty((count, CHUNK), np.float32), np.zeros((2, CHUNK), np.float32)
    parts, shares = mixture.scratch(2, components, CHUNK)
    lower, upper, head = _split(weights, inputs, width)
    carried, found = np.zeros((1, STATES), np.float32), np.empty(CHUNK, np.float32)
    result, places = np.empty(len(x)), np.empty(CHUNK, np.int64)
    for start in range(0, len(x), CHUNK):
        used = min(CHUNK, len(x) - start)
        for b in range(used):
            places[b] = start + b
        _gather(x, y, places[:used], encoded[width:], targets)
        _remember(lower, upper, encoded, bends, drives, record, carried, states[-1, width:])
        layers.forward(head, states, slopes, outputs)
        intervals.evaluate(outputs, targets, parts, shares)
        intervals.log_density(parts, shares, found)
        for b in range(used):
            result[start + b] = found[b]
    return result


@compiled
def _workspace(inputs: int, width: int, batch: int) -> tuple[Array, Array, Array, Array]:
    """[e; x; 1], the slopes of e's gates, [g; u], and the scan's record."""
    return (
        np.ones((width + inputs + 1, batch), np.float32),
        np.empty((width, batch), np.float32),
        np.empty((2 * STATES, batch), np.float32),
        np.empty((3, STATES, batch), np.float32),
    )


@compiled
def _split(weights: Array, inputs: int, width: int) -> tuple[Array, Array, Array]:
    """Views of V, of U and of the perceptron's weights."""
    middle = width * (inputs + 1)
    end = middle + 2 * STATES * (width + inputs + 1)
    return (
        weights[:middle].reshape(width, inputs + 1),
        weights[middle:end].reshape(2 * STATES, width + inputs + 1),
        weights[end:],
    )


@compiled_in_place
def _gather(x: Array, y: Array, places: Array, inputs: Array, targets: Array) -> None:
    for b in range(len(places)):
        for i in range(x.shape[1]):
            inputs[i, b] = x[places[b], i]
        targets[0, b], targets[1, b] = y[places[b], 0], y[places[b], 1]


@compiled
def _remember(
    lower: Array,
    upper: Array,
    encoded: Array,
    bends: Array,
    drives: Array,
    record: Array,
    carried: Array,
    read: Array,
) -> None:
    """Fill what the perceptron will `read`, [m; x; 1], from the x that stands in `encoded`."""
    width = len(lower)
    np.dot(lower, encoded[width:], bends)
    layers.gate(bends.ravel(), encoded.ravel())
    np.dot(upper, encoded, drives)
    _scan(drives, encoded[-2], carried, record, read)
    for i in range(len(encoded) - width):
        for b in range(encoded.shape[1]):
            read[STATES + i, b] = encoded[width + i, b]


@compiled_in_place
def _scan(drives: Array, follows: Array, carried: Array, record: Array, read: Array) -> None:
    batch = drives.shape[1]
    length = batch // len(carried)
    for k in range(STATES):
        decay, previous, state = record[_DECAY, k], record[_PREVIOUS, k], record[_STATE, k]
        for b in range(batch):
            decay[b] = ONE / (ONE + fast_exp(-drives[k, b]))
        for b in range(batch):
            state[b] = _SCALES[k] * (ONE - _AVERAGING[k] * decay[b]) * drives[STATES + k, b]
        for lane in range(len(carried)):
            h = carried[lane, k]
            for b in range(lane * length, (lane + 1) * length):
                # A choice, since a product would let one sequence's overflow into the next.
                previous[b] = h = h if follows[b] else ZERO
                state[b] = h = _SIGNS[k] * decay[b] * h + state[b]
            carried[lane, k] = h
        for b in range(batch):
            read[k, b] = state[b] / np.sqrt(np.sqrt(ONE + state[b] * state[b]))


@compiled_in_place
def _scan_back(errors: Array, record: Array, follows: Array, lanes: int, drives: Array) -> None:
    """From the loss's derivatives `errors` by m, replace g and u in `drives` by those by them."""
    batch = drives.shape[1]
    length = batch // lanes
    for k in range(STATES):
        decay, previous, state = record[_DECAY, k], record[_PREVIOUS, k], record[_STATE, k]
        error = errors[k]
        for b in range(batch):
            square = state[b] * state[b]
            error[b] *= (ONE + HALF * square) / ((ONE + square) * np.sqrt(np.sqrt(ONE + square)))
        for lane in range(lanes):
            later = ZERO
            for b in range((lane + 1) * length - 1, lane * length - 1, -1):
                error[b] += later
                later = error[b] * (_SIGNS[k] * decay[b] * follows[b])
        for b in range(batch):
            by_decay = _SIGNS[k] * previous[b] - _AVERAGING[k] * _SCALES[k] * drives[STATES + k, b]
            drives[k, b] = error[b] * by_decay * decay[b] * (ONE - decay[b])
        for b in range(batch):
            drives[STATES + k, b] = error[b] * _SCALES[k] * (ONE - _AVERAGING[k] * decay[b])
