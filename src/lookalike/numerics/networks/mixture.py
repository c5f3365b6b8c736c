"""The network's outputs as a Gaussian mixture for y (m,), or as the chance of an event.

    z = (y - shift) / exp(scale),    e_k = z - mean_k,    u_k = exp(precision_k) (e_k + L_k e_k)
    q(y) = sum_k softmax(logit)_k N(u_k; 0, I) exp(sum(precision_k) - sum(scale))

The outputs are the shift (m) and scale (m), then for each component its logit, mean (m),
precision (m) and, if it is `correlated`, the strictly lower triangle of L by rows. Densities leave
out the constant (2 pi)^(-m/2). With no components the one output is the log odds that y is 1.
"""

import numpy as np

from lookalike.numerics.networks.layers import HALF, ONE
from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled, compiled_in_place

ZERO = np.float32(0)
_LARGEST_EXPONENT = np.float32(16)  # Beyond it, squares of scales leave single precision's digits.
_SQUARINGS = 6
_REDUCTION = np.float32(2.0**-_SQUARINGS)
_C3, _C4, _C5 = np.float32(1 / 6), np.float32(1 / 24), np.float32(1 / 120)


def output_count(size: int, components: int, correlated: bool) -> int:
    """How many outputs describe a y of this size."""
    each = 1 + 2 * size + correlated * size * (size - 1) // 2
    return 2 * size + components * each if components else 1


@compiled
def scratch(size: int, components: int, batch: int) -> tuple[Array, Array]:
    """Room for e, u and exp(precision) of each component, with z and exp(-scale) after the last;
    and for each component's share of the density, and of the weights, with their totals."""
    parts = np.empty((components + 1, 3, size, batch), np.float32)
    return parts, np.empty((2, components + 2, batch), np.float32)


@compiled_in_place
def fast_exp(x: np.float32) -> np.float32:
    """Within 1e-5, and unlike the library's it vectorises: a Taylor polynomial, squared."""
    r = min(max(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT) * _REDUCTION
    value = ONE + r * (ONE + r * (HALF + r * (_C3 + r * (_C4 + r * _C5))))
    for _ in range(_SQUARINGS):
        value *= value
    return value


@compiled_in_place
def evaluate(outputs: Array, y: Array, parts: Array, shares: Array) -> None:
    """Fill the scratch arrays for outputs (o, b) and y (m, b).

    The functions that read them do not call this, since each caller would compile it once more.
    """
    size, batch = y.shape
    components = len(parts) - 1
    if not components:
        return
    each = (len(outputs) - 2 * size) // components
    for i in range(size):
        for b in range(batch):
            parts[components, 1, i, b] = fast_exp(-outputs[size + i, b])
        for b in range(batch):
            parts[components, 0, i, b] = (y[i, b] - outputs[i, b]) * parts[components, 1, i, b]
    for k in range(components):
        logit = 2 * size + k * each
        mean, precision, lower = logit + 1, logit + 1 + size, logit + 1 + 2 * size
        e, u, factor, term = parts[k, 0], parts[k, 1], parts[k, 2], shares[0, k]
        for b in range(batch):
            term[b] = shares[1, k, b] = outputs[logit, b]
        for i in range(size):
            for b in range(batch):
                e[i, b] = u[i, b] = parts[components, 0, i, b] - outputs[mean + i, b]
            for j in range(i if each > 1 + 2 * size else 0):
                row = lower + i * (i - 1) // 2 + j
                for b in range(batch):
                    u[i, b] += outputs[row, b] * e[j, b]
            for b in range(batch):
                factor[i, b] = fast_exp(outputs[precision + i, b])
            for b in range(batch):
                u[i, b] *= factor[i, b]
            for b in range(batch):
                term[b] += (
                    min(outputs[precision + i, b], _LARGEST_EXPONENT) - HALF * u[i, b] * u[i, b]
                )
    softmax_rows(shares[0])
    softmax_rows(shares[1])


@compiled_in_place
def softmax_rows(rows: Array) -> None:
    """Of all but the last two rows, which get the largest term and the sum of exp(term - it)."""
    count, batch = len(rows) - 2, rows.shape[1]
    largest, total = rows[count], rows[count + 1]
    for b in range(batch):
        largest[b], total[b] = rows[0, b], ZERO
    for k in range(1, count):
        for b in range(batch):
            largest[b] = max(largest[b], rows[k, b])
    for k in range(count):
        for b in range(batch):
            rows[k, b] = fast_exp(rows[k, b] - largest[b])
        for b in range(batch):
            total[b] += rows[k, b]
    for k in range(count):
        for b in range(batch):
            rows[k, b] /= total[b]


@compiled_in_place
def log_density(outputs: Array, y: Array, parts: Array, shares: Array, result: Array) -> None:
    """Fill `result` (b,) with ln q(y), after `evaluate`."""
    size, batch = y.shape
    components = len(parts) - 1
    if not components:
        for b in range(batch):
            against = outputs[0, b] * (ONE - y[0, b] - y[0, b])
            result[b] = -max(against, ZERO) - np.log(ONE + fast_exp(-abs(against)))
        return
    for b in range(batch):
        result[b] = shares[0, components, b] - shares[1, components, b]
    for b in range(batch if components > 1 else 0):
        result[b] += np.log(shares[0, components + 1, b] / shares[1, components + 1, b])
    for i in range(size):
        for b in range(batch):
            result[b] -= max(outputs[size + i, b], -_LARGEST_EXPONENT)


@compiled_in_place
def loss_derivatives(outputs: Array, y: Array, parts: Array, shares: Array, errors: Array) -> None:
    """Fill `errors` (o, b) with the derivatives of -ln q(y) by the outputs, after `evaluate`."""
    size, batch = y.shape
    components = len(parts) - 1
    if not components:
        for b in range(batch):
            errors[0, b] = ONE / (ONE + fast_exp(-outputs[0, b])) - y[0, b]
        return
    each = (len(outputs) - 2 * size) // components
    for i in range(size):
        for b in range(batch):
            errors[i, b] = ZERO  # It collects the derivative by -z.
    for k in range(components):
        logit = 2 * size + k * each
        mean, precision, lower = logit + 1, logit + 1 + size, logit + 1 + 2 * size
        e, u, factor, share = parts[k, 0], parts[k, 1], parts[k, 2], shares[0, k]
        for b in range(batch):
            errors[logit, b] = shares[1, k, b] - share[b]
        for i in range(size):
            for b in range(batch):
                errors[precision + i, b] = share[b] * (u[i, b] * u[i, b] - ONE)
            for b in range(batch):
                u[i, b] *= share[b] * factor[i, b]  # Now the derivative by (e + L e)_i.
            for b in range(batch):
                errors[mean + i, b] = -u[i, b]
            for j in range(i if each > 1 + 2 * size else 0):
                row = lower + i * (i - 1) // 2 + j
                for b in range(batch):
                    errors[row, b] = u[i, b] * e[j, b]
                for b in range(batch):
                    errors[mean + j, b] -= u[i, b] * outputs[row, b]
        for i in range(size):
            for b in range(batch):
                errors[i, b] += errors[mean + i, b]
    for i in range(size):
        for b in range(batch):
            errors[size + i, b] = ONE + errors[i, b] * parts[components, 0, i, b]
        for b in range(batch):
            errors[i, b] *= parts[components, 1, i, b]
