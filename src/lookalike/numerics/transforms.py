"""Monotone transforms of one variable, under which a tied value becomes an interval.

Called on values, a transform gives three arrays of their shape: a typical point of each one's
interval, and that interval's centre and half-width. A continuous value's half-width is zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lookalike.support.arrays import Array

OPEN_END = 10.0  # In sds. The outermost intervals reach this far.
_LEVELS = special.ndtr(np.linspace(-4, 4, 25))  # Of the knots. More would add more wiggles.
_MIN_TIES = 3
_MIN_INTERVAL = 0.02  # In sds. A narrower interval's probability is its density times its width.
_LINEAR_REACH = 12.0  # In sds. Both transforms grow only logarithmically beyond what was seen.


@dataclass(frozen=True)
class QuantileTransform:
    """Normal scores. Knot j maps to the interval from `lower[j]` to `upper[j]`, which holds
    `middle[j]`, and the map is linear between the knots."""

    knots: Array
    lower: Array
    middle: Array
    upper: Array

    @classmethod
    def of(cls, values: Array) -> "QuantileTransform":
        """From values (n,). A tied value gets the interval of its own probability."""
        distinct, counts = np.unique(values, return_counts=True)
        below, above = (np.cumsum(counts) - counts) / len(values), np.cumsum(counts) / len(values)
        lower, middle, upper = (
            np.clip(special.ndtri(each), -OPEN_END, OPEN_END)
            for each in (below, (below + above) / 2, above)
        )
        tied = (counts >= _MIN_TIES) & (upper - lower > _MIN_INTERVAL)
        kept = tied.copy()
        kept[np.minimum(np.searchsorted(above, _LEVELS), len(kept) - 1)] = True
        lower, upper = (np.where(tied, each, middle) for each in (lower, upper))
        return cls(distinct[kept].astype(float), lower[kept], middle[kept], upper[kept])

    @property
    def is_linear(self) -> bool:
        """Whether it only standardises."""
        return len(self.knots) == 2 and not (self.upper > self.lower).any()

    @property
    def lowest(self) -> float:
        """The least value that was seen, but for one in 30,000."""
        return float(self.knots[0])

    @property
    def outcomes(self) -> float:
        """How many values the variable takes: infinitely many, unless all are tied."""
        return len(self.knots) if (self.upper > self.lower).all() else np.inf

    @property
    def hidden_variance(self) -> float:
        """The variance of a standard normal within the intervals, which typical points do not show.
        It is nearly all there is if one value is nearly certain."""
        masses = special.ndtr(self.upper) - special.ndtr(self.lower)
        ends = np.array([self.lower, self.upper])
        densities = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi)
        firsts, seconds = -np.diff(densities, axis=0), masses - np.diff(ends * densities, axis=0)
        return float((seconds - firsts**2 / np.maximum(masses, 1e-300)).sum())

    def __call__(self, values: Array) -> tuple[Array, Array, Array]:
        inside = np.clip(values, self.knots[0], self.knots[-1])
        knot = np.minimum(np.searchsorted(self.knots, inside, "right"), len(self.knots)) - 1
        slopes = (self.lower[1:] - self.upper[:-1]) / np.diff(self.knots)
        slopes = np.append(slopes, slopes[-1] if len(slopes) else 0.0)[knot]
        open_ended = np.where(values < inside, self.lower[0], self.upper[-1])
        excess = (values - inside) * slopes * (np.abs(open_ended) != OPEN_END)
        between = self.upper[knot] + (inside - self.knots[knot]) * slopes
        between += np.copysign(np.log1p(np.abs(excess)), excess)
        if not (self.upper > self.lower).any():
            return between, between, np.zeros(values.shape)
        at_knot = (inside == self.knots[knot]) & (excess == 0)
        return (
            np.where(at_knot, self.middle[knot], between),
            np.where(at_knot, (self.lower + self.upper)[knot] / 2, between),
            np.where(at_knot, (self.upper - self.lower)[knot] / 2, 0),
        )

    def log_slopes(self, values: Array) -> Array:
        """ln of the map's slope at values (n,), from one typical point to the next."""
        knot = np.maximum(np.searchsorted(self.knots, values, "right") - 1, 0)
        after = np.minimum(knot + 1, len(self.knots) - 1)
        rises, runs = (each[after] - each[after - 1] for each in (self.middle, self.knots))
        return np.asarray(np.log(np.maximum(rises / runs, 1e-300)))


@dataclass(frozen=True)
class PowerTransform:
    """(boxcox(value - zero, power) - mean) / sd, after Box and Cox (1964).

    Values on a lattice with this `step`, such as counts, get the image of their cell. Below the
    `lowest` value that was seen the map is linear, and the cell of that value is open.
    """

    power: float
    zero: float
    step: float
    lowest: float
    mean: float = 0.0
    sd: float = 1.0

    outcomes, hidden_variance = np.inf, 0.0

    @classmethod
    def of(cls, values: Array, power: float, zero: float, step: float) -> "PowerTransform":
        """From values (n,), which must lie above the `zero` unless the power is one."""
        raw = cls(power, zero, step, float(values.min()))
        mapped = raw._boxcox(values)
        return cls(power, zero, step, raw.lowest, float(mapped.mean()), float(mapped.std()))

    @property
    def is_linear(self) -> bool:
        """Whether it only standardises."""
        return self.power == 1

    def __call__(self, values: Array) -> tuple[Array, Array, Array]:
        typical = self._standard(values)
        if not self.step:
            return typical, typical, np.zeros(values.shape)
        lower, upper = (self._standard(values + side * self.step / 2) for side in (-1, 1))
        lower = np.where(values < self.lowest + self.step / 2, np.minimum(lower, -OPEN_END), lower)
        return typical, (lower + upper) / 2, (upper - lower) / 2

    def log_slopes(self, values: Array) -> Array:
        """ln of the map's slope at values (n,)."""
        return np.asarray(special.xlogy(self.power - 1, values - self.zero) - np.log(self.sd))

    def _boxcox(self, values: Array) -> Array:
        if self.is_linear:
            return values - np.float64(self.lowest)
        # Heights are relative to the lowest one, which keeps the digits in any unit.
        height = self.lowest - self.zero
        relative = (values - np.float64(self.zero)) / height
        curved = special.boxcox(np.maximum(relative, 1), self.power) + np.minimum(relative - 1, 0)
        return np.asarray(curved * height**self.power)

    def _standard(self, values: Array) -> Array:
        standard = (self._boxcox(values) - self.mean) / self.sd
        inside = np.clip(standard, -_LINEAR_REACH, _LINEAR_REACH)
        return np.asarray(inside + np.arcsinh(standard - inside))


Transform = QuantileTransform | PowerTransform
