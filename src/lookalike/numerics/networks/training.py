"""Training an ensemble of mixture density networks (Bishop 1994; Lakshminarayanan et al. 2017)."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from loky import cpu_count
from scipy import special

from lookalike.numerics.networks import kernels, memory
from lookalike.numerics.networks.batches import STRETCH, Lanes, Shuffles
from lookalike.numerics.networks.layers import HIDDEN_LAYERS
from lookalike.numerics.networks.mixture import output_count
from lookalike.support.arrays import Array, effective_size
from lookalike.support.cancellation import end_if_abandoned

# It falls linearly to zero. A change of a decay is felt over many steps, so a memory needs less.
_LEARNING_RATE, _LEARNING_RATE_OF_MEMORY = 0.01, 0.004
_CORRELATION_DECAY = 3.0  # These outputs are many, and few of them vary with the inputs.
_FIRST_GAIN, _FIRST_BIAS = 0.4, 0.5  # Of the initial weights: small ones start with smooth curves.
_SPREAD_OF_COMPONENTS = 0.4  # At the start, since identical components would stay identical.
_CHECKS = 16  # Of the held-out loss, in a whole training.
MAX_HELD_OUT = 4096  # Examples that one check of one member looks at.
_MAX_LOSS = 10.0  # In nats above the median. A few far-out examples must not decide when to stop.


@dataclass(frozen=True)
class Architecture:
    """The units of a hidden layer, and the mixture's form. With no components it is a classifier,
    and with `intervals`, y is one value's centre and half-width. Only then can it have a
    `memory`, which needs serial examples."""

    width: int
    components: int
    correlated: bool = False
    intervals: bool = False
    memory: bool = False

    def shape(self, size: int) -> kernels.Shape:
        """As the kernels take it, for a y of this size."""
        count = output_count(size - self.intervals, self.components, self.correlated)
        return self.width, self.components, count

    @property
    def flags(self) -> tuple[kernels.Flag, kernels.Flag]:
        """See `kernels.Flag`."""
        return (None, True) if self.intervals else (True, None)


@dataclass(frozen=True)
class Schedule:
    """So many `steps` of AdamW (Loshchilov and Hutter 2019), each on a `batch` of examples.

    A check of the held-out loss counts as the best if it gains `min_gain` nats an example, and
    training ends after `patience` checks that do not.
    """

    steps: int
    batch: int
    weight_decay: float = 0.1
    min_gain: float = 1e-3
    patience: int = 4


@dataclass(frozen=True)
class Ensemble:
    """Each member's weights (k, p) after so many `steps`, and all members' held-out `losses`."""

    architecture: Architecture
    weights: Array
    losses: Array
    steps: int

    def log_densities(self, member: int, x: Array, y: Array, offsets: Array | None = None) -> Array:
        """ln q(y_i + offset_j | x_i), of shape (j, n). It is very low where it overflows."""
        return _log_densities(self.architecture, self.weights[member], x, y, offsets)


@dataclass(frozen=True)
class Split:
    """Member k trains on the mask `training[k]` (n,), and stops early on `stopping[k]`."""

    training: Array
    stopping: Array

    @classmethod
    def by_folds(cls, folds: Array, members: int) -> "Split":
        """Member k stops on fold k, and trains on the rest."""
        stopping = folds == np.arange(members)[:, None]
        return cls(~stopping, stopping)

    @property
    def members(self) -> int:
        """How many there are."""
        return len(self.training)

    def of(self, places: Array | slice) -> "Split":
        """For the examples at these places."""
        return Split(self.training[:, places], self.stopping[:, places])


@dataclass(frozen=True)
class Examples:
    """Whitened inputs x (n, d), and each member's y (k, n, m) or one y (1, n, m) for all.

    The held-out loss is weighted by `relevance` (n,). Batches are drawn evenly at first, and in the
    end by `emphasis` (n,). Without these all examples count alike.

    `serial` examples lie in the order of time, and their last input says whether one follows the
    one before. They have no emphasis.
    """

    x: Array
    y: Array
    split: Split
    relevance: Array | None = None
    emphasis: Array | None = None
    serial: bool = False

    def for_members(self, count: int) -> "Examples":
        """For the first few members alone."""
        return replace(self, split=Split(self.split.training[:count], self.split.stopping[:count]))

    def held_out(self, member: int, most: int = MAX_HELD_OUT) -> Array:
        """The examples by which a member is checked, thinned to about so many."""
        places = np.flatnonzero(self.split.stopping[member])
        stride = len(places) // most + 1
        if not self.serial:
            return places[::stride]
        sequences = np.cumsum(self.x[places, -1] == 0) - 1
        return np.asarray(places[sequences % stride == 0])

    @property
    def held_out_relevance(self) -> Array:
        """In the order of an ensemble's losses."""
        places = np.concatenate([self.held_out(member) for member in range(self.split.members)])
        return np.ones(len(places)) if self.relevance is None else self.relevance[places]


