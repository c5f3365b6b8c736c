"""Every simulation of a run, with the proposal that it came from."""

from dataclasses import dataclass, replace

import numpy as np

from lookalike.learning.proposal import Proposal
from lookalike.support.arrays import Array


@dataclass(frozen=True)
class Archive:
    """Normal scores (n, d) and statistics (n, p) of the simulations that did not fail.

    `draws[r]` is round r's number of simulations over the share of its proposal that the
    constraint allows: the weight of that proposal in the mixture of all rounds.
    """

    scores: Array
    statistics: Array
    proposals: tuple[Proposal, ...]
    draws: tuple[float, ...]

    @classmethod
    def empty(cls, width: int, statistics: int) -> "Archive":
        """Before the first round."""
        return cls(np.empty((0, width)), np.empty((0, statistics), np.float32), (), ())

    def extended(
        self, proposal: Proposal, allowed: float, scores: Array, values: Array
    ) -> "Archive":
        """With one more round, whose failed simulations have NaN values."""
        good = ~np.isnan(values[:, 0])
        return Archive(
            np.vstack([self.scores, scores[good]]),
            np.vstack([self.statistics, values[good].astype(np.float32)]),
            (*self.proposals, proposal),
            (*self.draws, len(scores) / allowed),
        )

    def shuffled(self) -> "Archive":
        """With the simulations in an order that is random, and the same every time."""
        order = np.random.default_rng(0).permutation(len(self.scores))
        return replace(self, scores=self.scores[order], statistics=self.statistics[order])

    def log_weights(self, scores: Array) -> Array:
        """ln(prior / mixture of all rounds' proposals) at scores (n, d), up to a constant."""
        rounds = zip(self.proposals, self.draws, strict=True)
        mixture = np.logaddexp.reduce([np.log(n) + each.log_density(scores) for each, n in rounds])
        return np.asarray(-(scores**2).sum(axis=1) / 2 - mixture)

    def to_arrays(self) -> dict[str, Array]:
        """Plain arrays, with the modes of all rounds along one axis."""
        parts = ("shares", "centres", "roots")
        return {
            "scores": self.scores,
            "statistics": self.statistics,
            "draws": np.array(self.draws),
            "modes": np.array([len(each.shares) for each in self.proposals]),
            **{part: np.concatenate([getattr(p, part) for p in self.proposals]) for part in parts},
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Archive":
        """The inverse of `to_arrays`."""
        ends = np.cumsum(arrays["modes"])[:-1]
        parts = (np.split(arrays[part], ends) for part in ("shares", "centres", "roots"))
        proposals = tuple(map(Proposal, *parts))
        return cls(
            arrays["scores"], arrays["statistics"], proposals, tuple(arrays["draws"].tolist())
        )
