"""Drawing one weighted marginal: a smooth curve that stays inside its bounds, or bars."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from lookalike.report.log_axes import make_logarithmic
from lookalike.results.combinations import is_logarithmic
from lookalike.results.posterior import Posterior, parameters_of, provenance_of
from lookalike.results.prior_scores import prior_quantiles_of
from lookalike.support.arrays import Array, effective_size, weighted_quantiles

_BINS = 400
_MAX_BARS = 60


@dataclass(frozen=True)
class Marginal:
    """Weighted values (n,) that cannot lie outside [low, high]. A `logarithmic` one is drawn as the
    density of its logarithm, on such an axis."""

    values: Array
    weights: Array
    low: float = -np.inf
    high: float = np.inf
    integer: bool = False
    logarithmic: bool = False

    @classmethod
    def of(cls, posterior: Posterior, name: str, *, prior: bool = False) -> "Marginal":
        """One parameter of a posterior, or of its prior."""
        column = list(posterior.particles).index(name)
        values, draws = posterior.particles[name], provenance_of(posterior).prior_draws[:, column]
        low, high = provenance_of(posterior).bounds[column]
        if isinstance(values.dtype, pd.CategoricalDtype):  # By their places, as they were written.
            ranked = parameters_of(posterior).owners[column].ranked
            values, draws = values.cat.codes, ranked[draws.astype(int)]
        integer, reach = values.dtype.kind == "i", np.concatenate([values, draws])
        spans_decades = is_logarithmic(prior_quantiles_of(posterior, [column]))[0]
        logarithmic = bool(spans_decades and not integer and reach.min() > 0)
        # A constraint or a dependent prior can end the support before the stated bounds do.
        slack = np.ptp(draws) / len(draws)
        low = max(low, reach.min() - slack, reach.min() / 2 if logarithmic else -np.inf)
        high = min(high, reach.max() + slack)
        if prior:
            return cls(draws, np.full(len(draws), 1 / len(draws)), low, high, integer, logarithmic)
        return cls(values.to_numpy(float), posterior.weights, low, high, integer, logarithmic)

    def quantiles(self) -> Array:
        """The 2.5%, 25%, 50%, 75% and 97.5% points."""
        return weighted_quantiles(self.values, self.weights, [0.025, 0.25, 0.5, 0.75, 0.975])

    def span(self) -> tuple[float, float]:
        """The range worth showing."""
        if self.logarithmic:
            first, last = np.exp(self._in_logs().span())
            return first, last
        start, lower, upper, stop = weighted_quantiles(
            self.values, self.weights, [0.002, 0.05, 0.95, 0.998]
        )
        if upper > lower:  # A heavy tail must not squeeze the body into a spike.
            start = max(start, lower - 2 * (upper - lower))
            stop = min(stop, upper + 2 * (upper - lower))
        margin = max(0.2 * (stop - start), float(self.integer)) or 0.01 * abs(start) or 1.0
        return max(start - margin, self.low), min(stop + margin, self.high)

    def draw(self, axes: Any, span: tuple[float, float], colour: Any, *, fill: float) -> Any:
        """Draw over `span`, filled with the given opacity, and return a handle for a legend."""
        if self.integer and span[1] - span[0] <= _MAX_BARS:
            edges = np.arange(np.ceil(span[0] - 0.01) - 0.5, np.floor(span[1] + 0.01) + 1)
            mass = np.histogram(self.values, edges, weights=self.weights)[0]
            axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
            style = {"facecolor": (colour, fill), "edgecolor": colour}
            return axes.bar(edges[:-1] + 0.5, mass, 0.8, **style)
        if self.logarithmic:
            logs, density = self._in_logs()._curve(tuple(np.log(span)))  # noqa: SLF001
            grid = np.exp(logs)
            make_logarithmic(axes.xaxis)
        else:
            grid, density = self._curve(span)
        if fill:
            axes.fill_between(grid, density, color=colour, alpha=fill, linewidth=0)
        return axes.plot(grid, density, color=colour, linewidth=1.5)[0]

    def mark_intervals(self, axes: Any, colour: Any) -> dict[str, Any]:
        """The median and the central intervals, just below a finished curve."""
        low, lower, median, upper, high = self.quantiles()
        level = -0.06 * axes.get_ylim()[1]
        wide = axes.hlines(level, low, high, color=colour, linewidth=1.5)
        narrow = axes.hlines(level, lower, upper, color=colour, linewidth=4.5)
        axes.scatter(median, level, 14, "white", edgecolors=colour, zorder=3)
        axes.set_ylim(bottom=2 * level)
        return {"95%": wide, "50%": narrow}

    def _in_logs(self) -> "Marginal":
        return Marginal(np.log(self.values), self.weights, np.log(self.low), np.log(self.high))

    def _curve(self, span: tuple[float, float]) -> tuple[Array, Array]:
        """A Gaussian kernel estimate, reflected at the bounds."""
        # The shortest interval with a quarter of the mass gives the scale of one mode, not of all.
        levels = weighted_quantiles(self.values, self.weights, np.linspace(0.02, 0.98, 25))
        scale = (levels[6:] - levels[:-6]).min() / 0.55
        bandwidth = max(1.1 * scale * effective_size(self.weights) ** -0.2, 0.6 * self.integer)
        bandwidth = float(np.clip(bandwidth, *np.ptp(span) * np.array([1 / _BINS, 2])))
        start, stop = (
            max(span[0] - 3 * bandwidth, self.low),
            min(span[1] + 3 * bandwidth, self.high),
        )
        if not start < stop:
            return np.empty(0), np.empty(0)
        edges, step = np.linspace(start, stop, 4 * _BINS + 1, retstep=True)
        mass = np.histogram(self.values, edges, weights=self.weights)[0]
        density = ndimage.gaussian_filter1d(mass / step, bandwidth / step, mode="reflect")
        grid = edges[:-1] + step / 2
        shown = np.flatnonzero((grid >= span[0]) & (grid <= span[1]))
        # Two points a bandwidth draw the same curve in a much smaller file.
        shown = np.union1d(shown[:: int(np.clip(bandwidth / step / 2, 1, 8))], shown[-1:])
        return grid[shown], density[shown]


def joint_span(marginals: list[Marginal]) -> tuple[float, float]:
    """The range that shows all of these."""
    starts, stops = zip(*(marginal.span() for marginal in marginals), strict=True)
    return min(starts), max(stops)


def finish(axes: Any, label: str, span: tuple[float, float], integer: bool) -> None:
    """Label a marginal's axes. Its height needs no scale."""
    axes.set(xlabel=label, yticks=[], xlim=(span[0] - 0.6 * integer, span[1] + 0.6 * integer))
    axes.set_ylim(bottom=0)
    axes.spines["left"].set_visible(False)
