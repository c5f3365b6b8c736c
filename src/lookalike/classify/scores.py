"""From held-out decision values to a discrepancy."""

import numpy as np

from lookalike.arrays import Array
from lookalike.compiled import compiled_in_place

# A decision value this near zero is a tie that rounding has broken.
_TIE = 1e-9
# Under the log-loss no row is given a probability nearer than this to 0 or 1.
CLIP = 0.1


@compiled_in_place
def discrepancy(decisions: Array, edges: Array, log_loss: bool) -> float:
    """The score of decision values (n + m,), the log odds of "simulated", in `arrange`'s order.

    Each class of each fold counts equally. Accuracy gives a tie one half; the other score is
    ln 2 minus the mean of -ln p(true class). NaN decisions give NaN.
    """
    undefined = False
    for row in range(len(decisions)):
        undefined |= decisions[row] != decisions[row]
    if undefined:
        return np.nan
    total = 0.0
    for part in range(len(edges) - 1):
        sign = 1.0 if part % 2 else -1.0
        held_out = decisions[edges[part] : edges[part + 1]]
        gained = 0.0
        if log_loss:
            for row in range(len(held_out)):
                chance = 1 / (1 + np.exp(-sign * held_out[row]))
                gained += np.log(2 * min(max(chance, CLIP), 1 - CLIP))
        else:
            halves = 0
            for row in range(len(held_out)):
                margin = sign * held_out[row]
                halves += (margin > _TIE) + (margin >= -_TIE)
            gained = halves / 2
        total += gained / len(held_out)
    # Equal accuracies must compare equal with a threshold, in whatever order they were summed.
    return float(np.rint(total / (len(edges) - 1) * 1e12) / 1e12)
