"""A stand-in for log-likelihoods whose every value costs a pass over all the data.

They are evaluated at some dozens or hundreds of nodes near the posterior, and a sampler then sees
only a spline through those.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.linalg import block_diag

from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.footprint import Footprint
from lookalike.numerics.mixtures import GaussianMixture
from lookalike.numerics.smc import IMPOSSIBLE, LogDensity, temper
from lookalike.numerics.spline import Spline
from lookalike.numerics.whitening import Whitener
from lookalike.support.arrays import Array

WIDENING = 1.25  # Of a density's sds, so that nodes or the spline's reach lie around its draws.
_PROBES, _LEFT_OUT = 5000, 0.002  # Draws of the widened cover, and the share beyond the reach.
_STEEPNESS = 8  # Of the fall beyond that reach, where a spline may turn upwards.
_LABELS_APART = 6.0  # In sds of the cover, so that each label has its own spline.
_TRIES = 8  # Draws for each node, since a constraint may rule most out.
_SEARCHERS = 300
# A false peak is sought among draws with so many times the cover's sds, where this share of the
# cover lies farther out. So many places are tried, which are within so many nats of the best node.
_FAR_WIDENING, _OUTSKIRTS, _SUSPECTS, _PLAUSIBLE = 2.0, 0.02, 20, 5.0
_FALSE_PEAK = 8.0  # In nats, by which the spline is too high.

# The members' log-likelihoods (k, n) at z (n, d).
LogLikelihoods = Callable[[Array], Array]


@dataclass(frozen=True)
class Surrogate:
    """A `spline` through the `values` (k, n) at the nodes' coordinates `c`. It holds where the log
    density of the `cover`'s `footprint` is above the `rim`. Before its latest nodes were added,
    it missed those by an sd of `miss` nats."""

    coordinates: Coordinates
    cover: GaussianMixture
    footprint: Footprint
    rim: float
    c: Array
    values: Array
    spline: Spline
    miss: float = np.inf

    @classmethod
    def of(
        cls,
        exact: LogLikelihoods,
        coordinates: Coordinates,
        cover: GaussianMixture,
        count: int,
        rng: np.random.Generator,
    ) -> "Surrogate":
        """From so many nodes, drawn from a density that covers the posterior."""
        footprint, probes = Footprint.of(cover, coordinates), cover.widened(WIDENING)
        rim = float(np.quantile(footprint.log_density(probes.sample(_PROBES, rng)), _LEFT_OUT))
        nodes = _allowed_draws(cover, coordinates, count, rng)
        c, values = coordinates(nodes)[0], exact(nodes)
        metric = _metric(c, cover.log_densities(nodes).argmax(axis=0), coordinates.indicators)
        return cls(coordinates, cover, footprint, rim, c, values, Spline.through(c, values, metric))

    def refined(
        self, exact: LogLikelihoods, log_prior: LogDensity, count: int, rng: np.random.Generator
    ) -> "Surrogate":
        """With so many more nodes, which are draws of its own posterior, and so test its peaks."""
        rough = temper(self.cover, lambda z: self(z).mean(axis=0) + log_prior(z), _SEARCHERS, rng)
        nodes = _allowed_draws(rough.mixture(rng).widened(WIDENING), self.coordinates, count, rng)
        found = exact(nodes)
        c, values = np.vstack([self.c, self.coordinates(nodes)[0]]), np.hstack([self.values, found])
        misses = np.quantile((found - self(nodes)).mean(axis=0), special.ndtr([-1, 1]))
        spline = Spline.through(c, values, self.spline.metric)
        return replace(self, c=c, values=values, spline=spline, miss=float(np.ptp(misses) / 2))

    def without_false_peaks(self, exact: LogLikelihoods, rng: np.random.Generator) -> "Surrogate":
        """With nodes at the outlying places that it favours, if it is far too high at any. A
        spline may turn upwards where it has no nodes, and a short search can overlook that."""
        among_nodes = self.footprint.log_density(self.cover.sample(_PROBES, rng))
        z = self.cover.widened(_FAR_WIDENING).sample(_PROBES, rng)
        levels, heights = self.footprint.log_density(z), self(z).mean(axis=0)
        is_suspect = levels < np.quantile(among_nodes, _OUTSKIRTS)
        is_suspect &= heights > -_PLAUSIBLE
        z = z[is_suspect][np.argsort(-heights[is_suspect])[:_SUSPECTS]]
        if not len(z):
            return self
        found, best = exact(z), self.values.max(axis=1, keepdims=True)
        if (self(z) - (found - best)).mean(axis=0).max() < _FALSE_PEAK:
            return self
        c, values = np.vstack([self.c, self.coordinates(z)[0]]), np.hstack([self.values, found])
        spline = Spline.through(c, values, self.spline.metric)
        return replace(self, c=c, values=values, spline=spline)

    def __call__(self, z: Array) -> Array:
        """The log-likelihoods (k, n) at z (n, d), each up to a constant."""
        c, allowed = self.coordinates(z)
        beyond = _STEEPNESS * np.minimum(self.footprint.log_density(z) - self.rim, 0)
        return np.where(allowed, self.spline(c) + beyond, IMPOSSIBLE)


def _allowed_draws(
    law: GaussianMixture, coordinates: Coordinates, count: int, rng: np.random.Generator
) -> Array:
    draws = law.sample(_TRIES * count, rng)
    return np.asarray(draws[coordinates(draws)[1]][:count])


def _metric(c: Array, components: Array, indicators: int) -> Array:
    """A whitening of coordinates c (n, k) by the spread within their components, which is a mode's
    own shape. The last few coordinates are indicators of labels."""
    centred = c[:, : c.shape[1] - indicators].copy()
    for component in np.unique(components):
        centred[components == component] -= centred[components == component].mean(axis=0)
    return np.asarray(block_diag(Whitener.of(centred).matrix, _LABELS_APART * np.eye(indicators)))
