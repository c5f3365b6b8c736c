"""Splitting a sample where a deep valley runs through it."""

import numpy as np

from lookalike.numerics.smc import Particles
from lookalike.support.arrays import TINY, Array

MAX_MODES = 8  # Each gets a regression of its own.
_MIN_POINTS = 12  # On either side of a valley.
_MIN_POINTS_A_DIMENSION = 4  # With fewer, some direction shows a valley by chance.
_NEAREST_SHARE = 0.35  # These simulations are the least blurred by the tolerance.
_CUTS = 60  # Places tried along a direction.
_BANDWIDTHS = np.array([0.04, 0.12])  # Of the range: for narrow valleys, and for few points.
_VALLEY_HEIGHT = 0.25  # Of the lower peak; a shallower dip needs no regression of its own.
_MIN_DEPTH = 4.0  # In Poisson sds, since hundreds of places are tried.


def split_modes(points: Array, distance_ranks: Array) -> list[Array]:
    """The indices of each well-separated cluster of points (n, d).

    A valley that stray points fill in may still show among the nearest, by their
    `distance_ranks` (n,) from 0 to 1.
    """
    nearest = distance_ranks < _NEAREST_SHARE
    finished: list[Array] = []
    waiting = [np.arange(len(points))]
    while waiting:
        members = waiting.pop(0)
        room = len(finished) + len(waiting) + 2 <= MAX_MODES
        side = None
        for sample in (members, members[nearest[members]]) if room else ():
            side = _side_of_valley(points[sample], points[members]) if side is None else side
        if side is None:
            finished.append(members)
        else:
            waiting += [members[side], members[~side]]
    return finished


def separate_modes(particles: Particles) -> list[Array]:
    """The indices of each mode's particles that have weight, from the heaviest mode down."""
    weighted = np.flatnonzero(particles.weights > 0)
    clusters = split_modes(particles.points[weighted], np.ones(len(weighted)))
    modes = [weighted[cluster] for cluster in clusters]
    return sorted(modes, key=lambda mode: -particles.weights[mode].sum())


def _side_of_valley(points: Array, others: Array) -> Array | None:
    """Which side of the points' deepest valley each of the others lies on, if there is one."""
    if len(points) < max(3 * _MIN_POINTS, _MIN_POINTS_A_DIMENSION * points.shape[1]):
        return None
    mean, scale = points.mean(axis=0), np.maximum(points.std(axis=0), 1e-150)
    standard, deepest, side = (points - mean) / scale, _MIN_DEPTH, None
    for direction in _directions(standard).T:
        ordered = np.sort(standard @ direction)
        for bandwidth in _BANDWIDTHS:
            depth, cut = _valley(ordered, bandwidth)
            if depth > deepest:
                deepest, side = depth, (others - mean) / scale @ direction < cut
    return side


def _directions(standard: Array) -> Array:
    """As columns: each parameter, the first principal axis, and the two of least kurtosis.

    Whitener hides two clusters from the variance, but not from the fourth moments.
    """
    count, width = standard.shape
    if width == 1:
        return np.eye(1)
    variances, axes = np.linalg.eigh(standard.T @ standard / count)
    whitening = axes / np.sqrt(np.maximum(variances, TINY))
    white = standard @ whitening
    flattest = np.linalg.eigh((white.T * (white**2).sum(axis=1)) @ white)[1][:, :2]
    return np.hstack([np.eye(width), axes[:, -1:], whitening @ flattest])


def _valley(ordered: Array, bandwidth: float) -> tuple[float, float]:
    """The largest (peak - count) / sqrt(peak + count + 1) along sorted values, and its place.

    A count is of the values within the bandwidth, and its peak the lower of those on its sides.
    """
    cuts = np.linspace(ordered[_MIN_POINTS], ordered[-_MIN_POINTS - 1], _CUTS)
    reach = np.ptp(cuts) * bandwidth
    count = np.searchsorted(ordered, cuts + reach) - np.searchsorted(ordered, cuts - reach)
    peak = np.minimum(np.maximum.accumulate(count), np.maximum.accumulate(count[::-1])[::-1])
    depth = np.where(count < _VALLEY_HEIGHT * peak, (peak - count) / np.sqrt(peak + count + 1), 0)
    floor = np.flatnonzero(depth == depth.max())
    return depth.max(), cuts[floor[len(floor) // 2]]
