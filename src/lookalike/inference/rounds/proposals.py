"""Drawing parameters from a proposal, within the prior's constraint."""

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.estimators.proposal import Proposal
from lookalike.model.prior import Prior
from lookalike.numerics.mixtures import GaussianMixture
from lookalike.numerics.smc import Particles, Start
from lookalike.results.posterior import Posterior
from lookalike.support.arrays import Array

_MIN_COUNTED = 2000  # Allowed draws, so that their share is known to about 2%.
_HOPELESS_TRIES = 1e5  # For each allowed draw.
_LARGEST_BATCH = 200_000  # This bounds the memory.
_WIDENING, _MAX_ERROR = 0.7, 3  # Of a posterior in one dimension, and the error that adds to it.
_PROBES = 4096
_RUNS_A_PAIR = 12
_OPENING_WIDENING, _PRIOR_SHARE = 0.9, 0.1  # Of a first round near an earlier posterior.


def draw_allowed(
    proposal: Start, prior: Prior, count: int, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """z and parameters (count, d) that the constraint allows, and the share that it does."""
    z, points, found, tried = [], [], 0, 0
    needed = count if prior.constraint is None else max(count, _MIN_COUNTED)
    while found < needed:
        if tried > _HOPELESS_TRIES * (found + 10):
            raise InputError(
                "The constraint allows almost nothing. Narrow the priors to its region."
            )
        draws = proposal.sample(min(max(needed - found, tried), _LARGEST_BATCH), rng)
        values, allowed = prior.from_normal(draws)
        z.append(draws[allowed])
        points.append(values[allowed])
        found, tried = found + int(allowed.sum()), tried + len(draws)
    return np.vstack(z)[:count], np.vstack(points)[:count], found / tried


def with_replicates(points: Array) -> Array:
    """With a few of the rows repeated in place of the next. Such pairs tell a simulator's noise
    from an emulator's lack of fit."""
    rows = np.arange(len(points))
    return np.asarray(points[rows - (rows % _RUNS_A_PAIR == 1)])


def next_points(
    posterior: Particles, error: float, prior: Prior, count: int, rng: np.random.Generator
) -> Array:
    """For `Posterior.propose`: draws of the posterior, widened, and more so if it is unsure."""
    widening = _WIDENING * np.hypot(1, min(error, _MAX_ERROR)) / posterior.points.shape[1] ** 0.25
    mixture = posterior.mixture(rng).widened(1 + widening)
    return draw_allowed(Proposal.of(mixture), prior, count, rng)[1]


def proposal_near(earlier: Posterior, prior: Prior, rng: np.random.Generator) -> Proposal | None:
    """Around an earlier posterior, with a share of the prior in case the new one lies elsewhere.
    None if the prior rules most of it out. Parameters that it lacks follow their priors."""
    points, draws = prior.sample(_PROBES, rng), earlier.sample(_PROBES, rng=rng)
    for at, name in enumerate(prior.names):
        if name in draws and not prior.parameters.owners[at].labels:
            points[:, at] = pd.to_numeric(draws[name].astype(object), errors="coerce")
    z = prior.to_normal(points, rng)
    z = z[np.isfinite(z).all(axis=1)]
    if len(z) < _PRIOR_SHARE * _PROBES:
        return None
    width = z.shape[1]
    near = Particles.even(z).mixture(rng).widened(1 + _OPENING_WIDENING / width**0.25)
    return Proposal.of(
        GaussianMixture(
            np.append(near.shares * (1 - _PRIOR_SHARE), _PRIOR_SHARE),
            np.vstack([near.means, np.zeros(width)]),
            np.vstack([near.factors, np.eye(width)[None]]),
        )
    )


def constraint_probe(prior: Prior, last: Proposal) -> dict[str, Array]:
    """What the constraint allows in the `last` proposal, where the prior's digest hardly looks."""
    if prior.constraint is None:
        return {}
    z = last.sample(_PROBES, np.random.default_rng(0))
    return {"constraint_probe": prior.from_normal(z)[1]}
