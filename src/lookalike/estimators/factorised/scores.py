"""The bias that a likelihood over the whole prior keeps in one place.

Its members share that bias, so their spread does not show it. The scores of the simulations nearby
do, since a true likelihood's score has mean zero everywhere.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lookalike.support.arrays import Array

_NEIGHBOURS = (16, 64, 256)  # For each parameter. A bias may be narrow or wide.
_FALSE_ALARM = 0.02 / len(_NEIGHBOURS)  # For each of those.
_MAX_KEPT = 20_000


@dataclass(frozen=True)
class Scores:
    """Simulations at c (k, d), the `sums` (k, d) of their values' scores, and their `counts`."""

    c: Array
    sums: Array
    counts: Array

    @classmethod
    def of(cls, c: Array, sums: Array, counts: Array) -> "Scores":
        """Of as many as are worth storing."""
        stride = -(-len(c) // _MAX_KEPT)
        return cls(*(each[::stride].astype(np.float32) for each in (c, sums, counts)))

    def biases(self, centre: Array) -> Array:
        """One value's mean score (m, d) in neighbourhoods of the `centre` (d,), as far as
        Hotelling's T^2 shows it beyond chance."""
        width, found = len(centre), []
        order = np.argsort(((self.c - centre) ** 2).sum(axis=1))
        for size in _NEIGHBOURS:
            near = order[: size * width]
            sums = self.sums[near].astype(float)
            total, centred = sums.sum(axis=0), sums - sums.mean(axis=0)
            statistic = total @ np.linalg.pinv(centred.T @ centred, hermitian=True) @ total
            freedom = max(len(near) - width, 1)
            critical = width * len(near) / freedom * special.fdtri(width, freedom, 1 - _FALSE_ALARM)
            share = np.sqrt(1 - width / statistic) if statistic > critical else 0.0
            found.append(share * total / max(self.counts[near].sum(), 1))
        return np.array(found)
