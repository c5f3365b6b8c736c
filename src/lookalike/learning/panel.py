"""The learners together: which of them guides a round, and which have a say in the result."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.contest import LIKELIHOOD, REGRESSION, ROWS, Contest
from lookalike.learning.learner import Fit, Space
from lookalike.learning.likelihood.compressed import CompressedRegression
from lookalike.learning.likelihood.fit import NetworkFit
from lookalike.learning.likelihood.learner import Likelihood
from lookalike.learning.likelihood.outputs import is_long_row
from lookalike.learning.regression.fit import RegressionFit
from lookalike.learning.regression.learner import Regression
from lookalike.learning.rows.learner import RowLikelihood
from lookalike.learning.verdict import Verdict, by_contest, by_regression, by_smoothing

AUTO = "auto"
MOST_PARAMETERS = 50  # For the likelihood; beyond this it is untested, and its sampler is slow.
_MOST_FOR_REGRESSION = 15  # Parameters, in "auto"; its cost grows with their sixth power.
_LEAST_EVENNESS = 0.2  # With less, the regression's proposals lag behind the posterior.
LEAST_FOR_NETWORKS = 48  # Simulations; a half of them then still has some in each fold.
_SCARCE = 500  # Simulations; with fewer, the regression cannot tell its statistics apart.
AMPLE = 4000  # From so many, the regression may be enough.
# In posterior sds; below it the networks would not be measurably better. For one column and one or
# two parameters the statistics lose next to nothing, and the halves overstate the error.
_ENOUGH_ERROR, _ENOUGH_IF_PLAIN = 0.04, 0.1
_OVERCONFIDENT = 1.5  # A product of rows that needs more tempering has lost information.
_PAUSE_GROWTH = 3
_LEADERS = (REGRESSION, LIKELIHOOD, ROWS)  # Their places are stored.


@dataclass(frozen=True)
class Standing:
    """Who guides the rounds, by its `place`, and how many more pass before the others are tried
    again. Each time that the leader is confirmed, the `pause` grows."""

    place: int = 0
    wait: int = 0
    pause: int = 0

    @property
    def leader(self) -> str:
        """Its name."""
        return _LEADERS[self.place]

    def after_contest(self, leader: str) -> "Standing":
        """The standing once all have been judged."""
        confirmed = leader == self.leader
        pause = max(_PAUSE_GROWTH * self.pause, 1) if confirmed else int(leader != REGRESSION)
        return Standing(_LEADERS.index(leader), pause, pause)

    def after_round(self, leader: str) -> "Standing":
        """The standing after a round with no contest."""
        return replace(self, place=_LEADERS.index(leader), wait=max(self.wait - 1, 0))


class Panel:
    """The learners that the user's choice allows for this prior. From `ample` simulations on, the
    regression may be enough."""

    def __init__(self, choice: str, space: Space, ample: int = AMPLE) -> None:
        self._ample = ample
        self._space, self._regression = space, Regression(space)
        # The regression moves its particles along a line, which labels do not lie on.
        unfit = len(space.integers) > _MOST_FOR_REGRESSION or space.categories.any()
        self._choice = LIKELIHOOD if choice == AUTO and unfit else choice

    def guide(
        self, archive: Archive, standing: Standing, rng: np.random.Generator
    ) -> tuple[Fit, Standing]:
        """A quick fit by the best learner so far."""
        if self._regression_alone(archive):
            return self._regression.fit(archive, rng, final=False), standing
        names, leader = _networks_for(archive), standing.leader
        if leader in names and standing.wait:
            return self._networks[leader].fit(archive, rng, final=False), standing.after_round(
                leader
            )
        regression, scarce = None, len(archive.scores) < _SCARCE
        if self._choice != LIKELIHOOD:
            regression = self._regression.fit(archive, rng, final=False)
            even = regression.evenness >= _LEAST_EVENNESS
            # On the generic statistics alone the regression searches better, being local to the
            # data. It does not see a row of values or a series whole.
            sees_all = not (archive.values.size or (ROWS in names and any(archive.rows.serial)))
            if even and (standing.wait or (sees_all and not (scarce and ROWS in names))):
                return regression, standing.after_round(REGRESSION)
            regression = regression if even else None
        fits: dict[str, NetworkFit] = {
            name: self._networks[name].fit(archive, rng, final=False) for name in names
        }
        if regression is None and len(fits) == 1:
            return fits[names[0]], standing.after_contest(names[0])
        contest = Contest.between(regression, fits, rng)
        if regression is None or (
            not contest.regression_is_ahead()
            if contest.champion == ROWS
            else contest.regression_is_out(
                clearly=leader == REGRESSION, handicap=not is_long_row(archive)
            )
        ):
            return contest.network, standing.after_contest(contest.champion)
        return regression, standing.after_contest(REGRESSION)

    def decide(self, archive: Archive, standing: Standing, rng: np.random.Generator) -> Verdict:
        """The final posterior."""
        space = self._space
        if self._regression_alone(archive):
            return by_regression(
                self._regression.fit(archive, rng, final=True), archive, space, rng
            )
        if self._choice == LIKELIHOOD:
            return by_contest(Contest.between(None, self._final(archive, rng), rng), space, rng)
        if standing.leader == REGRESSION:
            regression = self._regression.fit(archive, rng, final=True)
            if (
                _may_be_enough(archive)
                # It blurs an integer onto its neighbours, and its halves do so alike.
                and (regression.exact or not space.integers.any())
                and len(archive.scores) >= self._ample
                and regression.evenness >= _LEAST_EVENNESS
            ):
                conclude = by_regression if regression.exact else by_smoothing
                verdict = conclude(regression, archive, space, rng)
                if regression.exact or verdict.error.max() <= _enough(archive, regression):
                    return verdict
            return by_contest(
                Contest.between(regression, self._final(archive, rng), rng), space, rng
            )
        # A regression that was behind must qualify with a quick fit.
        networks = self._final(archive, rng)
        learner = CompressedRegression(space) if is_long_row(archive) else self._regression
        quick = learner.fit(archive, rng, final=False)
        contest = Contest.between(quick, networks, rng)
        if quick.exact or not contest.regression_is_out():
            contest = Contest.between(learner.fit(archive, rng, final=True), networks, rng)
        return by_contest(contest, space, rng)

    def _final(self, archive: Archive, rng: np.random.Generator) -> dict[str, NetworkFit]:
        """The whole data set's likelihood also stands in where the rows' may fall short."""
        names, fits = _networks_for(archive), dict[str, NetworkFit]()
        if ROWS in names:
            fits[ROWS] = rows = self._rows.fit(archive, rng, final=True)
            if rows.density.overconfidence > _OVERCONFIDENT or not archive.rows.whole:
                names = [*names, LIKELIHOOD]
        if LIKELIHOOD in names:
            fits[LIKELIHOOD] = self._networks[LIKELIHOOD].fit(archive, rng, final=True)
        return fits

    @cached_property
    def _rows(self) -> RowLikelihood:
        return RowLikelihood(self._space)

    @cached_property
    def _networks(self) -> dict[str, Likelihood | RowLikelihood]:
        return {LIKELIHOOD: Likelihood(self._space), ROWS: self._rows}

    def _regression_alone(self, archive: Archive) -> bool:
        return self._choice == REGRESSION or len(archive.scores) < LEAST_FOR_NETWORKS


def _networks_for(archive: Archive) -> list[str]:
    if not RowLikelihood.applies(archive):
        return [LIKELIHOOD]
    return [LIKELIHOOD, ROWS] if archive.values.size else [ROWS]


def _may_be_enough(archive: Archive) -> bool:
    """The generic statistics lose little of independent rows with few columns."""
    shapes = archive.rows.shapes
    plain = len(shapes) and not shapes[:, 3].any() and not archive.values.size
    return bool(plain)


def _enough(archive: Archive, fit: RegressionFit) -> float:
    columns = archive.rows.shapes[:-1, 2].sum()
    plain = columns == 1 and archive.scores.shape[1] <= 2 and len(fit.telling_modes) == 1
    scarcity = np.sqrt(max(AMPLE / len(archive.scores), 1))
    return float(scarcity * (_ENOUGH_IF_PLAIN if plain else _ENOUGH_ERROR))
