"""How far the moved draws may lie from the exact posterior, and whether the runs cover the data."""

import numpy as np

from lookalike.estimators.hidden.channels import Channel
from lookalike.support.arrays import TINY, Array

_NEAR_SHARE, _MIN_NEAR = 0.1, 20
_MIN_WHOLE_SD = 0.5
_MARGIN = 0.3  # Of the way from the median run to the most extreme, by which data may pass it.


def sds_of(draws: Array) -> Array:
    """Each column's sd (k,). That of whole numbers counts as at least a half."""
    floor = _MIN_WHOLE_SD * (draws % 1 == 0).all(axis=0)
    return np.asarray(np.maximum(draws.std(axis=0), floor) + TINY * np.abs(draws).mean() + 1e-300)


def members_gap(values: Array, by_others: Array, members: Array) -> Array:
    """One member's error (k,) in sds: the Wasserstein distance between the same draws (r, k) as two
    members move them, over the root of two, since they learn from different runs."""
    is_first = (members == 0)[:, None]
    first, second = np.where(is_first, values, by_others), np.where(is_first, by_others, values)
    gaps = np.abs(np.sort(first, axis=0) - np.sort(second, axis=0)).mean(axis=0)
    return np.asarray(gaps / sds_of(values) / np.sqrt(2))


def local_bias(scores: Array, run_means: Array, draw_means: Array) -> Array:
    """For each place (k,), how far the held-out scores (n, k) of the runs that are most like the
    data lie from those of all runs, beyond chance. Likeness goes by the cell's predicted mean."""
    count = min(max(int(_NEAR_SHARE * len(scores)), _MIN_NEAR), len(scores) // 2)
    distances = np.abs(run_means - np.median(draw_means, axis=0))
    near = np.take_along_axis(scores, np.argsort(distances, axis=0, kind="stable")[:count], axis=0)
    sds = scores.std(axis=0) + TINY
    shift, stretch = (near.mean(axis=0) - scores.mean(axis=0)) / sds, near.std(axis=0) / sds - 1
    chance = (1 + 1 / np.pi) * (1 / count - 1 / len(scores))
    excess = shift**2 + 2 / np.pi * stretch**2 - chance
    # Chance is taken off after neighbours are averaged, or it would be counted as error.
    stretches = np.array_split(excess, -(-len(excess) // 10))
    means = [max(each.mean(), 0) for each in stretches]
    return np.repeat(np.sqrt(means), list(map(len, stretches)))


def is_beyond_runs(channel: Channel) -> bool:
    """Whether the data's values, or their steps, are more extreme than those of any run."""
    values = np.concatenate([channel.runs[:, 0], channel.draws[:1, 0]])
    known = channel.known
    steps = np.diff(values, axis=1)[:, known[1:] & known[:-1]]
    return any(map(stands_out, (values[:, known], steps)))


def stands_out(table: Array) -> bool:
    """Whether the last row of a table (n + 1, k) lies clearly farther from the others' mean than
    any of them does: in its farthest column, or in all together."""
    table = table[:, np.ptp(table[:-1], axis=0) > 0]
    if not table.size:
        return False
    sds = table[:-1].std(axis=0)
    distances = np.abs(table - table[:-1].mean(axis=0)) / np.maximum(sds, np.median(sds) / 3)
    margin = _MARGIN + 30 / len(table)
    for each in (distances.max(axis=1), np.sqrt((distances**2).mean(axis=1))):
        largest = each[:-1].max()
        if each[-1] > largest + margin * (largest - np.median(each)):
            return True
    return False
