"""Mixtures of truncated normal laws of one variable, with other settings at each point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from lookalike.numerics.mixtures import log_sum_exp
from lookalike.support.arrays import Array

_FARTHEST_MEAN = 3.0  # In sds beyond a bound. Further out, the mass within it loses its digits.
_MAX_STEPS, _TOLERANCE = 100, 1e-10  # Of the search for a quantile; the second is a normal score.
_SMALLEST = 1e-300


@dataclass(frozen=True)
class TruncatedMixture:
    """sum_k shares_k N(means_k, sds_k^2), with each component cut to (low, high).

    `shares` and `means` are (k, n), for n points, and `sds` is (k, 1).
    """

    shares: Array
    means: Array
    sds: Array
    low: float
    high: float

    def log_density(self, x: Array) -> Array:
        """The log density (n,) at x (n,) within the bounds."""
        heights = np.maximum(self._scaled_shares, _SMALLEST) / (self.sds * np.sqrt(2 * np.pi))
        return log_sum_exp(np.log(heights) - ((x - self._centres) / self.sds) ** 2 / 2)

    def scores(self, x: Array) -> Array:
        """Phi^-1(F(x)), from the smaller tail to keep its digits."""
        standard = (x - self._centres) / self.sds
        below, above = (
            (self._scaled_shares * (scipy.special.ndtr(sign * standard) - cut)).sum(axis=0)
            for sign, cut in zip((1, -1), self._cut_tails, strict=True)
        )
        smaller = scipy.special.ndtri(np.clip(np.minimum(below, above), _SMALLEST, 0.5))
        return np.asarray(np.where(below < above, smaller, -smaller))

    def quantiles(self, scores: Array) -> Array:
        """The inverse of `scores`, by Newton's method, with bisection where that strays."""
        # An upper quantile is a lower one of the mirror image.
        signs, target = np.where(scores > 0, -1, 1), -np.abs(scores)
        centres, cuts = signs * self._centres, np.where(signs > 0, *self._cut_tails)
        levels = np.maximum(cuts + scipy.special.ndtr(target) * self._masses, _SMALLEST)
        by_component = centres + self.sds * scipy.special.ndtri(levels)
        lower, upper = by_component.min(axis=0), by_component.max(axis=0)
        x, active = (self.shares * by_component).sum(axis=0), np.flatnonzero(lower < upper)
        for _ in range(_MAX_STEPS):
            if not len(active):
                break
            now, shares = x[active], self._scaled_shares[:, active]
            standard = (now - centres[:, active]) / self.sds
            tail = (shares * (scipy.special.ndtr(standard) - cuts[:, active])).sum(axis=0)
            reached = scipy.special.ndtri(np.clip(tail, _SMALLEST, 1))
            miss = reached - target[active]
            left = lower[active] = np.where(miss < 0, now, lower[active])
            right = upper[active] = np.where(miss > 0, now, upper[active])
            with np.errstate(all="ignore"):
                slope = (shares / self.sds * np.exp((reached**2 - standard**2) / 2)).sum(axis=0)
                newton = now - miss / slope
            following = np.where((left < newton) & (newton < right), newton, (left + right) / 2)
            is_open = (np.abs(miss) > _TOLERANCE) & (following != now)
            active = active[is_open]
            x[active] = following[is_open]
        return np.asarray(np.clip(signs * x, self.low, self.high))

    @cached_property
    def _centres(self) -> Array:
        reach = _FARTHEST_MEAN * self.sds
        return np.asarray(np.clip(self.means, self.low - reach, self.high + reach))

    @cached_property
    def _cut_tails(self) -> tuple[Array, Array]:
        """Each component's mass (k, n) below `low`, and above `high`."""
        return (
            scipy.special.ndtr((self.low - self._centres) / self.sds),
            scipy.special.ndtr((self._centres - self.high) / self.sds),
        )

    @cached_property
    def _masses(self) -> Array:
        return np.asarray(1 - self._cut_tails[0] - self._cut_tails[1])

    @cached_property
    def _scaled_shares(self) -> Array:
        return np.asarray(self.shares / self._masses)
