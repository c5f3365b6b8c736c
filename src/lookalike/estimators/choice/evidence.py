"""From the classifier's odds to the models' evidences.

Model m is simulated from a density q_m near its posterior, as often as every other. Then

    evidence_m  is proportional to  odds_m / E[q_m / prior_m],  the mean being over m's posterior.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lookalike.estimators.choice.odds import Odds
from lookalike.estimators.interface import Space
from lookalike.numerics.mixtures import GaussianMixture
from lookalike.numerics.smc import Particles, log_normal
from lookalike.support.arrays import Array, einsum

_WIDENING = 0.5  # Over sqrt(d). A wider q overlaps more with the other models' data.
_ALLOWED_WANTED, _BATCH, _MAX_BATCHES = 20_000, 40_000, 25  # To measure what a constraint allows.
_SENSITIVITY = 0.5  # Of ln E[q / prior] to the posterior's error, in nats an sd.
_MARGIN = 1.5  # Odds are resolved up to the number of simulations over e to this power.
_EXTRAPOLATION_ERROR = 0.1  # For each nat beyond that.
_DECISIVE = 6.0  # A log Bayes factor that is beyond the resolution and this is given as a bound.
_FITS = 0.05  # A p-value.
_DRAWS = 600


@dataclass(frozen=True)
class Design:
    """Where one model is simulated, in normal space; there is no `density` without parameters.

    `log_focus` is ln E[q / prior], with its `error`. `information` is the Kullback-Leibler
    divergence of the posterior from the prior, and `determined` how many parameters the data fix.
    """

    density: GaussianMixture | None = None
    log_focus: float = 0.0
    error: float = 0.0
    information: float = 0.0
    determined: float = 0.0

    @classmethod
    def around(cls, z: Array, error: Array, space: Space, rng: np.random.Generator) -> "Design":
        """For a posterior of equally weighted z (n, d), with each parameter's error."""
        width, own = z.shape[1], Particles.even(z).mixture(rng)
        density = own.widened(1 + _WIDENING / np.sqrt(width))
        log_prior = log_prior_of(z, space, rng)
        log_ratios = density.log_density(z) - log_allowed(density, space, rng) - log_prior
        variances = np.linalg.eigvalsh(
            einsum("k,kij,klj->il", own.shares, own.factors, own.factors)
        )
        return cls(
            density,
            float(special.logsumexp(log_ratios) - np.log(len(z))),
            _SENSITIVITY * float(np.linalg.norm(np.nan_to_num(error))),
            max(float(np.mean(own.log_density(z) - log_prior)), 0.0),
            float(np.maximum(1 - variances, 0).sum()),
        )


@dataclass(frozen=True)
class Evidences:
    """For k models: `probabilities` and their `errors`, and the `log_factors` by which the model
    with the most evidence is ahead, with their `factor_errors`. Some are only `bounds`."""

    probabilities: Array
    errors: Array
    log_factors: Array
    factor_errors: Array
    bounds: Array

    @classmethod
    def of(
        cls, odds: Odds, designs: list[Design], priors: Array, each: int, rng: np.random.Generator
    ) -> "Evidences":
        """Given the models' prior probabilities, and how many simulations `each` had."""
        resolution, focus = np.log(each) - _MARGIN, np.array([d.log_focus for d in designs])
        log_odds = odds.log_odds - odds.log_odds.max()
        # A classifier knows nothing of data that one model never gives, and may guess either way.
        if (fitting := odds.p_values > _FITS).any():
            ceilings = log_odds[fitting].max() + np.log(np.maximum(odds.p_values, 1 / each) / _FITS)
            ceilings -= odds.remoteness
            log_odds = np.where(odds.p_values * each <= 2, np.minimum(log_odds, ceilings), log_odds)
        best = int(np.argmax(log_odds - focus))
        log_factors = (log_odds - focus)[best] - (log_odds - focus)
        beyond = np.maximum(np.abs(log_odds - log_odds[best]) - resolution, 0)
        own = np.hypot([d.error for d in designs], _EXTRAPOLATION_ERROR * beyond)
        scatter = (odds.halves - odds.log_odds)[rng.integers(len(odds.halves), size=_DRAWS)]
        noise = scatter * rng.choice([-1, 1], (_DRAWS, 1)) + own * rng.standard_normal(
            scatter.shape
        )
        factor_errors = (noise - noise[:, [best]]).std(axis=0)
        bounds = (beyond > 0) & (log_factors > _DECISIVE)
        sure = np.clip(
            log_factors - 2 * factor_errors, 0, np.maximum(log_factors - beyond, _DECISIVE)
        )
        least = np.where(bounds, np.maximum(sure, log_factors - beyond), log_factors)
        with np.errstate(divide="ignore"):
            log_priors = np.log(priors)
        probabilities = special.softmax(log_priors - log_factors)
        draws = special.softmax(log_priors - least + noise * ~bounds, axis=1)
        errors, log_factors = np.sqrt(((draws - probabilities) ** 2).mean(axis=0)), least
        return cls(
            probabilities, errors, log_factors, np.where(bounds, np.nan, factor_errors), bounds
        )


def log_prior_of(z: Array, space: Space, rng: np.random.Generator) -> Array:
    """The normalised log density (n,) of the prior, within its constraint."""
    width = z.shape[1]
    allowed = log_allowed(GaussianMixture.standard(width), space, rng)
    return np.asarray(log_normal(z) - width * np.log(2 * np.pi) / 2 - allowed)


def log_allowed(density: GaussianMixture, space: Space, rng: np.random.Generator) -> float:
    """ln of the share that the constraint allows."""
    found = tried = 0
    while not space.independent and found < _ALLOWED_WANTED and tried < _MAX_BATCHES * _BATCH:
        found, tried = (
            found + space.from_normal(density.sample(_BATCH, rng))[1].sum(),
            tried + _BATCH,
        )
    return float(np.log(max(found, 1) / max(tried, 1)))
