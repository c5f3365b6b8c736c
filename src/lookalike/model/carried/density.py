"""A smooth density of a posterior's particles, and the entries of a prior that stand for it."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookalike.errors import InputError
from lookalike.model.carried.scales import Scale, choose_scales
from lookalike.model.joint_laws import stick_fractions
from lookalike.model.parameters import Parameter, Parameters
from lookalike.numerics.mixtures import fit_mixture
from lookalike.support import stored_names
from lookalike.support.arrays import Array, effective_size, resample
from lookalike.support.digests import digest

_MAX_POINTS, _MAX_COMPONENTS, _ITERATIONS = 10_000, 32, 30
_JITTER = 0.15  # The sd of the noise on an integer, which so stays in its own cell.


@stored_names.CARRIED_DENSITY.in_pickles
@dataclass(frozen=True, eq=False)
class CarriedDensity:
    """A Gaussian mixture over the columns of some `parameters`, each on its own scale.

    `shares` is (k,), `means` (k, d) and `covariances` (k, d, d). It was fitted to `points` (n, d)
    with `weights` (n,). They hold integers with noise added, and a vector named in `simplices` as
    its `stick_fractions`. `bounds` (d, 2) are the parameters' own, and `data` has the
    `fingerprint` of each data set that went into it.
    """

    parameters: Parameters
    simplices: frozenset[str]
    bounds: Array
    scales: list[Scale]
    points: Array
    weights: Array
    shares: Array
    means: Array
    covariances: Array
    data: tuple[str, ...]

    @classmethod
    def fitted(
        cls,
        parameters: Parameters,
        particles: Array,
        weights: Array,
        bounds: Array,
        simplices: Collection[str],
        data: tuple[str, ...],
    ) -> "CarriedDensity":
        """The density of particles (n, d) with weights (n,)."""
        rng, integers = np.random.default_rng(0), parameters.integers
        points, weights = _distinct(particles, weights, bool(integers.all()), rng)
        if effective_size(weights) < len(integers) + 2 or not (np.ptp(points, 0) + integers).all():
            raise InputError(
                f"This posterior rests on about {effective_size(weights):.0f} distinct particles, "
                "which are too few to give a prior its shape. Fit it with more simulations."
            )
        for name in simplices:
            place = parameters.places[name]
            # The last share follows from the others, so its column holds noise.
            points[:, place] = np.column_stack(
                [stick_fractions(points[:, place]), rng.beta(50, 50, len(points))]
            )
        points += integers * np.clip(rng.normal(0, _JITTER, points.shape), -0.49, 0.49)
        positive = (bounds[:, 0] - integers / 2 >= 0) & (points > 0).all(axis=0)
        scales = choose_scales(points, weights, positive)
        scaled = np.column_stack([s.forward(x) for s, x in zip(scales, points.T, strict=True)])
        mixture = fit_mixture(scaled, weights, _MAX_COMPONENTS, rng, _ITERATIONS)
        covariances = mixture.factors @ mixture.factors.transpose(0, 2, 1)
        described = parameters, frozenset(simplices), bounds, scales, points, weights
        return cls(*described, mixture.shares, mixture.means, covariances, data)

    @cached_property
    def identity(self) -> str:
        """A text that is the same for two densities of one posterior."""
        return digest([self.points, self.weights])

    def columns_of(self, name: str) -> list[int]:
        """The places of one parameter's random columns."""
        place = self.parameters.places[name]
        return list(range(place.start, place.stop - (name in self.simplices)))

    def random_part(self, name: str, values: Array) -> Array:
        """Those columns, at the parameter's values (n, size)."""
        return stick_fractions(values) if name in self.simplices else values


@stored_names.CARRIED.in_pickles
@dataclass(frozen=True, repr=False)
class Carried:
    """The prior of one parameter: that called `name` in the `density`, given those of the density's
    other parameters that come before it in the prior."""

    density: CarriedDensity
    name: str

    @property
    def parameter(self) -> Parameter:
        """As it was in the earlier study."""
        return self.density.parameters.members[self.name]

    def __repr__(self) -> str:
        return f"<an earlier posterior of {self.name}>"


def _distinct(
    particles: Array, weights: Array, is_discrete: bool, rng: np.random.Generator
) -> tuple[Array, Array]:
    """At most `_MAX_POINTS` points, and their weights. Copies of a continuous particle are merged,
    since they would pass for a sharp peak."""
    if is_discrete or len(weights) > _MAX_POINTS:
        particles = particles[resample(weights, _MAX_POINTS, rng)]
        weights = np.ones(_MAX_POINTS)
    if not is_discrete:
        particles, copies = np.unique(particles, axis=0, return_inverse=True)
        weights = np.bincount(copies.ravel(), weights)
    return particles[weights > 0], weights[weights > 0] / weights.sum()
