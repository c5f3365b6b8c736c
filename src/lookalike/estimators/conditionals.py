"""The simulated values that a run keeps for the factorised likelihood, in bounded memory."""

from dataclasses import dataclass, field, replace

import numpy as np

from lookalike.factors.factorisation import Block
from lookalike.support import stored_names
from lookalike.support.arrays import Array

_MAX_VALUES = 4_000_000  # A network sees no more in its whole training.


@dataclass(frozen=True)
class Conditionals:
    """The data's own values, arranged so that the law of each can be learned given those before it.

    They are of the latest k simulations: each one's parts end to end, with NaN for what it lacks.

    Attributes
    ----------
    blocks
        The description of each part. The reducer gives these, and they are not stored.
    observed, simulated
        Of shapes (r,) and (k, r).
    owners
        The simulations' places (k,) in the archive.
    """

    blocks: tuple[Block, ...] = ()
    observed: Array = field(default_factory=lambda: np.empty(0, np.float32))
    simulated: Array = field(default_factory=lambda: np.empty((0, 0), np.float32))
    owners: Array = field(default_factory=lambda: np.empty(0, int))

    @property
    def need_memory(self) -> bool:
        """Whether some part is a series."""
        return any(block.past.needs_memory for block in self.blocks)

    @property
    def see_whole_past(self) -> bool:
        """Whether each value is given all that came before it."""
        return all(block.past.is_complete for block in self.blocks)

    @property
    def are_complete(self) -> bool:
        """Whether their product leaves out no row, and no dependence between rows."""
        return self.see_whole_past and all(block.is_whole for block in self.blocks)

    @property
    def are_values(self) -> bool:
        """Whether they are the data themselves. Independent rows with derived columns are only one
        aspect of theirs, as the gaps between a tree's splits are."""
        return all(block.past.is_ordered or not block.given.any() for block in self.blocks)

    def parts(self, values: Array) -> list[Array]:
        """Each part (j, sequences, length, columns) of data sets (j, r)."""
        ends = np.cumsum([np.prod(block.shape) for block in self.blocks])
        pairs = zip(np.split(values, ends[:-1], axis=1), self.blocks, strict=True)
        return [piece.reshape(len(values), *block.shape) for piece, block in pairs]

    def parts_at(self, places: Array) -> list[Array]:
        """`parts` of the simulations at these places of the archive."""
        return self.parts(self.simulated[np.searchsorted(self.owners, places)])

    def extended(self, values: Array, first: int) -> "Conditionals":
        """With the values (j, r) of the simulations from place `first` on."""
        if not self.observed.size:
            return self
        latest = slice(-(_MAX_VALUES // self.observed.size), None)
        earlier = self.simulated.reshape(-1, self.observed.size)
        return replace(
            self,
            simulated=np.vstack([earlier, values[latest]], dtype=np.float32)[latest].copy(),
            owners=np.append(self.owners, first + np.arange(len(values))[latest])[latest],
        )

    def to_arrays(self) -> dict[str, Array]:
        """Plain arrays by name."""
        return stored_names.CONDITIONALS.stored(self, "rows_")

    def restored(self, arrays: dict[str, Array]) -> "Conditionals":
        """These blocks, with the values that `to_arrays` gave."""
        return replace(self, **stored_names.CONDITIONALS.fields_among(arrays, "rows_"))
