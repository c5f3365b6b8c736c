"""The law of one hidden variable's cells, given the parameters and what is known.

    (g(h) - offset - linear(inputs)) / sd ~ a network's mixture of normal laws

One network serves every cell, so that a run of 100 steps is 100 examples. Data that end earlier,
or have their gaps elsewhere, are cut from the same runs, and give more examples of forecasting.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lookalike.estimators.hidden.channels import Channel, Neighbour, shifted
from lookalike.estimators.hidden.mixtures import mixtures
from lookalike.estimators.hidden.overview import Overview
from lookalike.estimators.hidden.runs import MEMBERS, Lending, Variable
from lookalike.estimators.hidden.scales import Scale
from lookalike.numerics.networks.training import Architecture, Examples, Schedule, Split, train
from lookalike.numerics.ridge import cross_fitted, fit_linear, fit_ridge
from lookalike.numerics.transforms import OPEN_END
from lookalike.numerics.whitening import Whitener, whitening_matrix
from lookalike.support.arrays import TINY, Array

_ARCHITECTURE = Architecture(width=32, components=3, intervals=True)
_EXAMPLES, _BATCH = 160_000, 256
_MIN_STEPS, _STEPS = 320, 2500
_EXAMPLES_A_STEP = 16  # Few examples are learned in few steps.
_PATIENCE = 6  # Checks of the held-out loss, which is noisy while the steps are large.
_RUNS_A_CUT = 64
_MAX_PASSES, _MAX_PASSED_VALUES = 4, 20_000_000
_MAX_SHIFT = 0.6  # Of the data's length.
_MAX_DETAILED, _MAX_NEIGHBOURS = 3, 12
_FEW_CELLS = 12  # So few need not lie in any order, and each can afford a sparse regression.
_WHITENING_RIDGE = 0.01  # Small, since a slope is the difference of two similar averages.


@dataclass(frozen=True)
class Target:
    """A `variable` that is `hidden` at some places of its grid, with the runs' `values`
    (n, places) there and elsewhere, some of which are `undefined`. A scenario's is measured from
    the plain run's, whose values on the `scale` are the `offsets`, for the runs and the draws."""

    variable: Variable
    hidden: Array
    scale: Scale
    values: Array
    undefined: Array
    offsets: tuple[Array, Array]


class Inputs:
    """What the law of a target depends on: the parameters, the place, the neighbours, and the
    cell's own regression. Without neighbours, that regression is on an overview of the data."""

    def __init__(
        self, target: Target, channels: list[Channel], overview: Overview, lending: Lending
    ) -> None:
        self._target, self._lending = target, lending
        mapped = target.scale(target.values) - target.offsets[0]
        slopes = lending.slopes(mapped)
        trends = [(terms @ slopes).astype(np.float32) for terms in lending.terms]
        anomalies = mapped - lending.terms[0] @ slopes
        self.neighbours = _neighbours(target.variable, anomalies, channels)
        # What the parameters fix is the same whatever the data are.
        self.is_fixed = anomalies.std(axis=0) <= 1e-7 * np.abs(mapped).mean()
        self.exact = lending.terms[1] @ slopes[:, self.is_fixed]
        if not self.neighbours:
            trends = regressions(overview, mapped, lending)
        self._trends, sds = trends, (mapped - trends[0]).std(axis=0)
        self.log_sds = np.log(sds + 1e-3 * sds.mean() + TINY)

    def __call__(self, rows: Array, places: Array, *, of_draws: bool, shift: int = 0) -> Array:
        """Inputs (r * p, f) for some runs or draws, at some places of the flattened grid."""
        lending, shape = self._lending, self._target.hidden.shape
        index, terms = np.unravel_index(places, shape), lending.terms[of_draws][rows]
        columns = [self._trends[of_draws][np.ix_(rows, places)], self.log_sds[places]]
        columns += list((lending.of_draws if of_draws else lending.of_runs)[rows].T[..., None])
        for steps, length in zip(index, shape, strict=True):
            columns += [steps / length, 1 / (1 + steps)]
        for each in self.neighbours:
            views = (each.channel.draws if of_draws else each.channel.runs)[rows]
            columns += each.inputs(views, terms, each.known_if_shifted(shift), index)
        inputs = np.empty((len(columns), len(rows), len(places)), np.float32)
        for at, column in enumerate(columns):
            inputs[at] = column
        return inputs.reshape(len(columns), -1).T


