"""Where a likelihood is learned. Selecting simulations by their parameters leaves it unbiased."""

from dataclasses import dataclass

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.proposal import Proposal
from lookalike.support.arrays import Array

_PROBES = 2000
_LEFT_OUT = 0.005  # The share of the last proposal that lies outside the region.
_LEAST, _LEAST_A_PARAMETER = 80, 10  # Simulations in it, however far it must reach for them.


@dataclass(frozen=True)
class Region:
    """Where the last proposal's log density is at least the `level`. `probes` are the sorted log
    densities of its own draws, and `centre` (d,) is near their mean."""

    proposal: Proposal
    level: float
    probes: Array
    centre: Array

    @classmethod
    def of(cls, archive: Archive) -> "Region":
        """The region of an archive's last round."""
        proposal = archive.proposals[-1]
        if proposal.is_prior:
            return cls(proposal, -np.inf, np.empty(0), np.zeros(archive.scores.shape[1]))
        draws = proposal.sample(_PROBES, np.random.default_rng(0))
        own = np.sort(proposal.log_density(draws))
        # A mean between two modes says only which is ahead, so it counts as far as it is clear.
        centre = draws.mean(axis=0) ** 3 / (draws**2).mean(axis=0)
        simulated = np.sort(proposal.log_density(archive.scores))
        least = _LEAST + _LEAST_A_PARAMETER * archive.scores.shape[1]
        return cls(proposal, min(np.quantile(own, _LEFT_OUT), simulated[-least:][0]), own, centre)

    def centrality(self, scores: Array) -> Array:
        """The share (n,) of the proposal that has less density than these scores (n, d): one at
        its peak, and nearly zero at the region's rim, in any number of dimensions."""
        if not len(self.probes):
            return np.ones(len(scores))
        shares = np.searchsorted(self.probes, self.proposal.log_density(scores)) / len(self.probes)
        return np.asarray(np.maximum(shares, _LEFT_OUT))

    def members(self, archive: Archive) -> Array:
        """The indices of the simulations in it."""
        return np.flatnonzero(self.contains(archive.scores))

    def contains(self, scores: Array) -> Array:
        """Which scores (n, d) lie in it."""
        return np.asarray(self.log_taper(scores) == 0)

    def log_taper(self, scores: Array) -> Array:
        """Zero inside, and falling outside as the proposal does. A network knows nothing there,
        and could invent a mode."""
        if self.level == -np.inf or not len(scores):
            return np.zeros(len(scores))
        return np.asarray(np.minimum(self.proposal.log_density(scores) - self.level, 0))


def centralities(proposal: Proposal, scores: Array) -> Array:
    """`Region.centrality` for any proposal, with no floor."""
    own = np.sort(proposal.log_density(proposal.sample(_PROBES, np.random.default_rng(0))))
    return np.asarray(np.searchsorted(own, proposal.log_density(scores)) / _PROBES)
