"""Plots of posteriors."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import animation
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lookalike.errors import InputError, suggest
from lookalike.model.parameters import flattened
from lookalike.report.canvas import (
    COLOURS,
    GREY,
    legend,
    new_figure,
    offscreen,
    panels,
    plain,
    tidy,
)
from lookalike.report.check_plots import plot_predictions
from lookalike.report.densities import Marginal, finish, joint_span
from lookalike.report.forests import draw_forest, draw_labels, forest, overview
from lookalike.report.log_axes import make_logarithmic
from lookalike.report.selection import (
    MAX_PANELS,
    most_changed,
    named_columns,
    numeric_columns,
    paired_columns,
    panel_names,
)
from lookalike.results.posterior import Posterior, parameters_of
from lookalike.support.paths import replacing

_MAX_FOLLOWED = 8  # Parameters whose evolution is shown.
_ROWS_A_PANEL = 12
_MAX_POINTS, _POINTS_A_PAIR = 12_000, (300, 2000)  # Each is an element of a vector graphic.
HISTORY_TITLES = {"acceptance_rate": "acceptance rate", "ess": "effective sample size"}


def plot(posterior: Posterior, kind: str, parameters: Any = None) -> Figure:
    """See `Posterior.plot`."""
    of_parameters = {
        "marginals": marginals,
        "forest": forest,
        "pairs": pairs,
        "evolution": evolution,
    }
    of_the_run: dict[str, Callable[[Posterior], Figure]] = {"history": history, "fit": _fit}
    if kind not in of_parameters and kind not in of_the_run:
        raise InputError(
            f"There is no plot {kind!r}. {suggest(kind, [*of_parameters, *of_the_run])}"
        )
    if kind in ("evolution", "history"):
        _require_generations(posterior)
    if kind in of_the_run:
        if parameters is not None:
            raise InputError(f"The plot {kind!r} shows no parameters. Leave them out.")
        return of_the_run[kind](posterior)
    names = None if parameters is None else named_columns(posterior, parameters)
    if names and kind != "marginals" and any(_labels(posterior, name) for name in names):
        raise InputError(f"The plot {kind!r} is of numbers. A Choice's labels have 'marginals'.")
    return of_parameters[kind](posterior, names)


def plot_posteriors(
    posteriors: Mapping[str, Posterior], *, truth: Mapping[str, Any] | None = None
) -> Figure:
    """Several posteriors' marginals overlaid, as in the paper's Figure 7.

    Parameters
    ----------
    posteriors
        A dict from label to posterior.
    truth
        A value to mark, for each parameter that it names.
    """
    valid = isinstance(posteriors, Mapping) and posteriors
    if not valid or not all(isinstance(each, Posterior) for each in posteriors.values()):
        raise InputError('Give a dict from label to posterior, such as {"infer": posterior}.')
    names = list(dict.fromkeys(name for each in posteriors.values() for name in each.particles))
    figure, grid = panels(len(names), 3.8, 2.9)
    entries, truth = {}, dict({} if truth is None else truth)
    marks = flattened({k: np.array(v) if np.ndim(v) else v for k, v in truth.items()})
    for axes, name in zip(grid, names, strict=True):
        shown = {
            str(label): (Marginal.of(posterior, name), COLOURS[at % len(COLOURS)])
            for at, (label, posterior) in enumerate(posteriors.items())
            if name in posterior.particles
        }
        if not all(each.logarithmic for each, _ in shown.values()) or marks.get(name, 1) <= 0:
            shown = {k: (replace(each, logarithmic=False), c) for k, (each, c) in shown.items()}
        span = joint_span([marginal for marginal, _ in shown.values()])
        orders = {_labels(each, name) for each in posteriors.values() if name in each.particles}
        if len(orders) > 1:
            raise InputError(
                f"The labels of {name!r} differ. Write them in one order in all models."
            )
        if labels := orders.pop():
            span = 0, len(labels) - 1
        for label, (marginal, colour) in shown.items():
            entries[label] = marginal.draw(axes, span, colour, fill=0.06)
        if name in marks:
            mark = labels.index(marks[name]) if labels else marks[name]
            entries["truth"] = axes.axvline(mark, color=GREY, linestyle="--")
            margin = 0.02 * (span[1] - span[0])
            start = 0.9 * mark if marginal.logarithmic else mark - margin
            span = min(span[0], start), max(span[1], mark + margin)
        finish(axes, plain(name), span, marginal.integer)
        if labels:
            axes.set_xticks(range(len(labels)), [plain(label, 12) for label in labels])
    legend(figure, entries)
    return figure


def marginals(posterior: Posterior, names: Sequence[str] | None = None) -> Figure:
    """Each parameter's posterior over its prior. A long vector gets one forest, and labels bars.
    Too many for a panel each get an overview."""
    names, free = names or panel_names(posterior), parameters_of(posterior)
    if len(names) > MAX_PANELS:
        return overview(posterior, named_columns(posterior, names))
    figure, grid = panels(len(names))
    entries: dict[str, Any] = {}
    for axes, name in zip(grid, names, strict=True):
        if name not in posterior.particles:
            entries |= draw_forest(axes, posterior, free.members[name].columns, _ROWS_A_PANEL)
        elif free.owners[free.names.index(name)].labels:
            entries = draw_labels(axes, posterior, name) | entries
        else:
            entries |= _over_prior(axes, posterior, name, Marginal.of(posterior, name).span())
    legend(figure, entries)
    return figure


def followed_columns(posterior: Posterior) -> list[str]:
    """Those whose evolution is shown."""
    return most_changed(posterior, numeric_columns(posterior), _MAX_FOLLOWED)


def pairs(posterior: Posterior, names: Sequence[str] | None = None) -> Figure:
    """Equally weighted draws of each pair of parameters, with the marginals on the diagonal."""
    names = names or paired_columns(posterior)
    count = len(names)
    draws = posterior.draws.head(int(np.clip(2 * _MAX_POINTS / count**2, *_POINTS_A_PAIR)))
    if count == 1 or draws[names[0]].dtype.kind not in "fi":
        return marginals(posterior, names)
    side = max(1.35 * count, min(2.2 * count, 7))
    figure, rng = new_figure(side, side), np.random.default_rng(0)
    margins = [Marginal.of(posterior, name) for name in names]
    spans = [marginal.span() for marginal in margins]
    # Integers are spread a little, or their points would hide each other.
    spread = [
        draws[name] + marginal.integer * rng.uniform(-0.3, 0.3, len(draws))
        for name, marginal in zip(names, margins, strict=True)
    ]
    for row in range(count):
        for column in range(row + 1):
            axes = tidy(figure.add_subplot(count, count, row * count + column + 1))
            last, integer = row == count - 1, margins[column].integer
            label = plain(names[column], 16) if last else ""
            if row == column:
                margins[row].draw(axes, spans[row], COLOURS[0], fill=0.3)
                finish(axes, label, spans[row], integer)
            else:
                axes.scatter(spread[column], spread[row], 4, COLOURS[0], alpha=0.25, linewidths=0)
                axes.set(xlabel=label, ylabel="" if column else plain(names[row], 16))
                _few_ticks(axes.yaxis, margins[row], spans[row])
                axes.yaxis.get_offset_text().set(visible=not column, fontsize=8)
            _few_ticks(axes.xaxis, margins[column], spans[column])
            axes.xaxis.get_offset_text().set(visible=last, fontsize=8)
            axes.tick_params(labelbottom=last, labelleft=row > column == 0, labelsize=8)
    return figure


def evolution(posterior: Posterior, names: Sequence[str] | None = None) -> Figure:
    """Each parameter's median and its 50% and 95% intervals, from the prior to the end."""
    names = names or followed_columns(posterior)
    stages = [posterior.at_generation(number) for number in posterior.generations.index]
    figure, grid = panels(len(names))
    for axes, name in zip(grid, names, strict=True):
        margins = [Marginal.of(posterior, name, prior=True)]
        margins += [Marginal.of(stage, name) for stage in stages]
        low, lower, median, upper, high = np.transpose([each.quantiles() for each in margins])
        steps = np.arange(len(margins))
        entries = {
            "95%": axes.fill_between(steps, low, high, color=COLOURS[0], alpha=0.15, linewidth=0),
            "50%": axes.fill_between(steps, lower, upper, color=COLOURS[0], alpha=0.4, linewidth=0),
            "median": axes.plot(steps, median, ".-", color=COLOURS[0])[0],
        }
        axes.set(xlabel=f"{_step_name(posterior)} (0 is the prior)", ylabel=plain(name, 24))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if all(each.logarithmic for each in margins):
            make_logarithmic(axes.yaxis)
    legend(figure, entries)
    return figure


