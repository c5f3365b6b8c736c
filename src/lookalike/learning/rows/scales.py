"""The scale on which a column is modelled: monotone, and with an interval for each tied value."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lookalike.support.arrays import Array

_LEVELS = special.ndtr(np.linspace(-4, 4, 25))  # Of the knots. More would add more wiggles.
_LEAST_TIES, _LEAST_CELL = 3, 0.02  # A narrower cell's probability is its density times its width.
_OPEN_END = 10.0  # The outermost cells reach this far.
_TIED_SHARE = 0.5  # With fewer distinct values than this, they may be counts.
_MOST_CELLS, _POWER_KNOTS = 50, 60  # Beyond these counts, a cell is narrow beside any noise.
_FLOOR_SHARE = 1000  # The floor lies this far below the least value, in the median's height.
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

    @classmethod
    def of_power(cls, values: Array, power: float) -> "Scale | None":
        """Standard scores of the root or, for a power of zero, the logarithm of values (n,) above
        their floor. Counts get their cells, and there is no such scale for other ties."""
        distinct = np.unique(values)
        gaps = np.diff(distinct)
        step = gaps.min() if len(distinct) < _TIED_SHARE * len(values) else 0.0
        if step and np.abs(gaps / step - np.rint(gaps / step)).max() > 1e-2:
            return None
        # The values come with their median taken off, so the floor stands for zero.
        floor = distinct[0] - (step / 2 or (np.median(values) - distinct[0]) / _FLOOR_SHARE)
        if floor >= distinct[0]:
            return None
        knots = floor + np.geomspace(distinct[0] - floor, 2 * (distinct[-1] - floor), _POWER_KNOTS)
        half: Array = np.zeros(len(knots))
        if step:
            counts = np.union1d(np.arange(_MOST_CELLS), np.rint((knots - distinct[0]) / step))
            knots, half = distinct[0] + step * counts, step / 2 * (counts < _MOST_CELLS)
        scores = special.boxcox(values - floor, power)
        lower, middle, upper = (
            (special.boxcox(np.maximum(knots + side * half - floor, 1e-300), power) - scores.mean())
            / scores.std()
            for side in (-1, 0, 1)
        )
        if step:  # The first cell is open below. Knots must equal the values in single precision.
            lower[0] = min(-_OPEN_END, middle[0] - 1)
            nearest = distinct[np.minimum(np.searchsorted(distinct, knots - step / 4), len(gaps))]
            knots = np.where(np.abs(nearest - knots) < step / 4, nearest, knots)
        return cls(knots, lower, middle, upper)

    @property
    def is_linear(self) -> bool:
        """Whether it only standardises."""
        return len(self.knots) == 2 and not self.has_ties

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
        """ln of the map's slope at values (n,), a cell's width counting as its slope."""
        knot = np.maximum(np.searchsorted(self.knots, values, "right") - 1, 0)
        after = np.minimum(knot + 1, len(self.knots) - 1)
        rises, runs = (each[after] - each[after - 1] for each in (self.middle, self.knots))
        return np.asarray(np.log(np.maximum(rises / runs, 1e-300)))
