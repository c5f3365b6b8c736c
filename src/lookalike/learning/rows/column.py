"""q(one value | parameters c, inputs x): a bilinear regression, and networks on what it leaves."""

from dataclasses import dataclass

import numpy as np

from lookalike.learning.likelihood.density import Effort
from lookalike.learning.network.training import Architecture, Ensemble, Examples, Stopping, train
from lookalike.learning.rows.scales import Scale
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned

_ARCHITECTURE = Architecture(32, 4, intervals=True)
_STEPS, _LEAST_STEPS, _MOST_STEPS = 12, 150, 8000  # The first is times the root of the rows.
_BATCH, _LARGE_BATCH, _MANY_ROWS = 128, 256, 200_000
# Rows are many, so a small gain on each matters and comes late: a later check wins a near tie.
_STOPPING = Stopping(least_gain=-2e-3, patience=8)
_MOST_REGRESSED, _MOST_COMPARED = 30_000, 5000  # Rows.
_MOST_PRODUCTS = 150  # Of parameters and inputs; beyond this the regression is only linear.
_RIDGE = 0.05  # On the inputs' correlations: the differences of near twins are mostly noise.
# Spreads that vary look like heavy tails to the simple model that compares the scales. So normal
# scores must gain this much, in nats a value.
_HANDICAP = 0.1
_CHUNK = 50_000  # Values at a time.


@dataclass(frozen=True)
class Values:
    """Values ready for a column's network: whitened inputs x (n, f), and the centre and half-width
    y (n, 2) of each one's interval. `owners` (n,) count the data sets, in increasing order."""

    x: Array
    y: Array
    owners: Array
    data_sets: int


