"""A cheap stand-in for a log-likelihood whose every value costs a pass over all the rows."""

from dataclasses import dataclass

import numpy as np

from lookalike.support.arrays import Array

_DEPTH, _DEPTH_A_PARAMETER = 15.0, 2.5  # In nats below the peak; deeper values are compressed.
_SMOOTHING = 1e-4
_OVERSHOOT = 0.5  # In nats above the best value that was seen.
_MOST_WITH_PRODUCTS = 20  # Parameters.
_CHUNK = 256


@dataclass(frozen=True)
class Surrogate:
    """f(c) = a quadratic in z + sum_i weights_i |z - z_i|^3, with z = (c - centre) @ whitening.

    This spline is exact for a Gaussian likelihood, and has no length scale to choose.
    """

    centre: Array
    whitening: Array
    nodes: Array
    weights: Array
    ceiling: float

    @classmethod
    def through(cls, c: Array, values: Array, whitening: Array) -> "Surrogate":
        """For values (n,) at c (n, d). The result is relative to their largest."""
        c, distinct = np.unique(c, axis=0, return_index=True)
        depth = _DEPTH + _DEPTH_A_PARAMETER * c.shape[1]
        drops = values.max() - values[distinct]
        drops = np.minimum(drops, depth) + depth * np.log(np.maximum(drops / depth, 1)) / 2
        centre = c.mean(axis=0)
        nodes = (c - centre) @ whitening
        basis = _basis(nodes, nodes)
        count, size = basis.shape
        system = np.zeros((size, size))
        system[:count], system[:, :count] = basis, basis.T
        # The second ridge only matters if the quadratic has more terms than the nodes determine.
        system += np.diag(np.where(np.arange(size) < count, _SMOOTHING, -1e-8))
        weights = np.linalg.solve(system, np.append(-drops, np.zeros(size - count)))
        return cls(centre, whitening, nodes, weights, _OVERSHOOT)

    def __call__(self, c: Array) -> Array:
        z = (c - self.centre) @ self.whitening
        found = [
            _basis(z[at : at + _CHUNK], self.nodes) @ self.weights
            for at in range(0, len(z), _CHUNK)
        ]
        return np.asarray(np.minimum(np.concatenate([np.empty(0), *found]), self.ceiling))


def _basis(z: Array, nodes: Array) -> Array:
    width = z.shape[1]
    i, j = np.triu_indices(width) if width <= _MOST_WITH_PRODUCTS else np.diag_indices(width)
    squares = z @ (-2 * nodes.T)
    squares += (z * z).sum(axis=1)[:, None]
    squares += (nodes * nodes).sum(axis=1)
    np.abs(squares, out=squares)
    squares *= np.sqrt(squares)
    return np.column_stack([squares, np.ones(len(z)), z, z[:, i] * z[:, j]])
