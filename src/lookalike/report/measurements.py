"""The plot of what `choose_measurements` returned."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lookalike.data.keys.rows import label_of
from lookalike.errors import InputError
from lookalike.inference.measurements.choose import ALONE, GAIN, SD
from lookalike.report.canvas import COLOURS, legend, panels, plain

_MAX_NAMED, _MAX_NUMBERED = 20, 5
_FEW_FOR_AN_AXIS = 6  # So many candidates, or fewer, are bars whatever describes them.


def plot_measurements(table: pd.DataFrame) -> Figure:
    """Each candidate's gain by itself, beside the gain so far as they are added in turn.

    Candidates that one number or date describes lie along that axis, with a line for each label of
    another column, and the first choices numbered. Others are bars.

    Parameters
    ----------
    table
        What `choose_measurements` returned. It has all the candidates if `n` was as large.
    """
    if not isinstance(table, pd.DataFrame) or table.empty or not {GAIN, ALONE} <= set(table):
        raise InputError("Give plot_measurements the table that choose_measurements returned.")
    labels, alone = _labels_of(table), table[ALONE].to_numpy(float)
    figure, (left, right) = panels(2, 4.6, 3.4)
    axis = _axis_among(labels)
    if axis is None:
        _draw_bars(left, labels, alone)
    else:
        legend(figure, _draw_curves(left, labels, axis, alone))
    counts = np.arange(len(table) + 1)
    right.plot(counts, [0, *table[GAIN]], "o-", color=COLOURS[0], markersize=4)
    right.set(xlabel="measurements, in the order chosen", ylabel="gain so far, in nats")
    right.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    right.set_ylim(bottom=0)
    return figure


def _labels_of(table: pd.DataFrame) -> pd.DataFrame:
    """The index levels and columns that tell the candidates apart, or else their row numbers."""
    given = [name for name in table if name not in (GAIN, ALONE) and not str(name).startswith(SD)]
    index = table.index.set_names(range(table.index.nlevels)).to_frame(index=False)
    is_numbered = table.index.names == [None] and table.index.dtype.kind in "iu"
    index.columns = [name or ("row" if is_numbered else "") for name in table.index.names]
    labels = pd.concat([index, table[given].reset_index(drop=True)], axis=1)
    labels = labels.iloc[:, int(is_numbered and bool(given)) :]
    # The fewest leading columns that will do; a later one, such as an sd, only describes a row.
    varying = labels.loc[:, labels.nunique().to_numpy() > min(len(table) - 1, 1)]
    distinct = len(varying.drop_duplicates())
    for count in range(1, varying.shape[1] + 1):
        if len(varying.iloc[:, :count].drop_duplicates()) == distinct:
            return varying.iloc[:, :count]
    return index


def _axis_among(labels: pd.DataFrame) -> int | None:
    """The place of the number or date with most values, if the other columns make few lines."""
    ordered = [at for at, dtype in enumerate(labels.dtypes) if dtype.kind in "fiuM"]
    if not ordered or len(labels) <= _FEW_FOR_AN_AXIS:
        return None
    axis = max(ordered, key=lambda at: labels.iloc[:, at].nunique())
    return axis if _in_words(labels, axis).nunique() <= 2 * len(COLOURS) else None


def _in_words(labels: pd.DataFrame, without: int | None = None) -> pd.Series:
    kept = [at for at in range(labels.shape[1]) if at != without]
    columns = [labels.iloc[:, at].map(label_of) for at in kept]
    return pd.Series([", ".join(row) for row in zip(*columns, strict=True)] or "", labels.index)


def _draw_bars(axes: Any, labels: pd.DataFrame, alone: np.ndarray) -> None:
    names = [plain(name, 28) for name in _in_words(labels).head(_MAX_NAMED)]
    axes.barh(np.arange(len(names)), alone[:_MAX_NAMED], color=COLOURS[0])
    axes.set_yticks(np.arange(len(names)), names, fontsize=9)
    axes.set(xlabel="gain alone, in nats", ylabel=plain(", ".join(map(str, labels))))
    axes.invert_yaxis()


def _draw_curves(axes: Any, labels: pd.DataFrame, axis: int, alone: np.ndarray) -> dict[str, Any]:
    """The handles for a legend."""
    places, lines, entries = labels.iloc[:, axis], _in_words(labels, axis), {}
    for at, (name, some) in enumerate(places.sort_values().groupby(lines)):
        style = "o-" if at < len(COLOURS) else "s--"
        colour = COLOURS[at % len(COLOURS)]
        entries[name] = axes.plot(some, alone[some.index], style, color=colour, markersize=3)[0]
    for rank in range(min(len(alone), _MAX_NUMBERED)):
        point = places.iloc[rank], alone[rank]
        axes.annotate(str(rank + 1), point, (0, 4), textcoords="offset points", ha="center")
    axes.set(xlabel=plain(labels.columns[axis]), ylabel="gain alone, in nats")
    axes.set_ylim(0, 1.12 * alone.max() or 1)
    if places.dtype.kind == "M":
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=6))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    return entries if len(entries) > 1 else {}
