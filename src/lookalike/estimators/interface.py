"""What every estimator takes and gives.

Estimators work on normal-space parameters z: parameter j is F_j^-1(Phi(z_j)), where F_j is its
prior given the earlier ones. The prior of z is then N(0, I), cut off by any constraint.
"""

from typing import Protocol

import numpy as np

from lookalike.estimators.proposal import Proposal
from lookalike.numerics.smc import Particles
from lookalike.support.arrays import Array

# The estimators' names in `Posterior.learners`: regression adjustment, the neural likelihood of
# summaries, the factorised neural likelihood, and the emulator. As a `learner`, the second means
# all but the first.
REGRESSION, LIKELIHOOD, FACTORISED = "regression", "likelihood", "row likelihood"
EMULATOR, AUTO = "emulator", "auto"
MAX_PARAMETERS = 50  # For the networks, which are untested beyond, and for the particles of SMC.

MEMBERS = 4  # Networks in the ensemble of a final fit.
FOLDS = 2 * MEMBERS  # Simulation i is in fold i % FOLDS. See `neural.folds`.


class Space(Protocol):
    """What an estimator needs of the prior."""

    @property
    def integers(self) -> Array:
        """Which parameters (d,) are whole numbers."""

    @property
    def independent(self) -> bool:
        """Whether there is no constraint, and each parameter follows from its own z alone."""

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

    def from_normal(self, z: Array) -> tuple[Array, Array]:
        """The parameters' values (n, d) at z (n, d), and which of them (n,) the prior allows."""


class Fit(Protocol):
    """What one estimator has learned from a run's simulations."""

    @property
    def particles(self) -> Particles:
        """Its posterior of z. The prior allows all that have weight."""

    @property
    def out_of_distribution(self) -> float:
        """A score that is above one if the observed data are unlike every simulation."""

    def propose(self, rng: np.random.Generator) -> Proposal:
        """Where to simulate next."""

    def log_likelihood(self, z: Array) -> Array:
        """Of the observed data (n,), at z (n, d), up to a constant. It is `IMPOSSIBLE` where the
        prior does not allow z."""

    def log_likelihood_errors(self, z: Array) -> Array:
        """Functions (MEMBERS, n) of z, each the size of the error in `log_likelihood`. They come
        from fits to subsets of the simulations."""

    def held_out_log_likelihoods(self, member: int, simulations: Array, contrasts: Array) -> Array:
        """Log-likelihoods (j + 1, 1 + c) for validation, each row up to a constant.

        The rows are the `simulations` (j,), by their places in the archive, which are of the
        member's validation fold; and last the observed data. The first column is at a simulation's
        own z, and means nothing for the observed data. The others are at the `contrasts` (c, d).
        """
