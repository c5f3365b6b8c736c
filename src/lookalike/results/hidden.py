"""The result of `infer_hidden`."""

import html
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, suggest
from lookalike.results.hidden_output import Output, named_cells, stacked, statistics_of
from lookalike.support import stored_names
from lookalike.support.arrays import Array
from lookalike.support.summaries import to_precision
from lookalike.support.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLAIN = "plain"  # The run beside the scenarios.


@stored_names.HIDDEN.in_pickles
@dataclass(kw_only=True, eq=False, repr=False)
class Hidden:
    """Draws of what a simulator returns and the data lack. `infer_hidden` and `load` make these.

    Attributes
    ----------
    parameters
        A row of the posterior's parameters for each draw.
    error
        By name, how far the draws may lie from the exact posterior, in its sds: the mean over the
        times so far or over those to come, whichever is larger.
    scenarios
        By name, a `Hidden` that is paired with this one draw by draw. It has the observed values
        only until it parts from the plain run.
    warnings
        The reasons to doubt the result, those of the posterior included.
    seed
        Pass it as ``rng=`` to repeat the run.
    """

    parameters: pd.DataFrame
    error: pd.Series
    seed: int
    scenarios: dict[str, "Hidden"] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    _runs: int
    _example: Any
    _outputs: list[Output]
    _notes: tuple[str, ...] = ()
    _changes: str = ""

    @cached_property
    def draws(self) -> list[Any]:
        """Whole outputs, in the simulator's own form and with the observed values in place."""
        from lookalike.inference.hidden.items import rebuilt

        varying = [each for each in self._outputs if each.hidden is not None]
        return [
            rebuilt(self._example, {each.path: each.values[at] for each in varying})
            for at in range(len(self.parameters))
        ]

    def __getitem__(self, name: Any) -> Array:
        """A column's or a key's draws, with the draws first. An inner key may stand alone."""
        for matches in (
            lambda each: each.name == name or each.path in (name, (name,)),
            lambda each: each.path[-1:] == (name,),
        ):
            if len(named := list(filter(matches, self._outputs))) == 1:
                shape = len(self.parameters), *named[0].values.shape[1:]
                return np.array(np.broadcast_to(named[0].values, shape))
        for each in self._outputs:  # An entry of a labelled vector.
            if each.labels is not None and each.labels.shape[1] == 1 and isinstance(name, str):
                rows = np.flatnonzero(each.labels.iloc[:, 0].astype(object) == name)
                if len(rows) == 1:
                    return np.array(each.values[:, rows[0]])
        names = [each.name for each in self._outputs]
        raise KeyError(f"The simulator returns no {name!r}. {suggest(name, names)}")

    def summary(self, quantiles: Sequence[float] = (0.025, 0.5, 0.975)) -> pd.DataFrame:
        """A tidy table of each output that has hidden values: its `name`, the row's labels, `mean`,
        `sd` and the quantiles.

        With scenarios, a first column `scenario` has ``"plain"``, each one's name, and
        ``"name - plain"`` for its paired difference. An output of labels has the rows
        ``name = label``, whose `mean` is a probability.

        Parameters
        ----------
        quantiles
            Levels from 0 to 1.
        """
        levels = _checked_levels(quantiles)
        columns = ["mean", "sd", *(f"{100 * level:.10g}%" for level in levels)]
        labels, statistics = [], []
        for version, output in versions_of(self):
            labels.append(named_cells(output, version if self.scenarios else None, columns))
            statistics.append(statistics_of(output.values, levels))
        if not labels:
            return pd.DataFrame(columns=["name", *columns])
        return pd.concat(
            [stacked(labels), pd.DataFrame(np.vstack(statistics), columns=columns)], axis=1
        )

    def plot(self) -> "Figure":
        """Fan charts with the data, and beside them the scenarios' differences."""
        from lookalike.report.fans import plot_hidden

        return plot_hidden(self)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML file.

        Parameters
        ----------
        path
            Where to write it.
        """
        from lookalike.report.hidden_page import write_hidden_report

        write_hidden_report(self, path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `load` and ArviZ read.

        Parameters
        ----------
        path
            Where to write it.
        """
        from lookalike.storage.hidden import save_hidden

        save_hidden(self, path)

    def to_arviz(self) -> Any:
        """An `xarray.DataTree` whose `posterior` group has the parameters and the hidden outputs.
        Each scenario has a group like it, named ``scenario_`` and its name."""
        from lookalike.storage.hidden import hidden_tree

        return hidden_tree(self)

    def __getstate__(self) -> dict[str, Any]:
        return stored_names.HIDDEN.stored(self)

    def __repr__(self) -> str:
        lines = headline_of(self), overview_of(self).to_string(), *self._remarks()
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        lines = [f"<p>{html.escape(line)}</p>" for line in (headline_of(self), *self._remarks())]
        return "".join([lines[0], overview_of(self).to_html(), *lines[1:]])

    def _remarks(self) -> list[str]:
        return [*notes_of(self), *(f"Warning: {warning}" for warning in self.warnings)]