def history(posterior: Posterior, columns: Sequence[str] | None = None) -> Figure:
    """The threshold, the acceptance rate and the effective sample size, where the run has them."""
    table = posterior.generations
    columns = columns or [name for name in table if name != "simulations"]
    figure, grid = panels(len(columns))
    for axes, column in zip(grid, columns, strict=True):
        axes.plot(table.index, table[column], "o-", color=COLOURS[0], markersize=4)
        axes.set(xlabel=_step_name(posterior), ylabel=HISTORY_TITLES.get(column, column))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        if column != "threshold":
            axes.set_ylim(0, 1.08 * table[column].max() or 1)
    return figure


def animate(posterior: Posterior, path: str | os.PathLike[str]) -> None:
    """See `Posterior.animate`."""
    _require_generations(posterior)
    names = followed_columns(posterior)
    stages = [posterior.at_generation(number) for number in posterior.generations.index]
    with offscreen():
        figure, grid = panels(len(names))
    writer = animation.PillowWriter(fps=1)
    with replacing(path, suffix=".gif") as temporary, writer.saving(figure, temporary, dpi=90):
        for number, stage in enumerate(stages, 1):
            for axes, name in zip(grid, names, strict=True):
                axes.clear()
                # The view holds still unless the posterior would shrink to a line in it.
                own = Marginal.of(stage, name).span()
                views = [Marginal.of(earlier, name).span() for earlier in stages[:number]]
                span = next(view for view in views if np.ptp(view) <= 12 * np.ptp(own))
                _over_prior(tidy(axes), stage, name, (min(span[0], own[0]), max(span[1], own[1])))
            figure.suptitle(f"{_step_name(posterior)} {number} of {len(stages)}")
            writer.grab_frame()


