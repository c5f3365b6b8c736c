"""Gaussian mixtures, fitted to weighted points. scikit-learn's takes no weights."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lookalike.support.arrays import Array, effective_size, einsum, resample, weighted_moments

_ITERATIONS = 8  # Of EM. A proposal needs no converged fit.
_PENALTY = 1.5  # For each free parameter, in log-likelihood: between AIC's and BIC's.
_MIN_POINTS_A_DIMENSION, _MIN_POINTS = 2, 4  # For a component to have a covariance.
_SPLIT_DISTANCE = 0.8  # In sds: the mean of half a Gaussian.
_SPLIT_SCALES = (0.7, 0.8)  # Unequal, so that the halves can also become a core and its tails.
_VARIANCE_FLOOR = 1e-12  # Of the overall variance; tied points have none.
RIDGE_VARIANCE = 0.01  # A ridge is under a tenth as thick as the points' own sds.
_POINTS_TO_SHOW_A_RIDGE = 4  # Times those that a covariance needs.


@dataclass(frozen=True)
class GaussianMixture:
    """sum_k shares_k N(means_k, L_k L_k'), with means (k, d) and Cholesky `factors` L (k, d, d)."""

    shares: Array
    means: Array
    factors: Array

    @classmethod
    def standard(cls, width: int) -> "GaussianMixture":
        """N(0, I)."""
        return cls(np.ones(1), np.zeros((1, width)), np.eye(width)[None])

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draws (count, d), in random order."""
        components = rng.permutation(resample(self.shares, count, rng))
        return np.asarray(self.means[components] + self.noise(components, rng))

    def noise(self, components: Array, rng: np.random.Generator) -> Array:
        """A centred draw (n, d) of each of these components (n,)."""
        draws = rng.standard_normal((len(components), self.means.shape[1]))
        for component, factor in enumerate(self.factors):
            chosen = np.flatnonzero(components == component)
            draws[chosen] = draws[chosen] @ factor.T
        return draws

    def log_densities(self, points: Array) -> Array:
        """Each component's part (k, n) of the log density at points (n, d)."""
        return self.log_peaks[:, None] - self.squared_distances(points) / 2

    def log_density(self, points: Array) -> Array:
        """Log density (n,) at points (n, d)."""
        return log_sum_exp(self.log_densities(points))

    def squared_distances(self, points: Array) -> Array:
        """Mahalanobis distances (k, n) from each component."""
        columns, result = np.ascontiguousarray(points.T), np.empty((len(self.means), len(points)))
        for row, mean, inverse in zip(result, self.means, self._inverses, strict=True):
            white = inverse @ (columns - mean[:, None])
            row[:] = einsum("in,in->n", white, white)
        return result

    def widened(self, factor: float) -> "GaussianMixture":
        """With each component's sds multiplied."""
        return GaussianMixture(self.shares, self.means, self.factors * factor)

    @cached_property
    def log_peaks(self) -> Array:
        """Each component's part (k,) of the log density at its own mean."""
        constant = self.means.shape[1] * np.log(2 * np.pi) / 2
        return np.asarray(np.log(self.shares) - np.linalg.slogdet(self.factors)[1] - constant)

    @cached_property
    def _inverses(self) -> Array:
        return np.linalg.inv(self.factors)


def log_sum_exp(terms: Array) -> Array:
    """Along the first axis, for finite terms. SciPy's takes several times as long."""
    largest = terms.max(axis=0)
    return np.asarray(largest + np.log(np.exp(np.maximum(terms - largest, -60)).sum(axis=0)))


def fit_mixture(
    points: Array,
    weights: Array,
    limit: int,
    rng: np.random.Generator,
    iterations: int = _ITERATIONS,
) -> GaussianMixture:
    """The mixture with the best penalised likelihood for points (n, d) with weights (n,).

    Every component is split in two and the result improved by EM, up to `limit` components.
    """
    used = weights > 0
    points, weights = points[used], weights[used] / weights.sum()
    count, width = effective_size(weights), points.shape[1]
    covariance = weighted_moments(points, weights)[1]
    floor = _VARIANCE_FLOOR * np.diag(covariance) + 1e-28
    maximise = partial(
        _maximise, points, count=count, floor=floor, target=_target(covariance, floor, count)
    )
    cost = _PENALTY * (1 + width + width * (width + 1) / 2) / count
    best = mixture = maximise(weights[None])
    best_score, size = weights @ best.log_density(points) - cost, 1
    while (size := 2 * size) <= min(limit, count / (4 * _min_members(width))):
        mixture = _split(mixture, points, weights, rng)
        for _ in range(iterations):
            parts = mixture.log_densities(points)
            total = log_sum_exp(parts)
            mixture = maximise(np.exp(np.maximum(parts - total, -60)) * weights)
        score = weights @ mixture.log_density(points) - cost * len(mixture.shares)
        if score > best_score:
            best, best_score = mixture, score
        elif size > 2 * len(best.shares):  # Four modes can look no better as two.
            break
    return best


def _min_members(width: int) -> int:
    return _MIN_POINTS + _MIN_POINTS_A_DIMENSION * width


def _target(covariance: Array, floor: Array, count: float) -> Array:
    """The correlations (d, d) that covariances are shrunk towards. They are none, but across a
    ridge that all the points lie on, which any share of the identity would thicken many times."""
    if count < _POINTS_TO_SHOW_A_RIDGE * _min_members(len(floor)):
        return np.eye(len(floor))
    sds = np.sqrt(np.diag(covariance) + floor)
    values, axes = np.linalg.eigh((covariance + np.diag(floor)) / np.outer(sds, sds))
    return np.asarray((axes * np.minimum(values / RIDGE_VARIANCE, 1)) @ axes.T)


def _maximise(
    points: Array, memberships: Array, count: float, floor: Array, target: Array
) -> GaussianMixture:
    """The M step, from weighted memberships (k, n). A covariance is shrunk towards the `target`
    correlations by (d / members)^2, since few points understate its narrowest axes."""
    shares, width = memberships.sum(axis=1), points.shape[1]
    kept = shares * count >= min(_min_members(width), shares.max() * count)
    memberships, shares = memberships[kept] / shares[kept, None], shares[kept]
    means = memberships @ points
    centred = points.T - means[:, :, None]
    covariances = (centred * memberships[:, None]) @ centred.transpose(0, 2, 1)
    variances = einsum("kii->ki", covariances) + floor
    shrinkage = np.clip((width / (shares * count)) ** 2, 1e-10, 1)[:, None, None]
    covariances += shrinkage * (
        np.sqrt(variances[:, None] * variances[..., None]) * target - covariances
    )
    covariances[:, np.arange(width), np.arange(width)] += floor + _VARIANCE_FLOOR * variances
    return GaussianMixture(shares / shares.sum(), means, np.linalg.cholesky(covariances))


def _split(
    mixture: GaussianMixture, points: Array, weights: Array, rng: np.random.Generator
) -> GaussianMixture:
    """Each component in two, along the whitened axis on which its points look least Gaussian."""
    owners, steps = mixture.log_densities(points).argmax(axis=0), []
    for component, (mean, factor) in enumerate(zip(mixture.means, mixture.factors, strict=True)):
        own = owners == component
        white, share = (
            np.linalg.solve(factor, (points[own] - mean).T),
            weights[own] / max(weights[own].sum(), 1e-300),
        )
        flattest = np.linalg.eigh((white * share * (white**2).sum(axis=0)) @ white.T)[1][:, :1]
        directions = np.hstack([factor.T, flattest, rng.standard_normal(factor.shape)])
        directions /= np.linalg.norm(directions, axis=0)
        views = directions.T @ white
        squares = views * views
        skewness, kurtosis = (squares * views) @ share, (squares * squares) @ share - 3
        # Two clusters give a negative excess kurtosis; heavy tails are no reason to split there.
        steps.append(factor @ directions[:, np.argmax(skewness**2 + np.minimum(kurtosis, 0) ** 2)])
    offsets = _SPLIT_DISTANCE * np.array(steps)
    return GaussianMixture(
        np.tile(mixture.shares, 2) / 2,
        np.vstack([mixture.means + offsets, mixture.means - offsets]),
        np.vstack([mixture.factors * factor for factor in _SPLIT_SCALES]),
    )
