"""The learners against each other, before the referee."""

from dataclasses import dataclass

import numpy as np

from lookalike.learning.learner import Fit
from lookalike.learning.likelihood.fit import NetworkFit
from lookalike.learning.referee import Ruling, judge
from lookalike.learning.regression.fit import RegressionFit

REGRESSION, LIKELIHOOD, ROWS = "regression", "likelihood", "row likelihood"
# In nats, times sqrt(d). The regression is at its best at the observed data and is judged around
# them, so it is only out of the running when it is this far behind.
_HANDICAP = 0.28
_CLEAR = 2.0  # In standard errors.
_FEW = 200  # Simulations; so few are all judged, near the data or not.


@dataclass(frozen=True)
class Contest:
    """Fits to the same simulations, and the ruling on them."""

    regression: RegressionFit | None
    networks: dict[str, NetworkFit]
    ruling: Ruling

    @classmethod
    def between(
        cls,
        regression: RegressionFit | None,
        networks: dict[str, NetworkFit],
        rng: np.random.Generator,
    ) -> "Contest":
        """On the half of the region's simulations that is nearest to the observed data."""
        narrowest = min(networks.values(), key=lambda fit: len(fit.inside))
        judged = narrowest.inside
        for fit in networks.values():
            judged = np.intersect1d(judged, fit.inside)
        fits: dict[str, Fit] = dict(networks)
        if regression is None:
            judged = rng.permutation(judged)
        else:
            nearest = np.argsort(regression.distances[judged], kind="stable")
            few = ROWS in networks and len(judged) <= _FEW
            judged = judged[nearest if few else nearest[: len(judged) // 2]]
            fits = {REGRESSION: regression, **fits}
        folds = min(fit.members for fit in networks.values())
        cost = max(fit.cost for fit in networks.values())
        return cls(regression, networks, judge(fits, judged, narrowest.tried, rng, folds, cost))

    @property
    def champion(self) -> str:
        """The network with the least loss."""
        return min(self.networks, key=lambda name: self.ruling.losses({name: 1}).mean())

    @property
    def network(self) -> NetworkFit:
        """The champion's fit."""
        return self.networks[self.champion]

    def regression_is_out(self, *, clearly: bool = True, handicap: bool = True) -> bool:
        """Whether it is behind by more than its handicap, and `clearly` beyond the noise.

        A likelihood of rows is as local as the regression, and gives it no handicap.
        """
        handicap &= self.champion != ROWS
        behind, noise = self.ruling.excess(REGRESSION, self.champion)
        allowed = handicap * _HANDICAP * np.sqrt(self.network.archive.scores.shape[1])
        return bool(behind > allowed + clearly * _CLEAR * noise)

    def regression_is_ahead(self) -> bool:
        """Whether it is clearly better than every network."""
        behind, noise = self.ruling.excess(REGRESSION, self.champion)
        return bool(behind < -_CLEAR * noise)
