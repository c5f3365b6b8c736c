"""Can a classifier still tell the observed data from what the fitted model predicts?"""

from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.checks.aspects import aspect_names, aspects
from lookalike.checks.extremeness import z_scores
from lookalike.classify.discriminator import Discriminator
from lookalike.errors import InputError, Rejected, issue, whole_number
from lookalike.execution.measure import FeatureMeasure, KeepData
from lookalike.execution.options import RunOptions
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.features.rows import Rows, column_names, unit_count
from lookalike.methods.prediction import FIRST_PREDICTION, draw_points
from lookalike.methods.preparation import prepared
from lookalike.model import Model
from lookalike.posterior import Posterior
from lookalike.results import FitCheck
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned
from lookalike.support.streams import Purpose, as_signed

_FOLDS = 5
_REFERENCES = 2
_MOST_CLASSIFIED = 1000
_ROWS_SHOWN = 5000


class _Described(FeatureMeasure, KeepData):
    """Keeps a data set's aspects, and as many of its rows as the classifier needs."""

    def __init__(self, model: Model, observed: Any, seed: int) -> None:
        super().__init__(model, observed, seed)
        self.single_row = len(self.extractor.observed) == 1

    def describe(self, rows: Rows) -> tuple[Array, Rows]:
        return aspects(rows.values, self.single_row), _thinned(rows, _MOST_CLASSIFIED)

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        return super().one(self.describe(self.extractor.rows(data, rng)), rng, index, threshold)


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
    sets, and named statistics of its features. The p-value is the share of sets whose most
    extreme figure is as extreme as the observed set's. The result is also kept as
    ``posterior.fit_check``.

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
    measure = partial(_Described, model.replace(features=features) if features else model, observed)
    settings = {"method": "check_fit"}
    with Runner(
        model, observed, measure, options, settings, first_index=FIRST_PREDICTION
    ) as runner:
        rng, rows = runner.rng(Purpose.ANALYSIS, 6), runner.measure.extractor.observed
        if posterior is None:
            points = runner.prior.sample(count, rng)
        else:
            points = draw_points(posterior, model, count, rng)
        runner.progress.begin(Stage("fit check", count))
        predicted = list(KeepData.by_position(runner.evaluate_all(points)).values())
        if len(predicted) < 25:
            raise InputError(f"Too few predictions succeeded. {' '.join(runner.warnings())}")
        sets = [runner.measure.describe(rows), *predicted[_REFERENCES:]]
        references = [each for _, each in predicted[:_REFERENCES]]
        key = as_signed(runner.seed)
        accuracies = runner.compute_all(
            lambda: _accuracies([each for _, each in sets], references, key)
        )
        runner.progress.end()
    issue(runner.warnings())
    names = column_names(rows)
    p_value, table = _test(np.array([values for values, _ in sets]), accuracies)
    table.index = pd.Index(aspect_names(names, runner.measure.single_row), name="aspect")
    shown = [_thinned(each, max(_ROWS_SHOWN // len(sets), 1), rng).values for _, each in sets[1:]]
    result = FitCheck(
        p_value=p_value,
        accuracy=float(accuracies[0]),
        expected_accuracy=float(pd.Series(accuracies[1:]).mean()),
        features=table.sort_values("z", key=np.abs, ascending=False, kind="stable"),
        observed=pd.DataFrame(_thinned(rows, _ROWS_SHOWN).values, columns=names),
        predicted=pd.DataFrame(np.vstack(shown), columns=names),
        of_prior=posterior is None,
        simulations=count,
    )
    if posterior is not None:
        posterior.fit_check = result
    return result


def affordable(posterior: Posterior) -> int:
    """The size of a check that nobody asked for: a twentieth of the fit's, from 100 to 500."""
    return int(np.clip(posterior.simulations // 20, 100, 500))


def _accuracies(sets: list[Rows], references: list[Rows], key: int) -> Array:
    """Each set's mean accuracy against the references; NaN where rows are too few."""
    width = sets[0].values.shape[1]
    classifier = ["qda", "l2-logistic"] if width <= 10 else "lda"
    found = pd.DataFrame(np.nan, range(len(sets)), range(len(references)))
    for column, reference in enumerate(references):
        if unit_count(reference) >= _FOLDS:
            discriminator = Discriminator(reference, classifier, _FOLDS, "accuracy")
            for index, rows in enumerate(sets):
                end_if_abandoned()
                try:
                    found.iat[index, column] = discriminator.measure(rows, key, index)[0]
                except Rejected:
                    continue
    return np.asarray(found.mean(axis=1))


def _test(values: Array, accuracies: Array) -> tuple[float, pd.DataFrame]:
    """The p-value of row 0 among rows of aspects (m, k), and a table of its aspects."""
    z = z_scores(values)
    largest = np.abs(z).max(axis=1)
    # Three kinds of evidence count equally: one aspect, many aspects together, and the classifier.
    evidence = z_scores(np.column_stack([largest, (z**2).mean(axis=1), accuracies])).max(axis=1)
    predicted = pd.DataFrame(values[1:]).replace([np.inf, -np.inf], np.nan)
    low, median, high = predicted.quantile([0.025, 0.5, 0.975]).to_numpy()
    table = {"observed": values[0], "predicted": median, "low": low, "high": high, "z": z[0]}
    table["p_value"] = (largest[:, None] >= np.abs(z[0])).mean(axis=0)
    return float((evidence >= evidence[0]).mean()), pd.DataFrame(table)


def _thinned(rows: Rows, most: int, rng: np.random.Generator | None = None) -> Rows:
    """At most this many rows, evenly spaced, or at random if there is a generator."""
    if len(rows) <= most:
        return Rows(rows.values, groups=rows.groups, ordered=rows.ordered)
    kept = np.arange(most) * len(rows) // most if rng is None else rng.choice(len(rows), most)
    groups = None if rows.groups is None else rows.groups[kept]
    return Rows(rows.values[kept], groups=groups, ordered=rows.ordered)
