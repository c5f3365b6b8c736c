"""From runs to an `Emulator` (Craig et al. 1997; Higdon et al. 2008).

1. Take the runs around each mode (`atlas`), and put each channel on its best scale (`scales`).
2. Whiten the noise (`noise`), and take the outputs' scores on a few shapes (`basis`).
3. Fit a surface through the scores (`patch`), and learn its weights and metric from the fit.
4. Repeat step 2 with what the surface leaves as the noise, and keep the scores that vary.
5. Add statistics of what those leave (`targets`), and fit the law of the held-out residuals.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from lookalike.estimators.archive import Archive
from lookalike.estimators.emulator.atlas import Atlas, nearness
from lookalike.estimators.emulator.basis import cross_fitted_basis
from lookalike.estimators.emulator.emulator import Emulator
from lookalike.estimators.emulator.inputs import best_logarithms
from lookalike.estimators.emulator.noise import Whitening
from lookalike.estimators.emulator.outputs import ScaledOutputs
from lookalike.estimators.emulator.patch import Patch
from lookalike.estimators.emulator.replicates import Replicates
from lookalike.estimators.emulator.residuals import ResidualLaw
from lookalike.estimators.emulator.targets import NoiseStatistics, Targets, informative_directions
from lookalike.estimators.interface import MEMBERS
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.region import Region
from lookalike.numerics.kernel_regression import Smoother, SurfaceFit
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned

_MIN_SHAPES, _SHAPES_A_PARAMETER, _RUNS_A_SHAPE = 12, 2, 5


@dataclass(frozen=True)
class Effort:
    """How many `runs` and kernel `centres` a fit takes, and in how many `passes` it learns."""

    runs: int
    centres: int
    passes: int


_GUIDING, _FINAL = Effort(700, 200, 1), Effort(20_000, 500, 3)


def learn_emulator(
    archive: Archive,
    usable: Array,
    region: Region,
    coordinates: Coordinates,
    rng: np.random.Generator,
    *,
    final: bool,
) -> Emulator:
    """From the runs around the region, among those at the `usable` places. One that only guides
    takes its own uncertainty for noise, and so narrows the search no faster than it learns."""
    effort, smooth = _FINAL if final else _GUIDING, coordinates.smooth(archive.z[usable])
    atlas = Atlas.of(region, smooth)
    chosen = atlas.nearest(smooth, effort.runs)
    places = usable[np.concatenate([each for each, _ in chosen])]
    c = coordinates(archive.z[places])[0]
    surfaces = _Surfaces.first([radii for _, radii in chosen], c, effort.centres)
    outputs = ScaledOutputs.of(archive, places, surfaces.design, surfaces.weights)
    shares = surfaces.shares

    reduced = _Reduced(outputs, surfaces, surfaces.design, rng)
    surfaces = surfaces.suited_to(reduced, c, coordinates.are_positive)
    for _ in range(effort.passes):
        directions = surfaces.informative(reduced.scores, with_noisy=True)
        scores = reduced.scores[:-MEMBERS] @ directions
        fits = surfaces.fit(scores)
        surfaces, explained = surfaces.improved(fits), scores - _residuals(fits)
    reduced = _Reduced(outputs, surfaces, explained, rng)

    directions = surfaces.informative(reduced.scores, with_noisy=True)
    targets, noise = reduced.targets(directions), reduced.noise(directions)
    if noise.standard.size:
        targets = targets.with_noise(noise, surfaces.informative(noise.standard, with_noisy=False))
    fits = surfaces.fit(targets.simulated)
    residuals = _residuals(fits)
    means = targets.simulated - residuals
    if final:
        residuals /= np.sqrt(1 + np.vstack([fit.uncertainty for fit in fits]))
    targets = targets.best_scaled(residuals, means, shares)
    log_sds = targets.log_sds(means)
    residuals /= np.exp(log_sds)
    return Emulator(
        atlas,
        surfaces.patches,
        [fit.surface for fit in fits],
        places,
        shares,
        targets,
        residuals,
        ResidualLaw.of(residuals, shares),
        Replicates.among(archive.z[places], targets.simulated, log_sds, shares),
    )


class _Surfaces:
    """The `patches` of all modes, as one regression."""

    def __init__(self, patches: list[Patch], centres: int) -> None:
        self.patches, self._centres = patches, centres
        self.weights = np.concatenate([patch.weights for patch in patches])
        near = np.concatenate([nearness(patch.radii) for patch in patches])
        self.shares = near / near.sum()
        blocks = (np.column_stack([np.ones(len(patch.u)), patch.u]) for patch in patches)
        self.design = scipy.linalg.block_diag(*blocks)

    @classmethod
    def first(cls, radii: list[Array], c: Array, centres: int) -> "_Surfaces":
        """For each mode's runs with these radii, whose coordinates c (n, d) follow each other."""
        rows = np.split(np.arange(len(c)), np.cumsum(list(map(len, radii)))[:-1])
        none = np.zeros(c.shape[1], bool)
        pairs = zip(rows, radii, strict=True)
        return cls([Patch.of(each, theirs, c[each], none) for each, theirs in pairs], centres)

    def suited_to(self, reduced: "_Reduced", c: Array, positive: Array) -> "_Surfaces":
        """With the logarithms and the first metric that suit these scores and their noise."""
        every = np.hstack([reduced.scores, reduced.noise(np.eye(reduced.scores.shape[1])).standard])
        patches = []
        for patch in self.patches:
            rows = patch.rows
            logged = best_logarithms(c[rows], positive, every[rows], patch.weights)
            patches.append(
                Patch.of(rows, patch.radii, c[rows], logged).along_slopes(reduced.scores[rows])
            )
        return _Surfaces(patches, self._centres)

    def improved(self, fits: list[SurfaceFit]) -> "_Surfaces":
        """See `Patch.improved`."""
        return _Surfaces(list(map(Patch.improved, self.patches, fits)), self._centres)

    def fit(self, targets: Array) -> list[SurfaceFit]:
        """Each mode's, to the runs' targets (n, q)."""
        end_if_abandoned()
        pairs = zip(self._smoothers, self.patches, strict=True)
        return [smoother.fit(targets[patch.rows]) for smoother, patch in pairs]

    def informative(self, values: Array, *, with_noisy: bool) -> Array:
        """See `informative_directions`. The values (n + MEMBERS, q) end with the observed."""
        residuals = _residuals(self.fit(values))
        return informative_directions(
            values[:-MEMBERS], residuals, self.shares, with_noisy=with_noisy
        )

    @cached_property
    def _smoothers(self) -> list[Smoother]:
        return [patch.smoother(self._centres) for patch in self.patches]


