"""The learners together: which of them guides a round, and which have a say in the result."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.contest import LIKELIHOOD, REGRESSION, Contest
from lookalike.learning.learner import Fit, Space
from lookalike.learning.likelihood.compressed import CompressedRegression
from lookalike.learning.likelihood.learner import Likelihood
from lookalike.learning.likelihood.outputs import is_long_row
from lookalike.learning.regression.learner import Regression
from lookalike.learning.verdict import Verdict, by_both, by_likelihood, by_regression

AUTO = "auto"
MOST_PARAMETERS = 50  # For the likelihood; beyond this it is untested, and its sampler is slow.
_MOST_FOR_REGRESSION = 15  # Parameters, in "auto"; its cost grows with their sixth power.
_LEAST_EVENNESS = 0.2  # With less, the regression's proposals lag behind the posterior.
_LEAST_FOR_NETWORKS = 64  # Simulations; a half of them then still has some in each fold.
_PAUSE_GROWTH = 3


@dataclass(frozen=True)
class Standing:
    """Who guides the rounds, and how many more pass before the other is tried again. Each time
    that the leader is confirmed, the `pause` grows."""

    networks_lead: bool = False
    wait: int = 0
    pause: int = 0

    def after_contest(self, networks_lead: bool) -> "Standing":
        """The standing once both have been judged."""
        confirmed = networks_lead == self.networks_lead
        pause = max(_PAUSE_GROWTH * self.pause, 1) if confirmed else int(networks_lead)
        return Standing(networks_lead, pause, pause)

    def after_round(self) -> "Standing":
        """The standing after a round with no contest."""
        return replace(self, wait=max(self.wait - 1, 0))


class Panel:
    """The learners that the user's choice allows for this prior."""

    def __init__(self, choice: str, space: Space) -> None:
        self._space, self._regression = space, Regression(space)
        many = choice == AUTO and len(space.integers) > _MOST_FOR_REGRESSION
        self._choice = LIKELIHOOD if many else choice

    def guide(
        self, archive: Archive, standing: Standing, rng: np.random.Generator
    ) -> tuple[Fit, Standing]:
        """A quick fit by the best learner so far."""
        if self._regression_alone(archive):
            return self._regression.fit(archive, rng, final=False), standing
        if self._choice == LIKELIHOOD or (standing.networks_lead and standing.wait):
            return self._likelihood.fit(archive, rng, final=False), standing.after_round()
        regression = self._regression.fit(archive, rng, final=False)
        even = regression.evenness >= _LEAST_EVENNESS
        # On the generic statistics alone the regression searches better, being local to the data.
        if even and (standing.wait or not archive.values.size):
            return regression, replace(standing.after_round(), networks_lead=False)
        likelihood = self._likelihood.fit(archive, rng, final=False)
        networks_lead = not even or Contest.between(regression, likelihood, rng).regression_is_out(
            clearly=not standing.networks_lead, handicap=not is_long_row(archive)
        )
        return likelihood if networks_lead else regression, standing.after_contest(networks_lead)

    def decide(self, archive: Archive, standing: Standing, rng: np.random.Generator) -> Verdict:
        """The final posterior."""
        if self._regression_alone(archive):
            return by_regression(
                self._regression.fit(archive, rng, final=True), archive, self._space, rng
            )
        likelihood = self._likelihood.fit(archive, rng, final=True)
        if self._choice == LIKELIHOOD:
            return by_likelihood(likelihood, self._space, rng)
        regression: Regression | CompressedRegression = self._regression
        if standing.networks_lead:  # A regression that was behind must qualify with a quick fit.
            regression = CompressedRegression(self._space) if is_long_row(archive) else regression
            contest = Contest.between(regression.fit(archive, rng, final=False), likelihood, rng)
            if contest.regression_is_out() and not contest.regression.exact:
                return by_both(contest, self._space, rng)
        return by_both(
            Contest.between(regression.fit(archive, rng, final=True), likelihood, rng),
            self._space,
            rng,
        )

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self._space)

    def _regression_alone(self, archive: Archive) -> bool:
        return self._choice == REGRESSION or len(archive.scores) < _LEAST_FOR_NETWORKS
