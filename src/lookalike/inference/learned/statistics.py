"""For one mode: what each simulation's predicted parameters are, and how near it is to the data."""

from dataclasses import dataclass

import numpy as np

from lookalike.arrays import Array
from lookalike.inference.learned.channels import robust_scale, soften
from lookalike.inference.learned.predictor import closeness, train
from lookalike.inference.learned.regression import fit_linear
from lookalike.inference.learned.spreads import cross_fit_log_sd

_MOST_TRAINED = {False: 4000, True: 40_000}
_SPREAD_WEIGHT = 40  # In the distance, a sixth more spread counts as much as a shift of one sd.


@dataclass(frozen=True)
class Learned:
    """For each of n simulations, relative to the observed data:

    `shifts` (n, d), how far its predicted parameters lie from the observed ones, and `spreads`
    (n, d), the log ratio of their predicted sds. Both are held-out predictions along `axes`
    (d, d), which whiten the residuals. `distances` (n,) says how near it is, and `gaps` (n,) by
    its predicted parameters alone. `novelty` is above one if the observed data lie outside the
    simulations in the whole basis.
    """

    shifts: Array
    spreads: Array
    axes: Array
    distances: Array
    gaps: Array
    novelty: float


def standardised(statistics: Array, reference: Array) -> Array:
    """The statistics (n, q) that vary among the reference rows, in units of their spread there."""
    sample = statistics[reference[:: max(len(reference) // 1000, 1)]].astype(float)
    scale = robust_scale(sample)
    varying = scale > np.maximum(1e-6 * np.abs(np.median(sample, axis=0)), 1e-30)
    # Observed data far from all the simulations must not push them into the softened tail.
    scale = np.maximum(scale, np.abs(np.median(sample, axis=0)) / 3)[varying]
    if not varying.any():
        return np.zeros((len(statistics), 1))
    return soften(statistics[:, varying] / scale)


def learn(statistics: Array, scores: Array, region: Array, thorough: bool) -> Learned:
    """Learn from the simulations in `region`, an index array, and apply to all of them.

    Only a `thorough` fit, for the final posterior, has the spreads.
    """
    x = standardised(statistics, region)
    unlikeness = (x**2).mean(axis=1)
    unlikeness /= max(np.median(unlikeness[region]), unlikeness[region].mean() / 4, 1e-12)
    count = max(int((0.97 if thorough else 0.6) * len(region)), 60)
    nearest = region[np.argsort(unlikeness[region], kind="stable")[:count]]
    trained = nearest[:: -(-len(nearest) // _MOST_TRAINED[thorough])]
    own, y = x[trained], scores[trained]
    novelty = 0.0
    if thorough:
        novelty = np.inf if _never_matched(statistics[region]) else _novelty(own)
    if (usable := _within_reach(own)).any() and not usable.all():
        x, own = x[:, usable], own[:, usable]
    predictor = train(own, y, thorough)
    axes, residuals = predictor.axes, y - predictor.held_out
    fitted = predictor.shifts(x) @ axes
    shifts, spreads = fitted.copy(), np.zeros_like(fitted)
    shifts[trained] = (predictor.held_out - predictor.at_observed) @ axes
    # Held-out predictions depend on a simulation's own parameters, so they must not decide which
    # are kept. `unlikeness` keeps out those that only happen to give the data's predictions.
    gaps = (fitted**2).mean(axis=1)
    distances = gaps + unlikeness
    distances += _mirror_distances(x, trained, residuals, axes)
    if thorough:
        t = soften(fitted / np.maximum(fitted[trained].std(axis=0), 0.5))
        design, weights = np.hstack([x, t, t**2 / 2]), closeness(t[trained])
        for axis in range(y.shape[1]):
            noise = cross_fit_log_sd(design[trained], residuals @ axes[:, [axis]], weights)
            spreads[:, axis] = design @ noise.slopes[:, 0]
            distances += _SPREAD_WEIGHT * spreads[:, axis] ** 2 / y.shape[1]
            spreads[trained, axis] = noise.held_out[:, 0] - noise.intercept
    return Learned(shifts, np.clip(spreads, -2, 2), axes, distances, gaps, novelty)


def _within_reach(x: Array) -> Array:
    """The statistics (p,) whose observed value, 0, lies in or near the range of the simulations.

    A slope on any other would be extrapolated, and can throw the prediction anywhere.
    """
    low, high = x.min(axis=0), x.max(axis=0)
    return np.asarray(np.abs(low + high) / 2 <= high - low)


def _mirror_distances(x: Array, trained: Array, residuals: Array, axes: Array) -> Array:
    """Between mirrored modes the data say nothing of a residual's sign, but much of its square."""
    standard = residuals / (residuals.std(axis=0) + 1e-14)
    longest = np.linalg.eigh(standard.T @ standard)[1][:, -1:]
    squares = np.hstack([residuals @ axes, standard @ longest]) ** 2
    fit = fit_linear(x[trained], np.sqrt(squares + 0.1), sparse=False)
    errors = np.sqrt(squares + 0.1) - fit.held_out
    return np.asarray(((x @ (fit.slopes / (errors.std(axis=0) + 1e-9))) ** 2).sum(axis=1))


def _never_matched(statistics: Array) -> bool:
    """Whether a statistic is the same in all these simulations, and another in the data."""
    low, high = statistics.min(axis=0), statistics.max(axis=0)
    return bool(((low == high) & (np.abs(low) > 1e-6)).any())


def _novelty(x: Array) -> float:
    """The observed data's Mahalanobis distance from the simulations, over the largest of theirs."""
    x = x[:: max(len(x) // 4000, 1)]
    mean = x.mean(axis=0)
    centred = np.vstack([x - mean, -mean]) / (x.std(axis=0) + 1e-6)
    covariance = centred[:-1].T @ centred[:-1] / len(x)
    covariance += (0.01 + len(mean) / len(x)) * np.eye(len(mean))
    distances = (np.linalg.solve(covariance, centred.T) * centred.T).sum(axis=0)
    return float(distances[-1] / max(np.quantile(distances[:-1], 0.999), 1e-12))