# The package's own view of the result. These are functions so that they are not public attributes.


def outputs_in(hidden: Hidden) -> list[Output]:
    """All of them, with those that never change."""
    return hidden._outputs  # noqa: SLF001


def headline_of(hidden: Hidden) -> str:
    """How it came about, in a line."""
    runs = hidden._runs  # noqa: SLF001
    return (
        f"Hidden outputs: {len(hidden.parameters):,} draws from {runs:,} runs, seed {hidden.seed}"
    )


def notes_of(hidden: Hidden) -> list[str]:
    """What its scenarios change, and what else is no reason to doubt it."""
    changes = [f"Scenario {k!r}: {v._changes}." for k, v in hidden.scenarios.items()]  # noqa: SLF001
    return [*changes, *(f"Note: {note}" for note in hidden._notes)]  # noqa: SLF001


def versions_of(hidden: Hidden) -> Iterator[tuple[str, Output]]:
    """The outputs that are inferred in any scenario, in numbers: in the plain run, in each
    scenario, and as each one's difference from the plain run."""
    all_runs = [outputs_in(each) for each in (hidden, *hidden.scenarios.values())]
    shown = [each for each in zip(*all_runs, strict=True) if any(o.is_inferred for o in each)]
    plain = [part for each in shown for part in each[0].in_numbers()]
    yield from ((PLAIN, each) for each in plain)
    for at, name in enumerate(hidden.scenarios, 1):
        changed = [part for each in shown for part in each[at].in_numbers(each[0])]
        yield from ((name, each) for each in changed)
        for ours, theirs in zip(changed, plain, strict=True):
            with np.errstate(invalid="ignore"):
                difference = ours.values - theirs.values
            yield difference_name(name), replace(ours, values=difference, data=None)


def difference_name(scenario: str) -> str:
    """That of a scenario less the plain run."""
    return f"{scenario} - {PLAIN}"


def overview_of(hidden: Hidden) -> pd.DataFrame:
    """As text, a row for each output: its last hidden cell, and its error."""
    rows, errors = {}, {PLAIN: hidden.error} | {k: v.error for k, v in hidden.scenarios.items()}
    for version, output in versions_of(hidden):
        if output.hidden is None or not output.is_inferred:
            continue
        last = np.flatnonzero(output.hidden)[-1]
        labels = output.cell_labels.iloc[[last]].astype(str).iloc[0]
        cell = output.values.reshape(len(output.values), -1)[:, [last]]
        mean, sd, low, high = statistics_of(cell, (0.025, 0.975))[0]
        error = errors.get(version, {}).get(output.name.partition(" = ")[0])
        rows[output.name + f" ({version})" * (version != PLAIN)] = [
            f"{output.hidden.sum():,}",
            ", ".join(f"{name} {label}" for name, label in labels.items()),
            *(to_precision(each, sd) for each in (mean, low, high)),
            "" if error is None else f"{error:.2f}",
        ]
    columns = ["values", "the last at", "mean", "2.5%", "97.5%", "error"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns)


def _checked_levels(quantiles: Any) -> list[float]:
    try:
        levels = np.atleast_1d(np.asarray(quantiles, float))
    except (TypeError, ValueError):
        levels = np.array([np.nan])
    if levels.ndim > 1 or not ((levels >= 0) & (levels <= 1)).all():
        raise InputError(f"quantiles must be numbers from 0 to 1, not {quantiles!r}.")
    return list(dict.fromkeys(levels.tolist()))
