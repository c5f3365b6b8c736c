"""Many parameters in one panel, and labels as bars."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lookalike.report.canvas import COLOURS, GREY, legend, new_figure, plain, tidy
from lookalike.report.densities import Marginal
from lookalike.report.log_axes import make_logarithmic
from lookalike.report.selection import numeric_columns
from lookalike.results.posterior import Posterior
from lookalike.results.prior_scores import PriorScores
from lookalike.support.arrays import Array

_ROWS_A_COLUMN, _MAX_COLUMNS = 40, 6
MAX_ROWS = _ROWS_A_COLUMN * _MAX_COLUMNS
_PRIOR_REACH = 3.2  # In prior sds, the least that an overview shows on each side.


def forest(posterior: Posterior, names: Sequence[str] | None = None) -> Figure:
    """The median and the 50% and 95% intervals of each of these columns, or of all but labels."""
    names = names or numeric_columns(posterior)
    margins = [Marginal.of(posterior, name) for name in names]
    figure, grid, entries = _in_columns(names, np.array([each.quantiles() for each in margins]))
    if all(each.logarithmic for each in margins):
        make_logarithmic(grid[0].xaxis)
    legend(figure, entries)
    return figure


def overview(posterior: Posterior, names: Sequence[str]) -> Figure:
    """A forest of normal scores under the priors, which puts any parameters on one scale."""
    scores = PriorScores.of(posterior).particles[:, posterior.particles.columns.get_indexer(names)]
    quantiles = np.array([Marginal(each, posterior.weights).quantiles() for each in scores.T])
    figure, grid, entries = _in_columns(names, quantiles)
    reach = max(_PRIOR_REACH, 1.05 * np.abs(quantiles).max())
    for axes in grid:
        entries["95% of the prior"] = axes.axvspan(
            -1.96, 1.96, color=GREY, alpha=0.2, linewidth=0, zorder=0
        )
        axes.set(xlabel="in sds of the prior", xlim=(-reach, reach))
    legend(figure, entries)
    return figure


def draw_forest(
    axes: Any, posterior: Posterior, names: Sequence[str], most_named: int
) -> dict[str, Any]:
    """The handles for a legend, after drawing one row a column."""
    margins = [Marginal.of(posterior, name) for name in names]
    if all(each.logarithmic for each in margins):
        make_logarithmic(axes.xaxis)
    return _draw_rows(axes, names, np.array([each.quantiles() for each in margins]), most_named)


def _in_columns(names: Sequence[str], quantiles: Array) -> tuple[Figure, list[Any], dict[str, Any]]:
    """A figure with its axes and its legend's handles. Long lists wrap, so that rows keep names."""
    count = min(math.ceil(len(names) / _ROWS_A_COLUMN), _MAX_COLUMNS)
    rows = math.ceil(len(names) / count)
    height = 1.2 + (0.22 if count == 1 else 0.18) * min(rows, _ROWS_A_COLUMN)
    figure = new_figure(max(4.6, 2.4 * count), height)
    grid = list(map(tidy, figure.subplots(1, count, sharex=True, squeeze=False)[0]))
    for at, axes in enumerate(grid):
        some = slice(at * rows, (at + 1) * rows)
        entries = _draw_rows(axes, names[some], quantiles[some], _ROWS_A_COLUMN)
        axes.set_ylim(bottom=rows - 0.4)
    return figure, grid, entries


def _draw_rows(
    axes: Any, names: Sequence[str], quantiles: Array, most_named: int
) -> dict[str, Any]:
    """From the top down. Of more rows than `most_named`, only some have their names."""
    low, lower, median, upper, high = quantiles.T
    rows, scale = np.arange(len(names)), min(most_named / len(names), 1) ** 0.5
    entries = {
        "95%": axes.hlines(rows, low, high, COLOURS[0], linewidth=scale),
        "50%": axes.hlines(rows, lower, upper, COLOURS[0], linewidth=3.5 * scale),
        "median": axes.plot(median, rows, "o", color="black", markersize=3.5 * scale)[0],
    }
    named = rows[:: len(rows) // (most_named + 1) + 1]
    axes.set_yticks(named, [plain(names[at], 24) for at in named], fontsize=9)
    axes.set_ylim(len(names) - 0.4, -0.6)
    return entries


def draw_labels(axes: Any, posterior: Posterior, name: str) -> dict[str, Any]:
    """A `Choice`'s probabilities, beside the prior's."""
    labels, entries = list(posterior.particles[name].cat.categories), {}
    for title, colour, shift in (("posterior", COLOURS[0], -0.2), ("prior", GREY, 0.2)):
        marginal = Marginal.of(posterior, name, prior=title == "prior")
        shares = np.bincount(marginal.values.astype(int), marginal.weights, len(labels))
        entries[title] = axes.barh(np.arange(len(labels)) + shift, shares, 0.4, color=colour)
    axes.set_yticks(range(len(labels)), [plain(label, 20) for label in labels], fontsize=9)
    axes.set(
        xlabel=f"probability of {plain(name, 24)}", xlim=(0, 1), ylim=(len(labels) - 0.4, -0.6)
    )
    return entries
