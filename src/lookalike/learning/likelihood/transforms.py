"""Making each value of a data set easy to model: a monotone transform, and noise on ties."""

from dataclasses import dataclass

import numpy as np

from lookalike.support.arrays import Array

# Tied values get noise with this many steps as its sd. The steps can still be told apart, and a
# Gaussian then gives a rare count about its right probability.
_NOISE = 0.35
_OBSERVED_COPIES = 4  # In antithetic pairs, over which the observed log density is averaged.
_FINE_LATTICE = 30  # Steps in an sd; beyond this the ties do not matter.
_ATOM_SHARE = 0.03  # One value this frequent, among continuous ones, is a point mass.
_ATOM_GAP = 0.5  # In sds: the room that is made for it.
_MOST_COMPARED = 2000  # Simulations on which the transforms are compared.
# Spreads that vary look like heavy tails to the simple model that compares the transforms. So
# taming tails must gain this much, in nats a simulation.
_ASINH_HANDICAP = 0.25
_MOST_WITH_PRODUCTS = 5  # Parameters, up to which that model has all their products.


@dataclass(frozen=True)
class Outputs:
    """What is modelled: y (n, m) of the simulations, and copies (j, m) of the observed y."""

    simulated: Array
    observed: Array


def transformed(values: Array, observed: Array, c: Array, rng: np.random.Generator) -> Outputs:
    """Values (n, m) and the observed ones (m,), given standardised coordinates c (n, d)."""
    rows = slice(None, None, -(-len(c) // _MOST_COMPARED))
    basis = _quadratic_basis(c[rows])
    columns, noises = [], []
    for column in np.vstack([values, observed]).T:
        step = _lattice_step(column)
        candidates = _candidates(column, step)
        fits = [
            _fitness(y[:-1][rows], slope[:-1][rows], basis) - cost for y, slope, cost in candidates
        ]
        y, slope, _ = candidates[int(np.argmax(fits))]
        y, noise = (y, _NOISE * step * slope) if step else _with_room_for_atoms(y)
        columns.append(y)
        noises.append(noise)
    y, noise = np.transpose(columns), np.transpose(noises)
    signs = rng.choice([-1, 1], (_OBSERVED_COPIES // 2, len(columns)))
    copies = y[-1] + noise[-1] * np.vstack([signs, -signs]) if noise[-1].any() else y[-1:]
    return Outputs(y[:-1] + noise[:-1] * rng.standard_normal(values.shape), copies)


def _lattice_step(column: Array) -> float:
    """The step between the values if they lie on a coarse lattice, as counts do; else zero."""
    distinct = np.unique(column)
    gaps = np.diff(distinct)
    gaps = gaps[gaps > 1e-9 * np.abs(distinct).max()]
    if not len(gaps) or len(gaps) > 0.95 * len(column):
        return 0.0
    step = gaps.min()
    multiples = gaps / step
    on_lattice = np.abs(multiples - np.rint(multiples)).max() < 1e-2
    spread = np.subtract(*np.quantile(column, [0.75, 0.25]))
    return (
        float(step) if on_lattice and (spread < _FINE_LATTICE * step or distinct[0] == 0) else 0.0
    )


def _candidates(column: Array, step: float) -> list[tuple[Array, Array, float]]:
    """Transformed values, the transform's slope at each, and its handicap."""
    centre = np.median(column)
    scale = max(2 * np.median(np.abs(column - centre)), step)
    found = [(column - centre, np.ones(len(column)), 0.0)]
    if scale > 0:
        z = (column - centre) / scale
        found.append((np.arcsinh(z), 1 / (scale * np.hypot(1, z)), _ASINH_HANDICAP))
    if (positive := column + step / 2).min() > 0:
        found += [
            (np.log(positive), 1 / positive, 0.0),
            (np.sqrt(positive), 0.5 / np.sqrt(positive), 0.0),
        ]
    return found


def _quadratic_basis(c: Array) -> Array:
    """Orthonormal columns that span 1, c and its squares, or all its products if it is short."""
    i, j = (
        np.triu_indices(c.shape[1])
        if c.shape[1] <= _MOST_WITH_PRODUCTS
        else np.diag_indices(c.shape[1])
    )
    columns = np.column_stack([np.ones(len(c)), c, c[:, i] * c[:, j]])
    return np.asarray(np.linalg.qr(columns[:, : max(len(c) // 3, 1)])[0])


def _fitness(y: Array, slopes: Array, basis: Array) -> float:
    """The mean log density of the original values, if y is Gaussian with its mean and its log
    variance in the basis."""
    squares = (y - basis @ (basis.T @ y)) ** 2
    squares += 1e-4 * np.median(squares) + 1e-300
    log_variances = basis @ (basis.T @ np.log(squares))
    scale = np.mean(squares * np.exp(-log_variances))
    return float(np.log(slopes).mean() - (log_variances.mean() + np.log(scale)) / 2)


def _with_room_for_atoms(y: Array) -> tuple[Array, Array]:
    """Values moved apart around each point mass, and the sd of the noise that spreads it."""
    distinct, places, counts = np.unique(y, return_inverse=True, return_counts=True)
    gaps = np.where(counts > max(_ATOM_SHARE * len(y), 3), _ATOM_GAP * y.std(), 0)
    return (distinct + 2 * np.cumsum(gaps) - gaps)[places], _NOISE * gaps[places]
