"""How far out a value lies among simulated ones."""

import numpy as np
from scipy import special

from lookalike.support.arrays import Array

_TAIL = 0.05
# A normal tail's mean excess, over its distance from the median; and how many values that is worth.
_NORMAL_EXCESS, _WORTH = 0.23, 3


def z_scores(values: Array) -> Array:
    """How far out each value (m, k) lies in its column, as a normal score.

    Ranks cannot tell far from very far, so beyond the outer 5% an exponential tail is fitted.
    Every row is treated alike, which keeps a p-value from these exact.
    """
    scores = np.zeros(values.shape)
    for column, sample in enumerate(values.T):
        known = np.flatnonzero(np.isfinite(sample))
        if len(known) > 1:
            centred = sample[known] - np.median(sample[known])
            unit = np.quantile(np.abs(centred), 0.9) or np.abs(centred).max() or 1.0
            softened = np.arcsinh(np.round(centred / unit, 9) / 2)
            upper, lower = _log_tail(softened), _log_tail(-softened)
            depth = -special.ndtri_exp(np.minimum(np.minimum(upper, lower), np.log(0.5)))
            scores[known, column] = np.where(upper < lower, depth, -depth)
    return scores


def _log_tail(values: Array) -> Array:
    """ln P(a value at least this large)."""
    ordered, count = np.sort(values), len(values)
    log_share = np.log((count - np.searchsorted(ordered, values)) / count)
    start = ordered[min(int((1 - _TAIL) * count), count - 2)]
    tail = ordered[ordered > start] - start
    if not len(tail):
        return np.asarray(log_share)
    # The largest is left out of the scale, or it would hide itself.
    reach = start - ordered[count // 2]
    scale = tail[:-1].mean() if len(tail) > 1 else max(reach, tail[0] / 20)
    # A few values may lie close together by chance, which would make the next look extreme.
    scale += max(_NORMAL_EXCESS * reach - scale, 0) * _WORTH / (_WORTH + len(tail) - 1)
    fitted = np.log(len(tail) / count) - np.maximum((values - start) / scale - 0.5, 0)
    return np.where(values > start, fitted, log_share)
