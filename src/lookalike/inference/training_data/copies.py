"""The covariates that a simulator copies from a data set, which is then its design."""

import numpy as np

from lookalike.support.arrays import Array

_ROUNDING = 1e-4  # Of a column's range: what writing it to a file may change.


class Copies:
    """Finds what simulations copy from their designs.

    A data set is a list of arrays whose last axis has the columns. Each array has one of the
    `masks`, of the columns that were so far as in the design, or as in the first simulation.
    """

    def __init__(self, designs: list[list[Array]]) -> None:
        self._designs, self._first = designs, list[Array]()
        self.masks = [np.ones(each.shape[-1], bool) for each in designs[0]]

    @property
    def are_possible(self) -> bool:
        """Whether any column may still turn out to be copied."""
        return any(mask.any() for mask in self.masks)

    def see(self, simulated: list[Array], design: int) -> None:
        """Take in a simulation at the design of this number."""
        self._first = self._first or simulated
        for at, (mask, own) in enumerate(zip(self.masks, simulated, strict=True)):
            if mask.any() and not (copied := _equal(own, self._designs[design][at]))[mask].all():
                mask &= copied | _equal(own, self._first[at])

    def differ(self, at: int) -> bool:
        """Whether the designs differ in what is copied of the array at this place."""
        first, mask = self._designs[0][at], self.masks[at]
        return not all(_equal(each[at], first)[mask].all() for each in self._designs)


def _equal(values: Array, design: Array) -> Array:
    width = design.shape[-1]
    if values.shape != design.shape or not design.size:
        return np.full(width, values.shape == design.shape)
    values, design = values.reshape(-1, width), design.reshape(-1, width)
    near = np.abs(values - design) <= _ROUNDING * (np.fmax.reduce(design) - np.fmin.reduce(design))
    return np.asarray((near | (np.isnan(values) & np.isnan(design))).all(axis=0))
