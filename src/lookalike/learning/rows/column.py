"""q(one value | parameters c, inputs x): a regression, and networks on what it leaves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lookalike.learning.likelihood.density import Effort
from lookalike.learning.network.kernels import CHUNK
from lookalike.learning.network.training import Architecture, Ensemble, Examples
from lookalike.learning.rows.effort import trained_networks
from lookalike.learning.rows.inputs import Modelled
from lookalike.learning.rows.scales import Scale
from lookalike.learning.rows.trend import Trend, telling_inputs
from lookalike.support.arrays import Array, resample
from lookalike.support.cancellation import end_if_abandoned

_MOST_REGRESSED, _MOST_SCALED = 200_000, 20_000  # Values.
_TAIL = 100.0  # Half the length of an interval that holds a whole tail, in sds.
_FEW_POINTS = 24
_VALUES = 30_000  # Values at a time.
_QUIET = 0.1  # Added to a squared shock, whose logarithm would otherwise have no floor.


@dataclass(frozen=True)
class Values:
    """Values ready for a column's network: standardised inputs x (n, f), typical `scores` (n,), and
    the centre and half-width y (n, 2) of each one's interval.

    `owners` (n,) count the data sets, in increasing order. In a series, `follows` (n,) says which
    values come directly after the one before.
    """

    x: Array
    scores: Array
    y: Array
    owners: Array
    follows: Array | None
    data_sets: int


@dataclass(frozen=True)
class Column:
    """The networks model (score - trend) / sd, given c, x = (used inputs - mean) * scaling, and
    in a series the last shock: that same quantity one step earlier."""

    scale: Scale
    serial: bool
    used: Array
    mean: Array
    scaling: Array
    trend: Trend
    sd: float
    networks: Ensemble

    @classmethod
    def untrained(
        cls,
        modelled: Modelled,
        c: Array,
        emphasis: Array,
        rng: np.random.Generator,
        like: "Column | None",
    ) -> "Column":
        """From simulations with whitened c (k, d), which count by their `emphasis` (k,) of at most
        one. It takes the inputs of a `like` column."""
        values, scale = modelled.values, modelled.scale
        taken = ~np.isnan(values) & (rng.random(values.shape) < emphasis[:, None, None])
        some = np.unravel_index(
            rng.permutation(np.flatnonzero(taken))[:_MOST_REGRESSED], taken.shape
        )
        x, c = modelled.inputs[some], c[some[0]].astype(np.float32)
        scores = scale(values[some])[0].astype(np.float32)
        mean, sds = (
            x[:_MOST_SCALED].mean(axis=0, dtype=float),
            x[:_MOST_SCALED].std(axis=0, dtype=float),
        )
        scaling = np.where(sds > 1e-6, 1 / np.maximum(sds, 1e-6), 0)
        mean, scaling = mean.astype(np.float32), scaling.astype(np.float32)
        x, used = (x - mean) * scaling, like.used if like else np.arange(len(mean))
        if modelled.serial and not like:
            used = telling_inputs(scores, c, x, modelled.families)
        trend = Trend.fit(scores, c, x[:, used])
        sd = max(float((scores - trend.paired(c, x[:, used])).std()), 1e-5)
        none = Ensemble(Architecture(0, 0), np.empty((0, 0)), np.empty(0), 0)
        return cls(scale, modelled.serial, used, mean[used], scaling[used], trend, sd, none)

    def trained(
        self,
        values: Values,
        c: Array,
        folds: Array,
        emphasis: Array,
        effort: Effort,
        seed: int,
        like: Architecture | None,
    ) -> "Column":
        """With networks, from simulations with c (k, d) and folds (k,)."""
        inputs, y = self._examples(c, values)
        drawn = resample(emphasis[values.owners], len(y), np.random.default_rng(seed))
        examples = Examples(inputs[drawn], y[None, drawn], folds[values.owners[drawn]])
        # A mixture with more parts than there are cells would only drift among equal fits.
        cells = len(self.scale.knots) - 1 if (self.scale.upper > self.scale.lower).all() else np.inf
        networks = trained_networks(
            examples, effort, cells, len(y) / len(c), self.serial, seed, like
        )
        return replace(self, networks=networks)

    def prepare(self, modelled: Modelled) -> Values:
        """Leaving out the gaps."""
        values, inputs = modelled.values, modelled.inputs[..., self.used]
        known = ~np.isnan(values)
        scores, *y = (each.astype(np.float32) for each in self.scale(values[known]))
        follows = np.pad(known, ((0, 0), (0, 0), (1, 0)))[..., :-1][known] if self.serial else None
        x = (inputs[known] - self.mean) * self.scaling
        return Values(x, scores, np.column_stack(y), np.nonzero(known)[0], follows, len(values))

    def paired(self, member: int, c: Array, values: Values) -> Array:
        """ln q (n,) of each value, at its own data set's c (k, d)."""
        return np.asarray(self._of(member, *self._examples(c, values))[0])

    def residuals(self, member: int, c: Array, values: Values, rng: np.random.Generator) -> Array:
        """Each value's normal score (n,) under its own predicted law, at a random place in its
        cell. They are independent and N(0, 1) if that law is right."""
        inputs, y = self._examples(c, values)
        tails = (
            np.column_stack([y[:, 0] + side * (y[:, 1] + _TAIL), np.full(len(y), _TAIL)])
            for side in (-1, 1)
        )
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
        return np.asarray(special.ndtri_exp(smaller) * np.sign(above - below))

    def crossed(self, member: int, c: Array, values: Values) -> Array:
        """ln q (k, m) summed over each data set, at each of c (m, d)."""
        totals, count = np.zeros((values.data_sets, len(c))), len(values.y)
        if count:
            present, starts = np.unique(values.owners, return_index=True)
            # Without inputs one pass of the network serves all values, and wants many points.
            at_once = not values.x.shape[1] and len(c) > _FEW_POINTS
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
        """The networks' inputs and y, for m passes over the n values with `trends` (m, n)."""
        width, count = c.shape[2], values.x.shape[1]
        inputs = np.empty((*trends.shape, width + count + 2 * self.serial), np.float32)
        inputs[..., :width], inputs[..., width : width + count] = c, values.x
        if values.follows is not None:
            shocks = np.roll(values.scores - trends, 1, axis=1) * values.follows / self.sd
            inputs[..., -2], inputs[..., -1] = np.arcsinh(shocks), np.log(shocks**2 + _QUIET) + 1
        y = np.empty((*trends.shape, 2), np.float32)
        y[..., 0], y[..., 1] = (values.y[:, 0] - trends) / self.sd, values.y[:, 1] / self.sd
        return inputs.reshape(-1, inputs.shape[-1]), y.reshape(-1, 2)

    def _of(self, member: int, inputs: Array, y: Array, offsets: Array | None = None) -> Array:
        offsets = np.zeros((1, 2)) if offsets is None else offsets
        return self.networks.log_densities(member, inputs, y, offsets)
