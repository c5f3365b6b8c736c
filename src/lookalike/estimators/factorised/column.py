"""q(one value | parameters c, inputs x): a regression, and networks on what it leaves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lookalike.estimators.factorised.context import Modelled
from lookalike.estimators.factorised.settings import Settings
from lookalike.estimators.factorised.trend import Trend
from lookalike.numerics.networks.kernels import CHUNK
from lookalike.numerics.networks.training import Architecture, Ensemble, Examples, Split
from lookalike.numerics.scaling import KNEE, soft_clip
from lookalike.numerics.transforms import Transform
from lookalike.support.arrays import Array, resample
from lookalike.support.cancellation import end_if_abandoned

_MAX_REGRESSED = 60_000  # Values. The networks learn what the regression's noise leaves.
_SHARED_PASS_COST = 0.15  # Of a value, in evaluations of a network, if one serves all values.
_TAIL = 100.0  # Half the length of an interval that holds a whole tail, in sds.
_MIN_POINTS = 24  # With fewer, an evaluation that serves all values is mostly padding.
_VALUES = 30_000  # Values at a time, which bounds the memory.
_STRETCH = 16  # Independent values that are thinned together, so that no short cycle is lost.
_WHOLE_LINE = 1e4  # The half-width of a missing value's interval, whose probability is then one.
_LINEAR_REACH = 12.0  # In sds. A series' inputs are softly clipped beyond it.
_QUIET = 0.1  # Added to a squared shock, whose logarithm would otherwise have no floor.


@dataclass(frozen=True)
class Values:
    """Values ready for a column's network: standardised inputs x (n, f), `typical` points (n,), and
    the centre and half-width y (n, 2) of each one's interval.

    `owners` (n,) count the data sets, in increasing order. In a series, `follows` (n,) says which
    values come directly after the one before. The memory must pass through a series' gaps, so
    those stay, with NaN as their typical points and the whole line as their intervals.
    """

    x: Array
    typical: Array
    y: Array
    owners: Array
    follows: Array | None
    data_sets: int

    def thinned(self, stride: int) -> "Values":
        """One value in so many: stretches throughout, or the start of a series."""
        if stride == 1:
            return self
        places = np.arange(len(self.y))
        kept = places // _STRETCH % stride == 0
        if self.follows is not None:
            kept = places < len(places) / stride
        follows = None if self.follows is None else self.follows[kept]
        x, typical, y, owners = (each[kept] for each in (self.x, self.typical, self.y, self.owners))
        return Values(x, typical, y, owners, follows, self.data_sets)

    def without(self, aside: Array) -> "Values":
        """With those of the `known` values that a mask sets aside as certain, wherever they lie."""
        y = self.y.copy()
        y[np.flatnonzero(self.known)[aside]] = 0, _WHOLE_LINE
        return replace(self, y=y)

    def resampled(self, emphasis: Array, rng: np.random.Generator) -> Array:
        """About n places, drawn by their data sets' `emphasis` (k,). Sequences stay whole."""
        count = len(self.y)
        firsts = np.arange(count) if self.follows is None else np.flatnonzero(~self.follows)
        drawn = resample(emphasis[self.owners[firsts]], len(firsts), rng)
        lengths = np.diff(firsts, append=count)[drawn]
        offsets = firsts[drawn] - (np.cumsum(lengths) - lengths)
        return np.asarray(np.repeat(offsets, lengths) + np.arange(lengths.sum()))

    @property
    def known(self) -> Array:
        """Which values (n,) are no gaps."""
        return np.asarray(~np.isnan(self.typical))

    @property
    def cost(self) -> float:
        """Of their log density at one point, in evaluations of a network."""
        return len(self.y) * (1 if self.x.size else _SHARED_PASS_COST)


