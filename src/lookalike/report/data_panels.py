"""Drawing the figures that a kind of data asks for."""

import textwrap
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from lookalike.data.figures import Curve, Density, Gallery, Scatter, Values
from lookalike.report.canvas import COLOURS, plain
from lookalike.report.densities import Marginal, finish, joint_span
from lookalike.support.arrays import Array

PREDICTED, OBSERVED = COLOURS[:2]
_FEW_VALUES = 12  # They may be summaries, each on a scale of its own.
_MAX_POINTS = 1000

Entries = dict[str, Any]  # Of a legend.


@singledispatch
def draw(content: Any, axes: Any, whole_span: bool) -> Entries:
    """Draw a figure's content. Without the `whole_span`, a density has the observed range."""
    return dict(content(axes))


@draw.register
def _draw_density(content: Density, axes: Any, whole_span: bool) -> Entries:
    sets = [values[np.isfinite(values)] for values in (content.predicted, content.observed)]
    pooled = np.concatenate(sets)
    integer, low, high = not (pooled % 1).any(), pooled.min(), pooled.max()
    low, high = (low, high) if low < high else (low - 1, high + 1)
    theirs, ours = (Marginal(x, np.full(len(x), 1 / len(x)), low, high, integer) for x in sets)
    span = joint_span([theirs, ours]) if whole_span else ours.span()
    entries = {
        "predicted": theirs.draw(axes, span, PREDICTED, fill=0.3),
        "observed": ours.draw(axes, span, OBSERVED, fill=0),
    }
    finish(axes, plain(content.name), span, integer)
    return entries


@draw.register
def _draw_values(content: Values, axes: Any, whole_span: bool) -> Entries:
    names, values = content.names, content.observed
    (low, median, high), places = _band(content.predicted), np.arange(len(names))
    if len(names) > _FEW_VALUES:
        band = axes.fill_between(places, low, high, color=PREDICTED, alpha=0.3, linewidth=0)
        _label_places(axes, names)
    else:
        sds = pd.DataFrame(content.predicted).std().to_numpy()
        values, low, high = ((v - median) / np.where(sds > 0, sds, 1) for v in (values, low, high))
        band = axes.vlines(places, low, high, color=PREDICTED, alpha=0.4, linewidth=8)
        axes.set_xticks(places, [plain(name, 16) for name in names], rotation=40, ha="right")
        axes.set(ylabel="sds from the prediction", xlim=(-0.6, len(places) - 0.4))
    points = axes.plot(places, values, "o", color=OBSERVED, markersize=3)[0]
    return {"predicted (95%)": band, "observed": points}


@draw.register
def _draw_scatter(content: Scatter, axes: Any, whole_span: bool) -> Entries:
    rng, both = np.random.default_rng(0), (content.predicted, content.observed)
    theirs, ours = (rows[rng.permutation(len(rows))[:_MAX_POINTS]].T for rows in both)
    axes.set(xlabel=plain(content.x_label), ylabel=plain(content.y_label, 30))
    return {
        "predicted": axes.scatter(*theirs, 14, PREDICTED, alpha=0.15, linewidths=0),
        "observed": axes.scatter(*ours, 9, OBSERVED, linewidths=0),
    }


@draw.register
def _draw_curve(content: Curve, axes: Any, whole_span: bool) -> Entries:
    low, median, high = _band(content.predicted)
    band = axes.fill_between(content.x, low, high, color=PREDICTED, alpha=0.3, linewidth=0)
    if content.with_median:
        inner = _band(content.predicted, (0.25, 0.75))
        axes.fill_between(content.x, *inner, color=PREDICTED, alpha=0.3, linewidth=0)
        axes.plot(content.x, median, color=PREDICTED, linewidth=1)
    style = {"color": OBSERVED, "markersize": 3, "linewidth": 0.7}
    lines = axes.plot(content.x, content.observed, "o" if content.points else "-", **style)
    axes.set(xlabel=plain(content.x_label), ylabel=textwrap.fill(plain(content.y_label, 50), 26))
    if content.ticks:
        _label_places(axes, content.ticks)
    elif content.x.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return {"predicted (95%)": band, "observed": lines[0]}


@draw.register
def _draw_gallery(content: Gallery, axes: Any, whole_span: bool) -> Entries:
    axes.set_axis_off()
    for at, picture in enumerate([content.observed, *content.predicted]):
        colour, title = (PREDICTED, "predicted") if at else (OBSERVED, "observed")
        inset = axes.inset_axes([at % 2 * 0.52, (1 - at // 2) * 0.5, 0.48, 0.42])
        content.draw(inset, picture, content.observed, colour)
        inset.set(xticks=[], yticks=[])
        inset.set_title(title, fontsize=9, color=colour, pad=2)
    return {}


def _label_places(axes: Any, labels: list[str]) -> None:
    places = np.unique(np.linspace(0, len(labels) - 1, 4).round().astype(int))
    axes.set_xticks(places, [plain(labels[at], 16) for at in places], rotation=20, ha="right")


def _band(values: Array, levels: tuple[float, ...] = (0.025, 0.5, 0.975)) -> Array:
    """The quantiles (levels, w) of the known values (k, w)."""
    ordered, last = np.sort(values, axis=0), np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    ranks = np.rint(np.outer(levels, last)).astype(int)
    return np.take_along_axis(ordered, ranks, axis=0)
