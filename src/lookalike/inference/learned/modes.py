"""Splitting a sample where a deep valley runs through it."""

import numpy as np

from lookalike.arrays import Array

MOST_MODES = 8
_LEAST_POINTS = 12
_TRUSTED_SHARE = 0.35


def split_modes(points: Array, nearness: Array) -> list[Array]:
    """The indices of each well-separated cluster of points (n, d).

    A valley that stray points fill in may still show among the nearest, by their rank
    `nearness` (n,) from 0 to 1.
    """
    trusted = nearness < _TRUSTED_SHARE
    finished: list[Array] = []
    waiting = [np.arange(len(points))]
    while waiting:
        members = waiting.pop(0)
        room = len(finished) + len(waiting) + 2 <= MOST_MODES
        side = None
        for judges in (members, members[trusted[members]]) if room else ():
            side = _deepest_valley(points[judges], points[members]) if side is None else side
        if side is None:
            finished.append(members)
        else:
            waiting += [members[side], members[~side]]
    return finished


def _deepest_valley(points: Array, others: Array) -> Array | None:
    """Which side of the points' valley each of the others lies on, if there is a valley."""
    count, width = points.shape
    if count < max(3 * _LEAST_POINTS, 4 * width):
        return None
    mean, scale = points.mean(axis=0), np.maximum(points.std(axis=0), 1e-150)
    standard, directions = (points - mean) / scale, np.eye(width)
    if width > 1:
        variances, axes = np.linalg.eigh(standard.T @ standard / count)
        whitening = axes / np.sqrt(np.maximum(variances, 1e-12))
        white = standard @ whitening
        # Whitening hides two clusters from the variance, but not from the fourth moments.
        flattest = np.linalg.eigh((white.T * (white**2).sum(axis=1)) @ white)[1][:, :2]
        directions = np.hstack([directions, axes[:, -1:], whitening @ flattest])
    best, side = 4.0, None
    for direction in directions.T:
        view = standard @ direction
        ordered = np.sort(view)
        cuts = np.linspace(ordered[_LEAST_POINTS], ordered[-_LEAST_POINTS - 1], 60)
        for reach in np.ptp(cuts) * np.array([0.04, 0.12]):
            near = np.searchsorted(ordered, cuts + reach) - np.searchsorted(ordered, cuts - reach)
            peak = np.minimum(np.maximum.accumulate(near), np.maximum.accumulate(near[::-1])[::-1])
            # How many Poisson sds the valley lies below the lower of the peaks around it.
            depth = np.where(near < 0.25 * peak, (peak - near) / np.sqrt(peak + near + 1), 0)
            if depth.max() > best:
                deepest = np.flatnonzero(depth == depth.max())
                best, cut = depth.max(), cuts[deepest[len(deepest) // 2]]
                side = (others - mean) / scale @ direction < cut
    return side
