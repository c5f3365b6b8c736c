"""Panels of observed against predicted data, each suited to how the data were read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from lookalike.report.canvas import COLOURS, plain
from lookalike.report.densities import Marginal, finish, joint_span
from lookalike.results import PANEL, POSITIONS, ROWS, Exhibit
from lookalike.support.arrays import TINY, Array

PREDICTED, OBSERVED = COLOURS[:2]
_FEW_VALUES = 12  # They may be summaries, each on a scale of its own.
_MOST_POINTS, _MOST_STEPS, _MOST_LAGS, _MOST_TRACES = 1000, 2000, 20, 8
_MOST_COLUMNS, _MOST_COVARIATES = 8, 4
_SPARSE = 100  # Steps; so few are drawn as points.
_BAND = "The band holds 95% of the predicted data sets."

Entries = dict[str, Any]  # Of a legend.


@dataclass(frozen=True)
class Panel:
    """`subject` is the words that an aspect has if this panel shows it."""

    name: str
    subject: str
    caption: str
    draw: Callable[[Any], Entries]


def exhibit_panels(exhibit: Exhibit, *, whole_span: bool) -> Iterator[Panel]:
    """Densities of rows, responses against their covariates, and traces of what has an order."""
    observed, predicted, names = exhibit.observed, exhibit.predicted, exhibit.names
    if exhibit.kind == PANEL:
        caption = f"The first of the observed series. {_BAND}"
        yield Panel("series", "", caption, partial(_draw_many, exhibit=exhibit))
        yield from _autocorrelation_panels("the series", observed, predicted)
        return
    responses = [at for at in range(len(names)) if at not in exhibit.covariates]
    clock = next((at for at in exhibit.covariates if (np.diff(observed[:, at]) > 0).all()), None)
    clock = None if exhibit.kind == ROWS else clock
    covariates = [at for at in exhibit.covariates if at != clock][:_MOST_COVARIATES]
    timed = exhibit.covariates or (exhibit.times and not isinstance(exhibit.times[0], str))
    if exhibit.kind == POSITIONS and observed.size <= _FEW_VALUES and not timed:
        labels = [f"{name}[{t}]" for t in exhibit.times or range(len(observed)) for name in names]
        labels = exhibit.times if len(exhibit.times) == len(labels) else labels
        yield row_panel(labels, observed.ravel(), predicted.reshape(len(predicted), -1))
        return
    for at in responses[:_MOST_COLUMNS]:
        name = names[at]
        for other in covariates:
            caption = f"Observed and predicted {name} against {names[other]}."
            draw = partial(_draw_response, exhibit=exhibit, x=other, y=at)
            yield Panel(
                f"{name} against {names[other]}", f"{name} in {names[other]}", caption, draw
            )
        if exhibit.kind != ROWS and (exhibit.kind != POSITIONS or not covariates):
            draw = partial(_draw_trace, exhibit=exhibit, column=at, clock=clock)
            yield Panel(f"trace of {name}", f"{name}", f"Observed {name} in order. {_BAND}", draw)
        if exhibit.kind not in (ROWS, POSITIONS):
            yield from _autocorrelation_panels(name, observed[:, [at]], predicted[..., [at]])
        if exhibit.kind != POSITIONS and not covariates and np.isfinite(predicted[..., at]).any():
            yield density_panel(name, observed[:, at], predicted[..., at].ravel(), whole_span)


def density_panel(name: str, observed: Array, predicted: Array, whole_span: bool) -> Panel:
    """Of one column's values. Without the `whole_span`, only the observed range is shown."""

    def draw(axes: Any) -> Entries:
        sets = [values[np.isfinite(values)] for values in (predicted, observed)]
        pooled = np.concatenate(sets)
        integer, low, high = not (pooled % 1).any(), pooled.min(), pooled.max()
        low, high = (low, high) if low < high else (low - 1, high + 1)
        theirs, ours = (Marginal(x, np.full(len(x), 1 / len(x)), low, high, integer) for x in sets)
        span = joint_span([theirs, ours]) if whole_span else ours.span()
        entries = {
            "predicted": theirs.draw(axes, span, PREDICTED, fill=0.3),
            "observed": ours.draw(axes, span, OBSERVED, fill=0),
        }
        finish(axes, plain(name), span, integer)
        return entries

    caption = f"The distribution of {name}, observed and predicted."
    return Panel(f"distribution of {name}", f"of {name}", caption, draw)


def row_panel(names: list[str], observed: Array, predicted: Array) -> Panel:
    """Of one row (w,) and its predictions (k, w)."""

    def draw(axes: Any) -> Entries:
        (low, median, high), places, values = _band(predicted), np.arange(len(names)), observed
        if len(names) > _FEW_VALUES:
            band = axes.fill_between(places, low, high, color=PREDICTED, alpha=0.3, linewidth=0)
            _label_places(axes, names)
        else:
            sds = pd.DataFrame(predicted).std().to_numpy()
            values, low, high = (
                (v - median) / np.where(sds > 0, sds, 1) for v in (values, low, high)
            )
            band = axes.vlines(places, low, high, color=PREDICTED, alpha=0.4, linewidth=8)
            axes.set_xticks(places, [plain(name, 16) for name in names], rotation=40, ha="right")
            axes.set(ylabel="sds from the prediction", xlim=(-0.6, len(places) - 0.4))
        points = axes.plot(places, values, "o", color=OBSERVED, markersize=3)[0]
        return {"predicted (95%)": band, "observed": points}

    return Panel("values", "", f"Each observed value. {_BAND}", draw)


