"""The region of parameters in which a likelihood is learned.

Choosing simulations by their parameters leaves a likelihood unbiased, so the networks can spend
their capacity near the posterior, as in truncated proposals (Deistler et al. 2022).
"""

from dataclasses import dataclass, replace

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.footprint import Footprint
from lookalike.estimators.proposal import Proposal
from lookalike.support.arrays import Array

_PROBES = 2000
_LEFT_OUT = 0.005  # The share of the last proposal that lies outside the region.
# The region reaches as far as it must to hold this many simulations.
_MIN_INSIDE, _MIN_INSIDE_A_PARAMETER = 80, 10
# A region is widened until it has this share of the runs near its centre, within these limits.
_SHARE, _MIN_CENTRAL, _MAX_CENTRAL = 1 / 16, 40, 1500
_WIDENINGS = 1.25 ** np.arange(24)
_MAX_COUNTED = 100_000


@dataclass(frozen=True)
class Region:
    """Where the log density of a proposal's `footprint` is at least the `level`.

    `probes` are the sorted log densities of the proposal's own draws. `centre` (d,) is their mean,
    shrunk to zero unless it stands clear of their spread, since a mean between modes says little.
    """

    proposal: Proposal
    footprint: Footprint
    level: float
    probes: Array
    centre: Array

    @classmethod
    def of(cls, proposal: Proposal, z: Array, coordinates: Coordinates) -> "Region":
        """For the simulations at z (n, d)."""
        footprint = Footprint.of(proposal.gaussians, coordinates)
        if proposal.is_prior:
            return cls(proposal, footprint, -np.inf, np.empty(0), np.zeros(z.shape[1]))
        draws = proposal.sample(_PROBES, np.random.default_rng(0))
        probes, simulated = (np.sort(footprint.log_density(x)) for x in (draws, z))
        needed = _MIN_INSIDE + _MIN_INSIDE_A_PARAMETER * z.shape[1]
        level = min(np.quantile(probes, _LEFT_OUT), simulated[-needed:][0])
        mean = draws.mean(axis=0)
        return cls(
            proposal, footprint, level, probes, mean * mean**2 / (mean**2 + draws.var(axis=0))
        )

    def centrality(self, z: Array) -> Array:
        """The share (n,) of the proposal that has less density than z (n, d) has: one at its peak,
        and nearly zero at the region's rim, in any number of dimensions."""
        if not len(self.probes):
            return np.ones(len(z))
        ranks = np.searchsorted(self.probes, self.footprint.log_density(z))
        return np.asarray(np.maximum(ranks / len(self.probes), _LEFT_OUT))

    def contains(self, z: Array) -> Array:
        """Which of z (n, d) lie in it."""
        return np.asarray(self.log_taper(z) == 0)

    def failures(self, archive: Archive) -> Array:
        """The z of the simulations in it that failed."""
        return np.asarray(archive.failed[self.contains(archive.failed)])

    def log_taper(self, z: Array) -> Array:
        """Zero inside, and falling outside as the proposal does. A network knows nothing there,
        and could invent a mode."""
        if self.level == -np.inf or not len(z):
            return np.zeros(len(z))
        # The log density of the proposal's wide share falls about a third as fast.
        return np.asarray(np.minimum(self.footprint.log_density(z) - self.level, 0) / 3)


def holding_enough(proposal: Proposal, z: Array, coordinates: Coordinates) -> Proposal:
    """The proposal, widened until enough of the runs z (n, d) lie near its centre."""
    wanted, some = np.clip(_SHARE * len(z), _MIN_CENTRAL, _MAX_CENTRAL), z[:_MAX_COUNTED]
    for factor in _WIDENINGS:
        wider = replace(proposal, factors=proposal.factors * factor)
        if Region.of(wider, some, coordinates).centrality(some).mean() * len(z) >= wanted:
            break
    return wider


def last_region(archive: Archive, coordinates: Coordinates) -> Region:
    """That of the archive's last proposal."""
    return Region.of(archive.proposals[-1], archive.z, coordinates)
