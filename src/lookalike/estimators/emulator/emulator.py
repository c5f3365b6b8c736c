"""What an emulator knows: the law of a data set's few targets, given the parameters."""

from dataclasses import dataclass, field

import numpy as np

from lookalike.estimators.emulator.atlas import Atlas
from lookalike.estimators.emulator.patch import Patch
from lookalike.estimators.emulator.replicates import Replicates
from lookalike.estimators.emulator.residuals import ResidualLaw
from lookalike.estimators.emulator.targets import Targets
from lookalike.estimators.interface import MEMBERS
from lookalike.numerics.kernel_regression import Smoother, Surface
from lookalike.support.arrays import Array


@dataclass(frozen=True)
class Emulator:
    """targets = surface(parameters) + sds(parameters) x residuals, which follow the `law`.

    Attributes
    ----------
    patches, surfaces
        For each mode of the `atlas`.
    places, shares
        Of the runs (n,): where they are in the archive, and how much each says of the posterior's
        neighbourhood.
    residuals
        The runs' own (n, q), from surfaces without them.
    replicates
        Of runs that have the same parameters.
    """

    atlas: Atlas
    patches: list[Patch]
    surfaces: list[Surface]
    places: Array
    shares: Array
    targets: Targets
    residuals: Array
    law: ResidualLaw
    replicates: Replicates
    _members: dict[int, list[Surface]] = field(default_factory=dict)

    def means(self, c: Array, smooth: Array, member: int | None = None) -> Array:
        """The expected targets (n, q), at points with these coordinates."""
        surfaces = self.surfaces if member is None else self._without(member)
        if len(surfaces) == 1:
            return surfaces[0](self.patches[0].whitened(c))
        owners, means = self.atlas.locate(smooth)[0], np.empty((len(c), self.residuals.shape[1]))
        for mode, (patch, surface) in enumerate(zip(self.patches, surfaces, strict=True)):
            means[owners == mode] = surface(patch.whitened(c[owners == mode]))
        return means

    def standardised(self, targets: Array, means: Array) -> Array:
        """The residuals (..., q) of targets where these `means` are expected."""
        return np.asarray((targets - means) * np.exp(-self.targets.log_sds(means)))

    def log_density(self, targets: Array, means: Array, power: float = 1.0) -> Array:
        """Of targets (..., q) where these `means` are expected, up to a constant."""
        log_sds = self.targets.log_sds(means)
        of_residuals = self.law.log_density((targets - means) * np.exp(-log_sds), power)
        return np.asarray(of_residuals - power * log_sds.sum(axis=-1))

    def _without(self, member: int) -> list[Surface]:
        """The surfaces without a quarter of the runs, fitted when they are first wanted."""
        if member not in self._members:
            surfaces = []
            for patch, surface in zip(self.patches, self.surfaces, strict=True):
                weights = patch.weights * (self.places[patch.rows] % MEMBERS != member)
                smoother = Smoother(surface.kernel, patch.u, weights)
                surfaces.append(smoother.fit(self.targets.simulated[patch.rows]).surface)
            self._members[member] = surfaces
        return self._members[member]
