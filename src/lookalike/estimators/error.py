"""Distances between posteriors, and a posterior's error as its distance from perturbed ones."""

import numpy as np
from scipy import special

from lookalike.estimators.interface import Space
from lookalike.numerics.smc import Particles
from lookalike.support.arrays import Array, weighted_moments

_LEVELS = (np.arange(400) + 0.5) / 400  # Of the quantiles that are compared.
# The quantile at which errors are cut off, so that a few particles in a tail cannot take all the
# weight (Ionides 2008).
_TRUNCATION = 0.995
_MIN_INTEGER_SD = 0.5  # An integer that the data fix has no sd to measure by.


def marginal_errors(space: Space, posterior: Particles, log_likelihood_errors: Array) -> Array:
    """Each parameter's error (d,): the root mean square of the distances that its marginal moves,
    when each of the errors (k, n) at the particles is added to the log-likelihood."""
    values, weights, allowed = _values(space, posterior)
    errors = log_likelihood_errors[:, allowed]
    errors = np.minimum(errors, np.quantile(errors, _TRUNCATION, axis=1, keepdims=True))
    perturbed = special.softmax(np.log(weights) + errors, axis=1)
    found = [_distances(space, values, weights, values, each) for each in perturbed]
    return np.asarray(np.sqrt(np.mean(np.square(found), axis=0)) / _sds(space, values, weights))


def marginal_distances(space: Space, first: Particles, second: Particles, unit: Particles) -> Array:
    """Each parameter's Wasserstein-1 distance (d,) in the sds of the `unit` posterior, or for
    labels their total variation."""
    distances = _distances(space, *_values(space, first)[:2], *_values(space, second)[:2])
    return np.asarray(distances / _sds(space, *_values(space, unit)[:2]))


def _values(space: Space, particles: Particles) -> tuple[Array, Array, Array]:
    """The parameters' values and weights for the particles that count, and which those are."""
    values, allowed = space.from_normal(particles.points)
    if not particles.weights[allowed].any():
        allowed = np.asarray(np.isfinite(values).all(axis=1))
    allowed &= particles.weights > 0
    return values[allowed], particles.weights[allowed] / particles.weights[allowed].sum(), allowed


def _sds(space: Space, values: Array, weights: Array) -> Array:
    sds = np.sqrt(np.diag(weighted_moments(values, weights)[1]))
    floors = np.where(space.integers, _MIN_INTEGER_SD, 1e-300)
    return np.where(space.labelled, 1, np.maximum(sds, floors))


def _distances(
    space: Space, first: Array, first_weights: Array, second: Array, second_weights: Array
) -> Array:
    pairs = (first, first_weights), (second, second_weights)
    found = np.abs(_quantiles(*pairs[0]) - _quantiles(*pairs[1])).mean(axis=1)
    for at in np.flatnonzero(space.labelled):
        ours, theirs = (
            np.bincount(values[:, at].astype(int), weights, space.categories[at])
            for values, weights in pairs
        )
        found[at] = np.abs(ours - theirs).sum() / 2
    return np.asarray(found)


def _quantiles(values: Array, weights: Array) -> Array:
    orders = np.argsort(values, axis=0).T
    return np.array(
        [
            column[order[np.searchsorted(np.cumsum(weights[order]), _LEVELS)]]
            for column, order in zip(values.T, orders, strict=True)
        ]
    )
