"""Drawing a round's points from its proposal."""

import numpy as np

from lookalike.errors import InputError
from lookalike.learning.sampling.smc import Start
from lookalike.model.prior import Prior
from lookalike.support.arrays import Array

_LEAST_COUNTED = 2000  # Allowed draws, so that their share is known to about 2%.
_HOPELESS_TRIES = 1e5  # For each allowed draw.
_LARGEST_BATCH = 200_000  # This bounds the memory.


def draw_allowed(
    proposal: Start, prior: Prior, count: int, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Scores and points (count, d) that the constraint allows, and the share that it does."""
    scores, points, found, tried = [], [], 0, 0
    needed = count if prior.constraint is None else max(count, _LEAST_COUNTED)
    while found < needed:
        if tried > _HOPELESS_TRIES * (found + 10):
            raise InputError(
                "The constraint allows almost nothing. Narrow the priors to its region."
            )
        draws = proposal.sample(min(max(needed - found, tried), _LARGEST_BATCH), rng)
        values, allowed = prior.from_scores(draws)
        scores.append(draws[allowed])
        points.append(values[allowed])
        found, tried = found + int(allowed.sum()), tried + len(draws)
    return np.vstack(scores)[:count], np.vstack(points)[:count], found / tried
