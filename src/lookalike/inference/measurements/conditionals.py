"""One candidate value's law given the unknowns and the values that were chosen before it.

Its location is the learned mean, plus a regression on the earlier values' residuals where the noise
is shared. Location and scale are then recalibrated on the held-out simulations, so that a value
which says nothing adds nothing. A continuous value has Student's noise, and a discrete one is an
ordered probit.
"""

import numpy as np
import scipy

from lookalike.inference.measurements.responses import Responses
from lookalike.numerics.forward_selection import forward_selection
from lookalike.support.arrays import Array

_MAX_PARENTS, _MIN_T_SQUARED = 8, 16
_OUTLYING = 4  # A larger residual counts as this in the regression.
_FREEDOMS = np.array([1, 2, 4, 8, 16, 100])
_LEAST_CHANCE = 1e-4  # Of a discrete value at any point, over its chance on average.


def residuals_of(responses: Responses) -> Array:
    """Each simulation's standardised residuals (n, m)."""
    residuals = (responses.values - responses.means) * np.exp(-responses.log_sds)
    return np.asarray(residuals.reshape(-1, residuals.shape[2]))


def parents_among(residuals: Array, at: int, earlier: tuple[int, ...]) -> tuple[int, ...]:
    """Those earlier values whose residuals predict this one's."""
    if not earlier:
        return ()
    clipped = residuals[:, [*earlier, at]].clip(-_OUTLYING, _OUTLYING)
    chosen = forward_selection(clipped[:, :-1], clipped[:, -1:], _MAX_PARENTS, _MIN_T_SQUARED)
    return tuple(sorted(earlier[place] for place in chosen))


