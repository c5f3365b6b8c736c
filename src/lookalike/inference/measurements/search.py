"""The best few options: greedy choice, and then one pass of exchanges (Fedorov 1972)."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from lookalike.inference.measurements.gains import Experiment, Gains
from lookalike.support.arrays import Array

_VALUES_TRIED = 120  # By each stage of the search, unless lazy evaluation calls for more.
_MAX_LAZY = 4  # Times as many, at most.
_MAX_EXCHANGED = 10  # Greedy choice is all but the best for more.
_RESAMPLES = 200


class Search:
    """Among options whose `members` are the values that each measures. `alone` (k,) has the gain of
    each by itself."""

    def __init__(self, gains: Gains, members: list[list[int]], rng: np.random.Generator) -> None:
        self._gains, self._members = gains, members
        self._singly = np.array([gains.terms(self.experiment([at])) for at in range(len(members))])
        self.alone = self._singly.mean(axis=1)
        runs = self._singly.shape[1]
        self._resamplings = rng.standard_normal((runs, _RESAMPLES)) / runs

    def experiment(self, options: Sequence[int], earlier: Experiment | None = None) -> Experiment:
        """The one that measures these options, after an `earlier` one's."""
        values = (self._members[at] for at in options)
        return reduce(self._gains.extended, values, earlier or self._gains.nothing)

    def best(self, count: int) -> tuple[list[int], Array]:
        """So many options in the order of their gains, and the optimism (count,) of the gain so
        far, which is what a winner owes to the luck of the runs."""
        total, size = len(self._members), np.mean(list(map(len, self._members)))
        tried = max(int(_VALUES_TRIED / (count * size)), 3)
        chosen, increments, lucks = self._greedy(range(total), count, tried)
        # Luck cancels over all the options, as in a sample of a finite population.
        optimism = np.cumsum(lucks) * (total - 1 - np.arange(count)) / max(total - 1, 1)
        if not 1 < count <= min(_MAX_EXCHANGED, total - 1):
            return chosen, optimism
        promising = np.argsort(-(self.alone + increments), kind="stable").tolist()
        for old in chosen[:-1]:
            kept = [at for at in chosen if at != old]
            rest = self.experiment(kept)
            options = [old, *[at for at in promising if at not in chosen][:tried]]
            totals = [self._gains.gain(self.experiment([at], rest)) for at in options]
            chosen = [*kept, options[np.argmax(totals)]]
        return self._greedy(chosen, count, count)[0], optimism

    def _greedy(
        self, among: Sequence[int], count: int, tried: int
    ) -> tuple[list[int], Array, list[float]]:
        """The options chosen, what each option added when last tried, and each winner's luck.

        An option seldom adds more than it did before, so past the `tried` most promising, those
        that could then not win are skipped (Minoux 1978).
        """
        increments, left = self.alone.copy(), list(among)
        chosen, lucks = [max(left, key=increments.__getitem__)], [self._luck(self._singly[left])]
        experiment = self._gains.nothing
        while len(chosen) < count:
            left.remove(chosen[-1])
            experiment = self.experiment(chosen[-1:], experiment)
            before, added = self._gains.terms(experiment), dict[int, Array]()
            for at in sorted(left, key=lambda at: -increments[at])[: _MAX_LAZY * tried]:
                if len(added) >= tried and increments[at] <= increments[list(added)].max():
                    break
                added[at] = self._gains.terms(self.experiment([at], experiment)) - before
                increments[at] = added[at].mean()
            chosen.append(max(added, key=increments.__getitem__))
            lucks.append(self._luck(np.array(list(added.values()))))
        return chosen, increments, lucks

    def _luck(self, terms: Array) -> float:
        """By how much the largest of the rows' means overstates its row's expectation: the mean
        error of the winner, over resamples of the runs (Efron 1983)."""
        means = terms.mean(axis=1, keepdims=True)
        errors = (terms - means) @ self._resamplings
        errors -= errors.mean(axis=1, keepdims=True)
        winners = np.argmax(means + errors, axis=0)
        return float(errors[winners, np.arange(_RESAMPLES)].mean())