class Law:
    """Learned with so much of the whole `effort`."""

    def __init__(
        self,
        target: Target,
        inputs: Inputs,
        lending: Lending,
        effort: float,
        rng: np.random.Generator,
    ) -> None:
        x, rows, places = _examples(target, inputs, int(_EXAMPLES * effort), rng)
        values, offsets = target.values[rows, places], target.offsets[0][rows, places]
        sample = x[:: len(x) // 20_000 + 1].astype(float)
        mean = sample.mean(axis=0)
        matrix = whitening_matrix((sample - mean) * (np.ptp(sample, axis=0) > 0), _WHITENING_RIDGE)
        self._whitener = Whitener(mean.astype(np.float32), matrix.astype(np.float32))
        x, y = self._whitener(x), target.scale(values) - offsets
        thinned = slice(None, None, len(x) // 40_000 + 1)
        linear = fit_ridge(x[thinned].astype(float), y[thinned, None])
        self._slopes, self._intercept = linear.slopes[:, 0].astype(np.float32), linear.intercept[0]
        centres = x @ self._slopes + self._intercept
        self._sd = float((y - centres).std()) or 1.0
        lower, upper = (
            (end - offsets - centres) / self._sd for end in target.scale.interval(values)
        )
        lower = np.where(np.isinf(lower), np.minimum(upper, 0) - OPEN_END, lower)
        upper = np.where(np.isinf(upper), np.maximum(lower, 0) + OPEN_END, upper)
        intervals = np.column_stack([lower + upper, upper - lower])[None] / 2
        distinct = len(np.unique(rows * target.hidden.size + places))
        steps = int(max(min(distinct / _EXAMPLES_A_STEP, _STEPS * effort), _MIN_STEPS))
        self._weights = train(
            Examples(x, intervals, Split.by_folds(lending.folds[rows], MEMBERS)),
            _ARCHITECTURE,
            Schedule(steps, min(_BATCH, max(len(x) // 16, 16)), patience=_PATIENCE),
            int(rng.integers(2**32)),
        ).weights

    def __call__(self, member: int, inputs: Array) -> tuple[Array, Array]:
        """The centres (k,) of g(h) - offset, and the laws (k, components, 3) of what they leave."""
        x = np.ascontiguousarray(self._whitener(inputs))
        laws = mixtures(self._weights[member], x, _ARCHITECTURE.width, _ARCHITECTURE.components)
        laws[..., 1:] *= self._sd
        return x @ self._slopes + self._intercept, laws


def regressions(overview: Overview, values: Array, lending: Lending) -> list[Array]:
    """Of the runs' values (n, k) on the overview: held-out predictions for the runs, and
    predictions (m, k) for the draws."""
    if values.shape[1] <= _FEW_CELLS:
        fits = [fit_linear(overview.runs, column[:, None]) for column in values.T]
        of_draws = [fit.intercept + overview.draws @ fit.slopes for fit in fits]
        return [np.hstack([fit.held_out for fit in fits]), np.hstack(of_draws)]
    folds = np.arange(len(values)) // MEMBERS % 10
    both = np.vstack([overview.runs, overview.draws]), np.append(folds, folds[lending.donors])
    return np.split(cross_fitted(both[0], values, both[1]), [len(values)])


def needs_overview(variables: list[Variable], seen: Array) -> bool:
    """Whether some hidden variable has no seen one (c,) along its first axis."""
    lengths = {len(each.cells) for each in variables if each.where(seen).any()} - {1}
    hidden = (each for each in variables if each.where(~seen).any())
    return any(len(v.cells) not in lengths and v.cells.size <= _FEW_CELLS for v in hidden)


def _neighbours(variable: Variable, anomalies: Array, channels: list[Channel]) -> list[Neighbour]:
    """The channels that lie beside a variable, by how closely they follow its anomalies (n, k)."""
    shape, likeness = variable.cells.shape, {}
    places = np.flatnonzero(variable.exists)
    places = places[:: len(places) // 200 + 1]
    for channel in channels:
        if variable.cells.size <= _FEW_CELLS and abs(len(channel.known) - shape[0]) > _FEW_CELLS:
            continue
        for each in Neighbour.all_of(channel, variable):
            spots: Any = each.places(np.unravel_index(places, shape))
            theirs = channel.runs[:, :, *spots]
            theirs, ours = theirs - theirs.mean(axis=0), anomalies[:, None, places]
            products = (theirs * ours).mean(axis=0) / (theirs.std(axis=0) * ours.std(axis=0) + TINY)
            likeness[each] = float((products**2).mean(axis=1).max())
    ranked = sorted(likeness, key=lambda each: -likeness[each])[:_MAX_NEIGHBOURS]
    return ranked[:_MAX_DETAILED] + [each.briefly() for each in ranked[_MAX_DETAILED:]]


def _examples(
    target: Target, inputs: Inputs, wanted: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """About so many examples: their inputs (k, f), and their runs and places (k,)."""
    count, exists, hidden = len(target.values), target.variable.exists, target.hidden
    unknown = _far_from_data(target, inputs.neighbours)
    passes = int(np.clip(_MAX_PASSED_VALUES / target.values.size, 2, _MAX_PASSES))
    passes = passes if unknown.any() and inputs.neighbours else 1
    quota, parts = wanted // (count * passes) + 1, []
    groups = np.array_split(np.arange(count), -(-count // _RUNS_A_CUT))
    last = np.flatnonzero((exists & ~unknown).any(axis=tuple(range(1, exists.ndim))))
    reach = int(_MAX_SHIFT * (last[-1] if len(last) else 0))
    for number in range(passes):
        for rows in groups:
            shift = int(rng.integers(reach + 1)) if number else 0
            near, far = (shifted(each, shift) & exists for each in (hidden & ~unknown, unknown))
            places = np.concatenate(
                [
                    rng.permutation(np.flatnonzero(each))[: -(-quota // (1 + other.any()))]
                    for each, other in ((near, far), (far, near))
                ]
            ).astype(int)
            if len(places):
                x = inputs(rows, places, of_draws=False, shift=shift)
                parts.append((x, np.repeat(rows, len(places)), np.tile(places, len(rows))))
    x, rows, places = map(np.concatenate, zip(*parts, strict=True))
    usable = ~target.undefined[rows, places] & ~inputs.is_fixed[places]
    return (x[usable], rows[usable], places[usable]) if usable.any() else (x, rows, places)


def _far_from_data(target: Target, neighbours: list[Neighbour]) -> Array:
    """The hidden places that are the target's own gaps, or at which no neighbour is known."""
    index: tuple[Any, ...] = tuple(np.indices(target.hidden.shape))
    covered = np.zeros(target.hidden.shape, bool)
    for each in neighbours:
        channel = each.channel
        if channel.variable is target.variable and not channel.known.all():
            return np.asarray(target.hidden & ~channel.known)
        if not channel.known.all() or channel.variable is not target.variable:
            covered |= channel.known[each.places(index)] & (each.at[index[0]] <= channel.times[-1])
    return np.asarray(target.hidden & ~covered)
