"""Judging learners by classification, on simulations that they have not fitted to.

A learner is shown a simulation's data, with its true parameters among many others from the same
proposals. Its loss is -ln of the probability that it gives the true ones. The true likelihood has
the least expected loss, and a learner's excess is nearly the Kullback-Leibler divergence of its
posterior from the exact one.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from lookalike.learning.learner import FOLDS, HELD_OUT_FOLDS, Fit
from lookalike.learning.sampling.gaussians import log_sum_exp
from lookalike.support.arrays import TINY, Array

_MOST_JUDGED, _LEAST_JUDGED = 400, 12  # Simulations of each fold.
_PASSES = 1.5e6  # Of a network, that judging one fold may take.
_CONTRASTS, _CONTRASTS_A_PARAMETER, _MOST_CONTRASTS = 32, 24, 512  # With few, the task is too easy.
_WORST_LOSS = 5.0  # Beyond that of guessing; one simulation must not decide.
_FAR_QUANTILE = 0.99
_SHARES = np.linspace(0, 1, 11)
# The prior's pull on the weights, for each parameter: in many dimensions no simulation is near
# enough to the data to say how two learners do there.
_PULL = 8
_LEAST_WEIGHT = 0.12  # A learner with less is not worth its cost in the blend.


@dataclass(frozen=True)
class Ruling:
    """Each learner's log-likelihoods (j, 1 + c) of the same simulations, the true ones first, and
    its log-likelihoods (folds, 1 + c) of the `observed` data."""

    log_likelihoods: dict[str, Array]
    observed: dict[str, Array]

    def discord(self, learner: str, other: str) -> float:
        """Above one if the two disagree on the observed data more than on nearly all simulations,
        by the squared Hellinger distance between their choices among the contrasts."""

        def divergences(found: dict[str, Array]) -> Array:
            first, second = (special.softmax(found[n][:, 1:], axis=1) for n in (learner, other))
            return np.asarray(1 - np.sqrt(first * second).sum(axis=1))

        if not len(self.log_likelihoods[learner]):
            return 0.0
        usual = np.quantile(divergences(self.log_likelihoods), _FAR_QUANTILE)
        return float(divergences(self.observed).mean() / max(usual, TINY))

    def losses(self, weights: Mapping[str, float]) -> Array:
        """Each simulation's loss (j,), under this weighted sum of the log-likelihoods. Where the
        learners share no simulation to be judged on, they tie."""
        blend = np.asarray(
            sum(weight * self.log_likelihoods[name] for name, weight in weights.items())
        )
        if not len(blend):
            return np.full(1, np.log(blend.shape[1]))
        return np.asarray(
            np.minimum(log_sum_exp(blend.T) - blend[:, 0], np.log(blend.shape[1]) + _WORST_LOSS)
        )

    def excess(self, learner: str, other: str) -> tuple[float, float]:
        """How much more one learner's mean loss is than the other's, and its standard error."""
        excesses = self.losses({learner: 1}) - self.losses({other: 1})
        return float(excesses.mean()), float(excesses.std() / np.sqrt(len(excesses)))

    def blend(self, first: str, second: str, parameters: int, centre: float) -> dict[str, float]:
        """Weights for two learners: their posterior mean in a logistic regression, whose prior
        gives the first about the share `centre`."""
        totals = [self.losses({first: share, second: 1 - share}).sum() for share in _SHARES]
        log_prior = -_PULL * parameters * (_SHARES - centre) ** 2
        share = float(special.softmax(log_prior - totals) @ _SHARES)
        share = round(share) if min(share, 1 - share) < _LEAST_WEIGHT else share
        return {name: float(w) for name, w in ((first, share), (second, 1 - share)) if w}


def judge(
    fits: Mapping[str, Fit],
    simulations: Array,
    tried: Array,
    rng: np.random.Generator,
    folds: int = HELD_OUT_FOLDS,
    cost: float = 1.0,
) -> Ruling:
    """Judge on the held-out ones among these simulations, which are in the order of preference.

    They may have been chosen by their data, and by the region that holds the parameters `tried`
    (n, d): those of all simulations there, failed or not. One log-likelihood takes `cost`
    passes of a network.
    """
    count = min(_CONTRASTS + _CONTRASTS_A_PARAMETER * tried.shape[1], _MOST_CONTRASTS, len(tried))
    most = int(np.clip(_PASSES / (cost * count), _LEAST_JUDGED, _MOST_JUDGED))
    found: dict[str, list[Array]] = {name: [] for name in fits}
    for fold in range(folds):
        judged = simulations[simulations % FOLDS == fold][:most]
        contrasts = rng.choice(tried, count, replace=False)
        for name, fit in fits.items():
            found[name].append(fit.held_out_log_likelihoods(fold, judged, contrasts))
    return Ruling(
        {name: np.vstack([rows[:-1] for rows in parts]) for name, parts in found.items()},
        {name: np.array([rows[-1] for rows in parts]) for name, parts in found.items()},
    )
