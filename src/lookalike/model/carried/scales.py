"""The scale of each column on which a ridge is straight: logarithms for a product, plain values
for a sum."""

from dataclasses import dataclass

import numpy as np

from lookalike.support import stored_names
from lookalike.support.arrays import Array, weighted_moments, weighted_quantiles

PLAIN, LOG, ASINH = "plain", "log", "asinh"
_KINDS = (PLAIN, LOG, ASINH)
_LEAST_GAIN = 1e-3  # In log density a point. For less, a column keeps its scale.
_VARIANCE_FLOOR = 1e-12  # Of each column's variance.


@stored_names.SCALE.in_pickles
@dataclass(frozen=True)
class Scale:
    """x, log(x), or for heavy tails asinh((x - centre) / spread)."""

    kind: str
    centre: float
    spread: float

    def forward(self, x: Array) -> Array:
        """The values on this scale."""
        if self.kind == LOG:
            with np.errstate(divide="ignore"):
                return np.asarray(np.log(np.maximum(x, 0) / self.centre))
        standard = (x - self.centre) / self.spread
        return np.asarray(np.arcsinh(standard) if self.kind == ASINH else standard)

    def inverse(self, y: Array) -> Array:
        """The values that `forward` takes to y."""
        if self.kind == LOG:
            return np.asarray(self.centre * np.exp(y))
        return np.asarray(self.centre + self.spread * (np.sinh(y) if self.kind == ASINH else y))

    def log_slope(self, x: Array) -> Array:
        """The logarithm of the derivative of `forward`."""
        if self.kind == LOG:
            return np.asarray(-np.log(x))
        beyond = x - self.centre if self.kind == ASINH else np.zeros_like(x)
        return np.asarray(-np.log(np.hypot(self.spread, beyond)))


def choose_scales(points: Array, weights: Array, positive: Array) -> list[Scale]:
    """The scales on which one Gaussian fits the points (n, d) best, as in Box and Cox (1964).

    Only `positive` columns may have logarithms. A ridge is straight only once all its columns have
    changed, so the search starts from both extremes, and also changes correlated pairs together.
    """
    width, options = points.shape[1], []
    for column, is_positive in zip(points.T, positive, strict=True):
        lower, median, upper = weighted_quantiles(column, weights, [0.25, 0.5, 0.75])
        kinds = (kind if is_positive or kind != LOG else PLAIN for kind in _KINDS)
        options += [Scale(kind, median, (upper - lower) or np.ptp(column)) for kind in kinds]
    pairs = list(zip(options, np.repeat(points.T, len(_KINDS), axis=0), strict=True))
    log_slopes = np.array([weights @ scale.log_slope(column) for scale, column in pairs])
    covariance = weighted_moments(np.column_stack([s.forward(x) for s, x in pairs]), weights)[1]
    covariance += _VARIANCE_FLOOR * np.diag(np.diag(covariance))
    firsts = len(_KINDS) * np.arange(width)

    def log_likelihood(choice: Array) -> float:
        log_determinant = np.linalg.slogdet(covariance[np.ix_(firsts + choice, firsts + choice)])[1]
        return float(log_slopes[firsts + choice].sum() - log_determinant / 2)

    plain = covariance[np.ix_(firsts, firsts)]
    partners = (np.abs(plain) / np.sqrt(np.diag(plain)) * (1 - np.eye(width))).argmax(axis=1)
    moves = [move for at in range(width) for move in ([at], [at, partners[at]])]

    def climbed(choice: Array) -> Array:
        best, earlier = log_likelihood(choice), -np.inf
        while best > earlier:
            earlier = best
            for move in moves:
                for kind in range(len(_KINDS)):
                    tried = choice.copy()
                    tried[move] = kind
                    if (score := log_likelihood(tried)) > best + _LEAST_GAIN:
                        choice, best = tried, score
        return choice

    ends = [climbed(np.full(width, _KINDS.index(kind))) for kind in (PLAIN, LOG)]
    return [options[at] for at in firsts + max(ends, key=log_likelihood)]
