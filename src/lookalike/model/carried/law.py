"""A carried parameter's law, given the carried parameters before it.

Each column follows the mixture's own conditional, cut at its bounds. Any parameter that is not
given is so integrated out. Gaussians round off the edges of a law that is flat up to a bound, so
the conditional's normal scores are then recalibrated to be standard normal at the fitted points.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy

from lookalike.model.carried.density import Carried, CarriedDensity
from lookalike.model.joint_laws import JointLaw, on_simplex, shares_of_sticks, sticks_left
from lookalike.model.laws import SCORE_LIMIT, scores_of_tails
from lookalike.numerics.mixtures import log_sum_exp
from lookalike.numerics.truncated_mixtures import TruncatedMixture
from lookalike.support.arrays import Array, effective_size, weighted_quantiles

_POINTS_IN_A_TAIL = 5  # Beyond the last knot of a recalibration.


class CarriedLaw(JointLaw):
    """The law of the parameter `name`, whose prior is `entry`, given the `earlier` entries."""

    def __init__(self, name: str, entry: Carried, earlier: Sequence[Carried]) -> None:
        density = entry.density
        self.parameter = replace(entry.parameter, name=name)
        self.entrywise = self.parameter.size is None
        self.sums_to_one = entry.name in density.simplices
        self._entry, self._earlier, self._given = entry, earlier, np.empty((1, 0))
        known = [at for each in earlier for at in density.columns_of(each.name)]
        places = density.columns_of(entry.name)
        self._columns = [_Column(density, at, known + places[:j]) for j, at in enumerate(places)]

    def given(self, values: Sequence[Array]) -> "CarriedLaw":
        """The law at n points, at which each earlier entry has these values (n, size)."""
        law, pairs = copy.copy(self), zip(self._earlier, values, strict=True)
        parts = [self._entry.density.random_part(each.name, block) for each, block in pairs]
        law._given = np.hstack(parts)  # noqa: SLF001
        return law

    def support(self) -> tuple[Array, Array]:
        density = self._entry.density
        low, high = density.bounds[density.parameters.places[self._entry.name]].T
        return low[None], high[None]

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_normal(rng.standard_normal((count, len(self.parameter.columns))))

    def log_density(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            total = sum(column.log_density(*at) for column, *at in self._each_column(values))
            if self.sums_to_one:
                total = total - np.log(sticks_left(values)).sum(axis=1)
        return np.where(self._is_possible(values) & ~np.isnan(total), total, -np.inf)

    def from_normal(self, z: Array) -> Array:
        known = np.broadcast_to(self._given, (len(z), self._given.shape[1]))
        for column, scores in zip(self._columns, z.T, strict=False):
            known = np.column_stack([known, column.from_normal(known, scores)])
        values = known[:, self._given.shape[1] :]
        return shares_of_sticks(values, 1 - values) if self.sums_to_one else values

    def to_normal(self, values: Array, rng: np.random.Generator) -> Array:
        z = [column.to_normal(known, x, rng) for column, known, x in self._each_column(values)]
        idle = rng.standard_normal((len(values), int(self.sums_to_one)))
        possible = self._is_possible(values, rounded=True)
        return np.where(possible[:, None], np.column_stack([*z, idle]), np.nan)

    def _each_column(self, values: Array) -> Iterator[tuple["_Column", Array, Array]]:
        """Each random column, with the values (n, j) that it depends on and its own (n,)."""
        given = np.broadcast_to(self._given, (len(values), self._given.shape[1]))
        known = np.hstack([given, self._entry.density.random_part(self._entry.name, values)])
        for at, column in enumerate(self._columns, given.shape[1]):
            yield column, known[:, :at], known[:, at]

    def _is_possible(self, values: Array, *, rounded: bool = False) -> Array:
        if self.sums_to_one:
            return on_simplex(values, rounded=rounded)
        low, high = self.support()
        whole = (values % 1 == 0) | (not self.parameter.integer)
        return np.asarray(((low <= values) & (values <= high) & whole).all(axis=1))


class _Column:
    """The law of the density's column `at`, given the columns `known`. An integer has the mass of
    the cell around it."""

    def __init__(self, density: CarriedDensity, at: int, known: list[int]) -> None:
        self._scale, self._known_scales = density.scales[at], [density.scales[j] for j in known]
        self._integer, (low, high) = density.parameters.integers[at], density.bounds[at]
        self._edges = self._scale.forward(density.bounds[at] + self._integer * np.r_[-0.5, 0.5])
        self._range = (low, high) if self._integer else np.nextafter([low, high], [high, low])
        order = [*known, at]
        factors = np.linalg.cholesky(density.covariances[:, order][:, :, order])
        self._means, self._whiteners = density.means[:, order], np.linalg.inv(factors[:, :-1, :-1])
        self._slopes, self._sds = factors[:, -1:, :-1], factors[:, -1, -1:]
        self._log_shares = np.log(density.shares) + np.linalg.slogdet(self._whiteners)[1]
        points = np.where(density.parameters.integers, density.points.round(), density.points)
        scores = self._mixture(points[:, known]).scores(self._scale.forward(density.points[:, at]))
        self._raw_knots, self._knots = _recalibration(scores, density.weights)

    def from_normal(self, known: Array, z: Array) -> Array:
        raw = np.interp(np.clip(z, -SCORE_LIMIT, SCORE_LIMIT), self._knots, self._raw_knots)
        values = self._scale.inverse(self._mixture(known).quantiles(raw))
        return np.asarray(np.clip(values.round() if self._integer else values, *self._range))

    def to_normal(self, known: Array, values: Array, rng: np.random.Generator) -> Array:
        mixture = self._mixture(known)
        if not self._integer:
            return self._scores(mixture, values)
        edges = np.array([self._scores(mixture, values + step) for step in (-0.5, 0.5)])
        part = rng.uniform(0.001, 0.999, len(values))
        tails = ((scipy.special.ndtr(s * edges) * [1 - part, part]).sum(axis=0) for s in (1, -1))
        return scores_of_tails(*tails)

    def log_density(self, known: Array, values: Array) -> Array:
        mixture = self._mixture(known)
        if self._integer:
            edges = np.array([self._scores(mixture, values + step) for step in (-0.5, 0.5)])
            tails = scipy.special.ndtr(np.where(edges[0] > 0, -edges, edges))
            return np.asarray(np.log(np.abs(tails[1] - tails[0])))
        scaled = self._scale.forward(values)
        raw = mixture.scores(scaled)
        z = np.interp(raw, self._raw_knots, self._knots)
        slopes = np.diff(self._knots) / np.diff(self._raw_knots)
        recalibrated = np.log(slopes[np.searchsorted(self._raw_knots[1:-1], raw)])
        recalibrated += (raw**2 - z**2) / 2
        return np.asarray(
            mixture.log_density(scaled) + self._scale.log_slope(values) + recalibrated
        )

    def _scores(self, mixture: TruncatedMixture, values: Array) -> Array:
        raw = mixture.scores(self._scale.forward(values))
        return np.asarray(np.interp(raw, self._raw_knots, self._knots))

    def _mixture(self, known: Array) -> TruncatedMixture:
        """On the column's scale, at each row of the known values (n, j)."""
        scaled = [scale.forward(x) for scale, x in zip(self._known_scales, known.T, strict=True)]
        centred = np.reshape(scaled, known.shape[::-1]) - self._means[:, :-1, None]
        white = self._whiteners @ centred
        log_shares = self._log_shares[:, None] - (white**2).sum(axis=1) / 2
        means = self._means[:, -1:] + (self._slopes @ white)[:, 0]
        shares = np.exp(log_shares - log_sum_exp(log_shares))
        return TruncatedMixture(shares, means, self._sds, *self._edges)


def _recalibration(scores: Array, weights: Array) -> tuple[Array, Array]:
    """The knots of a piecewise linear map that makes the scores (n,) standard normal: its inputs
    and its outputs. Past the points it has a slope of one, which keeps the mixture's tails."""
    count = effective_size(weights)
    reach = -scipy.special.ndtri(min(_POINTS_IN_A_TAIL / count, 0.25))
    knots = np.linspace(-reach, reach, 1 + int(np.ceil(count ** (1 / 3))))
    raw = weighted_quantiles(scores, weights, scipy.special.ndtr(knots))
    raw, distinct = np.unique(raw, return_index=True)
    knots, far = knots[distinct], 3 * SCORE_LIMIT
    return np.r_[raw[0] - far, raw, raw[-1] + far], np.r_[knots[0] - far, knots, knots[-1] + far]
