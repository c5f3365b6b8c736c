"""Can a classifier still tell the observed data from what the fitted model predicts?"""

import re
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.checks.described import (
    Described,
    DescribedFeatures,
    Description,
    describer,
    needs_teaching,
    ordered_aspects,
    thinned,
)
from lookalike.checks.exhibits import exhibit, stacked_like
from lookalike.checks.extremeness import z_scores
from lookalike.checks.labels import Labels
from lookalike.classify.ridge import Ridge
from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.measure import KeepData
from lookalike.execution.options import RunOptions
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.features.layout import Part
from lookalike.features.rows import Rows, column_names, unit_count
from lookalike.features.series import is_whole_vector
from lookalike.features.structure.glimpses import GLIMPSED, LEAST_GLIMPSED, Glimpsed
from lookalike.features.structure.reading import Reading
from lookalike.features.structure.survey import read
from lookalike.methods.prediction import FIRST_PREDICTION, draw_points
from lookalike.methods.preparation import across_gaps, prepared
from lookalike.methods.sequential.measure import View
from lookalike.methods.sequential.views import FOUND_STRUCTURE
from lookalike.model import Model
from lookalike.posterior import Posterior, provenance_of
from lookalike.results import CLASSIFIER, MANY_ASPECTS, ONE_ASPECT, Evidence, Exhibit, FitCheck
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned
from lookalike.support.streams import Purpose, as_signed

