"""The share of ones in random subsets of a 0/1 matrix, drawn from its law and not the matrix."""

import math

import numpy as np

from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled
from lookalike.support.counters import STEP, below, mix, uniform

_SUBSETS, _SUBSET_SHARE = 100, 0.1
_GUIDE = 256


@compiled
def subset_moments(elements: Array, ones: Array, repeats: Array, seed: int) -> Array:
    """The mean and sd (sum of repeats, 2) of the share of ones over 100 subsets, each a tenth of
    the elements. Matrix i has `ones[i]` among `elements[i]`, and gives `repeats[i]` rows."""
    moments, counter, row = np.empty((repeats.sum(), 2)), mix(np.uint64(seed)), 0
    for matrix in range(len(elements)):
        size = max(int(np.rint(_SUBSET_SHARE * elements[matrix])), 1)
        least, cumulative = _hypergeometric(elements[matrix], ones[matrix], size)
        # Where to start looking for the count at each level of the cdf.
        guide = np.searchsorted(cumulative, np.arange(_GUIDE) / _GUIDE)
        for _ in range(repeats[matrix]):
            total = squares = 0
            for _ in range(_SUBSETS):
                counter += STEP
                word = mix(counter)
                count, level = guide[below(word, _GUIDE)], uniform(word)
                while cumulative[count] < level:
                    count += 1
                total, squares = total + count, squares + count * count
            moments[row, 0] = (least + total / _SUBSETS) / size
            moments[row, 1] = math.sqrt(_SUBSETS * squares - total * total) / (_SUBSETS * size)
            row += 1
    return moments


@compiled
def _hypergeometric(elements: int, ones: int, size: int) -> tuple[int, Array]:
    """The least possible count of ones in a subset, and the cdf from there on."""
    zeros = elements - ones
    least, most = max(size - zeros, 0), min(size, ones)
    log_chance = np.zeros(most - least + 1)
    for k in range(least, most):
        ratio = (ones - k) / (k + 1) * (size - k) / (zeros - size + k + 1)
        log_chance[k + 1 - least] = log_chance[k - least] + math.log(ratio)
    cumulative = np.cumsum(np.exp(log_chance - log_chance.max()))
    for at in range(len(cumulative)):
        cumulative[at] /= cumulative[-1]
    cumulative[-1] = 1.0
    return least, cumulative