def _few_ticks(axis: Any, marginal: Marginal, span: tuple[float, float]) -> None:
    """Set the scale, the range and the ticks of a small panel's axis."""
    if marginal.logarithmic:
        make_logarithmic(axis, most=2)
    else:
        prune: Any = "upper" if axis.axis_name == "x" else None
        axis.set_major_locator(MaxNLocator(3, integer=marginal.integer, prune=prune))
    limits = np.add(span, np.array([-0.6, 0.6]) * marginal.integer)
    axis.axes.set(**{f"{axis.axis_name}lim": limits})


def _labels(posterior: Posterior, name: str) -> tuple[Any, ...]:
    return tuple(getattr(posterior.particles[name].dtype, "categories", ()))


def _over_prior(
    axes: Any, posterior: Posterior, name: str, span: tuple[float, float]
) -> dict[str, Any]:
    marginal = Marginal.of(posterior, name)
    prior = Marginal.of(posterior, name, prior=True).draw(axes, span, GREY, fill=0.15)
    entries = {"posterior": marginal.draw(axes, span, COLOURS[0], fill=0.3), "prior": prior}
    finish(axes, plain(name), span, marginal.integer)
    return entries | marginal.mark_intervals(axes, COLOURS[0])


def _fit(posterior: Posterior) -> Figure:
    if posterior.fit_check is None:
        raise InputError("The fit is not checked yet. Run check_fit(model, observed, posterior).")
    return plot_predictions(posterior.fit_check, posterior.misfit)


def _require_generations(posterior: Posterior) -> None:
    if posterior.generations.empty:
        raise InputError("An exact posterior has no generations to show.")


def _step_name(posterior: Posterior) -> str:
    return "round" if posterior.method == "infer" else "generation"
