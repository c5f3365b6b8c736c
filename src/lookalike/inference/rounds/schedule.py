"""How the budget is cut into rounds."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

_MIN_ROUND = 90  # Simulations that make a round worth a regression.
_MAX_ROUNDS = 12
_FIRST_SHARE = 1.8  # The first round is larger than the second, to find every mode.
_GROWTH_BUDGET, _MAX_GROWTH = 3000, 3  # The last round is 1 + budget / 3000 times the second.
# A network learns from fewer simulations than the regression, narrows the search faster, and costs
# more. So it has smaller rounds at first, and fewer in the end.
_MIN_ROUND_WITH_NETWORKS, _MAX_ROUNDS_WITH_NETWORKS = 36, 6
_FIRST_STAGE, _STAGE_GROWTH = 500, 2  # Of a run that may end at its target.
# The emulator is cheap and narrows the search only a step at a time, so it has more rounds.
_MIN_PIECE, _MAX_PIECES = 18, 3


class Span(NamedTuple):
    """A planned round, by the numbers of simulations at its `start` and `end`."""

    start: int
    end: int
    number: int
    is_divisible: bool

    @classmethod
    def between(cls, ends: list[int], *, divisible: bool) -> list["Span"]:
        """Those that follow each other, numbered from zero."""
        return [cls(*pair, number, divisible) for number, pair in enumerate(pairwise(ends))]

    def is_contest(self, done: int) -> bool:
        """Whether the guide is chosen anew after so many simulations: after one span, two, four
        and so on, since the region changes most at first."""
        return done == self.start and self.number.bit_count() <= 1

    def next_size(self, done: int, *, divided: bool) -> int:
        """Of the round that follows so many simulations: the rest, or the next of its pieces."""
        pieces = np.clip((self.end - self.start) // _MIN_PIECE, 1, _MAX_PIECES)
        count = pieces if divided and self.is_divisible else 1
        ends = np.rint(np.linspace(self.start, self.end, count + 1))
        return int(ends[ends > done][0]) - done


def round_sizes(budget: int, *, networks: bool, rounds: int | None = None) -> list[int]:
    """Small rounds find the posterior, and large ones fill it in."""
    smallest = _MIN_ROUND_WITH_NETWORKS if networks else _MIN_ROUND
    count = np.clip(budget // smallest, 2, _MAX_ROUNDS_WITH_NETWORKS if networks else _MAX_ROUNDS)
    shares = np.geomspace(1, 1 + min(budget / _GROWTH_BUDGET, _MAX_GROWTH), rounds or int(count))
    shares[0] = _FIRST_SHARE
    ends = np.rint(np.cumsum(shares) / shares.sum() * budget).astype(int)
    return [int(size) for size in np.diff(ends, prepend=0) if size]


def stages(budget: int, earlier: int, *, networks: bool) -> list[list[int]]:
    """Rounds in stages, after each of which the error is looked at. A stage doubles the number
    of simulations, in two rounds, so looking costs about as much as one more final fit."""
    found: list[list[int]] = []
    while budget:
        size = max((_STAGE_GROWTH - 1) * earlier, _FIRST_STAGE)
        size = budget if budget < size + _FIRST_STAGE else size
        halves = [size // 2, size - size // 2]
        found.append(halves if earlier else round_sizes(size, networks=networks))
        budget, earlier = budget - size, earlier + size
    return found