def train(
    examples: Examples, architecture: Architecture, schedule: Schedule, seed: int
) -> Ensemble:
    """Fit q(y | x), with one early stop for all members. If no check beats it, q stays N(0, I)."""
    examples = replace(examples, x=_single(examples.x), y=_single(examples.y))
    members = [
        _Member(examples, at, architecture, schedule, np.random.default_rng([seed, at]))
        for at in range(examples.split.members)
    ]
    weights = np.zeros((len(members), members[0].state.shape[1]), np.float32)
    losses = np.concatenate([member.losses(weights[0]) for member in members])
    best, relevance = Ensemble(architecture, weights, losses, 0), examples.held_out_relevance
    to_beat, waited = robust_mean(losses, relevance) - schedule.min_gain, 0
    stretches = np.array_split(np.linspace(1, 0, schedule.steps, endpoint=False), _CHECKS)
    with ThreadPoolExecutor(min(len(members), cpu_count()), "lookalike-member") as threads:
        for check, remaining in enumerate(stretches, 1):
            end_if_abandoned()
            advance = partial(_Member.advance, remaining=remaining)
            losses, waited = np.concatenate(list(threads.map(advance, members))), waited + 1
            if (loss := robust_mean(losses, relevance)) < to_beat:
                weights = np.array([member.state[kernels.AVERAGED] for member in members])
                best, waited = Ensemble(architecture, weights, losses, check * len(remaining)), 0
                to_beat = min(to_beat, loss - min(schedule.min_gain, 0))
            if waited == schedule.patience:
                break
    return best


def best_architecture(
    examples: Examples,
    candidates: list[Architecture],
    trial: Schedule,
    seed: int,
    standard_errors: float = 1.0,
    most: int = MAX_HELD_OUT,
) -> Architecture:
    """The simplest of the candidates, unless a later one's held-out loss after a short `trial` is
    lower by over so many standard errors (Breiman et al. 1984), on at `most` so many examples."""
    if len(candidates) == 1:
        return candidates[0]
    judges = [examples.held_out(member, most) for member in range(examples.split.members)]
    places = np.concatenate(judges)
    weights = np.ones(len(places)) if examples.relevance is None else examples.relevance[places]

    def losses_of(architecture: Architecture) -> Array:
        networks, y = train(examples, architecture, trial, seed), examples.y
        return -np.concatenate(
            [
                networks.log_densities(member, examples.x[own], y[member % len(y), own])[0]
                for member, own in enumerate(judges)
            ]
        )

    best, least = candidates[0], losses_of(candidates[0])
    for other in candidates[1:]:
        losses = losses_of(other)
        gains = np.clip(least - losses, -_MAX_LOSS, _MAX_LOSS)
        noise = gains.std() / np.sqrt(effective_size(weights)) if len(gains) else np.inf
        if weights @ gains > standard_errors * noise * weights.sum():
            best, least = other, losses
    return best


def robust_mean(losses: Array, weights: Array) -> float:
    """The weighted mean, with what lies far above the median counted by its logarithm."""
    if not len(losses):
        return 0.0
    ceiling = np.median(losses) + _MAX_LOSS
    clipped = np.minimum(losses, ceiling) + np.log1p(np.maximum(losses - ceiling, 0))
    return float(weights @ clipped / weights.sum())