@dataclass(frozen=True)
class Column:
    """The networks model (score - [1, c] @ slopes @ [1, x]) / sd, with x = (inputs - mean) @
    whitening."""

    scale: Scale
    mean: Array
    whitening: Array
    slopes: Array
    sd: float
    networks: Ensemble

    @classmethod
    def fit(
        cls, values: Array, inputs: Array, c: Array, folds: Array, effort: Effort, seed: int
    ) -> "Column":
        """From values (k, sequences, length) and their inputs, of simulations with whitened c
        (k, d) and folds (k,)."""
        known = ~np.isnan(values)
        owners, values, inputs = np.nonzero(known)[0], values[known], inputs[known]
        some = np.random.default_rng(seed).permutation(len(values))[:_MOST_REGRESSED]
        mean, whitening = _whitening(inputs[some])
        x, c = (inputs - mean) @ whitening, c.astype(np.float32)[owners]
        scale = _better_scale(values, some[:_MOST_COMPARED], c, x)
        scores, centres, halves = scale(values)
        slopes = _regression(scores[some], c[some], x[some])
        predicted = _predicted(slopes, c, x)
        sd = max(float((scores - predicted).std()), 1e-5)
        y = (np.column_stack([centres - predicted, halves]) / sd).astype(np.float32)
        examples = Examples(np.hstack([c, x]), y[None], folds[owners])
        steps = max(effort.share * min(_STEPS * np.sqrt(len(y)), _MOST_STEPS), _LEAST_STEPS)
        batch = _LARGE_BATCH if len(y) >= _MANY_ROWS else _BATCH
        networks = train(
            examples, _ARCHITECTURE, effort.members, int(steps), batch, seed, _STOPPING
        )
        return cls(scale, mean, whitening, slopes, sd, networks)

    def prepare(self, values: Array, inputs: Array) -> Values:
        """Of data sets (k, sequences, length), leaving out the gaps."""
        known = ~np.isnan(values)
        y = np.column_stack(self.scale(values[known])[1:])
        x = (inputs[known] - self.mean) @ self.whitening
        return Values(x, y.astype(np.float32), np.nonzero(known)[0], len(values))

    def paired(self, member: int, c: Array, values: Values) -> Array:
        """ln q (n,) of each value, at its own data set's c (k, d)."""
        own = c.astype(np.float32)[values.owners]
        y = values.y.copy()
        y[:, 0] -= _predicted(self.slopes, own, values.x)
        return self._of(member, np.hstack([own, values.x]), y)

    def crossed(self, member: int, c: Array, values: Values) -> Array:
        """ln q (k, m) summed over each data set, at each of c (m, d)."""
        totals, count = np.zeros((values.data_sets, len(c))), len(values.y)
        if count:
            present, starts = np.unique(values.owners, return_index=True)
            # Without inputs one pass of the network serves all values, and wants many points.
            step = max(_CHUNK // count, 1 if values.x.shape[1] else 256)
            for at in range(0, len(c), step):
                end_if_abandoned()
                found = self._each(member, c[at : at + step].astype(np.float32), values)
                totals[present, at : at + step] = np.add.reduceat(found, starts)
        return totals

    def _each(self, member: int, c: Array, values: Values) -> Array:
        """ln q (n, m) of each value at each c."""
        lines = self.slopes[0] + c @ self.slopes[1:]
        if not values.x.shape[1]:
            shifts = np.column_stack([-lines[:, 0], np.zeros(len(c))])
            return self.networks.log_densities(member, c, shifts / self.sd, values.y / self.sd)
        count, width = len(values.y), c.shape[1]
        both = np.empty((len(c), count, width + values.x.shape[1]), np.float32)
        both[:, :, :width], both[:, :, width:] = c[:, None], values.x
        y = np.tile(values.y, (len(c), 1))
        y[:, 0] -= (lines[:, :1] + lines[:, 1:] @ values.x.T).ravel()
        return self._of(member, both.reshape(len(y), -1), y).reshape(len(c), count).T

    def _of(self, member: int, inputs: Array, y: Array) -> Array:
        found = self.networks.log_densities(member, inputs, y / self.sd, np.zeros((1, 2)))
        return np.asarray(found[0])


def _whitening(inputs: Array) -> tuple[Array, Array]:
    mean, sds = inputs.mean(axis=0, dtype=float), inputs.std(axis=0, dtype=float)
    scales = np.where(sds > 1e-6, 1 / np.maximum(sds, 1e-6), 0)
    standard = (inputs - mean) * scales
    variances, axes = np.linalg.eigh(standard.T @ standard / len(standard))
    matrix = scales[:, None] * ((axes / np.sqrt(variances + _RIDGE)) @ axes.T)
    return mean.astype(np.float32), matrix.astype(np.float32)


def _terms(c: Array, x: Array) -> tuple[Array, Array]:
    """The predictors (n, p), and which entries of the slopes (1 + d, 1 + f) they belong to."""
    used = np.full((1 + c.shape[1], 1 + x.shape[1]), c.shape[1] * x.shape[1] <= _MOST_PRODUCTS)
    used[0] = used[:, 0] = True
    left, right = (np.column_stack([np.ones(len(each)), each]) for each in (c, x))
    rows, columns = np.nonzero(used)
    return left[:, rows] * right[:, columns], used


def _fitted(design: Array, y: Array) -> Array:
    return np.linalg.solve(design.T @ design + 1e-3 * np.eye(design.shape[1]), design.T @ y)


def _regression(y: Array, c: Array, x: Array) -> Array:
    design, used = _terms(c, x)
    slopes = np.zeros(used.shape, np.float32)
    slopes[used] = _fitted(design, y)
    return slopes


def _predicted(slopes: Array, c: Array, x: Array) -> Array:
    lines = slopes[0] + c @ slopes[1:]
    return np.asarray(lines[:, 0] + np.einsum("ij,ij->i", lines[:, 1:], x))


def _better_scale(values: Array, some: Array, c: Array, x: Array) -> Scale:
    """Normal scores, unless the values are about as Gaussian as they are, given c and x. A mean
    that is linear in them then stays so."""
    pooled = values[:: max(len(values) // (4 * _MOST_REGRESSED), 1) | 1].astype(float)
    normal = Scale.normal(pooled)
    if normal.has_ties or len(normal.knots) < 2:
        return normal
    design, linear = _terms(c[some], x[some])[0], Scale.linear(pooled)
    few = np.column_stack([np.ones(len(some)), c[some], x[some]])

    def fitness(scale: Scale) -> float:
        y = scale(values[some])[0]
        squares = (y - design @ _fitted(design, y)) ** 2
        log_variances = few @ _fitted(few, np.log(squares + 0.01 * np.median(squares) + 1e-30))
        spread = log_variances.mean() + np.log(np.mean(squares * np.exp(-log_variances)) + 1e-30)
        return float(scale.log_slopes(values[some]).mean() - spread / 2)

    return normal if fitness(normal) > fitness(linear) + _HANDICAP else linear