@dataclass(frozen=True)
class Column:
    """The networks model the shock, (transformed value - trend) / sd. They are given c, the inputs
    x = (those used - mean) * scaling, less the last few, which are `far` and left to the trend.
    If they are `recurrent`, they pass along each sequence with the last shock and a memory."""

    transform: Transform
    recurrent: bool
    used: Array
    mean: Array
    scaling: Array
    trend: Trend
    sd: float
    networks: Ensemble
    far: int = 0

    @classmethod
    def fit(
        cls,
        modelled: Modelled,
        c: Array,
        split: Split,
        emphasis: Array,
        settings: Settings,
        rng: np.random.Generator,
    ) -> "Column":
        """From simulations at whitened c (k, d), which count by their `emphasis` (k,)."""
        column = cls._regressed(modelled, c, emphasis, settings.trend_terms, rng)
        values = column.prepare(modelled)
        inputs, y = column._examples(c, values)  # noqa: SLF001
        drawn = values.resampled(emphasis, rng)
        split = split.of(values.owners[drawn])
        examples = Examples(inputs[drawn], y[None, drawn], split, serial=column.recurrent)
        networks = settings.trained(
            examples, column.transform.outcomes, len(y) / len(c), int(rng.integers(2**31))
        )
        return replace(column, networks=networks)

    @classmethod
    def _regressed(
        cls, modelled: Modelled, c: Array, emphasis: Array, terms: int, rng: np.random.Generator
    ) -> "Column":
        """With its inputs and its trend, and no networks yet."""
        values, transform = modelled.values, modelled.transform
        recurrent = modelled.past.needs_memory
        taken = ~np.isnan(values) & (rng.random(values.shape) < emphasis[:, None, None])
        chosen = rng.permutation(np.flatnonzero(taken))[:_MAX_REGRESSED]
        some = np.unravel_index(chosen, taken.shape)
        x, c = modelled.inputs[some], c[some[0]].astype(np.float32)
        y = transform(values[some])[0].astype(np.float32)
        mean, sds = x.mean(axis=0, dtype=float), x.std(axis=0, dtype=float)
        scaling = np.where(sds > 1e-6, 1 / np.maximum(sds, 1e-6), 0)
        mean, scaling = mean.astype(np.float32), scaling.astype(np.float32)
        x, used = (x - mean) * scaling, np.flatnonzero(scaling)
        x = _tamed(x) if recurrent else x
        trend = Trend.fit(y, c, x[:, used], terms)
        variance = (y - trend.paired(c, x[:, used])).var() + transform.hidden_variance
        sd = max(float(np.sqrt(variance)), 1e-5)
        architecture = Architecture(0, 0, memory=recurrent)
        untrained = Ensemble(architecture, np.empty((0, 0)), np.empty(0), 0)
        far = int((used >= len(mean) - modelled.far).sum())
        return cls(transform, recurrent, used, mean[used], scaling[used], trend, sd, untrained, far)

    def prepare(self, modelled: Modelled) -> Values:
        """Leaving out the gaps, but for those within a series."""
        values, inputs = modelled.values, modelled.inputs[..., self.used]
        kept = known = ~np.isnan(values)
        if self.recurrent:
            kept = np.logical_or.accumulate(known[..., ::-1], axis=2)[..., ::-1]
        found = np.tile(np.array([np.nan, 0, _WHOLE_LINE], np.float32), (kept.sum(), 1))
        found[known[kept]] = np.transpose(self.transform(values[known]))
        owners, _, times = np.nonzero(kept)
        follows = times > 0 if self.recurrent else None
        x = (inputs[kept] - self.mean) * self.scaling
        x = _tamed(x) if self.networks.architecture.memory else x
        return Values(x, found[:, 0], found[:, 1:], owners, follows, len(values))

    def paired(self, member: int, c: Array, values: Values) -> Array:
        """ln q (n,) of each value, at its own data set's c (k, d)."""
        return np.asarray(self._of(member, *self._examples(c, values))[0])

    def residuals(self, member: int, c: Array, values: Values, rng: np.random.Generator) -> Array:
        """Each known value's normal score under its own predicted law, at a random place in its
        cell. They are independent and N(0, 1) if that law is right."""
        inputs, y = self._examples(c, values)
        half = _TAIL + np.abs(y[:, 0])
        tails = (np.column_stack([y[:, 0] + side * (y[:, 1] + half), half]) for side in (-1, 1))
        below, above = (self._of(member, inputs, tail)[0] for tail in tails)
        cell, share = (
            np.where(y[:, 1] > 0, self._of(member, inputs, y)[0], -np.inf),
            rng.uniform(0.001, 0.999, len(y)),
        )
        below, above = (
            np.logaddexp(below, cell + np.log(share)),
            np.logaddexp(above, cell + np.log1p(-share)),
        )
        smaller = np.minimum(np.minimum(below, above), np.log(0.5))
        return np.asarray(special.ndtri_exp(smaller) * np.sign(above - below))[values.known]

    def crossed(self, member: int, c: Array, values: Values) -> Array:
        """ln q (k, m) summed over each data set, at each of c (m, d)."""
        totals, count = np.zeros((values.data_sets, len(c))), len(values.y)
        if count:
            present, starts = np.unique(values.owners, return_index=True)
            # Without inputs one evaluation of the network serves all values, and wants many points.
            at_once = not values.x.shape[1] and not self.recurrent and len(c) > _MIN_POINTS
            step = (
                CHUNK * max(8 * _VALUES // (count * CHUNK), 1)
                if at_once
                else max(_VALUES // count, 1)
            )
            for at in range(0, len(c), step):
                end_if_abandoned()
                found = self._each(member, c[at : at + step].astype(np.float32), values, at_once)
                totals[present, at : at + step] = np.add.reduceat(found, starts)
        return totals

    def _examples(self, c: Array, values: Values) -> tuple[Array, Array]:
        own = c.astype(np.float32)[values.owners]
        return self._arranged(own[None], self.trend.paired(own, values.x)[None], values)

    def _each(self, member: int, c: Array, values: Values, at_once: bool) -> Array:
        """ln q (n, m) of each value at each c."""
        if at_once:
            shifts = np.column_stack([-self.trend.crossed(c, values.x[:1]), np.zeros(len(c))])
            return self._of(member, c, shifts / self.sd, values.y / self.sd)
        arranged = self._arranged(c[:, None], self.trend.crossed(c, values.x), values)
        return self._of(member, *arranged).reshape(len(c), -1).T

    def _arranged(self, c: Array, trends: Array, values: Values) -> tuple[Array, Array]:
        """The networks' inputs and y, for the n values at m points, with `trends` (m, n)."""
        width, count = c.shape[2], values.x.shape[1] - self.far
        end, remembers = width + count, self.networks.architecture.memory
        inputs = np.empty((*trends.shape, end + 2 * self.recurrent + remembers), np.float32)
        inputs[..., :width], inputs[..., width:end] = c, values.x[:, :count]
        if values.follows is not None:
            has_shock = values.follows & np.roll(values.known, 1)
            shocks = np.where(has_shock, np.roll(values.typical - trends, 1, axis=1) / self.sd, 0)
            inputs[..., end], inputs[..., end + 1] = (
                np.arcsinh(shocks),
                np.log(shocks**2 + _QUIET) + 1,
            )
            if remembers:
                inputs[..., -1] = values.follows
        y = np.empty((*trends.shape, 2), np.float32)
        y[..., 0], y[..., 1] = (values.y[:, 0] - trends) / self.sd, values.y[:, 1] / self.sd
        return inputs.reshape(-1, inputs.shape[-1]), y.reshape(-1, 2)

    def _of(self, member: int, inputs: Array, y: Array, offsets: Array | None = None) -> Array:
        return self.networks.log_densities(member, inputs, y, offsets)


def _tamed(x: Array) -> Array:
    """Squares have very long tails, and a memory would carry one wild input through many steps."""
    stretch = np.float32(_LINEAR_REACH / KNEE)
    return np.asarray(stretch * soft_clip(x / stretch))
