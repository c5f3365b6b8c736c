"""Moving each run's hidden values to where the observed data would have put them.

    score = Phi^-1(F(h | theta, x)),    h* = F^-1(Phi(score) | theta, observed)

F is the learned law of one cell, from a network that has not seen the run. For a normal law this is
the adjustment of Blum and François (2010), and Matheron's rule. A run's scores are kept together,
so a draw is a whole trajectory. What regressions on the data still predict of a score is
exchanged too (`exchange`).
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal, special

from lookalike.estimators.hidden.channels import Channel
from lookalike.estimators.hidden.error import local_bias, members_gap
from lookalike.estimators.hidden.exchange import exchanged
from lookalike.estimators.hidden.law import Inputs, Law, Target
from lookalike.estimators.hidden.mixtures import chances_below, moments, quantiles
from lookalike.estimators.hidden.overview import Overview
from lookalike.estimators.hidden.runs import MEMBERS, Lending
from lookalike.support.arrays import TINY, Array
from lookalike.support.cancellation import end_if_abandoned

_MAX_SCORE = 5.0
_CELLS_AT_ONCE = 50_000
_MAX_CHECKED_DRAWS, _MAX_CHECKED_PLACES = 200, 200


@dataclass(frozen=True)
class Moved:
    """The draws' `values` (m, k) at a target's hidden places, and their `errors` (k,) in sds."""

    values: Array
    errors: Array


def moved(
    target: Target,
    channels: list[Channel],
    overview: Overview,
    lending: Lending,
    effort: float,
    rng: np.random.Generator,
) -> Moved:
    """Learn the target's law with so much of the whole `effort`, and move the donors by it."""
    inputs, places = Inputs(target, channels, overview, lending), np.flatnonzero(target.hidden)
    offsets, is_fixed = target.offsets[1][:, places], inputs.is_fixed[places]
    mapped, errors = np.empty((len(lending.donors), len(places))), np.zeros(len(places))
    mapped[:, is_fixed] = inputs.exact[:, np.isin(np.flatnonzero(inputs.is_fixed), places)]
    if not is_fixed.all():
        law = Law(target, inputs, lending, effort, rng)
        transport = _Transport(target, inputs, law, lending, places[~is_fixed])
        mapped[:, ~is_fixed], errors[~is_fixed] = transport.run(overview, rng)
    return Moved(target.scale.inverse(mapped + offsets), errors)


