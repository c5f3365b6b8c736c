"""Plain records that a posterior carries, and that are saved with it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lookalike.support.arrays import Array

LEARNER_COLUMNS = ["weight", "loss", "loss_se"]


@dataclass(frozen=True)
class Population:
    """Points (n, d) with weights (n,) that sum to one."""

    points: Array
    weights: Array


@dataclass
class Provenance:
    """What plots, the report and a continued run need beside the posterior itself.

    `bounds` is (d, 2), `prior_draws` (n, d), and `populations` has one entry a generation.
    `archive` holds the arrays of `infer`, and `identity` says which problem they belong to.
    `notes` are what the run said that is no reason to doubt it. `error`, `learners` and
    `structure` are behind the posterior's attributes, and
    `tie_step` is how `sample` keeps its draws distinct.
    """

    model: str
    priors: dict[str, str]
    bounds: Array
    prior_draws: Array
    versions: dict[str, str]
    populations: list[Population] = field(default_factory=list)
    observed: Any = None
    columns: list[str] = field(default_factory=list)
    observed_features: pd.DataFrame | None = None
    identity: dict[str, Any] = field(default_factory=dict)
    archive: dict[str, Array] = field(default_factory=dict)
    # Released pickles lack the fields from here on, so each needs a plain default.
    notes: tuple[str, ...] = ()
    error: Array | None = None
    learners: pd.DataFrame | None = None
    tie_step: float = 0.0
    structure: str = ""
    source: dict[str, str] | None = None  # The command and the file, if it came from the shell.
    parameters: list[dict[str, Any]] | None = None  # See `Parameters.to_plain`.


@dataclass(frozen=True, eq=False, repr=False)
class FitCheck:
    """Whether a classifier can tell the observed data from data that the fitted model predicts.

    Attributes
    ----------
    p_value
        The share of predicted data sets that stand out from the others at least as much as the
        observed one does. A small value means that the model does not fit.
    accuracy
        The cross-validated accuracy on observed against predicted rows; NaN for a single row.
    expected_accuracy
        Its mean when the observed data are themselves predicted data.
    features
        One row for each aspect of the features, most telling first: its `observed` value, the
        `predicted` median, the 95% range from `low` to `high`, a `z` score, and a `p_value`
        that allows for the number of aspects.
    observed, predicted
        Rows of features: the observed ones, and a sample of predicted ones.
    of_prior
        Whether the predictions came from the prior.
    simulations
        How many simulations the check took.
    saw_only_summaries
        Whether it saw nothing but the few values that the model was fitted to, which nearly any
        model can match.
    """

    p_value: float
    accuracy: float
    expected_accuracy: float
    features: pd.DataFrame
    observed: pd.DataFrame
    predicted: pd.DataFrame
    of_prior: bool
    simulations: int
    saw_only_summaries: bool = False

    @property
    def flagged(self) -> bool:
        """Whether the p-value is at most 0.05."""
        return self.p_value <= 0.05

    @property
    def verdict(self) -> str:
        """The finding in words."""
        source = "prior" if self.of_prior else "fitted model"
        figures = f"p = {self.p_value:.2g}"
        if not pd.isna(self.accuracy):
            figures += f"; accuracy {self.accuracy:.2f}, expected {self.expected_accuracy:.2f}"
        if self.saw_only_summaries and not self.flagged:
            return (
                "The check saw only the summaries that were fitted. The model matches them, which "
                "says little of its fit: give check_fit other features=, or the raw data."
            )
        if not self.flagged:
            return f"No misfit found: the data look like those the {source} predicts ({figures})."
        count = max(min(int((self.features["p_value"] <= 0.1).sum()), 3), 1)
        reasons = "; ".join(
            f"{name} is {row.observed:.3g}, against a predicted {row.low:.3g} to {row.high:.3g}"
            for name, row in self.features.head(count).iterrows()
        )
        return (
            f"Misfit: the data can be told from those the {source} predicts ({figures}). "
            f"Most telling: {reasons}."
        )

    def plot(self) -> Any:
        """A Matplotlib figure of the telling aspects, and of observed against predicted rows."""
        from lookalike.report.check_plots import plot_fit_check

        return plot_fit_check(self)

    def __repr__(self) -> str:
        return self.verdict
