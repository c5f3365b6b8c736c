"""The simulated rows that a run keeps, in bounded memory."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from lookalike.support.arrays import Array

_MOST_VALUES = 4_000_000  # A network sees no more in its whole training.


@dataclass(frozen=True)
class KeptRows:
    """The rows of the latest simulations, each one's parts end to end, with NaN where there is no
    value.

    `shapes` (parts, 5) has each part's number of sequences, their length, its number of columns,
    whether order matters within a sequence, and whether these are all of its rows. `observed` is
    (r,), `simulated` (k, r), and `owners` (k,) are their places in the archive.
    """

    shapes: Array = field(default_factory=lambda: np.empty((0, 5), int))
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

    def parts(self, values: Array) -> list[Array]:
        """Each part (k, sequences, length, columns) of data sets (k, r)."""
        pieces = np.split(values, np.cumsum(self.shapes[:, :3].prod(axis=1))[:-1], axis=1)
        return [
            piece.reshape(len(values), *shape[:3])
            for piece, shape in zip(pieces, self.shapes, strict=True)
        ]

    def extended(self, values: Array, first: int) -> "KeptRows":
        """With the rows (j, r) of the simulations from place `first` on."""
        if not self.observed.size:
            return self
        latest = slice(-(_MOST_VALUES // self.observed.size), None)
        earlier = self.simulated.reshape(-1, self.observed.size)
        return replace(
            self,
            simulated=np.vstack([earlier, values[latest]], dtype=np.float32)[latest].copy(),
            owners=np.append(self.owners, first + np.arange(len(values))[latest])[latest],
        )

    def subset(self, places: Array) -> "KeptRows":
        """For the archive of the simulations at these places, which are in increasing order."""
        kept = np.isin(self.owners, places)
        return replace(
            self, simulated=self.simulated[kept], owners=np.searchsorted(places, self.owners[kept])
        )

    def to_arrays(self) -> dict[str, Array]:
        """Plain arrays by name."""
        return {f"rows_{each.name}": getattr(self, each.name) for each in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "KeptRows":
        """The inverse of `to_arrays`. The first release kept none."""
        if "rows_shapes" not in arrays:
            return cls()
        return cls(*(arrays[f"rows_{each.name}"] for each in fields(cls)))
