"""The values that a variable can take, and the scale on which it is most nearly normal."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lookalike.support.arrays import Array

LINEAR, ROOT, LOG, MIRRORED_LOG, LOGIT, RANKS = "linear", "root", "log", "-log", "logit", "ranks"
_MAX_LEVELS = 12
# The most extreme fiftieth of the runs crowd at a hard edge. As a share of the way to the median
# run's extreme they span 0.04 for a uniform law, and 0.36 for a normal one.
_EXTREME_SHARE, _CROWDED = 0.02, 0.1
_MIN_GAIN = 0.01  # In nats a value, for which a curved scale is preferred to the linear one.
_MAX_COMPARED = 40  # Cells on which scales are compared.


@dataclass(frozen=True)
class Scale:
    """A rising map g of values from `low` to `high`. Those that are `whole` stand for their cell
    of width one, and those at a bound for all that lies beyond it. A curved map runs from `start`
    to `end`, which lie a `margin` or more outside the bounds. Only a few `levels` may be possible.
    """

    form: str = LINEAR
    low: float = -np.inf
    high: float = np.inf
    whole: bool = False
    start: float = -np.inf
    end: float = np.inf
    margin: float = 0.0
    levels: Array | None = None

    def __call__(self, values: Array) -> Array:
        if self.levels is not None:
            return np.asarray(np.interp(values, self.levels, np.arange(len(self.levels))))
        if self.form == LINEAR:
            return np.asarray(values, float)
        above = np.maximum(values - self.start, self.margin / 4)
        if self.form in (ROOT, LOG):
            return np.asarray(np.sqrt(above) if self.form == ROOT else np.log(above))
        below = np.maximum(self.end - values, self.margin / 4)
        return np.asarray(np.log(above / below) if self.form == LOGIT else -np.log(below))

    def interval(self, values: Array) -> tuple[Array, Array]:
        """The ends of the stretch of the scale that `inverse` maps to each value."""
        if self.levels is not None:
            lower, upper = self(values) - 0.5, self(values) + 0.5
        else:
            lower, upper = self(values - self.whole / 2), self(values + self.whole / 2)
        lower = np.where(values <= self.low, -np.inf, lower)
        return lower, np.where(values >= self.high, np.inf, upper)

    def inverse(self, mapped: Array) -> Array:
        """The possible values at these points of the scale."""
        if self.levels is not None:
            ranks = np.clip(np.rint(mapped), 0, len(self.levels) - 1)
            return np.asarray(self.levels[ranks.astype(int)])
        start, end = self.start, self.end
        if self.form == ROOT:
            mapped = start + np.maximum(mapped, 0) ** 2
        elif self.form == LOG:
            mapped = start + np.exp(np.minimum(mapped, 700))
        elif self.form == MIRRORED_LOG:
            mapped = end - np.exp(np.minimum(-mapped, 700))
        elif self.form == LOGIT:
            mapped = start + (end - start) * special.expit(mapped)
        return self.possible(mapped)

    def possible(self, values: Array) -> Array:
        """The nearest values that are within the bounds, and whole if they must be."""
        if self.levels is not None:
            return self.inverse(self(values))
        return np.asarray(np.clip(np.rint(values) if self.whole else values, self.low, self.high))


def scale_of(values: Array, beside: Array | None = None) -> Scale:
    """For the runs' values (n, k) of one variable: with the bounds that they all keep, and the
    form under which each cell is most nearly normal (Box and Cox 1964). With other values `beside`
    them, that is asked of g(values) - g(beside)."""
    low, high, whole = float(values.min()), float(values.max()), bool((values % 1 == 0).all())
    levels = np.unique(values[:: len(values) // 50 + 1])
    if len(levels) <= _MAX_LEVELS and len(levels := np.unique(values)) <= _MAX_LEVELS:
        is_count = whole and len(levels) > 2 and np.median(np.diff(levels)) == 1
        if not is_count and 2 * len(levels) < values.size:
            return Scale(RANKS, low, high, levels=levels)
    natural = Scale(
        low=0.0 if low >= 0 else -1.0 if low >= -1 and high <= 1 else -np.inf,
        high=0.0 if high <= 0 else 1.0 if low >= -1 and high <= 1 else np.inf,
        whole=whole,
    )
    lowest, highest = values.min(axis=1), values.max(axis=1)
    # A bound that many runs reach can be a curved scale's origin.
    linear = replace(
        natural,
        low=low if _is_reached(lowest) and low < 0 else natural.low,
        high=high if _is_reached(-highest) else natural.high,
    )
    candidates = _curved(linear, values)
    places = np.flatnonzero(np.ptp(values, axis=0) > 0)
    places = places[:: len(places) // _MAX_COMPARED + 1]
    compared = values[:, places], None if beside is None else beside[:, places]
    gains = [_normality(each, *compared) for each in (linear, *candidates)]
    gains[0] += _MIN_GAIN + 2 / len(values)
    best = (linear, *candidates)[int(np.argmax(gains))]
    return _with_edges(best, lowest, highest)


def _curved(linear: Scale, values: Array) -> list[Scale]:
    """The curved scales that its bounds allow."""
    has_low, has_high = np.isfinite([linear.low, linear.high])
    forms = [ROOT, LOG] * int(has_low) + [MIRRORED_LOG] * int(has_high)
    forms += [LOGIT] * int(has_low and has_high)
    if not forms or linear.low == linear.high:
        return []
    room = np.minimum(values - linear.low, linear.high - values).ravel()
    if linear.whole or not room.any():
        margin = 1.0
    else:  # Values at a bound should not lie far from the rest.
        margin = float(room.min() / 2 or np.quantile(room[room > 0], 0.02))
    widened = replace(linear, start=linear.low - margin, end=linear.high + margin, margin=margin)
    return [replace(widened, form=form) for form in forms]


def _normality(scale: Scale, values: Array, beside: Array | None) -> float:
    """The mean log density, up to a constant, under a normal law on this scale for each cell."""
    if not values.size:
        return 0.0
    jitter = np.random.default_rng(0).uniform(-0.5, 0.5, values.shape) * scale.whole
    values = values + jitter
    room = np.minimum(values - scale.start, scale.end - values)
    step = 1e-4 * np.minimum(np.abs(room), values.std(axis=0)) + 1e-9 * np.abs(values) + 1e-300
    slopes = np.maximum((scale(values + step) - scale(values - step)) / (2 * step), 1e-300)
    mapped = scale(values) - (0 if beside is None else scale(beside + jitter))
    sds = mapped.std(axis=0) + 1e-9 * scale(values).std(axis=0) + 1e-300
    return float(np.log(slopes).mean() - np.log(sds).mean())


def _is_reached(extremes: Array) -> bool:
    """Whether several runs have the very lowest of their lowest values (n,)."""
    return bool(np.mean(extremes == extremes.min()) > max(_EXTREME_SHARE, 2 / len(extremes)))


def _with_edges(scale: Scale, lowest: Array, highest: Array) -> Scale:
    """With the extremes of the runs (n,) as bounds, where they crowd as at a hard edge."""
    edges = []
    for sign, extremes, bound in ((1, lowest, scale.low), (-1, highest, scale.high)):
        ordered = np.sort(sign * scale(extremes))
        near, middle = ordered[[max(int(_EXTREME_SHARE * len(ordered)), 4), len(ordered) // 2]]
        is_hard = near - ordered[0] <= _CROWDED * (middle - ordered[0])
        extreme = sign * float((sign * extremes).min())
        # A bound that no run reaches is open, as zero is for a rate.
        inside = bound if scale.whole else (bound + extreme) / 2
        edges.append(extreme if is_hard else inside)
    return replace(scale, low=edges[0], high=edges[1])
