"""What the scores of simulations say of a learned likelihood.

A value's score s is the gradient of its ln q by c, at the true c. Under the true likelihood a data
set's sum of s has mean zero, and its variance J equals H = E[sum of s s']: these are
Bartlett's identities. A learned product is made to obey both, as a composite likelihood is (Pauli,
Racugno and Ventura 2011).
"""

import numpy as np
from scipy.spatial import KDTree

from lookalike.numerics.whitening import inverse_root
from lookalike.support.arrays import TINY, Array, beyond_noise, effective_size, einsum

_RIDGE = 1e-3  # Of H's mean eigenvalue, for directions of which the data say nothing.
_PRIOR_PRECISION = 30.0  # A priori the correction moves c by under a fifth of its sd.
_NEIGHBOURS = 12
_FLOOR = 0.2  # Of the usual H: where events are rare, the neighbours may have had none.
_MAX_SCORE = 5.0  # In sds; one simulation's score counts for no more.
_USUAL_SIZE = 0.75  # A quantile, since simulations that end early have next to no score.


def score_bias_step(c: Array, sums: Array, squares: Array, weights: Array) -> tuple[Array, Array]:
    """One Newton step for W (1 + d, d) in the weighted sum of ln q(data | c + [1, c] @ W), from
    each simulation's c (k, d), sum of s (k, d) and sum of s s' (k, d, d). Also the sums after it.

    A likelihood at moved parameters is still normalised, so this keeps the modes' masses.
    """
    design, width = np.column_stack([np.ones(len(c)), c]), c.shape[1]
    sizes = np.linalg.norm(einsum("kij,kj->ki", _whitening(squares), sums), axis=1) / np.sqrt(width)
    weights = weights * np.minimum(_MAX_SCORE / (sizes + TINY), 1)
    gradient = (design.T * weights) @ sums
    pairs = (design[:, :, None] * design[:, None] * weights[:, None, None]).reshape(len(c), -1)
    blocks = (pairs.T @ squares.reshape(len(c), -1)).reshape(width + 1, width + 1, width, width)
    hessian = blocks.transpose(0, 2, 1, 3).reshape(gradient.size, -1)
    step = np.linalg.solve(hessian + _PRIOR_PRECISION * np.eye(gradient.size), gradient.ravel())
    step = step.reshape(gradient.shape)
    return step, sums - einsum("kij,kj->ki", squares, design @ step)


def godambe_factor(c: Array, sums: Array, squares: Array, weights: Array) -> float:
    """The largest eigenvalue of H^-1 J, less what chance gives. It is about 1 + n r for n rows
    whose scores have the correlation r, as when they share a random effect.

    H can vary by orders of magnitude, so each simulation is whitened by that of its neighbours.
    One whose score is far beyond the usual shows where a network fails, and counts for less.
    """
    width, neighbours = sums.shape[1], min(_NEIGHBOURS, len(c) - 1)
    nearest = KDTree(c).query(c, np.arange(2, neighbours + 2))[1]
    local = squares[nearest].mean(axis=1)
    roots = _whitening(local + _FLOOR * np.median(local, axis=0) * np.eye(width))
    white, own = einsum("kij,kj->ki", roots, sums), roots @ squares @ roots
    sizes = (white**2).mean(axis=1)
    largest_size = _MAX_SCORE**2 * max(np.quantile(sizes, _USUAL_SIZE), 1)
    weights = weights * np.minimum(largest_size / (sizes + TINY), 1)
    count = effective_size(weights * (np.trace(own, axis1=1, axis2=2) + TINY))
    root = _whitening(np.tensordot(weights, own, 1)[None])[0]
    largest = np.linalg.eigvalsh(root @ (white.T * weights) @ white @ root)[-1]
    # The correction has used d + 1 degrees of freedom, and the largest of d sample eigenvalues lies
    # at the Marchenko-Pastur edge by chance alone.
    unfitted, edge = max(1 - (width + 1) / count, 0.5), (1 + np.sqrt((width - 1) / count)) ** 2
    excess, noise = largest / (unfitted * edge) - 1, 2 * np.sqrt(2 / count)
    return 1 + float(beyond_noise(excess, noise))


def _whitening(squares: Array) -> Array:
    """H^(-1/2) for each H (k, d, d)."""
    mean_eigenvalues = np.trace(squares, axis1=1, axis2=2)[:, None] / squares.shape[1]
    return inverse_root(squares, _RIDGE * mean_eigenvalues + TINY)
