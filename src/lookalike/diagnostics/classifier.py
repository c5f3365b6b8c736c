"""Can a classifier see each parameter? The practical test at the end of the paper's section 3."""

from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lookalike.abc.classify.discriminator import MAX_POLYNOMIAL_TERMS, Discriminator
from lookalike.data.rows import Rows, unit_count
from lookalike.errors import InputError, Rejected, issue
from lookalike.execution.measure import FeatureMeasure, KeepData
from lookalike.execution.options import RunOptions
from lookalike.execution.preparation import prepared
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.model import Model, prior_of
from lookalike.model.prior import Prior
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned
from lookalike.support.streams import Purpose, as_signed

_PAIRS = 36
# Normal scores of the two values. Lopsided pairs keep a symmetric parameter from hiding.
_CONTRASTS = np.array([(-1.3, 1.3), (-1.6, 0.2), (-0.2, 1.6)])
_REFERENCE = ("lda", "qda", "l2-logistic")


class _KeepRows(FeatureMeasure, KeepData):
    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        return super().one(self.extractor.rows(data, rng), rng, index, threshold)


def check_classifier(
    model: Model,
    observed: Any,
    *,
    classifier: Any = "max",
    folds: Any = 5,
    score: str = "accuracy",
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Whether a classifier, on the model's features, tells a parameter's distant values apart.

    For each parameter it classifies 36 pairs of data sets that differ in that parameter alone,
    and compares with pairs that differ in nothing.

    Parameters
    ----------
    model
        The `Model` whose features and parameters are tested.
    observed
        Gives only the design, such as the size and any covariates.
    classifier, folds, score
        As in `discriminability`.
    **options
        The run options, such as ``rng`` and ``workers``.

    Returns
    -------
    DataFrame
        One row a parameter: the mean `discriminability` of its pairs, that at `chance`, that of a
        `reference` (the best of LDA, QDA and L2 logistic regression), whether the parameter is
        `visible`, and a `verdict` in words. Visible means three standard errors above chance, and
        at least half as far above it as the reference.
    """
    model = prepared(model, observed)
    prior, measure = prior_of(model), partial(_KeepRows, model, observed)
    with Runner(model, observed, measure, options, {"method": "check_classifier"}) as runner:
        rows = runner.measure.extractor.observed
        Discriminator(rows, classifier, folds, score)  # Refuses bad settings before simulating.
        narrow = rows.values.shape[1] * 9 <= MAX_POLYNOMIAL_TERMS
        candidates = (classifier, _REFERENCE if narrow else classifier)
        rng, results = runner.rng(Purpose.PROPOSALS), []
        runner.progress.begin(Stage("check", 2 * _PAIRS * (len(prior.names) + 1)))
        for column in (None, *range(len(prior.names))):
            sets = KeepData.by_position(runner.evaluate_all(_pairs(prior, column, rng)))
            pairs = [(sets[a], sets[a + 1]) for a in sets if a % 2 == 0 and a + 1 in sets]
            key = as_signed(runner.seed)
            results.append(
                [
                    runner.compute_all(partial(_scores, pairs, each, folds, score, key))
                    for each in candidates
                ]
            )
        runner.progress.end()
    issue(runner.warnings())
    (chance, reference_chance), table = results[0], []
    for own, reference in results[1:]:
        gain, reference_gain = (
            own.mean() - chance.mean(),
            reference.mean() - reference_chance.mean(),
        )
        visible = _exceeds(own, chance) and gain >= reference_gain / 2
        if visible:
            verdict = "seen"
        elif _exceeds(reference, reference_chance):
            verdict = 'hidden from this classifier: use "max"'
        else:
            verdict = "hidden in these features, or the data are too few"
        table.append((own.mean(), chance.mean(), reference.mean(), bool(visible), verdict))
    return pd.DataFrame(
        table,
        index=pd.Index(prior.names, name="parameter"),
        columns=["discriminability", "chance", "reference", "visible", "verdict"],
    )


def _pairs(prior: Prior, column: int | None, rng: np.random.Generator) -> Array:
    """Points (2 * pairs, d) in the prior's support. Neighbours differ in one column, or none."""
    if column is None:
        return np.repeat(prior.sample(_PAIRS, rng), 2, axis=0)
    count = 3000
    scores = np.repeat(rng.standard_normal((count, len(prior.names))), 2, axis=0)
    base = prior.from_normal(scores)[0]
    scores[:, column] = np.resize(_CONTRASTS, 2 * count)
    distant = base.copy()
    distant[:, column] = prior.from_normal(scores)[0][:, column]
    # Where the constraint forbids those contrasts, any two allowed values must do.
    drawn = np.repeat(prior.sample(count, rng), 2, axis=0)
    drawn[1::2, column] = rng.permutation(drawn[1::2, column])
    points = np.vstack([distant, drawn])
    usable = np.isfinite(prior.log_density(points)).reshape(-1, 2).all(axis=1)
    usable &= points[::2, column] != points[1::2, column]
    if usable.sum() < _PAIRS:
        raise InputError(
            f"The prior hardly lets {prior.names[column]!r} change alone. Check a model without "
            "the constraint: model.replace(constraint=None)."
        )
    return np.asarray(points[np.repeat(usable, 2)][: 2 * _PAIRS])


def _scores(
    pairs: list[tuple[Rows, Rows]], classifier: Any, folds: Any, score: str, key: int
) -> Array:
    values = []
    for index, (x, y) in enumerate(pairs):
        end_if_abandoned()
        if np.ndim(folds) or unit_count(x) >= folds:
            try:
                values.append(Discriminator(x, classifier, folds, score).measure(y, key, index)[0])
            except Rejected:
                continue
    if len(values) < _PAIRS // 4:
        raise InputError(
            f"Only {len(values)} of {_PAIRS} pairs of simulations could be classified: the rest "
            "failed or had too few rows. Narrow the prior to where the simulator works."
        )
    return np.array(values)


def _exceeds(values: Array, chance: Array) -> bool:
    error = np.sqrt(values.var(ddof=1) / len(values) + chance.var(ddof=1) / len(chance))
    return bool(values.mean() - chance.mean() > 3 * error)
