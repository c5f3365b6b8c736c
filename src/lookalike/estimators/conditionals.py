"""The simulated values that a run keeps for the factorised likelihood, in bounded memory."""

from dataclasses import dataclass, field, replace

import numpy as np

from lookalike.support import stored_names
from lookalike.support.arrays import Array

_MAX_VALUES = 4_000_000  # A network sees no more in its whole training.


@dataclass(frozen=True)
class Conditionals:
    """The data's own values, arranged so that the law of each can be learned given those before it.

    They are of the latest k simulations: each one's parts end to end, with NaN for what it lacks.
    A part is an array (sequences, length, columns). A value may depend on the earlier columns of
    its row and, if the part is serial, on the earlier rows of its sequence.

    Attributes
    ----------
    shapes
        For each part (parts, 7): its three sizes; whether it is serial; whether it is whole, and
        not a subsample; how many of its first columns are derived from earlier rows; and whether
        its sequences are the lines of a grid. The second release stored the first five.
    observed, simulated
        Of shapes (r,) and (k, r).
    owners
        The simulations' places (k,) in the archive.
    """

    shapes: Array = field(default_factory=lambda: np.empty((0, 7), int))
    observed: Array = field(default_factory=lambda: np.empty(0, np.float32))
    simulated: Array = field(default_factory=lambda: np.empty((0, 0), np.float32))
    owners: Array = field(default_factory=lambda: np.empty(0, int))

    @property
    def serial(self) -> list[bool]:
        """For each part, whether order matters."""
        return [bool(flag) for flag in self.shapes[:, 3]]

    @property
    def whole(self) -> bool:
        """Whether no row was left out."""
        return bool(self.shapes[:, 4].all())

    @property
    def are_values(self) -> bool:
        """Whether they are the data themselves. Independent rows with derived columns are only one
        aspect of theirs, as the gaps between a tree's splits are."""
        pairs = zip(self.serial, self.given, strict=True)
        return all(serial or not given.any() for serial, given in pairs)

    @property
    def on_grid(self) -> list[bool]:
        """For each part, whether a value depends on its neighbours in a grid."""
        return [bool(shape[6:].any()) for shape in self.shapes]

    @property
    def given(self) -> list[Array]:
        """For each part, a mask of its derived columns."""
        return [np.arange(shape[2]) < shape[5:6].sum() for shape in self.shapes]

    def parts(self, values: Array) -> list[Array]:
        """Each part (j, sequences, length, columns) of data sets (j, r)."""
        pieces = np.split(values, np.cumsum(self.shapes[:, :3].prod(axis=1))[:-1], axis=1)
        return [
            piece.reshape(len(values), *shape[:3])
            for piece, shape in zip(pieces, self.shapes, strict=True)
        ]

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

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Conditionals":
        """The inverse of `to_arrays`."""
        return cls(**stored_names.CONDITIONALS.fields_among(arrays, "rows_"))
