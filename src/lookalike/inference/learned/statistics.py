"""Learning, for one mode, a few statistics that carry what the whole basis says of the parameters.

The statistics are the parameters' predicted values t, from a regression on the basis x. The best
weights for x change with the parameters, so the regression is repeated with t^2, t^3 and t * x
beside x. These vanish at the observed data, where they leave the slopes of a local fit, and yet
every simulation helps to estimate them.
"""

from dataclasses import dataclass

import numpy as np

from lookalike.arrays import Array
from lookalike.inference.learned.channels import robust_scale, soften
from lookalike.inference.learned.regression import LinearFit, fit_linear, whitener

_MOST_TRAINED = {False: 4000, True: 40_000}
_MOST_INTERACTIONS = 200
_SPREAD_WEIGHT = 40  # In the distance, a sixth more spread counts as much as a shift of one sd.
# ln(z^2 + 0.3) / 2 of a normal z rises by about 1 / 1.85 for each unit of its log sd.
_SIZE_OFFSET, _SIZE_GAIN = 0.3, 1.85


@dataclass(frozen=True)
class Learned:
    """For each of n simulations, relative to the observed data:

    `shifts` (n, d), how far its predicted parameters lie from the observed ones, and `spreads`
    (n, d), the log ratio of their predicted sds. Both are held-out predictions along `axes`
    (d, d), which whiten the residuals. `distances` (n,) says how near it is. `novelty` is above
    one if the observed data lie outside the simulations in the whole basis.
    """

    shifts: Array
    spreads: Array
    axes: Array
    distances: Array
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

    Only a `thorough` fit, for the final posterior, has the products t * x and the spreads.
    """
    x = standardised(statistics, region)
    unlikeness = (x**2).mean(axis=1)
    unlikeness /= max(np.median(unlikeness[region]), unlikeness[region].mean() / 4, 1e-12)
    count = max(int((0.97 if thorough else 0.6) * len(region)), 60)
    nearest = region[np.argsort(unlikeness[region], kind="stable")[:count]]
    trained = nearest[:: -(-len(nearest) // _MOST_TRAINED[thorough])]
    own, y = x[trained], scores[trained]
    novelty = _novelty(own) if thorough else 0.0
    fit, weights = fit_linear(own, y), np.ones(len(trained))
    axes = whitener(y - fit.held_out)
    predicted = x @ fit.slopes
    interacting = _most_used(own, fit.slopes @ axes) if thorough else np.empty(0, int)
    for _ in range(2 if thorough else 1):
        t = predicted @ axes
        t = soften(t / np.maximum(t[trained].std(axis=0), 0.5))
        weights = 1 / (1 + 2 * (t[trained] ** 2).mean(axis=1)) ** 2
        if thorough:  # Simulations whose parameters are hard to predict must not set the slopes.
            noise = _log_spread(own, ((y - fit.held_out) @ axes) ** 2, None)
            weights *= np.exp(-4 * np.maximum(noise.held_out[:, 0] - noise.intercept, 0))
        fit = fit_linear(_expanded(own, t[trained], interacting), y, weights)
        predicted = np.vstack(
            [
                _expanded(x[at : at + 8192], t[at : at + 8192], interacting) @ fit.slopes
                for at in range(0, len(x), 8192)
            ]
        )
        axes = whitener((y - fit.held_out) * np.sqrt(weights / weights.mean())[:, None])
    # Held-out predictions depend on a simulation's own parameters, so they must not decide which
    # are kept. `unlikeness` keeps out those that only happen to give the data's predictions.
    distances = ((predicted @ axes) ** 2).mean(axis=1) + unlikeness
    distances += _mirror_distances(x, trained, y - fit.held_out, axes)
    predicted[trained] = fit.held_out - fit.intercept
    spreads = np.zeros_like(predicted)
    if thorough:
        design, squares = np.hstack([x, t, t**2 / 2]), ((y - fit.held_out) @ axes) ** 2
        for axis in range(y.shape[1]):
            noise = _log_spread(design[trained], squares[:, [axis]], weights)
            spreads[:, axis] = design @ (_SIZE_GAIN * noise.slopes[:, 0])
            distances += _SPREAD_WEIGHT * spreads[:, axis] ** 2 / y.shape[1]
            spreads[trained, axis] = _SIZE_GAIN * (noise.held_out[:, 0] - noise.intercept)
    return Learned(predicted @ axes, np.clip(spreads, -2, 2), axes, distances, novelty)


def _expanded(x: Array, t: Array, interacting: Array) -> Array:
    i, j = np.triu_indices(t.shape[1])
    products = (t[:, :, None] * x[:, None, interacting]).reshape(len(x), -1)
    return np.hstack([x, t[:, i] * t[:, j] / 2, t * t * t / 6, products / 2])


def _mirror_distances(x: Array, trained: Array, residuals: Array, axes: Array) -> Array:
    """Between mirrored modes the data say nothing of a residual's sign, but much of its square."""
    standard = residuals / (residuals.std(axis=0) + 1e-14)
    longest = np.linalg.eigh(standard.T @ standard)[1][:, -1:]
    squares = np.hstack([residuals @ axes, standard @ longest]) ** 2
    fit = fit_linear(x[trained], np.sqrt(squares + 0.1), sparse=False)
    errors = np.sqrt(squares + 0.1) - fit.held_out
    return np.asarray(((x @ (fit.slopes / (errors.std(axis=0) + 1e-9))) ** 2).sum(axis=1))


def _most_used(x: Array, slopes: Array) -> Array:
    """The statistics that say most, as many as there is room to multiply with each t."""
    room = min(_MOST_INTERACTIONS, len(x) // 10) // slopes.shape[1]
    centred = x - x.mean(axis=0)
    spread = centred.std(axis=0) + 1e-12
    related = np.abs(centred.T @ (centred @ slopes)).sum(axis=1) / (len(x) * spread)
    return np.argsort(-np.abs(slopes).sum(axis=1) * spread - 0.01 * related, kind="stable")[:room]


def _log_spread(x: Array, squares: Array, weights: Array | None) -> LinearFit:
    return fit_linear(x, np.log(squares.mean(axis=1, keepdims=True) + _SIZE_OFFSET) / 2, weights)


def _novelty(x: Array) -> float:
    """The observed data's Mahalanobis distance from the simulations, over the largest of theirs."""
    x = x[:: max(len(x) // 4000, 1)]
    mean = x.mean(axis=0)
    centred = np.vstack([x - mean, -mean]) / (x.std(axis=0) + 1e-6)
    covariance = centred[:-1].T @ centred[:-1] / len(x)
    covariance += (0.01 + len(mean) / len(x)) * np.eye(len(mean))
    distances = (np.linalg.solve(covariance, centred.T) * centred.T).sum(axis=0)
    return float(distances[-1] / max(np.quantile(distances[:-1], 0.999), 1e-12))
