"""Metropolis-within-Gibbs over all groups at once, in several chains.

A sweep moves every group's own parameters together, and then the shared ones in two ways (Yu and
Meng 2011): with the own values held, which mixes where the data fix those, and with their normal
scores held, which mixes where the population does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lookalike.learning.hierarchy.walks import Walks
from lookalike.learning.learner import Space
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned

CHAINS = 4
_CHEAP_REPEATS = 3  # Of the step that needs no likelihood.
_PRIOR_EVERY = 4  # Sweeps; draws of the population let a group jump between modes.

# Two halves' log-likelihoods (2, chains, groups) at points (chains, groups, d).
Likelihoods = Callable[[Array], Array]


class Population(Space, Protocol):
    """What the sweeps need of the prior beyond a learner's needs."""

    def to_scores(self, points: Array, rng: np.random.Generator) -> Array:
        """The inverse of `from_scores`."""

    def log_conditional(self, points: Array, columns: Array) -> Array:
        """The log density (n,) of the parameters in a mask of columns, given the others."""

    def allows(self, points: Array) -> Array:
        """Which points (n,) the constraint allows."""


@dataclass(frozen=True)
class Draws:
    """`scores` and `points` (sweeps, chains, groups, d), and the `gaps` (sweeps, chains, groups)
    between the two halves' log-likelihoods."""

    scores: Array
    points: Array
    gaps: Array


class Chains:
    """Each group's point has the `shared` columns too, of which the `parents` shape the others'
    priors. The chains go on from where they stand, under whatever likelihood they are given."""

    def __init__(
        self,
        space: Population,
        shared: Array,
        parents: Array,
        start: Array,
        rng: np.random.Generator,
    ) -> None:
        self._space, self._shared, self._rng = space, shared, rng
        self._scores, self._points = start, self._from_scores(start)[0]
        self._own = Walks(start.shape[1], int((~shared).sum()))
        moves = {
            (True, False): shared & ~space.influential,
            (True, True): shared & space.influential,
            (False, True): parents,
        }
        self._moves = [
            (*kind, own, Walks(1, int(own.sum()))) for kind, own in moves.items() if own.any()
        ]

    def run(self, likelihoods: Likelihoods, tuning: int, kept: int) -> Draws:
        """So many sweeps that tune the steps, and then so many that are kept."""
        self._likelihoods, self._halves = likelihoods, likelihoods(self._points)
        found = []
        for sweep in range(tuning + kept):
            end_if_abandoned()
            if not self._shared.all():
                self._move_own(tune=sweep < tuning, from_prior=False)
                if sweep % _PRIOR_EVERY == 0:
                    self._move_own(tune=False, from_prior=True)
            for centred, matters, columns, walks in self._moves:
                for _ in range(1 if matters else _CHEAP_REPEATS):
                    accepted = self._move_shared(columns, walks, centred=centred, matters=matters)
                    if sweep < tuning:
                        walks.tune(self._scores[:, :1, columns], accepted[:, None])
                if centred and not self._shared.all():
                    scores = self._space.to_scores(self._flat(self._points), self._rng).reshape(
                        self._scores.shape
                    )
                    self._scores = np.where(self._shared | np.isnan(scores), self._scores, scores)
            if sweep >= tuning:
                found.append(
                    (
                        self._scores.astype(np.float32),
                        self._points,
                        self._halves[0] - self._halves[1],
                    )
                )
        return Draws(*map(np.array, zip(*found, strict=True)))

    def _move_own(self, *, tune: bool, from_prior: bool) -> None:
        own, scores = ~self._shared, self._scores.copy()
        if from_prior:
            scores[..., own] = self._rng.standard_normal(scores[..., own].shape)
        else:
            scores[..., own] += self._own.steps(len(scores), self._rng)
        points, allowed = self._from_scores(scores)
        halves = self._likelihoods(points)
        gains = (halves - self._halves).mean(axis=0)
        gains += 0 if from_prior else (self._scores**2 - scores**2).sum(axis=2) / 2
        accepted = allowed & (gains > -self._rng.exponential(size=gains.shape))
        self._accept(accepted, scores, points, halves)
        if tune:
            self._own.tune(self._scores[..., own], accepted)

    def _move_shared(self, columns: Array, walks: Walks, *, centred: bool, matters: bool) -> Array:
        """Which chains (chains,) moved. If the move `matters`, it changes the likelihood."""
        scores, own = self._scores.copy(), ~self._shared
        scores[..., columns] += walks.steps(len(scores), self._rng)
        gains = (self._scores[:, 0] ** 2 - scores[:, 0] ** 2).sum(axis=1) / 2
        if centred:
            points = np.where(own, self._points, self._from_scores(scores[:, :1])[0])
            allowed = self._space.allows(self._flat(points)).reshape(scores.shape[:2])
            if own.any():
                both = self._space.log_conditional(
                    self._flat(np.array([points, self._points])), own
                )
                new, old = np.maximum(both, -1e30).reshape(2, *scores.shape[:2]).sum(axis=2)
                gains += new - old
        else:
            points, allowed = self._from_scores(scores)
        halves = self._likelihoods(points) if matters else self._halves
        gains += (halves - self._halves).mean(axis=0).sum(axis=1)
        accepted = allowed.all(axis=1) & (gains > -self._rng.exponential(size=len(gains)))
        self._accept(accepted[:, None], scores, points, halves)
        return np.asarray(accepted)

    def _accept(self, accepted: Array, scores: Array, points: Array, halves: Array) -> None:
        self._scores = np.where(accepted[..., None], scores, self._scores)
        self._points = np.where(accepted[..., None], points, self._points)
        self._halves = np.where(accepted, halves, self._halves)

    def _from_scores(self, scores: Array) -> tuple[Array, Array]:
        points, allowed = self._space.from_scores(self._flat(scores))
        return points.reshape(scores.shape), allowed.reshape(scores.shape[:2])

    @staticmethod
    def _flat(values: Array) -> Array:
        return values.reshape(-1, values.shape[-1])
