"""The interface that every learner has.

Learners work in normal scores: parameter j is F_j^-1(Phi(score_j)) under its prior given the
earlier ones. There the prior is N(0, I), cut off by its constraint.
"""

from typing import Protocol

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.proposal import Proposal
from lookalike.learning.sampling.smc import Particles
from lookalike.support.arrays import Array

# Simulation i is in fold i % FOLDS. Every learner can score the first few folds without having
# fitted to them.
FOLDS, HELD_OUT_FOLDS = 8, 4


class Space(Protocol):
    """What a learner needs of the prior."""

    @property
    def integers(self) -> Array:
        """Which parameters (d,) are whole numbers."""

    @property
    def independent(self) -> bool:
        """Whether there is no constraint, and each parameter follows from its own score alone."""

    @property
    def categories(self) -> Array:
        """For each parameter (d,) whose values may be unordered, their number; else zero."""

    @property
    def labelled(self) -> Array:
        """Which parameters (d,) are known to be unordered."""

    @property
    def lowest(self) -> Array:
        """Each parameter's (d,) lower bound."""

    @property
    def influential(self) -> Array:
        """The parameters (d,) that the likelihood is a function of."""

    def from_scores(self, scores: Array) -> tuple[Array, Array]:
        """Points (n, d) from normal scores (n, d), and which of them (n,) the prior allows."""


class Fit(Protocol):
    """A learner's posterior."""

    @property
    def particles(self) -> Particles:
        """In normal scores. The prior allows all that have weight."""

    def propose(self, rng: np.random.Generator) -> Proposal:
        """Where to simulate next."""

    def log_likelihood(self, scores: Array) -> Array:
        """Of the observed data, at scores (n, d), up to a constant. It is `IMPOSSIBLE` where the
        prior does not allow them."""

    def held_out_log_likelihoods(self, fold: int, simulations: Array, contrasts: Array) -> Array:
        """For simulations (j,) of a held-out fold, and last for the observed data: the data's
        log-likelihood (j + 1, 1 + c), up to a constant for each row, at their own parameters and
        at the `contrasts` (c, d). The observed data's own entry means nothing."""

    def refit(self, archive: Archive, rng: np.random.Generator) -> "Fit":
        """A like fit to these simulations alone, cheaply, for an estimate of the error."""


class Learner(Protocol):
    """From simulations to a posterior. It keeps nothing from one fit to the next."""

    def fit(self, archive: Archive, rng: np.random.Generator, *, final: bool) -> Fit:
        """Learn from the simulations. A fit that is not `final` only has to guide a round."""
