"""Where each round simulates. Everything is in the prior's normal scores, where it is N(0, I)."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from lookalike.learning.kernels import KernelMixture
from lookalike.learning.sampling.gaussians import Gaussians, log_sum_exp
from lookalike.support.arrays import Array

CENTRES = 48  # Kernels for each mode: enough to follow a curve, and quick to evaluate.
# This share of each mode's draws comes from kernels with this many times the spread.
_WIDE_SHARE, _WIDE_SPREAD = 0.1, 1.8


@dataclass(frozen=True)
class KernelProposal:
    """For m modes: shares (m,), kernel centres (m, c, d) and the kernels' roots (m, d, d)."""

    shares: Array
    centres: Array
    roots: Array

    @classmethod
    def prior(cls, width: int) -> "KernelProposal":
        """The standard normal, in the shapes of any other proposal."""
        return cls(np.ones(1), np.zeros((1, CENTRES, width)), np.eye(width)[None])

    @property
    def is_prior(self) -> bool:
        """Whether this is the standard normal."""
        return not self.centres.any()

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draws (count, d)."""
        modes = rng.choice(len(self.shares), count, p=self.shares)
        noise = rng.standard_normal((count, self.roots.shape[1], 1))
        if not self.is_prior:
            noise[rng.random(count) < _WIDE_SHARE] *= _WIDE_SPREAD
        centres = self.centres[modes, rng.integers(CENTRES, size=count)]
        return np.asarray(centres + (self.roots[modes] @ noise)[:, :, 0])

    def log_densities(self, scores: Array) -> Array:
        """Each mode's part (m, n) of the density at scores (n, d)."""
        if self.is_prior:
            return KernelMixture(self.centres[0, :1], np.ones(1), self.roots[0]).log_density(
                scores
            )[None]
        even = np.full(CENTRES, 1 / CENTRES)
        parts = [
            np.logaddexp(
                KernelMixture(centres, even, root).log_density(scores) + np.log1p(-_WIDE_SHARE),
                KernelMixture(centres, even, root * _WIDE_SPREAD).log_density(scores)
                + np.log(_WIDE_SHARE),
            )
            for centres, root in zip(self.centres, self.roots, strict=True)
        ]
        return np.asarray(np.log(self.shares)[:, None] + parts)

    def log_density(self, scores: Array) -> Array:
        """Log density (n,) at scores (n, d)."""
        return np.asarray(np.logaddexp.reduce(self.log_densities(scores)))


@dataclass(frozen=True)
class MixtureProposal:
    """Gaussians with shares (k,), means (k, d) and roots (k, d, d), each part of one of the
    well-separated `modes` (k,), which count from zero."""

    shares: Array
    means: Array
    roots: Array
    modes: Array

    is_prior = False

    @classmethod
    def of(cls, mixture: Gaussians) -> "MixtureProposal":
        """As one mode."""
        return cls(mixture.shares, mixture.means, mixture.roots, np.zeros(len(mixture.shares), int))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draws (count, d)."""
        components = rng.choice(len(self.shares), count, p=self.shares)
        spreads = np.where(rng.random((count, 1)) < _WIDE_SHARE, _WIDE_SPREAD, 1)
        return np.asarray(self.means[components] + spreads * self._gaussians.noise(components, rng))

    def log_densities(self, scores: Array) -> Array:
        """Each mode's part (m, n) of the density at scores (n, d)."""
        parts, modes = self._parts(scores), np.tile(self.modes, 2)
        return np.array([log_sum_exp(parts[modes == mode]) for mode in np.unique(modes)])

    def log_density(self, scores: Array) -> Array:
        """Log density (n,) at scores (n, d)."""
        return log_sum_exp(self._parts(scores))

    def _parts(self, scores: Array) -> Array:
        peaks, squares = (
            self._gaussians.log_peaks[:, None],
            self._gaussians.squared_distances(scores),
        )
        wide = np.log(_WIDE_SHARE) - scores.shape[1] * np.log(_WIDE_SPREAD)
        return np.vstack(
            [
                peaks + np.log1p(-_WIDE_SHARE) - squares / 2,
                peaks + wide - squares / (2 * _WIDE_SPREAD**2),
            ]
        )

    @cached_property
    def _gaussians(self) -> Gaussians:
        return Gaussians(self.shares, self.means, self.roots)


Proposal = KernelProposal | MixtureProposal


def proposal_arrays(proposal: Proposal) -> dict[str, Array]:
    """A proposal's fields by name, as they are stored."""
    return {field.name: getattr(proposal, field.name) for field in fields(proposal)}


def proposal_from(arrays: Mapping[str, Array], prefix: str = "") -> Proposal:
    """The inverse of `proposal_arrays`, among other arrays, and with a prefix to each name."""
    kind = KernelProposal if f"{prefix}centres" in arrays else MixtureProposal
    return kind(*(arrays[prefix + field.name] for field in fields(kind)))