_FOLDS = 5
_REFERENCES = 2
_TEACHING, _LEAST_TAUGHT = 5, 8  # One prediction in five teaches the likelihood of rows.
_ROWS_SHOWN = 5000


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
    posterior
        Without one the draws come from the prior, which checks the prior.
    features
        Features to look at in place of the model's, such as windows for a model of independent
        draws.
    simulations
        How many data sets to predict, at least 50. The p-value is never below 1 / simulations.
    """
    model = prepared(model, observed)
    if posterior is not None and not isinstance(posterior, Posterior):
        raise InputError("The third argument must be a Posterior, or None to check the prior.")
    count = whole_number("simulations", simulations, 50)
    looked_at = across_gaps(model.replace(features=features) if features else model, observed)
    labels = Labels.of(observed, posterior)
    measure = describer(looked_at, observed, labels)
    settings = {"method": "check_fit"}
    with Runner(
        model, observed, measure, options, settings, first_index=FIRST_PREDICTION
    ) as runner:
        rng, described = runner.rng(Purpose.ANALYSIS, 6), runner.measure
        if posterior is None:
            points = runner.prior.sample(count, rng)
        else:
            points = draw_points(posterior, model, count, rng)
        view = described.given or _fitted_view(posterior, len(described.parts))
        runner.glimpse_next(0 if view else GLIMPSED)
        runner.progress.begin(Stage("fit check", count))
        predicted = list(KeepData.by_position(runner.evaluate_all(points)).values())
        if len(predicted) < 25:
            raise InputError(f"Too few predictions succeeded. {' '.join(runner.warnings())}")
        view = view or _surveyed(runner.glimpses, described.parts)
        set_aside = (
            max(len(predicted) // _TEACHING, _LEAST_TAUGHT) if needs_teaching(view) else _REFERENCES
        )
        taught, sets = predicted[:set_aside], [described.observed, *predicted[set_aside:]]
        rows, references = (
            [described.rows(each, view) for each in own] for own in (sets, taught[:_REFERENCES])
        )
        accuracies = runner.compute_all(
            lambda: _accuracies(rows, references, as_signed(runner.seed))
        )
        values = runner.compute_all(lambda: _aspects(described, view, taught, sets, labels, rng))
        runner.progress.end()
    issue(runner.warnings())
    names = column_names(rows[0])
    p_value, decisive, table = _test(values.to_numpy(), accuracies)
    table.index = pd.Index(values.columns, name="aspect")
    table = table.sort_values("z", key=np.abs, ascending=False, kind="stable")
    sds = table.pop("sd").to_numpy()
    shown = [thinned(each, max(_ROWS_SHOWN // len(sets), 1), rng).values for each in rows[1:]]
    few = sum(part.observed.size for part in described.parts) <= len(runner.prior.names)
    summarised = (
        isinstance(described, DescribedFeatures)
        and len(rows[0]) == 1
        and not features
        and not is_whole_vector(model.features)
    )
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
            _exhibits(described, view, sets, labels),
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


def _fitted_view(posterior: Posterior | None, parts: int) -> View | None:
    """How `infer` read the data, if it found that out."""
    if posterior is None or FOUND_STRUCTURE not in provenance_of(posterior).identity:
        return None
    stored = provenance_of(posterior).archive.get("view", np.empty(0))
    return tuple(map(Reading, stored.tolist())) if len(stored) == parts else None


def _surveyed(glimpses: list[tuple[Array, Any]], parts: list[Part]) -> View:
    if len(glimpses) < LEAST_GLIMPSED:
        return (Reading.ROWS,) * len(parts)
    return tuple(
        read(Glimpsed.of(glimpses, at, part.observed), near=True) for at, part in enumerate(parts)
    )


def _aspects(
    described: Described,
    view: View,
    taught: list[Description],
    sets: list[Description],
    labels: Labels,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """A row for each set, and a column for each aspect."""
    frames = []
    for at, (part, reading) in enumerate(zip(described.parts, view, strict=True)):
        frames.append(
            pd.DataFrame([each.aspects[at] for each in sets], columns=described.aspect_names[at])
        )
        teaching, checked = ([each.tables[at] for each in own] for own in (taught, sets))
        frames.append(
            pd.DataFrame(
                ordered_aspects(part, reading, teaching, checked, labels, rng), dtype=float
            )
        )
    found = pd.concat(frames, axis=1)
    return found.drop(columns=_lags_in_windows(found.columns))


def _lags_in_windows(names: pd.Index) -> list[str]:
    """The autocorrelations that a correlation within a window already gives."""
    pattern = r"correlation of (the sizes of |)(.*)\[t\] and \2\[t\+(\d+)\]"
    matches = filter(None, (re.fullmatch(pattern, name) for name in names))
    repeats = (match.expand(r"lag-\3 autocorrelation of \1\2") for match in matches)
    return [name for name in repeats if name in names]


def _exhibits(
    described: Described, view: View, sets: list[Description], labels: Labels
) -> list[Exhibit]:
    """Of the parts with more than one row. Of features, only a whole vector has positions."""
    if isinstance(described, DescribedFeatures) and len(sets[0].rows) == 1:
        view = (Reading.POSITIONS,)
    return [
        exhibit(part, reading, sets[0].tables[at], [each.tables[at] for each in sets[1:]], labels)
        for at, (part, reading) in enumerate(zip(described.parts, view, strict=True))
        if len(sets[0].tables[at]) > 1
    ]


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


def _test(values: Array, accuracies: Array) -> tuple[float, str, pd.DataFrame]:
    """The p-value of row 0 among rows of aspects (m, k), the kind of evidence that decided it, and
    a table of its aspects."""
    z = z_scores(values)
    largest = np.abs(z).max(axis=1)
    # Three kinds of evidence count equally: one aspect, many aspects together, and the classifier.
    kinds = z_scores(np.column_stack([largest, (z**2).mean(axis=1), accuracies]))
    evidence, decisive = (
        kinds.max(axis=1),
        (ONE_ASPECT, MANY_ASPECTS, CLASSIFIER)[kinds[0].argmax()],
    )
    predicted = pd.DataFrame(values[1:]).replace([np.inf, -np.inf], np.nan)
    low, median, high = predicted.quantile([0.025, 0.5, 0.975]).to_numpy()
    table = {"observed": values[0], "predicted": median, "low": low, "high": high, "z": z[0]}
    table["p_value"] = (largest[:, None] >= np.abs(z[0])).mean(axis=0)
    with np.errstate(all="ignore"):
        table["sd"] = predicted.std().to_numpy()
    return float((evidence >= evidence[0]).mean()), decisive, pd.DataFrame(table)
