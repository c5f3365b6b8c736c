"""Which parameters act on the outputs by their logarithms (Box and Tidwell 1962).

Rates that the data fix as a product lie on a curve, which is a line in their logarithms. So the
choice follows from the runs, and not from the shape of the prior.
"""

import numpy as np

from lookalike.support.arrays import TINY, Array

_SWEEPS = 2


def with_logarithms(c: Array, logged: Array) -> Array:
    """Coordinates (n, d), with the logarithms of those that are `logged` (d,)."""
    inputs = c.copy()
    inputs[:, logged] = np.log(np.maximum(c[:, logged], 1e-300))
    return inputs


def best_logarithms(c: Array, positive: Array, targets: Array, weights: Array) -> Array:
    """Which (d,) of the `positive` coordinates c (n, d) to log, for the best linear fit of the
    targets (n, q). The loss is the log determinant of the residuals' covariance."""
    shares, width = weights / weights.sum(), c.shape[1]
    columns = np.hstack([c, with_logarithms(c, positive), targets])
    columns = (columns - shares @ columns) * np.sqrt(shares)[:, None]
    columns /= np.linalg.norm(columns, axis=0) + TINY
    gram = columns.T @ columns + 1e-10 * np.eye(columns.shape[1])

    def loss(logged: Array) -> float:
        both = np.append(np.arange(width) + width * logged, np.arange(2 * width, len(gram)))
        return float(np.log(np.diag(np.linalg.cholesky(gram[np.ix_(both, both)]))[width:]).sum())

    logged = min(np.zeros(width, bool), positive, key=loss)
    least = loss(logged)
    for at in np.tile(np.flatnonzero(positive), _SWEEPS):
        other = logged ^ (np.arange(width) == at)
        if (theirs := loss(other)) < least:
            logged, least = other, theirs
    return logged