class _Transport:
    """Of a target's values at these `places`."""

    def __init__(
        self, target: Target, inputs: Inputs, law: Law, lending: Lending, places: Array
    ) -> None:
        self._target, self._inputs, self._law = target, inputs, law
        self._lending, self._places = lending, places

    def run(self, overview: Overview, rng: np.random.Generator) -> tuple[Array, Array]:
        """The draws' g(h) - offset (m, k), and each place's error (k,)."""
        lending, places, donors = self._lending, self._places, self._lending.donors
        below, above, run_means = self._chances(
            np.arange(len(lending.folds)), lending.folds, places
        )
        shares = self._shares(below, above, rng)
        scores = _scores(below, above, shares)
        scores[self._target.undefined[:, places]] = 0
        index = np.unravel_index(places, self._target.hidden.shape)
        mending = exchanged(scores, index, self._inputs.neighbours, overview, lending)
        draws = np.arange(len(donors))
        values, means = self._values(draws, lending.folds[donors], places, scores[donors] + mending)

        some = slice(None, None, len(places) // _MAX_CHECKED_PLACES + 1)
        draws, others = draws[:_MAX_CHECKED_DRAWS], (lending.folds[donors] + 1) % MEMBERS
        other_scores = _scores(
            *self._chances(donors[draws], others[draws], places[some])[:2],
            shares[donors[draws], some],
        )
        by_others, _ = self._values(
            draws, others[draws], places[some], other_scores + mending[draws, some]
        )
        offsets = self._target.offsets[1][np.ix_(draws, places[some])]
        inverse = self._target.scale.inverse
        gap = members_gap(
            inverse(values[draws, some] + offsets),
            inverse(by_others + offsets),
            lending.folds[donors[draws]],
        )
        bias = local_bias(scores[:, some], run_means[:, some], means[:, some])
        bias *= np.minimum(1, 2 * np.sqrt(1 - (above - below)[:, some].mean(axis=0) ** 2))
        # A score's fault matters only for the part of the spread that the parameters leave.
        of_scores = (values - means)[:, some].std(axis=0) / (values[:, some].std(axis=0) + TINY)
        bias *= np.minimum(of_scores, 1)
        return values, np.repeat(np.hypot(gap, bias), some.step)[: len(places)]

    def _chunks(self, members: Array) -> list[tuple[int, Array]]:
        """Each member with the positions of a few of its rows."""
        size = max(_CELLS_AT_ONCE // self._target.hidden.size, 1)
        groups = [np.flatnonzero(members == member) for member in range(MEMBERS)]
        return [
            (member, group[start : start + size])
            for member, group in enumerate(groups)
            for start in range(0, len(group), size)
        ]

    def _chances(self, runs: Array, members: Array, places: Array) -> tuple[Array, Array, Array]:
        """F at both ends of the runs' values' intervals, and the laws' means: each (r, p)."""
        target, results = self._target, np.empty((3, len(runs), len(places)))
        for member, at in self._chunks(members):
            end_if_abandoned()
            cells = np.ix_(runs[at], places)
            centres, laws = self._law(member, self._inputs(runs[at], places, of_draws=False))
            lower, upper = (
                (end - target.offsets[0][cells]).ravel() - centres
                for end in target.scale.interval(target.values[cells])
            )
            below = chances_below(laws, lower)
            above = below if np.array_equal(lower, upper) else chances_below(laws, upper)
            results[:, at] = np.reshape(
                [below, above, centres + moments(laws)[0]], (3, len(at), -1)
            )
        return results[0], results[1], results[2]

    def _values(
        self, draws: Array, members: Array, places: Array, scores: Array
    ) -> tuple[Array, Array]:
        """The quantiles at these scores, and the laws' means: each (r, p)."""
        results = np.empty((2, *scores.shape))
        for member, at in self._chunks(members):
            end_if_abandoned()
            centres, laws = self._law(member, self._inputs(draws[at], places, of_draws=True))
            both = np.array([quantiles(laws, scores[at].ravel()), moments(laws)[0]])
            results[:, at] = (centres + both).reshape(2, len(at), -1)
        return results[0], results[1]

    def _shares(self, below: Array, above: Array, rng: np.random.Generator) -> Array:
        """Where in its interval each whole or bounded value is taken to lie: uniform, and as
        persistent as the scores are, so that a state does not flicker where the data say little."""
        if np.array_equal(below, above):
            return np.broadcast_to(0.5, below.shape)
        shape = self._target.hidden.shape
        middles = np.zeros((min(len(below), 200), np.prod(shape)))
        middles[:, self._places] = (below + above - 1)[: len(middles)]
        middles = middles.reshape(-1, *shape)
        noise = rng.standard_normal((len(below), *shape))
        for axis in range(1, noise.ndim):
            lines = np.moveaxis(middles, axis, 0)
            rank_correlation = (lines[1:] * lines[:-1]).sum() / ((lines**2).sum() + TINY)
            kept = np.clip(np.sin(np.pi / 2 * rank_correlation), 0, 0.999)
            start = kept * rng.standard_normal(np.take(noise, [0], axis).shape)
            noise = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise, axis, start)[0]
        return np.asarray(special.ndtr(noise.reshape(len(below), -1)[:, self._places]))


def _scores(below: Array, above: Array, shares: Array) -> Array:
    chances = np.clip(below + shares * (above - below), 0, 1)
    return np.asarray(np.clip(special.ndtri(chances), -_MAX_SCORE, _MAX_SCORE))
