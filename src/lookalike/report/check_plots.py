"""Plots of the fit check and of calibration."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from lookalike.data import figures
from lookalike.data.kind import Kind, all_kinds
from lookalike.report.canvas import COLOURS, GREY, legend, new_figure, panels, plain, tidy
from lookalike.report.data_panels import draw
from lookalike.report.misfits import mark_misfits
from lookalike.results.records import Exhibit, FitCheck, evidence_of

MAX_PANELS = 24
_MAX_ASPECTS = 8
_LINEAR_SDS = 10  # Beyond this the axis is logarithmic.
_SDS_IN_RANGE = 3.92  # Of a normal law's central 95%.


def plot_fit_check(check: FitCheck) -> Figure:
    """The telling aspects, beside the observed and predicted data that show the first of them.
    The curves of a keyed table are all shown."""
    shown, telling = panels_of(check), check.features.index[0]
    if all(isinstance(each.content, figures.Curve) and each.content.with_median for each in shown):
        figure, grid = panels(len(shown) + 1, 4.2, 3.4)
    else:
        shown = [max(shown, key=lambda panel: len(panel.subject) * (panel.subject in telling))]
        figure = new_figure(9.5, 3.6)
        grid = list(map(tidy, figure.subplots(1, 2)))
    _draw_aspects(grid[0], check)
    entries: dict[str, Any] = {}
    for axes, panel in zip(grid[1:], shown, strict=True):
        entries |= draw(panel.content, axes, not check.of_prior)
    legend(figure, entries)
    return figure


def plot_aspects(check: FitCheck) -> Figure:
    """How far the observed value of each telling aspect lies from the predicted ones."""
    figure = new_figure(4.6, 3.4)
    _draw_aspects(tidy(figure.subplots()), check)
    return figure


def plot_predictions(check: FitCheck, misfit: pd.DataFrame | None = None) -> Figure:
    """Observed against predicted data, as they were read."""
    return plot_panels(panels_of(check), check, misfit)


def plot_panels(
    shown: list[figures.Figure], check: FitCheck, misfit: pd.DataFrame | None = None
) -> Figure:
    """Side by side, under one legend, with any misfits marked."""
    figure, grid = panels(len(shown), 3.8, 2.8)
    entries: dict[str, Any] = {}
    for axes, panel in zip(grid, shown, strict=True):
        entries |= draw(panel.content, axes, not check.of_prior)
        entries |= mark_misfits(panel.content, axes, misfit)
    legend(figure, entries)
    return figure


def panels_of(check: FitCheck) -> list[figures.Figure]:
    """Those of its exhibits. A single row, or a check with none, has those of its features."""
    evidence, names = evidence_of(check), list(map(str, check.observed))
    found = [panel for each in (evidence.exhibits if evidence else []) for panel in _panels(each)]
    if found:
        return found[:MAX_PANELS]
    observed, predicted = check.observed.to_numpy(), check.predicted.to_numpy()
    if len(observed) == 1:
        return [figures.values_figure(names, observed[0], predicted)]
    return [
        figures.density_figure(name, observed[:, at], predicted[:, at])
        for at, name in enumerate(names[:MAX_PANELS])
    ]


def _panels(exhibit: Exhibit) -> list[figures.Figure]:
    display = all_kinds().get(exhibit.kind, Kind).display
    if exhibit.names != [figures.PICTURES]:
        return list(display.figures(exhibit))
    caption = f"The observed {exhibit.kind} beside a few predictions."
    gallery = figures.Gallery(exhibit.observed, exhibit.predicted, display.draw)
    return [figures.Figure(f"pictures of the {exhibit.kind}", "", caption, gallery)]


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
    top, evidence = check.features.head(_MAX_ASPECTS), evidence_of(check)
    sds = evidence.sds[: len(top)] if evidence else (top["high"] - top["low"]) / _SDS_IN_RANGE
    gaps = ((top["observed"] - top["predicted"]) / np.asarray(sds)).fillna(0)
    # An aspect that no prediction moves has no sd, and its bar runs off the axis.
    reach = 1.1 * max(
        np.abs(gaps[np.isfinite(gaps)]).max(skipna=True) if np.isfinite(gaps).any() else 0, 3
    )
    top, gaps = top.iloc[::-1], gaps.clip(-reach, reach).iloc[::-1]
    colours = [COLOURS[1] if p <= 0.05 else GREY for p in top["p_value"]]
    axes.barh(np.arange(len(top)), gaps, color=colours)
    axes.axvspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(
        np.arange(len(top)), [textwrap.fill(plain(name, 64), 38) for name in top.index], fontsize=9
    )
    if reach > 3 * _LINEAR_SDS:
        axes.set_xscale("symlog", linthresh=_LINEAR_SDS)
    axes.set(xlabel="observed - predicted, in sds", xlim=(-reach, reach))
