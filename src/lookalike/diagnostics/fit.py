"""Can a classifier still tell the observed data from what the fitted model predicts?"""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.abc.classify.ridge import Ridge
from lookalike.data.figures import PICTURES
from lookalike.data.labels import Labels
from lookalike.data.pilot import PILOTS
from lookalike.data.rows import Rows, column_names, unit_count
from lookalike.data.structure import Structure
from lookalike.data.subsampling import padded
from lookalike.data.windows import is_whole_vector
from lookalike.diagnostics.described import (
    Describer,
    Description,
    describer_for,
    shown_kind,
    thinned,
)
from lookalike.diagnostics.exhibits import stacked_like
from lookalike.diagnostics.statistics import (
    as_counted,
    has_residuals,
    statistics_of,
    without_repeats,
)
from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.measure import KeepData
from lookalike.execution.options import RunOptions
from lookalike.execution.prediction import FIRST_PREDICTION, draw_points
from lookalike.execution.preparation import across_gaps, prepared
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.model import Model
from lookalike.numerics.extremeness import z_scores
from lookalike.results.posterior import Posterior
from lookalike.results.records import (
    CLASSIFIER,
    MANY_ASPECTS,
    ONE_ASPECT,
    Evidence,
    Exhibit,
    FitCheck,
)
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned
from lookalike.support.streams import Purpose, as_signed

_FOLDS = 5
_REFERENCES = 2  # Predicted sets against which every other set is classified.
_TRAINING_SHARE, _MIN_TRAINING = 0.2, 8  # Of the predictions, for the residuals' likelihood.
_MIN_PREDICTIONS = 25
_ROWS_SHOWN = 5000
_PICTURES = 3  # Of predicted data sets, beside the observed one.


