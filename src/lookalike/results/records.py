"""Plain records that a posterior carries, and that are saved with it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lookalike.support import stored_names
from lookalike.support.arrays import Array
from lookalike.support.summaries import quotable

LEARNER_COLUMNS = ["weight", "loss", "loss_se"]
CHECK_THE_FIT = "Run check_fit to see which features differ"  # In warnings.
TOO_NARROW = "posterior may be too narrow"  # In those that a robust fit answers.
ONE_ASPECT, MANY_ASPECTS, CLASSIFIER = "one aspect", "many aspects", "classifier"
_LARGE = 0.99  # A larger p-value would print as 1, which reads as certainty.
_CLEAR = 0.01  # A p-value between this and 0.05 is a hint.


@stored_names.POPULATION.in_pickles
@dataclass(frozen=True)
class Population:
    """Points (n, d) with weights (n,) that sum to one."""

    points: Array
    weights: Array


@stored_names.PROVENANCE.in_pickles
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
    times: dict[str, list[str]] | None = None  # That file's column of dates or labels, by name.
    parameters: list[dict[str, Any]] | None = None  # See `Parameters.to_plain`.
    misfit: pd.DataFrame | None = None
    runs: dict[str, Any] | None = None  # See `RunStore.to_plain`.
    earlier_data: tuple[str, ...] = ()  # See `Prior.earlier_data`.
    prior_quantiles: Array | None = None  # See `marginal_quantiles`.
    log_prior: Array | None = None  # At each particle, like the next. Both lack a constant.
    log_likelihood: Array | None = None


@stored_names.EXHIBIT.in_pickles
@dataclass(frozen=True)
class Exhibit:
    """One part of the data as it was read, for figures: `observed` (n, w) and some `predicted`
    (k, n, w), padded with NaN. `kind` is the name of a kind of data. `covariates` are columns'
    places, and `times` label the rows, or are empty."""

    kind: str
    names: list[str]
    observed: Array
    predicted: Array
    covariates: list[int]
    time_name: str
    times: list[Any]


@stored_names.EVIDENCE.in_pickles
@dataclass(frozen=True)
class Evidence:
    """What lies behind a fit check: which kind of evidence was `decisive`, among how many data
    `sets`, the predicted `sds` of its aspects in their table's order, and `predictions`
    (k, n, w) of the observed features."""

    decisive: str
    sets: int
    sds: Array
    exhibits: list[Exhibit]
    predictions: Array


@stored_names.FIT_CHECK.in_pickles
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
        One row for each test statistic, the worst matched first: its `observed` value, the
        `predicted` median, the 95% range from `low` to `high`, a `z` score, and a `p_value`
        that allows for the number of statistics.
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
    _evidence: Evidence | None = None

    @property
    def flagged(self) -> bool:
        """Whether the p-value is at most 0.05."""
        return self.p_value <= 0.05

    @property
    def verdict(self) -> str:
        """The finding in words, with the evidence that decided it."""
        return " ".join(filter(None, (finding_of(self), reasons_of(self))))

    def plot(self) -> Any:
        """A Matplotlib figure of the telling aspects, and of observed against predicted rows."""
        from lookalike.report.check_plots import plot_fit_check

        return plot_fit_check(self)

    def __repr__(self) -> str:
        return self.verdict


# The package's own view of a check. These are functions so that they are not public attributes.


def evidence_of(check: FitCheck) -> Evidence | None:
    """None for a check that format version 1 stored."""
    return check._evidence  # noqa: SLF001


def is_clear_misfit(check: FitCheck) -> bool:
    """Whether the p-value is at most 0.01, or as low as the check's size allows."""
    sets = evidence.sets if (evidence := evidence_of(check)) else check.simulations - 1
    return check.flagged and (check.p_value <= _CLEAR or check.p_value * sets < 1.5)


def finding_of(check: FitCheck) -> str:
    """The verdict's grade, in a sentence."""
    source = "prior" if check.of_prior else "fitted model"
    p = f"p > {_LARGE}" if check.p_value > _LARGE else f"p = {check.p_value:.2g}"
    if is_clear_misfit(check):
        return f"Misfit: the data can be told from those the {source} predicts ({p})."
    if check.flagged:
        return (
            f"A hint of misfit, as chance gives one time in {1 / check.p_value:.0f}: the data "
            f"stand out a little from those the {source} predicts ({p})."
        )
    if check.saw_only_summaries:
        return (
            "The check saw only the summaries that were fitted. The model matches them, which "
            "says little of its fit: check other features, or the raw data."
        )
    return f"No misfit found: the data look like those the {source} predicts ({p})."


def reasons_of(check: FitCheck) -> str:
    """The evidence that decided, if the check is flagged."""
    if not check.flagged:
        return ""
    telling = int((check.features["p_value"] <= 0.1).sum())
    decisive = evidence.decisive if (evidence := evidence_of(check)) else ONE_ASPECT
    aspects = "; ".join(
        f"{name} is {observed}, against a predicted {predicted}"
        for name, observed, predicted, _ in aspects_in_words(check)
        .head(min(max(telling, 1), 3))
        .itertuples()
    )
    if decisive == CLASSIFIER:
        return (
            f"A classifier tells them apart with an accuracy of {check.accuracy:.2f}, against "
            f"{check.expected_accuracy:.2f} for predicted data."
        ) + f" Also: {aspects}." * bool(telling)
    if decisive == MANY_ASPECTS and not telling:
        return f"Many aspects are each a little off. The most: {aspects}."
    return f"Most telling: {aspects}."


def aspects_in_words(check: FitCheck) -> pd.DataFrame:
    """Its `features` as text that can be quoted, each with the digits that its range warrants."""
    rows = []
    for row in check.features.itertuples():
        spread = row.high - row.low or abs(row.observed - row.low)
        observed, low, high = (quotable(each, spread) for each in (row.observed, row.low, row.high))
        p = f"> {_LARGE}" if row.p_value > _LARGE else f"{row.p_value:.2g}"
        rows.append([observed, f"{low} to {high}", p])
    return pd.DataFrame(rows, check.features.index, ["observed", "predicted (95%)", "p"])
