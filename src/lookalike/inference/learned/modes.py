"""Splitting a sample where a deep valley runs through it."""

import numpy as np

from lookalike.arrays import Array

MOST_MODES = 8
_LEAST_POINTS = 12


def split_modes(points: Array) -> list[Array]:
    """The indices of each well-separated cluster of points (n, d)."""
    finished: list[Array] = []
    waiting = [np.arange(len(points))]
    while waiting:
        members = waiting.pop(0)
        room = len(finished) + len(waiting) + 2 <= MOST_MODES
        side = _deepest_valley(points[members]) if room else None
        if side is None:
            finished.append(members)
        else:
            waiting += [members[side], members[~side]]
    return finished


def _deepest_valley(points: Array) -> Array | None:
    """Which side of it each point lies on, looking along the axes and the sample's own directions."""
    count, width = points.shape
    if count < max(3 * _LEAST_POINTS, 4 * width):
        return None
    views = (points - points.mean(axis=0)) / np.maximum(points.std(axis=0), 1e-300)
    if width > 1:
        variances, axes = np.linalg.eigh(views.T @ views / count)
        white = views @ axes / np.sqrt(np.maximum(variances, 1e-12))
        # Whitening hides two clusters from the variance, but not from the fourth moments.
        kurtosis_axes = np.linalg.eigh((white.T * (white**2).sum(axis=1)) @ white)[1]
        views = np.hstack([views, white[:, -1:], white @ kurtosis_axes[:, :2]])
    best, side = 4.0, None
    for view in views.T:
        ordered = np.sort(view)
        cuts = np.linspace(ordered[_LEAST_POINTS], ordered[-_LEAST_POINTS - 1], 60)
        for reach in np.ptp(cuts) * np.array([0.04, 0.12]):
            near = np.searchsorted(ordered, cuts + reach) - np.searchsorted(ordered, cuts - reach)
            peak = np.minimum(np.maximum.accumulate(near), np.maximum.accumulate(near[::-1])[::-1])
            # How many Poisson sds the valley lies below the lower of the peaks around it.
            depth = np.where(near < 0.25 * peak, (peak - near) / np.sqrt(peak + near + 1), 0)
            if depth.max() > best:
                deepest = np.flatnonzero(depth == depth.max())
                best, side = depth.max(), view < cuts[deepest[len(deepest) // 2]]
    return side
