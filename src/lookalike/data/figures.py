"""What a kind wants drawn of observed against predicted data. The report does the drawing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lookalike.results.records import Exhibit
from lookalike.support.arrays import TINY, Array

BAND = "The band holds 95% of the predicted data sets."
PICTURES = "(pictures)"  # The only name of an exhibit whose tables are for `Display.draw`.
_MAX_STEPS, _MAX_LAGS = 2000, 20


@dataclass(frozen=True)
class Values:
    """A few named values (w,), each against its own predictions (k, w)."""

    names: list[str]
    observed: Array
    predicted: Array


@dataclass(frozen=True)
class Density:
    """The distribution of one variable's observed and predicted values."""

    name: str
    observed: Array
    predicted: Array


@dataclass(frozen=True)
class Scatter:
    """Observed and predicted pairs (n, 2)."""

    x_label: str
    y_label: str
    observed: Array
    predicted: Array


@dataclass(frozen=True)
class Curve:
    """Observed curves (n, j) at `x` (n,), over the band of predicted ones (k, n).

    They are drawn as `points` or as lines. `ticks` name the places if those are not numbers. A
    curve `with_median` also shows that, and the inner half of the predictions.
    """

    x_label: str
    y_label: str
    x: Array
    observed: Array
    predicted: Array
    points: bool = False
    ticks: list[str] | None = None
    with_median: bool = False


@dataclass(frozen=True)
class Gallery:
    """Pictures of the observed data set (k, l) and of a few predicted ones, and `Display.draw`."""

    observed: Array
    predicted: Array
    draw: Callable[[Any, Array, Array, str], None]


@dataclass(frozen=True)
class Figure:
    """`subject` is the words that a test statistic's name has if this figure shows it.

    The `content` may also be a function that draws on Matplotlib axes, and returns its legend's
    entries by name.
    """

    name: str
    subject: str
    caption: str
    content: Values | Density | Scatter | Curve | Gallery | Callable[[Any], dict[str, Any]]


def values_figure(names: list[str], observed: Array, predicted: Array) -> Figure:
    """Of one row (w,) and its predictions (k, w)."""
    return Figure("values", "", f"Each observed value. {BAND}", Values(names, observed, predicted))


def density_figure(name: str, observed: Array, predicted: Array) -> Figure:
    """Of one column's values."""
    caption, content = f"The distribution of {name}, observed and predicted.", Density
    return Figure(
        f"distribution of {name}", f"of {name}", caption, content(name, observed, predicted)
    )


def response_figures(exhibit: Exhibit, column: int, covariates: list[int]) -> Iterator[Figure]:
    """Of one column against each of these."""
    name = exhibit.names[column]
    for other in covariates:
        across, pair = exhibit.names[other], [other, column]
        predicted = exhibit.predicted[..., pair].reshape(-1, 2)
        yield Figure(
            f"{name} against {across}",
            f"{name} in {across}",
            f"Observed and predicted {name} against {across}.",
            Scatter(across, name, exhibit.observed[:, pair], predicted),
        )


def trace(
    exhibit: Exhibit, columns: list[int], clock: int | None, unit: str, *, points: bool = False
) -> Curve:
    """Of some columns in order: against the `clock` column, the rows' labels, or else a count of
    this `unit`. The band pools their predictions."""
    count, times = min(len(exhibit.observed), _MAX_STEPS), exhibit.times[:_MAX_STEPS]
    x: Array = np.arange(count)
    label, ticks = exhibit.time_name or ("" if times else unit), None
    if clock is not None:
        x, label = exhibit.observed[:count, clock], exhibit.names[clock]
    elif times and isinstance(times[0], str):
        ticks = times
    elif times:
        x = np.array(times, float)
    predicted = exhibit.predicted[:, :count, columns].transpose(0, 2, 1).reshape(-1, count)
    name = exhibit.names[columns[0]] if len(columns) == 1 else ""
    return Curve(label, name, x, exhibit.observed[:count, columns], predicted, points, ticks)


def autocorrelation_figures(name: str, observed: Array, predicted: Array) -> Iterator[Figure]:
    """Of series (n, w) and (k, n, w), pooled over the columns, and of their sizes."""
    series = _centred(np.concatenate([observed[None], predicted]))
    lags = np.arange(1, np.clip(len(observed) // 4, 1, _MAX_LAGS) + 1)
    for what, values in ((name, series), (f"the sizes of {name}", _centred(np.abs(series)))):
        z = np.nan_to_num(values)
        z /= np.abs(z).max(axis=(1, 2), keepdims=True) + TINY
        sums = np.transpose([(z[:, lag:] * z[:, :-lag]).sum(axis=(1, 2)) for lag in lags])
        found, title = (
            sums / ((z * z).sum(axis=(1, 2))[:, None] + TINY),
            f"autocorrelation of {what}",
        )
        curve = Curve("lag", title, lags, found[:1].T, found[1:], points=True)
        yield Figure(title, f"correlation of {what}", f"Autocorrelations of {what}. {BAND}", curve)


def _centred(series: Array) -> Array:
    counts = np.maximum(np.isfinite(series).sum(axis=1, keepdims=True), 1)
    return np.asarray(series - np.nansum(series, axis=1, keepdims=True) / counts)
