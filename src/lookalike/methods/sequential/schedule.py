"""How the budget is cut into rounds."""

import numpy as np

_LEAST_ROUND = 90  # Simulations that make a round worth a regression.
_MOST_ROUNDS = 12
_FIRST_SHARE = 1.8  # The first round is larger than the second, to find every mode.
_GROWTH_BUDGET, _MOST_GROWTH = 3000, 3  # The last round is 1 + budget / 3000 times the second.
_MOST_ROUNDS_WITH_NETWORKS = 8  # A likelihood narrows the search faster, and costs more.
_SCARCE = 3000  # With a smaller budget, networks guide rounds on any data.
_LEAST_ROUND_WITH_NETWORKS, _ROUNDS_OF_A_SMALL_BUDGET = 36, 5
_FIRST_STAGE, _STAGE_GROWTH = 500, 2  # Of a run that may end at its target.


def round_sizes(budget: int, *, networks: bool, one_row: bool) -> list[int]:
    """Small rounds find the posterior, and large ones fill it in."""
    count = int(np.clip(budget // _LEAST_ROUND, 2, _MOST_ROUNDS))
    if networks and (one_row or budget < _SCARCE):
        count = int(np.clip(budget // _LEAST_ROUND_WITH_NETWORKS, 2, _ROUNDS_OF_A_SMALL_BUDGET))
        count = int(np.clip(budget // _LEAST_ROUND, count, _MOST_ROUNDS_WITH_NETWORKS))
    shares = np.geomspace(1, 1 + min(budget / _GROWTH_BUDGET, _MOST_GROWTH), count)
    shares[0] = _FIRST_SHARE
    ends = np.rint(np.cumsum(shares) / shares.sum() * budget).astype(int)
    return [int(size) for size in np.diff(ends, prepend=0) if size]


def stages(budget: int, earlier: int, *, networks: bool, one_row: bool) -> list[list[int]]:
    """Rounds in stages, after each of which the error is looked at. A stage doubles the number
    of simulations, in two rounds, so looking costs about as much as one more final fit."""
    found: list[list[int]] = []
    while budget:
        size = max((_STAGE_GROWTH - 1) * earlier, _FIRST_STAGE)
        size = budget if budget < size + _FIRST_STAGE else size
        found.append(
            [size // 2, size - size // 2]
            if earlier
            else round_sizes(size, networks=networks, one_row=one_row)
        )
        budget, earlier = budget - size, earlier + size
    return found
