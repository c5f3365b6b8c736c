"""What an emulator knows: the law of a data set's few targets, given the parameters."""

from dataclasses import dataclass, field, replace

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
    _members: dict[int, "Emulator"] = field(default_factory=dict, init=False)

    def means(self, c: Array, smooth: Array) -> Array:
        """The expected targets (n, q), at points with these coordinates."""
        if len(self.surfaces) == 1:
            return self.surfaces[0](self.patches[0].whitened(c))
        owners, means = self.atlas.locate(smooth)[0], np.empty((len(c), self.residuals.shape[1]))
        for mode, (patch, surface) in enumerate(zip(self.patches, self.surfaces, strict=True)):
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

    def without(self, fold: int) -> "Emulator":
        """With the surfaces and the law that three quarters of the runs give. It is fitted when it
        is first wanted."""
        if fold not in self._members:
            is_kept, surfaces = self.places % MEMBERS != fold, []
            for patch, surface in zip(self.patches, self.surfaces, strict=True):
                kept = is_kept[patch.rows]
                smoother = Smoother(surface.kernel, patch.u[kept], patch.weights[kept])
                surfaces.append(smoother.surface(self.targets.simulated[patch.rows[kept]]))
            shares = self.shares[is_kept] / self.shares[is_kept].sum()
            law = ResidualLaw.of(self.residuals[is_kept], shares)
            self._members[fold] = replace(self, surfaces=surfaces, law=law)
        return self._members[fold]