def _autocorrelation_panels(name: str, observed: Array, predicted: Array) -> Iterator[Panel]:
    """Of series (n, w) and (k, n, w), pooled over the columns."""
    series = np.concatenate([observed[None], predicted])
    for what, values in ((name, series), (f"the sizes of {name}", np.abs(_centred(series)))):
        draw = partial(_draw_autocorrelations, values=values, what=what)
        subject = f"correlation of {what}"
        yield Panel(
            f"autocorrelation of {what}", subject, f"Autocorrelations of {what}. {_BAND}", draw
        )


def _draw_autocorrelations(axes: Any, values: Array, what: str) -> Entries:
    """r_l = sum z_t z_(t-l) / sum z_t^2, where a gap adds nothing."""
    z = np.nan_to_num(_centred(values))
    z /= np.abs(z).max(axis=(1, 2), keepdims=True) + TINY
    lags = np.arange(1, np.clip(z.shape[1] // 4, 1, _MOST_LAGS) + 1)
    sums = np.transpose([(z[:, lag:] * z[:, :-lag]).sum(axis=(1, 2)) for lag in lags])
    found = sums / ((z * z).sum(axis=(1, 2))[:, None] + TINY)
    low, _, high = _band(found[1:])
    band = axes.fill_between(lags, low, high, color=PREDICTED, alpha=0.3, linewidth=0)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xlabel="lag", ylabel=f"autocorrelation of\n{plain(what, 30)}")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    points = axes.plot(lags, found[0], "o", color=OBSERVED, markersize=3)[0]
    return {"predicted (95%)": band, "observed": points}


def _draw_response(axes: Any, exhibit: Exhibit, x: int, y: int) -> Entries:
    rng = np.random.default_rng(0)
    theirs, ours = (
        rows[rng.permutation(len(rows))[:_MOST_POINTS]].T
        for rows in (exhibit.predicted[..., [x, y]].reshape(-1, 2), exhibit.observed[:, [x, y]])
    )
    axes.set(xlabel=plain(exhibit.names[x]), ylabel=plain(exhibit.names[y], 30))
    return {
        "predicted": axes.scatter(*theirs, 14, PREDICTED, alpha=0.15, linewidths=0),
        "observed": axes.scatter(*ours, 9, OBSERVED, linewidths=0),
    }


def _draw_trace(axes: Any, exhibit: Exhibit, column: int, clock: int | None) -> Entries:
    times = _time_axis(axes, exhibit, clock)
    low, _, high = _band(exhibit.predicted[:, : len(times), column])
    band = axes.fill_between(times, low, high, color=PREDICTED, alpha=0.3, linewidth=0)
    style = "o" if exhibit.kind == POSITIONS and len(times) <= _SPARSE else "-"
    values = exhibit.observed[: len(times), column]
    line = axes.plot(times, values, style, color=OBSERVED, markersize=3, linewidth=0.7)[0]
    axes.set_ylabel(plain(exhibit.names[column], 30))
    return {"predicted (95%)": band, "observed": line}


def _draw_many(axes: Any, exhibit: Exhibit) -> Entries:
    times = _time_axis(axes, exhibit, None)
    pooled = exhibit.predicted[:, : len(times)].transpose(0, 2, 1).reshape(-1, len(times))
    low, _, high = _band(pooled)
    band = axes.fill_between(times, low, high, color=PREDICTED, alpha=0.3, linewidth=0)
    lines = axes.plot(times, exhibit.observed[: len(times), :_MOST_TRACES], OBSERVED, linewidth=0.7)
    return {"predicted (95%)": band, "observed": lines[0]}


def _time_axis(axes: Any, exhibit: Exhibit, clock: int | None) -> Array:
    """Label the axis, and return the places of the steps that are drawn."""
    count, times = min(len(exhibit.observed), _MOST_STEPS), exhibit.times
    if clock is not None:
        axes.set_xlabel(plain(exhibit.names[clock]))
        return exhibit.observed[:count, clock]
    unnamed = "" if times else "position" if exhibit.kind == POSITIONS else "step"
    axes.set_xlabel(plain(exhibit.time_name or unnamed))
    if times and not isinstance(times[0], str):
        return np.array(times[:count], float)
    if times:
        _label_places(axes, times[:count])
    return np.arange(count)


def _label_places(axes: Any, labels: list[str]) -> None:
    places = np.unique(np.linspace(0, len(labels) - 1, 4).round().astype(int))
    axes.set_xticks(places, [plain(labels[at], 16) for at in places], rotation=20, ha="right")


def _band(values: Array) -> Array:
    """The 2.5%, 50% and 97.5% points (3, w) of the known values (k, w)."""
    ordered, last = np.sort(values, axis=0), np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    ranks = np.rint(np.outer([0.025, 0.5, 0.975], last)).astype(int)
    return np.take_along_axis(ordered, ranks, axis=0)


def _centred(series: Array) -> Array:
    counts = np.maximum(np.isfinite(series).sum(axis=1, keepdims=True), 1)
    return np.asarray(series - np.nansum(series, axis=1, keepdims=True) / counts)
