"""The interface that every learner has.

Learners work in normal scores: parameter j is F_j^-1(Phi(score_j)) under its prior given the
earlier ones. There the prior is N(0, I), cut off by its constraint.
"""

from typing import Protocol

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.proposal import Proposal
from lookalike.support.arrays import Array


class Space(Protocol):
    """What a learner needs of the prior."""

    def from_scores(self, scores: Array) -> tuple[Array, Array]:
        """Points (n, d) from normal scores (n, d), and which of them (n,) the prior allows."""


class Fit(Protocol):
    """A learner's posterior."""

    @property
    def scores(self) -> Array:
        """Particles (n, d) in normal scores, all of which the prior allows."""

    @property
    def weights(self) -> Array:
        """Their weights (n,), which sum to one."""

    def propose(self, rng: np.random.Generator) -> Proposal:
        """Where to simulate next."""


class Learner(Protocol):
    """From simulations to a posterior. It keeps nothing from one fit to the next."""

    def fit(self, archive: Archive, space: Space, *, final: bool) -> Fit:
        """Learn from the simulations. A fit that is not `final` only has to guide a round."""