class Conditional:
    """Of the value `at`, given its `parents`."""

    def __init__(
        self, responses: Responses, residuals: Array, at: int, parents: tuple[int, ...]
    ) -> None:
        self._responses, self._at, self._parents = responses, at, list(parents)
        self._is_discrete, shape = bool(responses.discrete[at]), responses.means.shape[:2]
        usual = (np.abs(residuals[:, [*parents, at]]) < _OUTLYING).all(axis=1)
        self._slopes = np.linalg.lstsq(residuals[usual][:, parents], residuals[usual, at])[0]
        log_sds = responses.log_sds[..., at]
        shifts = (residuals[:, parents] @ self._slopes).reshape(shape)
        locations = responses.means[..., at] + np.exp(log_sds) * shifts
        noise = residuals[:, at] - shifts.ravel()
        self._freedom, scale = _student_fit(noise)
        # The corrections are in units of the noise, which keeps the search well conditioned.
        unit, centred = scale * np.exp(np.median(log_sds)), log_sds - np.median(log_sds)

        def corrected(p: Array) -> tuple[Array, Array]:
            location = locations + unit * (p[0] + p[1] * locations)
            return location, np.log(scale) + log_sds + p[2] + p[3] * centred

        def loss(p: Array) -> tuple[float, Array]:
            terms, by_location, by_log_scale, _ = self._at_the_truth(*corrected(p))
            by_location = unit * by_location
            gradient = [by_location, by_location * locations, by_log_scale, by_log_scale * centred]
            return -terms.mean(), -np.mean(gradient, axis=(1, 2))

        limits = [(None, None), (None, None), (-4, 4), (-1, 1)]
        p = scipy.optimize.minimize(loss, np.zeros(4), jac=True, bounds=limits, tol=1e-6).x
        self._offset, self._stretch, self._power = unit * p[0], 1 + unit * p[1], 1 + p[3]
        location, self._log_scales = corrected(p)
        self._curvatures = self._at_the_truth(location, self._log_scales)[3]

    def log_likelihoods(self) -> Array:
        """ln q(value of i | unknowns of j), up to a constant, as (blocks, i, j)."""
        responses, at = self._responses, self._at
        inverse = np.exp(-self._log_scales)
        # The location over the scale is linear in the parents' values.
        shares = (
            self._stretch
            * self._slopes
            * np.exp(responses.log_sds[..., [at]] - responses.log_sds[..., self._parents])
        )
        constant = self._offset + self._stretch * responses.means[..., at]
        constant = constant - (shares * responses.means[..., self._parents]).sum(axis=2)
        by_unknowns = np.dstack([inverse, -inverse * constant, -inverse[..., None] * shares])
        by_unknowns = by_unknowns.astype(np.float32).transpose(0, 2, 1)

        def standardised(values: Array) -> Array:
            known = [values[..., at], np.ones_like(inverse), responses.values[..., self._parents]]
            return np.asarray(np.dstack(known).astype(np.float32) @ by_unknowns)

        if self._is_discrete:
            chances = _rough_cdf(standardised(responses.upper))
            chances -= _rough_cdf(standardised(responses.lower))
            return np.asarray(
                np.log(np.maximum(chances, self._floors[..., None].astype(np.float32)))
            )
        terms = np.square(standardised(responses.values))
        terms += np.float32(self._freedom)
        np.log(terms, out=terms)
        terms *= np.float32(-(self._freedom + 1) / 2)
        terms -= self._log_scales[:, None].astype(np.float32)
        return np.asarray(terms)

    def information(self) -> Array:
        """The Fisher information (blocks, few, d, d), at each block's first simulations."""
        responses, at, parents = self._responses, self._at, self._parents
        few = slice(responses.mean_slopes.shape[1])
        ratios = np.exp(responses.log_sds[:, few, [at]] - responses.log_sds[:, few, parents])
        shared = (responses.mean_slopes[..., parents] * (self._slopes * ratios)[:, :, None]).sum(-1)
        weights = (
            self._stretch * np.sqrt(self._curvatures[:, few]) * np.exp(-self._log_scales[:, few])
        )
        of_scale = 0 if self._is_discrete else np.sqrt(2 * self._freedom / (self._freedom + 3))
        rows = np.stack(
            [
                weights[..., None] * (responses.mean_slopes[..., at] - shared),
                of_scale * self._power * responses.log_sd_slopes[..., at],
            ],
            axis=-1,
        )
        return np.asarray(rows @ rows.swapaxes(-1, -2))

    @property
    def _floors(self) -> Array:
        lower, upper = self._responses.lower[..., self._at], self._responses.upper[..., self._at]
        return np.asarray(_LEAST_CHANCE * (scipy.special.ndtr(upper) - scipy.special.ndtr(lower)))

    def _at_the_truth(self, location: Array, log_scale: Array) -> tuple[Array, Array, Array, Array]:
        """Each simulation's log-likelihood, its slopes in the location and in the log scale, and
        its curvature in the standardised location."""
        responses, inverse, freedom = self._responses, np.exp(-log_scale), self._freedom
        if not self._is_discrete:
            e = (responses.values[..., self._at] - location) * inverse
            pull = (freedom + 1) * e / (freedom + e * e)
            terms = -(freedom + 1) / 2 * np.log1p(e * e / freedom) - log_scale
            return (
                terms,
                pull * inverse,
                pull * e - 1,
                np.full(e.shape, (freedom + 1) / (freedom + 3)),
            )
        ends = (
            np.array([responses.lower[..., self._at], responses.upper[..., self._at]]) - location
        ) * inverse
        chances = np.diff(scipy.special.ndtr(ends), axis=0)[0] + self._floors
        heights = np.exp(-(ends**2) / 2) / (np.sqrt(2 * np.pi) * chances)
        pull, stretch = heights[0] - heights[1], ends[0] * heights[0] - ends[1] * heights[1]
        return np.log(chances), pull * inverse, stretch, (pull**2 - stretch).clip(0, 1)


def _student_fit(noise: Array) -> tuple[float, float]:
    """The degrees of freedom and the scale of centred noise (n,), by a few steps of EM."""
    squares, freedoms = noise**2 + 1e-12, _FREEDOMS[:, None]
    variances = np.full((len(_FREEDOMS), 1), 2 * np.median(squares))
    for _ in range(6):
        variances = ((freedoms + 1) * squares / (freedoms + squares / variances)).mean(
            1, keepdims=True
        )
    terms = -(freedoms + 1) * np.log1p(squares / (freedoms * variances)) - np.log(
        freedoms * variances
    )
    best = np.argmax(terms.mean(axis=1) / 2 - scipy.special.betaln(_FREEDOMS / 2, 0.5))
    return float(_FREEDOMS[best]), float(np.sqrt(variances[best, 0]))


def _rough_cdf(x: Array) -> Array:
    """Phi(x) - 1/2 within 0.0002 (Page 1977), ten times as fast as SciPy's."""
    x = x.clip(-9, 9)
    x *= np.float32(0.79788) + np.float32(0.035677) * x * x
    return np.asarray(np.float32(0.5) * np.tanh(x, out=x))
