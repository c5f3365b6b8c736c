"""Which values of a data set the second release kept for the factorised likelihood."""

import numpy as np

from lookalike.compat.readings import Reading
from lookalike.estimators.conditionals import Conditionals
from lookalike.factors.factorisation import Block
from lookalike.factors.past import NoPast
from lookalike.factors.series import SeriesPast
from lookalike.support.arrays import Array, known_medians

# Values. A subset of more independent rows only guides a small budget, so it can be small.
_MAX_KEPT, _KEPT_OF_MANY = 4096, 512
_MAX_COLUMNS = 20
_LARGEST = 1e30  # They are kept in single precision.


class Keeper:
    """Of one part: a random subset of its rows, the start of its series, or its first individuals.

    They are as many as are kept of the `observed` part, with NaN for any that are lacking.
    """

    def __init__(self, observed: Array, reading: Reading) -> None:
        self._reading, (count, width) = reading, observed.shape
        whole = observed.size <= _MAX_KEPT
        if reading == Reading.PANEL:
            length = min(count, _MAX_KEPT)
            sequences, columns = min(width, _MAX_KEPT // length), 1
        else:
            most = _MAX_KEPT if whole or reading == Reading.SERIES else _KEPT_OF_MANY
            sequences, length, columns = 1, min(count, most // width), width
        past = SeriesPast() if reading in (Reading.SERIES, Reading.PANEL) else NoPast()
        self.block = Block(sequences, length, np.zeros(columns, bool), past, whole)
        pooled = observed.reshape(-1, columns)
        # Single precision has too few digits for small changes in a large number.
        self._origin = known_medians(pooled)
        self.observed = self(observed, 0)

    @staticmethod
    def takes(observed: Array, reading: Reading) -> bool:
        """Whether a part is narrow enough."""
        return reading == Reading.PANEL or observed.shape[1] <= _MAX_COLUMNS

    def __call__(self, table: Array, index: int) -> Array:
        """Flat, of the table (n, w) of the simulation with this index."""
        sequences, length, width = self.block.shape
        if self._reading == Reading.ROWS and len(table) > length:
            table = table[np.random.default_rng(index).choice(len(table), length, replace=False)]
        kept = table[:length, : sequences * width] - self._origin
        if len(kept) < length:
            kept = np.vstack([kept, np.full((length - len(kept), kept.shape[1]), np.nan)])
        kept = kept.T if self._reading == Reading.PANEL else kept
        np.maximum(np.minimum(kept, _LARGEST, out=kept), -_LARGEST, out=kept)
        return np.asarray(kept.ravel())


def nothing_kept_yet(keepers: list[Keeper], leaves: int) -> Conditionals:
    """The layout of these parts, and after them of each leaf's excess of rows over the observed."""
    if not keepers:
        return Conditionals()
    blocks = *(each.block for each in keepers), Block.of_one_row(leaves)
    observed = np.concatenate([*(each.observed for each in keepers), np.zeros(leaves)])
    return Conditionals(blocks, observed.astype(np.float32))
