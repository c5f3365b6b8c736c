"""The network's outputs as a Gaussian mixture for one value that may be known only to an interval.

y is a centre and a half-width. With no width it has the density of `mixture`, and otherwise the
probability sum_k softmax(logit)_k (Phi(u_k + h_k) - Phi(u_k - h_k)), where u_k and h_k are the two
in component k's sds. So counts, labels and point masses get real probabilities.
"""

import numpy as np

from lookalike.numerics.networks.layers import HALF, ONE
from lookalike.numerics.networks.mixture import ZERO, fast_exp, softmax_rows
from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled_in_place

_PEAK = np.float32((2 * np.pi) ** -0.5)
# Abramowitz and Stegun's 26.2.17 for the normal tail, which is within 1e-7 and vectorises.
_RATE = np.float32(0.2316419)
_B1, _B2, _B3, _B4, _B5 = np.array(
    [0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429], np.float32
)
_NARROW = np.float32(0.04)  # In sds. Such an interval has its density times its width.
_NEGLIGIBLE_SQUARE = np.float32(30)
_MIN_MASS = np.float32(1e-6)  # Below it, a difference of tails is rounding error.
_LARGEST_LOG_PRECISION = np.float32(12)
_BY_MEAN, _BY_PRECISION, _MASS = range(3)  # The rows of a component's scratch.


@compiled_in_place
def _mills_ratio(z: np.float32) -> np.float32:
    t = ONE / (ONE + _RATE * z)
    return np.float32(t * (_B1 + t * (_B2 + t * (_B3 + t * (_B4 + t * _B5)))))


@compiled_in_place
def _bell(square: np.float32) -> np.float32:
    """The normal density. It must vanish far out, where it multiplies a huge distance."""
    return _PEAK * fast_exp(-HALF * square) if square < _NEGLIGIBLE_SQUARE else ZERO


@compiled_in_place
def evaluate(outputs: Array, y: Array, parts: Array, shares: Array) -> None:
    """Component k has exp(term) * mass, and the scratch gets the derivatives of its logarithm by
    its mean and its log precision. The last part has z, 1 / scale and the total mass."""
    batch, components, widest = y.shape[1], len(parts) - 1, ZERO
    z, shrink, total = parts[components, 0, 0], parts[components, 1, 0], parts[components, 2, 0]
    for b in range(batch):
        shrink[b] = fast_exp(-outputs[1, b])
    for b in range(batch):
        z[b], total[b], widest = (y[0, b] - outputs[0, b]) * shrink[b], ZERO, max(widest, y[1, b])
    for k in range(components):
        logit, mean, precision = outputs[2 + 3 * k], outputs[3 + 3 * k], outputs[4 + 3 * k]
        u, factor, term = parts[k, 0, 1], parts[k, 1, 1], shares[0, k]
        by_mean, by_precision = parts[k, _BY_MEAN, 0], parts[k, _BY_PRECISION, 0]
        for b in range(batch):
            factor[b] = fast_exp(precision[b])
        for b in range(batch):
            u[b] = (z[b] - mean[b]) * factor[b]
        for b in range(batch):
            sharpness = min(precision[b] - outputs[1, b], _LARGEST_LOG_PRECISION)
            term[b] = sharpness - HALF * u[b] * u[b]
        for b in range(batch):
            by_mean[b], by_precision[b] = u[b], ONE - u[b] * u[b]
        for b in range(batch):
            parts[k, _MASS, 0, b], shares[1, k, b] = ONE, logit[b]
        if widest:
            _integrate(y[1], shrink, parts[k], term)
        for b in range(batch):
            term[b] += logit[b]
    softmax_rows(shares[0])
    softmax_rows(shares[1])
    for k in range(components):
        for b in range(batch):
            shares[0, k, b] *= parts[k, _MASS, 0, b]
        for b in range(batch):
            total[b] += shares[0, k, b]


@compiled_in_place
def _integrate(half: Array, shrink: Array, part: Array, term: Array) -> None:
    """For the values that have a width. The density at the interval's nearest point goes into the
    term, so that the mass stays far from underflow."""
    for b in range(len(half)):
        u, reach = part[0, 1, b], half[b] * shrink[b] * part[1, 1, b]
        low, high = abs(u) - reach, abs(u) + reach
        nearest = max(low, ZERO) * low
        at_low, at_high = _bell(low * low - nearest), _bell(high * high - nearest)
        tail = at_low * _mills_ratio(abs(low))
        mass = max((ONE - tail if low < 0 else tail) - at_high * _mills_ratio(high), _MIN_MASS)
        pull = (at_low - at_high) / mass
        if reach > _NARROW:
            term[b], part[_MASS, 0, b] = -HALF * nearest, mass
            part[_BY_MEAN, 0, b] = pull if u > 0 else -pull
            part[_BY_PRECISION, 0, b] = (high * at_high - low * at_low) / mass
        elif half[b] > 0:
            term[b], part[_MASS, 0, b] = -HALF * u * u, _PEAK * (reach + reach)


@compiled_in_place
def log_density(parts: Array, shares: Array, result: Array) -> None:
    """Fill `result` (b,) with ln q(y), after `evaluate`."""
    last = len(parts) - 1
    for b in range(len(result)):
        ratio = parts[last, 2, 0, b] * shares[0, last + 1, b] / shares[1, last + 1, b]
        result[b] = shares[0, last, b] - shares[1, last, b] + np.log(ratio)


@compiled_in_place
def loss_derivatives(outputs: Array, parts: Array, shares: Array, errors: Array) -> None:
    """Fill `errors` (o, b) with the derivatives of -ln q(y) by the outputs, after `evaluate`."""
    batch, last = outputs.shape[1], len(parts) - 1
    for b in range(batch):
        errors[0, b] = errors[1, b] = ZERO
    for k in range(last):
        logit, mean, precision = errors[2 + 3 * k], errors[3 + 3 * k], errors[4 + 3 * k]
        share = shares[0, k]
        for b in range(batch):
            share[b] /= parts[last, 2, 0, b]
        for b in range(batch):
            logit[b] = shares[1, k, b] - share[b]
        for b in range(batch):
            mean[b] = -share[b] * parts[k, _BY_MEAN, 0, b] * parts[k, 1, 1, b]
        for b in range(batch):
            precision[b] = -share[b] * parts[k, _BY_PRECISION, 0, b]
        for b in range(batch):
            errors[0, b] += mean[b] * parts[last, 1, 0, b]
        for b in range(batch):
            errors[1, b] += mean[b] * outputs[3 + 3 * k, b] - precision[b]
