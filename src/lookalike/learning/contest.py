"""The regression against the likelihood, before the referee."""

from dataclasses import dataclass

import numpy as np

from lookalike.learning.learner import Fit
from lookalike.learning.likelihood.learner import LikelihoodFit
from lookalike.learning.referee import Ruling, judge
from lookalike.learning.regression.fit import RegressionFit

REGRESSION, LIKELIHOOD = "regression", "likelihood"
# In nats, times sqrt(d). The regression is at its best at the observed data and is judged around
# them, so it is only out of the running when it is this far behind.
_HANDICAP = 0.28
_CLEAR = 2.0  # In standard errors.


@dataclass(frozen=True)
class Contest:
    """Both fits to the same simulations, and the ruling on them."""

    regression: RegressionFit
    likelihood: LikelihoodFit
    ruling: Ruling

    @classmethod
    def between(
        cls, regression: RegressionFit, likelihood: LikelihoodFit, rng: np.random.Generator
    ) -> "Contest":
        """On the half of the region's simulations that is nearest to the observed data."""
        inside = likelihood.density.inside
        nearest = inside[
            np.argsort(regression.distances[inside], kind="stable")[: len(inside) // 2]
        ]
        fits: dict[str, Fit] = {REGRESSION: regression, LIKELIHOOD: likelihood}
        return cls(regression, likelihood, judge(fits, nearest, likelihood.tried, rng))

    def regression_is_out(self, *, clearly: bool = True, handicap: bool = True) -> bool:
        """Whether it is behind by more than its handicap, and `clearly` beyond the noise."""
        behind, noise = self.ruling.excess(REGRESSION, LIKELIHOOD)
        allowed = handicap * _HANDICAP * np.sqrt(self.likelihood.archive.scores.shape[1])
        return bool(behind > allowed + clearly * _CLEAR * noise)
