"""Plots of the fit check and of calibration."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from lookalike.report.canvas import COLOURS, GREY, legend, new_figure, panels, plain, tidy
from lookalike.report.densities import Marginal, finish, joint_span
from lookalike.results import FitCheck

MOST_COLUMNS = 8


def plot_fit_check(check: FitCheck) -> Figure:
    """The telling aspects, beside the observed and predicted values of the most telling column."""
    figure = new_figure(9.5, 3.6)
    left, right = map(tidy, figure.subplots(1, 2))
    _draw_aspects(left, check)
    named = [str(name) for name in check.observed if str(name) in check.features.index[0]]
    column = max(named, key=len, default=check.observed.columns[0])
    legend(figure, _draw_predictions(right, check, list(check.observed).index(column)))
    return figure


def plot_aspects(check: FitCheck) -> Figure:
    """How far the observed value of each telling aspect lies from the predicted ones."""
    figure = new_figure(4.6, 3.4)
    _draw_aspects(tidy(figure.subplots()), check)
    return figure


def plot_predictions(check: FitCheck, columns: list[int] | None = None) -> Figure:
    """Observed against predicted features: the first few columns, or all of a single row."""
    if len(check.observed) == 1:
        figure, grid = panels(1, 4.6, 3)
        columns = [0]
    else:
        columns = columns or list(range(min(check.observed.shape[1], MOST_COLUMNS)))
        figure, grid = panels(len(columns))
    for axes, column in zip(grid, columns, strict=True):
        entries = _draw_predictions(axes, check, column)
    legend(figure, entries)
    return figure


def plot_ranks(ranks: pd.DataFrame) -> Figure:
    """Histograms of the truth's rank, with the band that holds 99% of a flat one's bars."""
    bins = int(np.clip(len(ranks) // 20, 4, 20))
    band = stats.binom.ppf([0.005, 0.995], len(ranks), 1 / bins)
    figure, grid = panels(ranks.shape[1])
    for axes, name in zip(grid, ranks, strict=True):
        expected = axes.axhspan(*band, color=GREY, alpha=0.25, linewidth=0)
        bars = axes.hist(ranks[name], bins, range=(0, 1), color=COLOURS[0], alpha=0.7, rwidth=0.92)[
            2
        ]
        axes.set(xlabel=f"rank of the true {plain(name, 20)}", ylabel="runs", xlim=(0, 1))
    legend(figure, {"ranks": bars, "expected (99%)": expected})
    return figure


def _draw_aspects(axes: Any, check: FitCheck) -> None:
    top = check.features.head(8).iloc[::-1]
    colours = [COLOURS[1] if p <= 0.05 else GREY for p in top["p_value"]]
    axes.barh(np.arange(len(top)), top["z"].clip(-12, 12), color=colours)
    axes.axvspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(
        np.arange(len(top)), [textwrap.fill(plain(name, 56), 30) for name in top.index], fontsize=9
    )
    axes.set_xlabel("observed - predicted, in sds")


def _draw_predictions(axes: Any, check: FitCheck, column: int) -> dict[str, Any]:
    if len(check.observed) == 1:
        return _draw_single_row(axes, check)
    sets = [table.iloc[:, column].to_numpy() for table in (check.predicted, check.observed)]
    pooled = np.concatenate(sets)
    integer, low, high = not (pooled % 1).any(), pooled.min(), pooled.max()
    low, high = (low, high) if low < high else (low - 1, high + 1)
    predicted, observed = (
        Marginal(x, np.full(len(x), 1 / len(x)), low, high, integer) for x in sets
    )
    span = observed.span() if check.of_prior else joint_span([predicted, observed])
    entries = {
        "predicted": predicted.draw(axes, span, COLOURS[0], fill=0.3),
        "observed": observed.draw(axes, span, COLOURS[1], fill=0),
    }
    finish(axes, plain(check.observed.columns[column]), span, integer)
    return entries


def _draw_single_row(axes: Any, check: FitCheck) -> dict[str, Any]:
    observed, names = check.observed.to_numpy()[0], list(check.observed)
    low, median, high = np.quantile(check.predicted, [0.025, 0.5, 0.975], axis=0)
    places = np.arange(len(observed))
    if len(observed) > 12:
        band = axes.fill_between(places, low, high, color=COLOURS[0], alpha=0.3, linewidth=0)
        axes.set(xlabel="position", ylabel="value")
    else:  # A few summaries, each on a scale of its own.
        scale = np.where(high > low, (high - low) / 4, 1)
        observed, low, high = ((values - median) / scale for values in (observed, low, high))
        band = axes.vlines(places, low, high, color=COLOURS[0], alpha=0.4, linewidth=8)
        axes.set_xticks(places, [plain(name, 16) for name in names], rotation=40, ha="right")
        axes.set(ylabel="sds from the prediction", xlim=(-0.6, len(places) - 0.4))
    points = axes.plot(places, observed, "o", color=COLOURS[1], markersize=3)[0]
    return {"predicted (95%)": band, "observed": points}
