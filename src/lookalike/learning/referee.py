"""Judging learners by classification, on simulations that they have not fitted to.

A learner is shown a simulation's data, with its true parameters among many others from the same
proposals. Its loss is -ln of the probability that it gives the true ones. The true likelihood has
the least expected loss, and a learner's excess is nearly the Kullback-Leibler divergence of its
posterior from the exact one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lookalike.learning.learner import FOLDS, HELD_OUT_FOLDS, Fit
from lookalike.learning.sampling.gaussians import log_sum_exp
from lookalike.support.arrays import TINY, Array

_MOST_JUDGED = 400  # Simulations of each fold.
_CONTRASTS, _CONTRASTS_A_PARAMETER, _MOST_CONTRASTS = 32, 24, 512  # With few, the task is too easy.
_WORST_LOSS = 5.0  # Beyond that of guessing; one simulation must not decide.
_FAR_QUANTILE = 0.99
_SHARES = np.linspace(0, 1, 11)
# The prior's pull to even weights, for each parameter. Two learners' errors partly cancel, and in
# many dimensions no simulation is near enough to the data to say how the two do there.
_EVEN_PULL = 8
_LEAST_WEIGHT = 0.12  # A learner with less is not worth its cost in the blend.


@dataclass(frozen=True)
class Ruling:
    """Each learner's log-likelihoods (j, 1 + c) of the same simulations, the true ones first.

    `discord` is above one if the first and the last learner disagree on the observed data more
    than on nearly all of those simulations.
    """

    log_likelihoods: dict[str, Array]
    discord: float

    def losses(self, weights: Mapping[str, float]) -> Array:
        """Each simulation's loss (j,), under this weighted sum of the log-likelihoods."""
        blend = np.asarray(
            sum(weight * self.log_likelihoods[name] for name, weight in weights.items())
        )
        return np.asarray(
            np.minimum(log_sum_exp(blend.T) - blend[:, 0], np.log(blend.shape[1]) + _WORST_LOSS)
        )

    def excess(self, learner: str, other: str) -> tuple[float, float]:
        """How much more one learner's mean loss is than the other's, and its standard error."""
        excesses = self.losses({learner: 1}) - self.losses({other: 1})
        return float(excesses.mean()), float(excesses.std() / np.sqrt(len(excesses)))

    def blend(self, learners: Sequence[str], parameters: int) -> dict[str, float]:
        """Weights for one or two learners: their posterior mean in a logistic regression."""
        weights = {learners[0]: 1.0}
        if len(learners) == 2:
            first, second = learners
            totals = [self.losses({first: share, second: 1 - share}).sum() for share in _SHARES]
            share = float(
                special.softmax(-_EVEN_PULL * parameters * (_SHARES - 0.5) ** 2 - totals) @ _SHARES
            )
            share = round(share) if min(share, 1 - share) < _LEAST_WEIGHT else share
            weights = {name: float(w) for name, w in ((first, share), (second, 1 - share)) if w}
        return weights


def judge(
    fits: Mapping[str, Fit], simulations: Array, tried: Array, rng: np.random.Generator
) -> Ruling:
    """Judge on the held-out ones among these simulations, which are in the order of preference.

    They may have been chosen by their data, and by the region that holds the parameters `tried`
    (n, d): those of all simulations there, failed or not.
    """
    count = min(_CONTRASTS + _CONTRASTS_A_PARAMETER * tried.shape[1], _MOST_CONTRASTS, len(tried))
    found: dict[str, list[Array]] = {name: [] for name in fits}
    divergences = []
    for fold in range(HELD_OUT_FOLDS):
        judged = simulations[simulations % FOLDS == fold][:_MOST_JUDGED]
        contrasts, choices = rng.choice(tried, count, replace=False), []
        for name, fit in fits.items():
            rows = fit.held_out_log_likelihoods(fold, judged, contrasts)
            found[name].append(rows[:-1])
            choices.append(special.softmax(rows[:, 1:], axis=1))
        divergences.append(
            1 - np.sqrt(choices[0] * choices[-1]).sum(axis=1)
        )  # Hellinger's, squared.
    usual = np.quantile(np.concatenate([each[:-1] for each in divergences]), _FAR_QUANTILE)
    discord = np.mean([each[-1] for each in divergences]) / max(usual, TINY)
    return Ruling({name: np.vstack(parts) for name, parts in found.items()}, float(discord))
