"""Validating estimators by a contrastive loss, on simulations that they have not learned from.

An estimator is shown a simulation's data, with its true parameters among many others from the same
proposals. Its loss is -ln of the probability that it gives the true ones (Durkan, Murray and
Papamakarios 2020). The true likelihood has the least expected loss, and an estimator's excess is
nearly the Kullback-Leibler divergence of its posterior from the exact one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy import special

from lookalike.estimators.interface import FOLDS, MEMBERS, Fit
from lookalike.estimators.neural.fit import LearnedLikelihood
from lookalike.estimators.regression.fit import RegressionFit
from lookalike.numerics.mixtures import log_sum_exp
from lookalike.support.arrays import TINY, Array, beyond_noise

_MIN_VALIDATED, _MAX_VALIDATED = 12, 200  # Simulations of each fold.
_MAX_EVALUATIONS = 5e5  # Of a network, for each fold.
_CONTRASTS, _CONTRASTS_A_PARAMETER = 32, 24  # With few, the task would be too easy.
_MAX_CONTRASTS = 256
_MAX_LOSS = 5.0  # In nats beyond that of guessing, so that one simulation cannot decide.
_FAR_QUANTILE = 0.99
_GRID = 10  # Steps between weights of zero and one.
# The precision of the weights' prior, for each parameter. In many dimensions no simulation is near
# enough to the observed data to say how two estimators do there.
_PRIOR_PRECISION = 8
_MIN_RANK = 0.002  # Of the check of ranks.
_STANDARD_ERRORS = 2.2  # Within so many, a difference may be chance.
MEAN_DEVIATION = np.sqrt(2 / np.pi)  # The distance between normal laws, for each share of width.
_FAR_WORSE = 0.5  # In nats. So much is lost by a posterior that is 1.6 times too wide.
_MIN_WEIGHT = 0.12  # An estimator with less is not worth its cost in the pool.


@dataclass(frozen=True)
class Validation:
    """Each estimator's log-likelihoods (j, 1 + c) of the same simulations, at the true parameters
    and at the contrasts; and the same (MEMBERS, 1 + c) of the `observed` data. The `points`
    (j, 1 + c, d) are those z, and `members` (j,) say whose contrasts a simulation has."""

    simulated: dict[str, Array]
    observed: dict[str, Array]
    points: Array = field(default_factory=lambda: np.empty((0, 0, 0)))
    members: Array = field(default_factory=lambda: np.empty(0, int))

    @classmethod
    def of(
        cls, fits: Mapping[str, Fit], rng: np.random.Generator, most: int = _MAX_VALIDATED
    ) -> "Validation":
        """On simulations that lie in the region of every neural fit, of which there must be one;
        and on at `most` so many of each fold.

        With a regression, they are the half that is nearest to the observed data, since it is
        local to those. Choosing by the data leaves the loss fair.
        """
        networks = [fit for fit in fits.values() if isinstance(fit, LearnedLikelihood)]
        narrowest = min(networks, key=lambda fit: len(fit.inside))
        places = narrowest.inside
        for network in networks:
            places = np.intersect1d(places, network.inside)
        places = rng.permutation(places)
        for fit in fits.values():
            if isinstance(fit, RegressionFit):
                places = places[
                    np.argsort(fit.distances[places], kind="stable")[: len(places) // 2]
                ]
        cost = max(fit.cost for fit in networks)
        return cls.on(
            fits,
            places,
            narrowest.archive.z,
            narrowest.tried,
            rng,
            cost,
            min(fit.members for fit in networks),
            most,
        )

    @classmethod
    def on(
        cls,
        fits: Mapping[str, Fit],
        places: Array,
        z: Array,
        tried: Array,
        rng: np.random.Generator,
        cost: float = 1.0,
        members: int = MEMBERS,
        most: int = _MAX_VALIDATED,
    ) -> "Validation":
        """On the first simulations at these `places` among z (n, d) that it can afford, with
        contrasts from the z that were `tried`. One log-likelihood has this `cost`, in network
        evaluations. Every fit has at least so many `members`."""
        count = min(_CONTRASTS + _CONTRASTS_A_PARAMETER * tried.shape[1], _MAX_CONTRASTS)
        in_all = MEMBERS * max(int(_MAX_EVALUATIONS / (cost * count)), _MIN_VALIDATED)
        affordable = min(in_all // members, most)
        validating = [places[places % FOLDS == member][:affordable] for member in range(members)]
        # A simulation's own parameters must not be among its contrasts, or they would count twice.
        others = [tried[~np.isin(tried[:, 0], z[unseen, 0])] for unseen in validating]
        count = min(count, *map(len, others))
        found: dict[str, list[Array]] = {name: [] for name in fits}
        points = []
        for member, unseen in enumerate(validating):
            contrasts = rng.choice(others[member], count, replace=False)
            points.append(np.hstack([z[unseen, None], np.tile(contrasts, (len(unseen), 1, 1))]))
            for name, fit in fits.items():
                found[name].append(fit.held_out_log_likelihoods(member, unseen, contrasts))
        return cls(
            {name: np.vstack([rows[:-1] for rows in each]) for name, each in found.items()},
            {name: np.array([rows[-1] for rows in each]) for name, each in found.items()},
            np.concatenate(points),
            np.repeat(np.arange(members), list(map(len, points))),
        )

    def losses(self, weights: Mapping[str, float]) -> Array:
        """Each simulation's loss (j,) under this weighted sum of the log-likelihoods. If there is
        no simulation to validate on, the loss is that of guessing."""
        pooled = np.asarray(sum(weight * self.simulated[name] for name, weight in weights.items()))
        guessing = np.log(pooled.shape[1])
        if not len(pooled):
            return np.full(1, guessing)
        return np.asarray(np.minimum(log_sum_exp(pooled.T) - pooled[:, 0], guessing + _MAX_LOSS))

    def excess(self, name: str, other: str) -> tuple[float, float]:
        """How much more one estimator's mean loss is than the other's, and its standard error."""
        excesses = self.losses({name: 1}) - self.losses({other: 1})
        return float(excesses.mean()), float(excesses.std() / np.sqrt(len(excesses)))

    def ranking(self) -> list[str]:
        """The estimators, from the least mean loss up."""
        return sorted(self.simulated, key=lambda name: self.losses({name: 1}).mean())

    def contenders(self) -> list[str]:
        """The estimators that are not both clearly and far worse than the best."""
        best = self.ranking()[0]
        excesses = {name: self.excess(name, best) for name in self.simulated}
        return [
            name
            for name, (excess, noise) in excesses.items()
            if excess <= max(_FAR_WORSE, _STANDARD_ERRORS * noise)
        ]

    def weights(
        self, names: list[str], parameters: int, favourite: str | None = None
    ) -> dict[str, float]:
        """The named estimators' weights, in a logarithmic pool: their posterior mean, with the
        summed loss as minus the log-likelihood (Bissiri, Holmes and Walker 2016).

        Their prior is centred on the `favourite` if there is one, and otherwise on even weights,
        under which the estimators' errors partly cancel.
        """
        steps = [
            each for each in product(range(_GRID + 1), repeat=len(names)) if sum(each) == _GRID
        ]
        grid = np.array(steps) / _GRID
        centre = np.full(len(names), 1 / len(names))
        if favourite in names:
            centre = np.eye(len(names))[names.index(str(favourite))]
        log_prior = -_PRIOR_PRECISION * parameters * ((grid - centre) ** 2).sum(axis=1) / 2
        totals = [self.losses(dict(zip(names, each, strict=True))).sum() for each in grid]
        mean = special.softmax(log_prior - totals) @ grid
        mean *= mean >= _MIN_WEIGHT
        return {name: float(w / mean.sum()) for name, w in zip(names, mean, strict=True) if w}

    def miscalibration(
        self, weights: Mapping[str, float], directions: Array, rng: np.random.Generator
    ) -> Array:
        """The pool's error (k,) in sds along each of the directions (d, k), as far as the ranks of
        the true parameters show it beyond chance (Talts et al. 2018).

        Members and halves share their estimator's bias, and this check does not. It is on the half
        of the simulations whose posteriors are most like that of the observed data.
        """
        pooled, observed = (
            np.asarray(sum(weight * each[name] for name, weight in weights.items()))
            for each in (self.simulated, self.observed)
        )
        if len(pooled) < 2 * _MIN_VALIDATED:
            return np.zeros(directions.shape[1])
        theirs, ours = (special.softmax(each[:, 1:], axis=1) for each in (pooled, observed))
        near = np.argsort(-np.sqrt(theirs * ours[self.members]).sum(axis=1))[: len(pooled) // 2]
        masses, along = special.softmax(pooled[near], axis=1), self.points[near] @ directions
        ranks = (masses[..., None] * (along < along[:, :1])).sum(axis=1)
        ranks += masses[:, :1] * rng.random(ranks.shape)
        scores = special.ndtri(np.clip(ranks, _MIN_RANK, 1 - _MIN_RANK))
        noise = _STANDARD_ERRORS / np.sqrt(len(near))
        bias = beyond_noise(np.abs(scores.mean(axis=0)), noise)
        width = beyond_noise(np.abs(np.log(scores.std(axis=0))), noise / np.sqrt(2))
        return np.asarray(np.hypot(bias, MEAN_DEVIATION * np.expm1(width)))

    def disagreement(self, name: str, other: str) -> float:
        """The squared Hellinger distance between two estimators' posteriors over the contrasts,
        for the observed data, over that which one simulation in a hundred exceeds."""

        def distances(found: dict[str, Array]) -> Array:
            first, second = (special.softmax(found[each][:, 1:], axis=1) for each in (name, other))
            return np.asarray(1 - np.sqrt(first * second).sum(axis=1))

        if not len(self.simulated[name]):
            return 0.0
        usual = np.quantile(distances(self.simulated), _FAR_QUANTILE)
        return float(distances(self.observed).mean() / max(usual, TINY))
