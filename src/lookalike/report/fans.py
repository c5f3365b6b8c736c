"""Figures of hidden outputs: fan charts in time, maps, and histograms of single numbers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from lookalike.report.canvas import COLOURS, GREY, legend, new_figure, plain, tidy
from lookalike.results.hidden import PLAIN, Hidden, difference_name, versions_of
from lookalike.results.hidden_output import Output, statistics_of
from lookalike.support.arrays import Array

_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_MAX_UNITS, _MAX_PANELS = 8, 24
_BANDS = "Medians with 50% and 95% intervals."
Versions = dict[str, Output]  # One output, by the scenario or the difference that it is of.


@dataclass(frozen=True)
class Panel:
    """What `draw`s on one pair of axes."""

    title: str
    caption: str
    draw: Callable[[Any], None]


def plot_hidden(hidden: Hidden) -> Figure:
    """See `Hidden.plot`."""
    panels = list(panels_of(hidden))
    # A difference stands beside its output.
    figure = plot_panels(panels[:_MAX_PANELS], 2 if hidden.scenarios or len(panels) == 4 else 3)
    if len(panels) > _MAX_PANELS:
        figure.supxlabel(f"The report has {len(panels) - _MAX_PANELS} more panels.", fontsize=9)
    return figure


def plot_panels(panels: list[Panel], per_row: int = 1) -> Figure:
    """In rows, under one legend."""
    columns = max(min(len(panels), per_row), 1)
    rows, entries = max(-(-len(panels) // columns), 1), dict[str, Any]()
    figure = new_figure(4.4 * columns, 2.8 * rows + 0.4)
    for at, panel in enumerate(panels, 1):
        axes = tidy(figure.add_subplot(rows, columns, at))
        panel.draw(axes)
        axes.set_title(plain(panel.title), fontsize=10)
        entries |= {each.get_gid(): each for each in axes.get_children() if each.get_gid()}
    legend(figure, entries)
    for each in entries.values():
        each.set_gid(None)
    return figure


def panels_of(hidden: Hidden) -> Iterator[Panel]:
    """For each output, the plain run with the scenarios, and then their differences."""
    by_name: dict[str, Versions] = {}
    for version, output in versions_of(hidden):
        by_name.setdefault(output.name, {})[version] = output
    names = [PLAIN, *hidden.scenarios]
    colours = {name: COLOURS[at % (len(COLOURS) - 1)] for at, name in enumerate(names)}
    for name, versions in by_name.items():
        levels = {each: versions[each] for each in names}
        yield from _panels(name, levels, colours)
        if differences := {each: versions[difference_name(each)] for each in names[1:]}:
            yield from _panels(f"{name}: difference from {PLAIN}", differences, colours)


def _panels(title: str, versions: Versions, colours: dict[str, str]) -> Iterator[Panel]:
    first = next(iter(versions.values()))
    shape = first.values.shape[1:]
    if not np.prod(shape) > 1:
        yield Panel(title, f"Draws of {title}.", partial(_histogram, versions, colours))
    elif len(shape) == 1 or (len(shape) == 2 and min(shape) <= _MAX_UNITS):
        lines = list(_lines(first))
        for unit, cells, times in lines[:_MAX_UNITS]:
            named = title + f", {unit}" * bool(unit)
            some = f" It is one of {len(lines)} such series." * (len(lines) > _MAX_UNITS)
            draw = partial(_fan, versions, colours, cells, times)
            yield Panel(named, f"{named}. {_BANDS}{some}", draw)
    else:
        for version, output in versions.items():
            named = title + f" ({version})" * (version != PLAIN)
            maps = statistics_of(output.values, ()).T.reshape(2, -1, shape[-1])
            for statistic, values in zip(("mean", "sd"), maps, strict=True):
                yield Panel(
                    f"{statistic} of {named}", f"The {statistic} of {named}.", partial(_map, values)
                )


def _lines(output: Output) -> Iterator[tuple[str, Array, pd.Series]]:
    """Each unit's name, and its cells with their times, in order."""
    labels, time = output.cell_labels, output.time
    if time is None:
        time = labels.nunique().idxmax()
    others = [name for name in labels if name != time]
    if not others or 2 * len(labels.drop_duplicates(others)) > len(labels):
        groups: Any = [((), labels)]
    else:
        groups = labels.groupby(others, sort=False, dropna=False, observed=True)
    for unit, rows in groups:
        times = _drawable(rows[time])
        times = times if times.dtype.kind == "O" else times.sort_values(kind="stable")
        words = ", ".join(f"{name} {label}" for name, label in zip(others, unit, strict=False))
        yield words, times.index.to_numpy(), times