def check_fit(
    model: Model,
    observed: Any,
    posterior: Posterior | None = None,
    *,
    features: Any = None,
    simulations: int = 500,
    **options: Unpack[RunOptions],
) -> FitCheck:
    """Test whether the observed data stand out from data simulated at posterior draws.

    Each data set, observed or predicted, gets a classifier's accuracy against other predicted
    sets, and named statistics of its features. Data with no features are read as `infer` read
    them, and a series or a response to covariates also has its residuals looked at. The p-value is
    the share of sets whose most extreme figure is as extreme as the observed set's. The result is
    also kept as ``posterior.fit_check``.

    Parameters
    ----------
    model
        The simulator and its prior.
    observed
        The data, in the form that the simulator returns.
    posterior
        Without one the draws come from the prior, which checks the prior.
    features
        Features to look at in place of the model's, such as windows for a model of independent
        draws.
    simulations
        How many data sets to predict, at least 50. The p-value is never below 1 / simulations.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed)
    if posterior is not None and not isinstance(posterior, Posterior):
        raise InputError("The third argument must be a Posterior, or None to check the prior.")
    count = whole_number("simulations", simulations, 50)
    looked_at = across_gaps(model.replace(features=features) if features else model, observed)
    labels = Labels.of(observed, posterior)

    def measure(seed: int) -> Describer:
        return describer_for(looked_at.features, observed, seed, labels, posterior)

    settings = {"method": "check_fit"}
    with Runner(
        model, observed, measure, options, settings, first_index=FIRST_PREDICTION
    ) as runner:
        rng = runner.rng(Purpose.ANALYSIS, 6)
        if posterior is None:
            points = runner.prior.sample(count, rng)
        else:
            points = draw_points(posterior, model, count, rng)
        runner.progress.begin(Stage("fit check", count))
        runner.probe(points)
        describer = runner.measure
        runner.pilot_next(0 if describer.structure else PILOTS)
        predicted = list(KeepData.by_position(runner.evaluate_all(points)).values())
        if len(predicted) < _MIN_PREDICTIONS:
            raise InputError(f"Too few predictions succeeded. {' '.join(runner.warnings())}")
        structure = describer.structure or describer.recognised(runner.excerpts)
        set_aside = _training_count(describer, structure, len(predicted))
        training, sets = predicted[:set_aside], [describer.observed, *predicted[set_aside:]]
        rows, references = (_rows(describer, structure, own) for own in (sets, training))
        key = as_signed(runner.seed)
        accuracies = runner.compute_all(lambda: _accuracies(rows, references[:_REFERENCES], key))
        values = runner.compute_all(lambda: _statistics(describer, structure, training, sets, rng))
        runner.progress.end()
    issue(runner.warnings())
    names = column_names(rows[0])
    quoted = as_counted(values)
    p_value, decisive, table = _test(values.to_numpy(), quoted.to_numpy(), accuracies)
    table.index = pd.Index(quoted.columns, name="aspect")
    table = table.sort_values("z", key=np.abs, ascending=False, kind="stable")
    sds = table.pop("sd").to_numpy()
    shown = [thinned(each, max(_ROWS_SHOWN // len(sets), 1), rng).values for each in rows[1:]]
    few = sum(part.observed.size for part in describer.layout.parts) <= len(runner.prior.names)
    own_map = None if features or is_whole_vector(model.features) else describer.users_function
    summarised = own_map is not None and len(rows[0]) == 1
    result = FitCheck(
        p_value=p_value,
        accuracy=float(accuracies[0]),
        expected_accuracy=float(pd.Series(accuracies[1:]).mean()),
        features=table,
        observed=pd.DataFrame(rows[0].values, columns=names),
        predicted=pd.DataFrame(np.vstack(shown), columns=names),
        of_prior=posterior is None,
        simulations=count,
        saw_only_summaries=posterior is not None and (few or summarised),
        _evidence=Evidence(
            decisive,
            len(sets),
            sds,
            _exhibits(describer, structure, training, sets),
            # Other features are not those of the posterior's observed_data.
            stacked_like(sets[0].features, [] if features else [s.features for s in sets[1:]]),
        ),
    )
    if posterior is not None:
        posterior.fit_check = result
    return result


def affordable(posterior: Posterior) -> int:
    """The size of a check that nobody asked for: a twentieth of the fit's, from 100 to 500."""
    return int(np.clip(posterior.simulations // 20, 100, 500))


def _training_count(describer: Describer, structure: Structure, predictions: int) -> int:
    """How many predictions are set aside, and not compared with the observed data."""
    pairs = zip(describer.candidates.holding(structure), structure, strict=True)
    if any(has_residuals(kind, finding) for kinds, finding in pairs for kind in kinds):
        return max(int(_TRAINING_SHARE * predictions), _MIN_TRAINING)
    return _REFERENCES


def _rows(describer: Describer, structure: Structure, sets: list[Description]) -> list[Rows]:
    """For the classifier."""
    at = describer.largest
    key = at, shown_kind(describer.candidates.holding(structure)[at]).name
    return [rows for each in sets if (rows := each.parts[key].rows) is not None]


def _statistics(
    describer: Describer,
    structure: Structure,
    training: list[Description],
    sets: list[Description],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """A row for each set, and a column for each test statistic."""
    by_part = []
    for at, kinds in enumerate(describer.candidates.holding(structure)):
        tables = []
        for kind in kinds:
            others, own = ([each.parts[at, kind.name] for each in x] for x in (training, sets))
            tables.append(statistics_of(describer.displays[kind], structure[at], others, own, rng))
        by_part.append(without_repeats(tables))
    return pd.concat(by_part, axis=1)


def _exhibits(
    describer: Describer, structure: Structure, training: list[Description], sets: list[Description]
) -> list[Exhibit]:
    """What the figures need."""
    found: list[Exhibit | None] = []
    for at, kind in enumerate(map(shown_kind, describer.candidates.holding(structure))):
        described = [each.parts[at, kind.name] for each in (sets[0], *training, *sets[1:])]
        if pictures := [each.picture for each in described if each.picture is not None]:
            shown = padded(pictures[: 1 + _PICTURES])
            found.append(Exhibit(kind.name, [PICTURES], shown[0], shown[1:], [], "", []))
        observed, *predicted = (each.parts[at, kind.name].excerpt for each in sets)
        found.append(describer.displays[kind].exhibit(observed, stacked_like(observed, predicted)))
    return [each for each in found if each is not None]


def _accuracies(sets: list[Rows], references: list[Rows], key: int) -> Array:
    """Each set's mean accuracy against the references; NaN where rows are too few."""
    found = np.full((len(sets), len(references)), np.nan)
    for column, reference in enumerate(references):
        if unit_count(reference) >= _FOLDS:
            classifier = Ridge(reference, _FOLDS)
            for index, rows in enumerate(sets):
                end_if_abandoned()
                if unit_count(rows) >= _FOLDS:
                    found[index, column] = classifier.accuracy(rows, key, index)
    return np.asarray(pd.DataFrame(found).mean(axis=1))


def _test(values: Array, quoted: Array, accuracies: Array) -> tuple[float, str, pd.DataFrame]:
    """The p-value of row 0 among rows of test statistics (m, k), the kind of evidence that
    decided it, and a table of its statistics on the scale on which they are `quoted`."""
    z = z_scores(values)
    largest = np.abs(z).max(axis=1)
    # Three kinds of evidence count equally: one statistic, many together, and the classifier.
    kinds = z_scores(np.column_stack([largest, (z**2).mean(axis=1), accuracies]))
    evidence, decisive = (
        kinds.max(axis=1),
        (ONE_ASPECT, MANY_ASPECTS, CLASSIFIER)[kinds[0].argmax()],
    )
    predicted = pd.DataFrame(quoted[1:]).replace([np.inf, -np.inf], np.nan)
    low, median, high = predicted.quantile([0.025, 0.5, 0.975]).to_numpy()
    table = {"observed": quoted[0], "predicted": median, "low": low, "high": high, "z": z[0]}
    table["p_value"] = (largest[:, None] >= np.abs(z[0])).mean(axis=0)
    with np.errstate(all="ignore"):
        table["sd"] = predicted.std().to_numpy()
    return float((evidence >= evidence[0]).mean()), decisive, pd.DataFrame(table)
