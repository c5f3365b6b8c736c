"""Which outputs share a unit, and which follow each other in time."""

from dataclasses import dataclass

import numpy as np
import scipy

from lookalike.support.arrays import Array

_MIN_POOLED = 8  # Outputs, whose scatter then says something of the noise.
_MAX_POOLS = 12
_CAUTION = 2  # Times a shape's error, since a component has been chosen for its large noise.


@dataclass(frozen=True)
class Curves:
    """For each of r outputs, which stand curve by curve in order of time: its `channel`, such as a
    column or an observable; whether it `follows` another on its curve; and its `pool`, whose
    outputs have one level of noise."""

    channel: Array
    follows: Array
    pool: Array

    @classmethod
    def of(cls, channels: Array, curves: Array) -> "Curves":
        """From the numbers (r,) of each output's channel and curve."""
        _, channel, sizes = np.unique(channels, return_inverse=True, return_counts=True)
        # Short channels share a pool, and so do neighbours among very many.
        names = np.where(sizes < _MIN_POOLED, -1, np.arange(len(sizes)))
        pool = np.unique(names, return_inverse=True)[1]
        pool = pool * min(pool.max() + 1, _MAX_POOLS) // (pool.max() + 1)
        return cls(channel, np.diff(curves, prepend=-1) == 0, pool[channel])

    def lagged(self, values: Array) -> Array:
        """The previous one of each of the values (n, r), and zero where a curve begins."""
        return np.asarray(np.roll(values, 1, axis=1) * self.follows)

    def pooled(self, values: Array) -> Array:
        """The sums (n, pools) of values (n, r)."""
        members = self.pool[:, None] == np.arange(self.pool.max() + 1)
        return np.asarray(values @ members.astype(values.dtype), float)

    def smoothed(self, shapes: Array, errors: Array) -> Array:
        """Shapes (q, r) whose entries have these error variances (q,), by a Wiener filter on each
        curve's cosine transform. It leaves a rough shape as it is."""
        starts, result = np.flatnonzero(~self.follows), shapes.copy()
        lengths = np.diff(starts, append=len(self.follows))
        for length in np.unique(lengths[lengths >= _MIN_POOLED]):
            places = starts[lengths == length, None] + np.arange(length)
            waves = scipy.fft.dct(shapes[:, places], norm="ortho")
            power = scipy.ndimage.uniform_filter1d(waves**2, int(np.sqrt(length)) | 1)
            gains = np.maximum(
                1 - _CAUTION * errors[:, None, None] / np.maximum(power, 1e-30), 0.01
            )
            result[:, places] = scipy.fft.idct(waves * gains, norm="ortho")
        return result
