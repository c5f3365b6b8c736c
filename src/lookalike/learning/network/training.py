"""Training an ensemble of networks side by side, with one early stop for all."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from loky import cpu_count

from lookalike.learning.network import kernels
from lookalike.learning.network.layers import HIDDEN_LAYERS
from lookalike.learning.network.mixture import output_count
from lookalike.support.arrays import Array, resample
from lookalike.support.cancellation import end_if_abandoned

_LEARNING_RATE = 0.01  # It falls linearly to zero.
_WEIGHT_DECAY, _DECAY_OF_ROWS = 0.1, 0.02  # Rows are many, and get more steps.
_CORRELATION_DECAY = 3.0  # These outputs are many, and few of them vary with the parameters.
_FIRST_GAIN, _FIRST_BIAS = 0.4, 0.5  # Of the initial weights: small ones start with smooth curves.
_CHECKS = 20  # Of the held-out loss, in a whole training.
_MOST_HELD_OUT = 4096  # Examples of one fold that a check looks at.
_SPREAD_OF_COMPONENTS = 0.4  # At the start; identical components would stay identical.
_WORST_LOSS = 10.0  # Above the median; a few far-out simulations must not decide when to stop.


@dataclass(frozen=True)
class Architecture:
    """The units of a hidden layer, and the mixture's form. No components is a classifier.
    With `intervals`, y is one value's centre and half-width."""

    width: int
    components: int
    correlated: bool = False
    intervals: bool = False

    def shape(self, size: int) -> kernels.Shape:
        """As the kernels take it, for a y of this size."""
        count = output_count(size - self.intervals, self.components, self.correlated)
        return self.width, self.components, count, self.intervals


@dataclass(frozen=True)
class Stopping:
    """A check must gain so many nats an example on the best so far. After `patience` checks that
    do not, the networks are only overfitting."""

    least_gain: float = 1e-3
    patience: int = 5


@dataclass(frozen=True)
class Ensemble:
    """Each member's weights (k, p), and the held-out `losses` of all members, end to end."""

    architecture: Architecture
    weights: Array
    losses: Array
    steps: int

    def log_densities(self, member: int, c: Array, y: Array, offsets: Array) -> Array:
        """ln q(y_i + offset_j | c_i), of shape (j, n). It is very low where it overflows."""
        shape = self.architecture.shape(y.shape[1])
        found = kernels.log_densities(
            self.weights[member], _single(c), _single(y), _single(offsets), shape
        )
        return np.where(np.isfinite(found), found, -1e30)


