"""What the classifier of models sees. In all arrays the last row is the observed data's.

Statistics that suffice within each model need not suffice between models (Robert et al. 2011). So
beside each model's summaries of its parameters stand terms that are trained to tell them apart.
"""

from itertools import repeat

import numpy as np

from lookalike.learning.kept import KeptRows
from lookalike.learning.likelihood.density import Effort
from lookalike.learning.linear import fit_linear
from lookalike.learning.network.training import Architecture, Examples, train
from lookalike.learning.rows.density import RowDensity
from lookalike.learning.rows.inputs import Inputs
from lookalike.learning.statistics.channels import soften
from lookalike.support.arrays import TINY, Array

_FOLDS = 4
_MOST_SUMMARIES, _LEAST_VARIANCE = 4, 0.01  # The second is a share of the first component's.
_MOST_CHOSEN, _MOST_INPUTS = 10, 24  # Statistics that stand as they are, and that a network gets.
_STEPS, _BATCH, _WIDTH = 800, 64, 16
_ROWS_EFFORT, _MOST_TRAINED, _MOST_COLUMNS = Effort(_FOLDS, 0.2), 300_000, 8
_AT_A_TIME = 200_000  # Values, which bounds the memory.


def terms(
    x: Array, labels: Array, scores: list[Array], rows: KeptRows, rng: np.random.Generator
) -> Array:
    """Terms (n + 1, q) of unit scale, from statistics x (n + 1, p) of simulations of the models
    `labels` (n,), and each model's parameters as normal `scores`."""
    indicators = np.eye(len(scores))[labels]
    t = _summaries(x, labels, scores)
    order = _forward_selection(x[:-1], indicators)
    fit = fit_linear(x[:-1], indicators[:, 1:], sparse=False)
    discriminants = np.vstack([fit.held_out, fit.intercept])
    ratios = _row_ratios(rows, labels, len(scores), rng)
    inputs = _standard(np.hstack([t, x[:, order[:_MOST_INPUTS]]]))
    leading = _standard(ratios if ratios.shape[1] else discriminants)[:, :2]
    i, j = np.triu_indices(t.shape[1])
    crossed = (t[:, :2, None] * leading[:, None]).reshape(len(t), -1)
    found = t, t[:, i] * t[:, j], x[:, order[:_MOST_CHOSEN]], discriminants, ratios, crossed
    return _standard(np.hstack([*found, leading**2, _network_odds(inputs, labels, rng)]))


def _summaries(x: Array, labels: Array, scores: list[Array]) -> Array:
    """The principal components of all models' predictions of their own parameters."""
    slopes = [
        fit_linear(x[:-1][labels == model], _standard(own)).slopes
        for model, own in enumerate(scores)
        if own.shape[1]
    ]
    predictions = _standard(x @ np.hstack([np.zeros((x.shape[1], 1)), *slopes]))
    left, sizes, _ = np.linalg.svd(predictions, full_matrices=False)
    kept = sizes**2 > _LEAST_VARIANCE * sizes[0] ** 2
    return soften(_standard(left[:, kept][:, :_MOST_SUMMARIES]))


def _forward_selection(x: Array, indicators: Array) -> Array:
    """Columns in the order in which they tell most of the models, by their level or spread."""
    z = _standard(x)
    both = np.hstack([z, _standard(np.abs(z)), indicators - indicators.mean(axis=0)])
    gram, count, chosen = both.T @ both, 2 * x.shape[1], []
    for _ in range(min(_MOST_INPUTS, count)):
        left = np.diag(gram)[:count]
        usable = left > 1e-6 * len(x)
        if not usable.any():
            break
        best = int(np.argmax((gram[:count, count:] ** 2).sum(axis=1) / (left + TINY) * usable))
        chosen.append(best % x.shape[1])
        gram = gram - np.outer(gram[best], gram[best]) / left[best]
    return np.array(list(dict.fromkeys(chosen)), int)


def _row_ratios(rows: KeptRows, labels: Array, models: int, rng: np.random.Generator) -> Array:
    """ln q(rows | model) - ln q(rows | the first model), each by a network that has not seen it."""
    none = np.empty((len(labels) + 1, 0))
    if len(rows.owners) < len(labels) or rows.observed.size < 3:
        return none
    corners = np.linalg.qr(np.eye(models) - 1 / models)[0][:, :-1] * np.sqrt(models)
    trained, folds = slice(max(_MOST_TRAINED // rows.observed.size, 200)), _folds(len(labels))
    parts, c = rows.parts(rows.simulated[trained]), corners[labels[trained]]
    inputs = list(map(Inputs.of, parts, rows.serial, repeat(c)))
    if not 0 < sum(len(each.random) for each in inputs) <= _MOST_COLUMNS:
        return none
    density = RowDensity.fit(parts, inputs, c, folds[trained], np.ones(len(c)), _ROWS_EFFORT, rng)
    found, observed = (
        np.zeros((len(labels) + 1, models)),
        density.prepare(rows.parts(rows.observed[None])),
    )
    for member in range(_FOLDS):
        own = np.flatnonzero(folds == member)
        for some in np.array_split(own, len(own) * rows.observed.size // _AT_A_TIME + 1):
            data = density.prepare(rows.parts(rows.simulated[some]))
            found[some] = density.crossed(member, corners, data)
        found[-1] += density.crossed(member, corners, observed)[0] / _FOLDS
    return _tamed(found[:, 1:] - found[:, :1])


def _network_odds(inputs: Array, labels: Array, rng: np.random.Generator) -> Array:
    """Held-out log odds of each model against the rest. They find what no product of terms does."""
    folds, found = _folds(len(labels)), []
    for model in range(int(labels.max() == 1), labels.max() + 1):
        examples = Examples(inputs[:-1], (labels == model)[None, :, None], folds)
        networks = train(
            examples, Architecture(_WIDTH, 0), _FOLDS, _STEPS, _BATCH, int(rng.integers(2**31))
        )
        both = np.array([[1.0], [0.0]])
        odds = np.array(
            [
                np.subtract(*networks.log_densities(k, inputs, 0 * inputs[:, :1], both))
                for k in range(_FOLDS)
            ]
        )
        found.append(np.append(odds[folds, np.arange(len(labels))], odds[:, -1].mean()))
    return np.transpose(found)


def _folds(count: int) -> Array:
    return np.arange(count) % _FOLDS


def _tamed(ratios: Array) -> Array:
    """Linear wherever a Bayes factor can be resolved, and logarithmic far beyond."""
    scale = np.maximum(np.median(np.abs(ratios), axis=0), 5.0)
    return soften(ratios / scale)


def _standard(values: Array) -> Array:
    return np.asarray((values - values.mean(axis=0)) / (values.std(axis=0) + TINY))
