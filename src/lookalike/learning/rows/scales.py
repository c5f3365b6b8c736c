"""The scale on which a column is modelled: monotone, and with an interval for each tied value."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lookalike.support.arrays import Array

_LEVELS = special.ndtr(np.linspace(-4, 4, 25))  # Of the knots. More would add more wiggles.
_LEAST_TIES, _LEAST_CELL = 3, 0.02  # A narrower cell's probability is its density times its width.
_OPEN_END = 10.0  # The outermost cells reach this far.
_LINEAR_REACH = 12.0  # In sds.


@dataclass(frozen=True)
class Scale:
    """Knot j maps to the interval from `lower[j]` to `upper[j]`, which holds `middle[j]`. The map
    is linear between the knots, and logarithmic beyond them."""

    knots: Array
    lower: Array
    middle: Array
    upper: Array

    @classmethod
    def linear(cls, values: Array) -> "Scale":
        """Standard scores of values (n,)."""
        ends = np.array([-_LINEAR_REACH, _LINEAR_REACH])
        return cls(values.mean() + values.std() * ends, ends, ends, ends)

    @classmethod
    def normal(cls, values: Array) -> "Scale":
        """Normal scores of values (n,). A tied value gets the interval of its own probability."""
        distinct, counts = np.unique(values, return_counts=True)
        below, above = (np.cumsum(counts) - counts) / len(values), np.cumsum(counts) / len(values)
        lower, middle, upper = (
            np.clip(special.ndtri(each), -_OPEN_END, _OPEN_END)
            for each in (below, (below + above) / 2, above)
        )
        tied = (counts >= _LEAST_TIES) & (upper - lower > _LEAST_CELL)
        kept = tied.copy()
        kept[np.minimum(np.searchsorted(above, _LEVELS), len(kept) - 1)] = True
        lower, upper = (np.where(tied, each, middle) for each in (lower, upper))
        return cls(distinct[kept].astype(float), lower[kept], middle[kept], upper[kept])

    @property
    def has_ties(self) -> bool:
        """Whether any value has an interval."""
        return bool((self.upper > self.lower).any())

    def __call__(self, values: Array) -> tuple[Array, Array, Array]:
        """A typical score of each value, and the centre and half-width of its interval."""
        inside = np.clip(values, self.knots[0], self.knots[-1])
        knot = np.minimum(np.searchsorted(self.knots, inside, "right"), len(self.knots)) - 1
        slopes = self.slopes
        open_ended = np.where(values < inside, self.lower[0], self.upper[-1])
        excess = (values - inside) * slopes[knot] * (np.abs(open_ended) != _OPEN_END)
        between = self.upper[knot] + (inside - self.knots[knot]) * slopes[knot]
        between += np.copysign(np.log1p(np.abs(excess)), excess)
        if not self.has_ties:
            return between, between, np.zeros(values.shape)
        at_knot = (inside == self.knots[knot]) & (excess == 0)
        return (
            np.where(at_knot, self.middle[knot], between),
            np.where(at_knot, (self.lower + self.upper)[knot] / 2, between),
            np.where(at_knot, (self.upper - self.lower)[knot] / 2, 0),
        )

    @property
    def slopes(self) -> Array:
        """Of the stretch after each knot. The last knot has that of the stretch before it."""
        slopes = (self.lower[1:] - self.upper[:-1]) / np.diff(self.knots)
        return np.append(slopes, slopes[-1] if len(slopes) else 0.0)

    def log_slopes(self, values: Array) -> Array:
        """ln of the map's slope at values (n,) that lie within the knots, none of them tied."""
        knot = np.maximum(np.searchsorted(self.knots, values, "right") - 1, 0)
        return np.asarray(np.log(self.slopes[knot]))
