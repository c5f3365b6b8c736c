"""The result of comparing models."""

import html
import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from lookalike.results.posterior import Posterior
from lookalike.support import stored_names
from lookalike.support.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDER = 10  # Times as wide, for `probability_if_wider`.


@stored_names.COMPARISON.in_pickles
@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Which model the data came from. `compare` and `load` make these.

    Attributes
    ----------
    table
        A row for each model. Its `probability` has an estimated `error`. `log_bayes_factor` is how
        far the model with the most evidence is ahead of it, with `log_bayes_factor_error`; where
        `at_least` is true the simulations resolve no more, and the probability may be anything
        up to its error. `occam_penalty` is the log evidence that the width of its priors costs it,
        and `probability_if_wider` its probability were they ten times as wide. `fit_p_value` is
        small if the data stand out from its simulations. `prior_probability` is as it was given.
    confusion
        How often the classifier takes a row's simulations near the data for a column's.
    posteriors
        By name; None for a model whose parameters are all fixed.
    warnings
        The reasons to doubt the result, as they were issued.
    simulations, seed
        As for a `Posterior`.
    """

    table: pd.DataFrame
    confusion: pd.DataFrame
    posteriors: dict[str, Posterior | None]
    warnings: tuple[str, ...]
    simulations: int
    seed: int

    @property
    def probabilities(self) -> pd.Series:
        """Each model's posterior probability."""
        return self.table["probability"].copy()

    def plot(self) -> "Figure":
        """A figure of the probabilities with their errors, beside the confusion."""
        from lookalike.report.comparisons import plot_comparison

        return plot_comparison(self)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML file.

        Parameters
        ----------
        path
            The file to write.
        """
        from lookalike.report.comparisons import write_comparison_report

        write_comparison_report(self, path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `load` reads, with the posteriors in it.

        Parameters
        ----------
        path
            The file to write.
        """
        from lookalike.storage.comparisons import save_comparison

        save_comparison(self, path)

    def __repr__(self) -> str:
        lines = [headline(self), shown_table(self).to_string(), *remarks(self)]
        return printable("\n".join([*lines, *(f"Warning: {each}" for each in self.warnings)]))

    def _repr_html_(self) -> str:
        lines = (headline(self), *remarks(self), *(f"Warning: {each}" for each in self.warnings))
        first, *rest = (f"<p>{html.escape(line)}</p>" for line in lines)
        return "".join([first, shown_table(self).to_html(), *rest])


def headline(comparison: Comparison) -> str:
    """What was run."""
    return (
        f"Comparison of {len(comparison.table)} models: {comparison.simulations:,} simulations, "
        f"seed {comparison.seed}"
    )


def shown_table(comparison: Comparison) -> pd.DataFrame:
    """The main columns as text, the most probable model first."""
    table = comparison.table.sort_values("probability", ascending=False, kind="stable")
    rows = [
        (
            f"at most {row.probability + row.error:.1g}"
            if row.at_least
            else f"{row.probability:.3f}",
            "" if row.at_least else f"{row.error:.3f}",
            ("at least " * row.at_least + _factor(row.log_bayes_factor))
            * bool(row.log_bayes_factor),
            f"{row.fit_p_value:.2g}",
        )
        for row in table.itertuples()
    ]
    columns = ["probability", "error", "Bayes factor against", "p of fit"]
    return pd.DataFrame(rows, table.index.rename(None), columns)


def remarks(comparison: Comparison) -> list[str]:
    """How well the models can be told apart, and what the result owes to the priors."""
    table, right = comparison.table, comparison.confusion.to_numpy().diagonal().mean()
    found = [f"Near these data the classifier confuses the models {1 - right:.0%} of the time."]
    name = table["probability"].idxmax()
    if comparison.posteriors[name] is not None:
        found.append(
            f"With priors {WIDER} times as wide, {name!r} would have a probability of about "
            f"{table.loc[name, 'probability_if_wider']:.2f}."
        )
    excess = table["occam_penalty"] - table.loc[name, "occam_penalty"]
    owing = (excess > table["log_bayes_factor"]) & ~table["at_least"] & (excess > math.log(3))
    found += [
        f"{other!r} matches the data better than {name!r}, and is behind for the width of its "
        f"priors, which costs it a factor of {_factor(excess[other])}."
        for other in table.index[owing]
    ]
    return found


def _factor(logarithm: float) -> str:
    factor = math.exp(min(logarithm, 700))
    return f"{float(f'{factor:.2g}'):,g}"
