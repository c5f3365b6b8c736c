"""One column of simulated or observed values, in the forms that a network is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookalike.numerics.scaling import soft_clip
from lookalike.numerics.transforms import Transform
from lookalike.support.arrays import Array

MAX_ROBUST_SDS = 1e6  # Squares must stay within single precision.


@dataclass(frozen=True)
class Variable:
    """Its `values` are (k, sequences, length), of k data sets. The rest was learned from
    simulations: a `transform`, a robust `centre` and `spread`, whether any value was missing, and
    the `clock_step` by which it usually rises, which is zero unless it is a series' clock."""

    values: Array
    transform: Transform
    centre: float
    spread: float
    has_gaps: bool
    clock_step: float

    @cached_property
    def transformed(self) -> Array:
        """The values under the transform."""
        return self.transform(self.values)[0]

    @cached_property
    def standardised(self) -> Array:
        """The values in robust sds from their centre."""
        z = (self.values - np.float32(self.centre)) / np.float32(self.spread)
        return np.asarray(np.clip(z, -MAX_ROBUST_SDS, MAX_ROBUST_SDS))

    @cached_property
    def views(self) -> list[Array]:
        """The values under the transform, and as they are, since either may act linearly. A gap is
        zero in both, and has an indicator."""
        missing = np.isnan(self.values)
        views = [soft_clip(self.transformed)]
        if not self.transform.is_linear:
            views.append(soft_clip(self.standardised))
        views = [np.where(missing, 0, view).astype(np.float32) for view in views]
        return [*views, missing] if self.has_gaps else views
