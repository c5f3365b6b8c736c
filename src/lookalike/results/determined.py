"""What the data have determined and what they have not, in a sentence each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from lookalike.results.combinations import Combinations
from lookalike.results.posterior import Posterior
from lookalike.results.prior_scores import PriorScores, curved_correlations
from lookalike.support.arrays import Array

_AT_THE_PRIOR, _HALVED = 0.25, 0.4  # Distances in prior sds. Halving the sd gives the second.
_ENTANGLED = 0.3  # A change in a correlation, from the prior's.
# Variances over the prior's: that of a combination that is known, and of a term that is not.
_KNOWN, _LOOSE, _LOOSER = 0.2, 0.1, 4
_FALSE_ALARM = 0.005  # The chance that a prior which the truth came from is called at odds.
_PARTICLES_A_PARAMETER, _MAX_NAMED = 20, 8


@dataclass(frozen=True)
class Determination:
    """What is computed of a `posterior` for its notes, kept for a caller that shows more."""

    posterior: Posterior

    @cached_property
    def scores(self) -> PriorScores:
        """Of its particles."""
        return PriorScores.of(self.posterior)

    @cached_property
    def combinations(self) -> Combinations:
        """Of its parameters."""
        return Combinations.of(self.posterior, self.scores)


def determined_notes(posterior: Posterior, determination: Determination | None = None) -> list[str]:
    """Of parameters at their prior, those known only together, and priors at odds with the data."""
    if not has_enough_particles(posterior):
        return []
    determination = determination or Determination(posterior)
    scores, combinations, notes = determination.scores, determination.combinations, []
    names = np.array([repr(name) for name in combinations.names])
    if (idle := at_the_prior(scores, combinations)).any():
        where = f"{_listed(names[idle])} at {'its prior' if idle.sum() == 1 else 'their priors'}"
        notes.append(
            f"The data leave {where}, or nearly so."
            if speaks_for_the_data(posterior)
            else f"This fit leaves {where}, or nearly so, but a better fit may learn more."
        )
    ratios = combinations.ratios
    combinations = combinations.shortened(int((ratios < _KNOWN).sum()))
    terms = combinations.weights != 0
    loose = terms & (scores.variances > np.maximum(_LOOSE, _LOOSER * ratios)[:, None])
    if len(rows := np.flatnonzero((ratios < _KNOWN) & (loose.sum(axis=1) > 1))):
        formulas = _listed([combinations.formula(row) for row in rows.tolist()], _MAX_NAMED // 2)
        alone = _listed(names[loose[rows].any(axis=0)])
        notes.append(f"The data determine {formulas} far better than {alone} alone.")
    if (odd := _at_odds(scores)).any():
        places = [
            f"{name} {'above' if mean > 0 else 'below'}"
            for name, mean in zip(names[odd], scores.means[odd], strict=True)
        ]
        notes.append(
            f"The prior is at odds with the data, which put {_listed(places)} nearly all of it."
        )
    return notes


def has_enough_particles(posterior: Posterior) -> bool:
    """Whether they show how the parameters depend on each other."""
    return bool(posterior.ess >= _PARTICLES_A_PARAMETER * posterior.particles.shape[1])


def speaks_for_the_data(posterior: Posterior) -> bool:
    """Whether it is near enough to the exact posterior that what it has not learned cannot be
    learned. An ABC posterior is too wide by an unknown amount."""
    is_rough = posterior.method.endswith("_abc") or posterior.error.max() > _HALVED
    return posterior.complete and not is_rough


def at_the_prior(scores: PriorScores, combinations: Combinations) -> Array:
    """The columns (d,) whose marginal is near the prior's, and that are tied to no other."""
    width = len(combinations.names)
    ours = curved_correlations(scores.particles, scores.weights)
    changes = np.abs(ours - curved_correlations(scores.draws)).max(axis=(0, 2))
    is_tied = (changes * (1 - np.eye(width))).max(axis=1) > _ENTANGLED
    return np.asarray(
        (scores.distances < _AT_THE_PRIOR) & ~is_tied & (combinations.unexplained > 0.5)
    )


def _at_odds(scores: PriorScores) -> Array:
    """If the truth came from the prior, a score's posterior mean has the variance that its
    contraction gives (Evans and Moshonov 2006). That is kept above the noise of a fit."""
    spreads = np.sqrt(np.maximum(1 - scores.variances, 0.25))
    threshold = -scipy.special.ndtri(_FALSE_ALARM / (2 * len(spreads)))
    return np.asarray(np.abs(scores.means) > threshold * spreads)


def _listed(items: Sequence[str] | Array, most: int = _MAX_NAMED) -> str:
    shown = [*items[:most], *[f"{len(items) - most:,} more"] * (len(items) > most)]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