@dataclass(frozen=True)
class Examples:
    """Whitened c (n, d), each member's y (k, n, m) or one y (1, n, m) for all, and the folds (n,).

    The held-out loss is weighted by `relevance` (n,). Batches are drawn evenly at first, and in the
    end by `emphasis` (n,). Without these all count alike.
    """

    c: Array
    y: Array
    folds: Array
    relevance: Array | None = None
    emphasis: Array | None = None

    def held_out(self, fold: int) -> Array:
        """The examples by which a member is checked."""
        left = np.flatnonzero(self.folds == fold)
        return left[:: len(left) // _MOST_HELD_OUT + 1]

    def held_out_relevance(self, members: int) -> Array:
        """In the order of an ensemble's losses."""
        held = np.concatenate([self.held_out(fold) for fold in range(members)])
        return np.ones(len(held)) if self.relevance is None else self.relevance[held]


def train(
    examples: Examples,
    architecture: Architecture,
    members: int,
    steps: int,
    batch: int,
    seed: int,
    stopping: Stopping | None = None,
    decay: float = 1.0,
) -> Ensemble:
    """Fit q(y | c), with this share of the usual weight `decay`; member k holds out fold k. If no
    check beats it, q stays N(0, I)."""
    stopping = stopping or Stopping()
    examples = replace(examples, c=_single(examples.c), y=_single(examples.y))
    team = [
        _Member(examples, fold, architecture, decay, np.random.default_rng([seed, fold]))
        for fold in range(members)
    ]
    weights = np.zeros((members, team[0].state.shape[1]), np.float32)
    best = Ensemble(
        architecture, weights, np.concatenate([each.losses(weights[0]) for each in team]), 0
    )
    relevance = examples.held_out_relevance(members)
    to_beat, waited = robust_mean(best.losses, relevance) - stopping.least_gain, 0
    stretches = np.array_split(np.linspace(1, 0, steps, endpoint=False), _CHECKS)
    with ThreadPoolExecutor(min(members, cpu_count()), "lookalike-member") as threads:
        for check, remaining in enumerate(stretches, 1):
            end_if_abandoned()
            advance = partial(_Member.advance, remaining=remaining, batch=batch)
            losses, waited = np.concatenate(list(threads.map(advance, team))), waited + 1
            if (loss := robust_mean(losses, relevance)) < to_beat:
                weights = np.array([member.state[kernels.AVERAGED] for member in team])
                best, waited = Ensemble(architecture, weights, losses, check * len(remaining)), 0
                to_beat = min(to_beat, loss - min(stopping.least_gain, 0))
            if waited == stopping.patience:
                break
    return best


def robust_mean(losses: Array, weights: Array) -> float:
    """The weighted mean, with what lies far above the median counted by its logarithm."""
    ceiling = np.median(losses) + _WORST_LOSS
    softened = np.minimum(losses, ceiling) + np.log1p(np.maximum(losses - ceiling, 0))
    return float(weights @ softened / weights.sum())


class _Member:
    """One network in training. It has its own random numbers, so threads change no bit."""

    def __init__(
        self,
        examples: Examples,
        fold: int,
        architecture: Architecture,
        decay: float,
        rng: np.random.Generator,
    ) -> None:
        self._examples, self._rng, left = examples, rng, examples.held_out(fold)
        self._trained, self._y = (
            np.flatnonzero(examples.folds != fold),
            examples.y[fold % len(examples.y)],
        )
        self._held_out = examples.c[left], self._y[left]
        inputs, size = examples.c.shape[1], examples.y.shape[2]
        self._shape = architecture.shape(size)
        weights, decays = initial_weights(inputs, size, architecture, rng)
        self._decays = _single(decay * decays)
        self.state = np.zeros((kernels.GRADIENT + 1, len(weights)), np.float32)
        self.state[[kernels.WEIGHTS, kernels.AVERAGED]] = weights
        self._counters, self._queue = np.zeros(2), np.empty(0, int)

    def advance(self, remaining: Array, batch: int) -> Array:
        """Take a step at each share of the training that remains. Returns the held-out losses."""
        examples, count = self._examples, len(remaining) * batch
        if examples.emphasis is None:
            batches = self._next(count)
        else:
            chances = examples.emphasis[self._trained] ** (1 - remaining[-1])
            batches = self._rng.permutation(self._trained[resample(chances, count, self._rng)])
        data = examples.c, self._y, batches.reshape(-1, batch)
        rates, averaging = _LEARNING_RATE * remaining, 1 / len(remaining)
        kernels.train_steps(
            self.state, self._counters, *data, rates, self._decays, averaging, self._shape
        )
        return self.losses(self.state[kernels.AVERAGED])

    def _next(self, count: int) -> Array:
        """Examples from one shuffle after another, so that all count equally."""
        while len(self._queue) < count:
            self._queue = np.append(self._queue, self._rng.permutation(self._trained))
        chosen, self._queue = np.split(self._queue, [count])
        return chosen

    def losses(self, weights: Array) -> Array:
        """-ln q of each held-out simulation."""
        none = np.zeros((1, self._examples.y.shape[2]), np.float32)
        found = -kernels.log_densities(weights, *self._held_out, none, self._shape)[0]
        return np.where(np.isfinite(found), found, 1e30)


def initial_weights(
    inputs: int, size: int, architecture: Architecture, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The weights (p,), whose last layer is zero but for the components' places; and the decay of
    each (p,), which spares the biases."""
    width, components, count, _ = architecture.shape(size)
    size -= architecture.intervals
    fans = [inputs] + [width] * (HIDDEN_LAYERS - 1)
    matrices = [rng.normal(0, _FIRST_GAIN * fan**-0.5, (width, fan + 1)) for fan in fans]
    matrices[0][:, -1] = rng.normal(0, _FIRST_BIAS, width)
    matrices.append(np.zeros((count, width + inputs + 1)))
    decay = _DECAY_OF_ROWS if architecture.intervals else _WEIGHT_DECAY
    decays = [np.full(each.shape, decay) for each in matrices]
    if components:
        by_component = matrices[-1][2 * size :].reshape(components, -1, width + inputs + 1)
        spread = _SPREAD_OF_COMPONENTS * (components > 1)
        by_component[:, 1 : 1 + 2 * size, -1] = rng.normal(0, spread, (components, 2 * size))
        decays[-1][2 * size :].reshape(by_component.shape)[:, 1 + 2 * size :] = _CORRELATION_DECAY
    for each in decays:
        each[:, -1] = 0
    return _single(np.concatenate(matrices, axis=None)), _single(np.concatenate(decays, axis=None))


def _single(values: Array) -> Array:
    if values.dtype == np.float32:
        return np.ascontiguousarray(values)
    return np.ascontiguousarray(np.clip(values, -1e15, 1e15), np.float32)