class _Reduced:
    """The `scores` (n + MEMBERS, q) of the outputs, whose noise is what a regression on the
    `explained` (n, p) leaves of them."""

    def __init__(
        self,
        outputs: ScaledOutputs,
        surfaces: _Surfaces,
        explained: Array,
        rng: np.random.Generator,
    ) -> None:
        runs, self._shares, self._folds = slice(-MEMBERS), surfaces.shares, outputs.folds
        self._whitening = Whitening.of(
            outputs.y[runs], explained, self._shares, outputs.floors, outputs.curves
        )
        self._white = self._whitening(outputs.y)
        wanted = _MIN_SHAPES + _SHAPES_A_PARAMETER * surfaces.patches[0].u.shape[1]
        size = min(wanted, len(explained) // _RUNS_A_SHAPE)
        self._basis = cross_fitted_basis(
            self._white[runs],
            self._folds[runs],
            surfaces.design[:, 1:],
            surfaces.weights,
            size,
            outputs.curves,
            rng,
        )
        self.scores = self._basis.scores(self._white, self._folds)

    def targets(self, directions: Array) -> Targets:
        """These combinations (q, k) of the scores."""
        return Targets.of_scores(self.scores @ directions, self._basis.turned(directions).blurs)

    def noise(self, directions: Array) -> NoiseStatistics:
        """Of what these combinations (q, k) of the scores leave."""
        basis = self._basis.turned(directions)
        return NoiseStatistics.of(self._white, self._folds, self._shares, basis, self._whitening)


def _residuals(fits: list[SurfaceFit]) -> Array:
    return np.vstack([fit.residuals for fit in fits])
