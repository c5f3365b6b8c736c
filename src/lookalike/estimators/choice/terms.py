"""What the classifier of models sees. In all arrays the last row is the observed data's.

Statistics that suffice within each model need not suffice between models (Robert et al. 2011). So
beside each model's summaries of its parameters stand terms that are trained to tell them apart.
"""

import numpy as np

from lookalike.estimators.conditionals import Conditionals
from lookalike.estimators.factorised.density import FactorisedDensity
from lookalike.estimators.factorised.roles import MAX_COLUMNS, random_columns
from lookalike.estimators.factorised.settings import Settings
from lookalike.numerics.forward_selection import forward_selection
from lookalike.numerics.networks.training import Architecture, Examples, Schedule, Split, train
from lookalike.numerics.ridge import cross_fitted, fit_linear
from lookalike.numerics.scaling import soft_clip
from lookalike.support.arrays import TINY, Array

_FOLDS = 4
_MAX_SUMMARIES, _MIN_VARIANCE = 4, 0.01  # The second is a share of the first component's.
_MAX_CHOSEN, _MAX_INPUTS = 10, 24  # Statistics that stand as they are, and that a network gets.
_CLASSIFIER, _SCHEDULE = Architecture(width=16, components=0), Schedule(steps=800, batch=64)
_SETTINGS, _MAX_TRAINED = Settings(effort=0.2), 300_000  # Of the factorised likelihood; values.
_AT_A_TIME = 200_000  # Values, which bounds the memory.


def terms(
    x: Array, labels: Array, z: list[Array], kept: Conditionals, rng: np.random.Generator
) -> Array:
    """Terms (n + 1, q) of unit scale, from summaries x (n + 1, p) of simulations of the models
    `labels` (n,), and each model's parameters in normal space, `z`."""
    indicators = np.eye(len(z))[labels]
    t = _summaries(x, labels, z)
    order = _telling_summaries(x[:-1], indicators)
    discriminants = _discriminants(x, indicators[:, 1:])
    ratios = _log_ratios(kept, labels, len(z), rng)
    inputs = _standard(np.hstack([t, x[:, order[:_MAX_INPUTS]]]))
    leading = _standard(ratios if ratios.shape[1] else discriminants)[:, :2]
    i, j = np.triu_indices(t.shape[1])
    crossed = (t[:, :2, None] * leading[:, None]).reshape(len(t), -1)
    found = t, t[:, i] * t[:, j], x[:, order[:_MAX_CHOSEN]], discriminants, ratios, crossed
    return _standard(np.hstack([*found, leading**2, _network_odds(inputs, labels, rng)]))


def _summaries(x: Array, labels: Array, z: list[Array]) -> Array:
    """The principal components of all models' predictions of their own parameters."""
    slopes = [
        fit_linear(x[:-1][labels == model], _standard(own)).slopes
        for model, own in enumerate(z)
        if own.shape[1]
    ]
    predictions = _standard(x @ np.hstack([np.zeros((x.shape[1], 1)), *slopes]))
    left, sizes, _ = np.linalg.svd(predictions, full_matrices=False)
    kept = sizes**2 > _MIN_VARIANCE * sizes[0] ** 2
    return soft_clip(_standard(left[:, kept][:, :_MAX_SUMMARIES]))


def _discriminants(x: Array, indicators: Array) -> Array:
    """Linear predictions of the models, by whole folds. A leave-one-out prediction moves against
    its own label, and where the models are alike the classifier would read the label from that."""
    count = len(indicators)
    folds, copies = np.append(_folds(count), np.arange(_FOLDS)), np.repeat(x[-1:], _FOLDS, axis=0)
    found = cross_fitted(np.vstack([x[:-1], copies]), indicators, folds)
    return np.vstack([found[:count], found[count:].mean(axis=0)])


def _telling_summaries(x: Array, indicators: Array) -> Array:
    """Columns in the order in which they tell most of the models, by their level or spread."""
    both = np.hstack([_standard(x), _standard(np.abs(_standard(x)))])
    chosen = forward_selection(both, indicators, _MAX_INPUTS) % x.shape[1]
    return np.array(list(dict.fromkeys(chosen)), int)


def _log_ratios(kept: Conditionals, labels: Array, models: int, rng: np.random.Generator) -> Array:
    """ln q(data | model) - ln q(data | the first model), each by a network that has not seen the
    data set. A model enters the factorised likelihood as a corner of a simplex."""
    none = np.empty((len(labels) + 1, 0))
    if len(kept.owners) < len(labels) or kept.observed.size < 3:
        return none
    corners = np.linalg.qr(np.eye(models) - 1 / models)[0][:, :-1] * np.sqrt(models)
    trained, folds = slice(max(_MAX_TRAINED // kept.observed.size, 200)), _folds(len(labels))
    parts, split = kept.parts(kept.simulated[trained]), Split.by_folds(folds[trained], _FOLDS)
    if not 0 < random_columns(parts, kept.blocks) <= MAX_COLUMNS:
        return none
    c = corners[labels[trained]]
    density = FactorisedDensity.fit(parts, kept.blocks, c, split, _SETTINGS, rng)
    found = np.zeros((len(labels) + 1, models))
    observed = density.prepare(kept.parts(kept.observed[None]))
    for member in range(_FOLDS):
        own = np.flatnonzero(folds == member)
        for some in np.array_split(own, len(own) * kept.observed.size // _AT_A_TIME + 1):
            data = density.prepare(kept.parts(kept.simulated[some]))
            found[some] = density.crossed(member, corners, data)
        found[-1] += density.crossed(member, corners, observed)[0] / _FOLDS
    return _tamed(found[:, 1:] - found[:, :1])


def _network_odds(inputs: Array, labels: Array, rng: np.random.Generator) -> Array:
    """Held-out log odds of each model against the rest. They find what no product of terms does."""
    folds, found, both = _folds(len(labels)), [], np.array([[1.0], [0.0]])
    for model in range(int(labels.max() == 1), labels.max() + 1):
        is_model, split = (labels == model)[None, :, None], Split.by_folds(folds, _FOLDS)
        seed = int(rng.integers(2**31))
        networks = train(Examples(inputs[:-1], is_model, split), _CLASSIFIER, _SCHEDULE, seed)
        logs = [networks.log_densities(k, inputs, 0 * inputs[:, :1], both) for k in range(_FOLDS)]
        odds = np.array([yes - no for yes, no in logs])
        found.append(np.append(odds[folds, np.arange(len(labels))], odds[:, -1].mean()))
    return np.transpose(found)


def _folds(count: int) -> Array:
    return np.arange(count) % _FOLDS


def _tamed(ratios: Array) -> Array:
    """Linear wherever a Bayes factor can be resolved, and logarithmic far beyond."""
    scale = np.maximum(np.median(np.abs(ratios), axis=0), 5.0)
    return soft_clip(ratios / scale)


def _standard(values: Array) -> Array:
    return np.asarray((values - values.mean(axis=0)) / (values.std(axis=0) + TINY))
