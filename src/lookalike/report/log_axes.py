"""Logarithmic axes with a few plain ticks, over any range."""

from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

_MAX_TICKS = 4
_STEPS = ([1, 2, 5], [1, 3], [1])  # Within a decade, from the finest.


def make_logarithmic(axis: Any, most: int = _MAX_TICKS) -> None:
    """Give an x or y axis this scale, and at `most` so many ticks."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_major_locator(_RoundValues(most))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.8g}".replace("e-0", "e-")))
    axis.set_minor_locator(NullLocator())


class _RoundValues(Locator):
    """Matplotlib's own leaves a range within one decade with no tick, or with crowded ones."""

    def __init__(self, most: int) -> None:
        self._most = most

    def __call__(self) -> Any:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Any:
        if vmax < 6 * vmin:
            even = MaxNLocator(self._most, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
            return [value for value in even if vmin <= value <= vmax]
        decades = 10.0 ** np.arange(np.floor(np.log10(vmin)), np.ceil(np.log10(vmax)) + 1)
        for steps in _STEPS:
            ticks = np.outer(decades, steps).ravel()
            ticks = ticks[(ticks >= vmin) & (ticks <= vmax)]
            if len(ticks) <= self._most:
                break
        return ticks[:: -(-len(ticks) // self._most) or 1]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return (v0, v1) if 0 < v0 < v1 else (v1 / 10, v1 * 10) if v1 > 0 else (1, 10)