class _Member:
    """One network in training. It has its own random numbers, so threads change no bit."""

    def __init__(
        self,
        examples: Examples,
        number: int,
        architecture: Architecture,
        schedule: Schedule,
        rng: np.random.Generator,
    ) -> None:
        self._x, self._architecture = examples.x, architecture
        self._y, held_out = examples.y[number % len(examples.y)], examples.held_out(number)
        self._held_out = examples.x[held_out], self._y[held_out]
        inputs, size = examples.x.shape[1], examples.y.shape[2]
        self._shape = architecture.shape(size)
        weights, self._decays = initial_weights(
            inputs, size, architecture, schedule.weight_decay, rng
        )
        self.state = np.zeros((kernels.GRADIENT + 1, len(weights)), np.float32)
        self.state[[kernels.WEIGHTS, kernels.AVERAGED]] = weights
        self._counters = np.zeros(2)
        self._carried = np.zeros((schedule.batch // STRETCH, memory.STATES), np.float32)
        trained = np.flatnonzero(examples.split.training[number])
        self._batches = (
            Lanes(trained, examples.x[:, -1] != 0, schedule.batch, schedule.steps, rng)
            if architecture.memory
            else Shuffles(trained, schedule.batch, examples.emphasis, rng)
        )

    def advance(self, remaining: Array) -> Array:
        """Take a step at each share of the training that remains. Returns the held-out losses."""
        data = self._x, self._y, self._batches.next(len(remaining), 1 - remaining[-1])
        rate = _LEARNING_RATE_OF_MEMORY if self._architecture.memory else _LEARNING_RATE
        rates: Array = rate * remaining
        arguments = self.state, self._counters, *data, rates, self._decays, 1 / len(remaining)
        if self._architecture.memory:
            memory.train_steps(*arguments, self._shape, self._carried)
        else:
            kernels.train_steps(*arguments, self._shape, *self._architecture.flags)
        return self.losses(self.state[kernels.AVERAGED])

    def losses(self, weights: Array) -> Array:
        """-ln q of each held-out example."""
        return np.asarray(-_log_densities(self._architecture, weights, *self._held_out, None)[0])


def initial_weights(
    inputs: int, size: int, architecture: Architecture, decay: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The weights (p,), whose last layer is zero but for the components' places; and the decay of
    each (p,), which spares the biases."""
    width, components, count = architecture.shape(size)
    size -= architecture.intervals
    encoder = _initial_encoder(inputs, width, rng) if architecture.memory else []
    inputs += memory.STATES * architecture.memory
    fans = [inputs] + [width] * (HIDDEN_LAYERS - 1)
    matrices = [rng.normal(0, _FIRST_GAIN * fan**-0.5, (width, fan + 1)) for fan in fans]
    matrices[0][:, -1] = rng.normal(0, _FIRST_BIAS, width)
    matrices.append(np.zeros((count, width + inputs + 1)))
    decays = [np.full(each.shape, decay) for each in matrices]
    if components:
        by_component = matrices[-1][2 * size :].reshape(components, -1, width + inputs + 1)
        spread = _SPREAD_OF_COMPONENTS * (components > 1)
        by_component[:, 1 : 1 + 2 * size, -1] = rng.normal(0, spread, (components, 2 * size))
        decays[-1][2 * size :].reshape(by_component.shape)[:, 1 + 2 * size :] = _CORRELATION_DECAY
    matrices, decays = encoder + matrices, [np.full(each.shape, decay) for each in encoder] + decays
    for each in decays:
        each[:, -1] = 0
    return _single(np.concatenate(matrices, axis=None)), _single(np.concatenate(decays, axis=None))


def _initial_encoder(inputs: int, width: int, rng: np.random.Generator) -> list[Array]:
    """Each state starts as a moving average, with its own decay, of a random mix of the inputs."""
    lower = rng.normal(0, inputs**-0.5, (width, inputs + 1))
    lower[:, -1] = rng.normal(0, _FIRST_BIAS, width)
    upper = np.zeros((2 * memory.STATES, width + inputs + 1))
    upper[: memory.STATES, -1] = special.logit(np.abs(memory.FIRST_DECAYS))
    drives = upper[memory.STATES :, :-1]
    drives[...] = rng.normal(0, _FIRST_GAIN * drives.shape[1] ** -0.5, drives.shape)
    return [lower, upper]


def _log_densities(
    architecture: Architecture, weights: Array, x: Array, y: Array, offsets: Array | None
) -> Array:
    shape, x, y = architecture.shape(y.shape[1]), _single(x), _single(y)
    if architecture.memory:
        found = memory.log_densities(weights, x, y, shape)[None]
    else:
        offsets = np.zeros((1, y.shape[1])) if offsets is None else offsets
        found = kernels.log_densities(weights, x, y, _single(offsets), shape, *architecture.flags)
    return np.where(np.isfinite(found), found, -1e30)


def _single(values: Array) -> Array:
    if values.dtype == np.float32:
        return np.ascontiguousarray(values)
    return np.ascontiguousarray(np.clip(values, -1e15, 1e15), np.float32)
