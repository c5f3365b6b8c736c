"""Forward selection of predictors, for several targets at once."""

import numpy as np

from lookalike.support.arrays import Array, einsum

_COLLINEAR = 1e-9  # A column with a smaller share of its variance left adds nothing.


def forward_selection(x: Array, targets: Array, limit: int, min_t_squared: float = 0.0) -> Array:
    """Up to `limit` columns of x (n, p), in the order in which they were chosen.

    Each has the largest sum, over the targets (n, k), of the share that it explains of what is
    left. The search ends when that column's t^2 falls below `min_t_squared`.

    It is a partial Cholesky factorisation of the Gram matrix, of which only the diagonal, the
    chosen rows and the targets' columns are ever formed.
    """
    both, width, chosen = np.hstack([x, targets]), x.shape[1], list[int]()
    both = both - both.mean(axis=0)
    squares, crossed = einsum("ij,ij->j", both, both), both[:, :width].T @ both[:, width:]
    floors, factor = _COLLINEAR * squares + 1e-300, np.empty((limit, both.shape[1]))
    while (step := len(chosen)) < limit:
        left = np.maximum(squares, floors)
        shares = (crossed**2 / left[width:]).sum(axis=1) / left[:width]
        shares *= (left > floors)[:width]
        best = int(np.argmax(shares))
        if len(x) * shares[best] <= min_t_squared * max(1 - shares[best], 0):
            break
        chosen.append(best)
        row = both[:, best] @ both - factor[:step, best] @ factor[:step]
        factor[step] = row = row / np.sqrt(left[best])
        squares -= row**2
        crossed -= np.outer(row[:width], row[width:])
    return np.array(chosen, int)