def _drawable(times: pd.Series) -> pd.Series:
    """As numbers, dates or text."""
    if isinstance(times.dtype, pd.PeriodDtype):
        return times.dt.to_timestamp()
    if times.dtype.kind in "fiuM":
        return times
    if times.dtype.kind == "m":
        return times / pd.Timedelta(days=1)
    parsed = pd.to_datetime(times.astype(str), format="%Y-%m-%d", errors="coerce")
    return parsed if parsed.notna().all() else times.astype(str).astype(object)


def _fan(
    versions: Versions, colours: dict[str, str], cells: Array, times: pd.Series, axes: Any
) -> None:
    is_text = times.dtype.kind == "O"
    x = np.arange(len(times)) if is_text else times.to_numpy()
    for version, output in reversed(versions.items()):
        draws = output.values.reshape(len(output.values), -1)[:, cells]
        mean, _, lowest, low, median, high, highest = statistics_of(draws, _LEVELS).T
        # The quantiles of a state that is on or off say less than its chance.
        middle = mean if np.isin(draws, (0, 1)).all() else median
        for ends in ((lowest, highest), (low, high)):
            if is_text:
                axes.vlines(x, *ends, color=colours[version], alpha=0.35, linewidth=5)
            else:
                axes.fill_between(x, *ends, color=colours[version], alpha=0.2, linewidth=0)
        name = version if len(colours) > 1 else "posterior"
        axes.plot(
            x, middle, "_" if is_text else "-", color=colours[version], linewidth=1.2, gid=name
        )
    first = next(iter(versions.values()))
    data, is_later = first.data, np.asarray(first.later).ravel()[cells]
    if is_later.any() and not is_later.all():
        axes.axvline(x[~is_later][-1], color=GREY, linewidth=0.8, linestyle=":", gid="end of data")
    if PLAIN not in versions:
        axes.axhline(0, color=GREY, linewidth=0.8)
    elif data is not None and np.isfinite(data.ravel()[cells]).any():
        axes.plot(x, data.ravel()[cells], ".", color=COLOURS[-1], markersize=3.5, gid="observed")
    if is_text:
        step = len(x) // 12 + 1
        axes.set_xticks(x[::step], [plain(t, 14) for t in times[::step]], rotation=30, ha="right")
    elif times.dtype.kind == "M":
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_xlabel(plain(times.name))


def _histogram(versions: Versions, colours: dict[str, str], axes: Any) -> None:
    draws = {name: each.values[np.isfinite(each.values)] for name, each in versions.items()}
    together = np.concatenate(list(draws.values()))
    low, high = (together.min(), together.max()) if len(together) else (0, 1)
    if (together % 1 == 0).all() or high - low <= 1e-9 * abs(high):
        step = (high - low) // 30 + 1
        edges = np.arange(low - 0.5, high + step, step)
    else:
        edges = np.linspace(low, high, 31)
    for version, values in draws.items():
        name = version if len(colours) > 1 else "posterior"
        counts = np.histogram(values, edges)[0]
        axes.stairs(counts, edges, fill=True, color=colours[version], alpha=0.5, gid=name)
    axes.set_ylabel("draws")


def _map(values: Array, axes: Any) -> None:
    axes.figure.colorbar(axes.imshow(values, aspect="auto", interpolation="nearest"), ax=axes)
