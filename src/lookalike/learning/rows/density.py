"""The product over a data set's values, and the power that keeps it from being too sure."""

from dataclasses import dataclass, replace

import numpy as np

from lookalike.learning.likelihood.density import Effort
from lookalike.learning.rows.column import Column, Values
from lookalike.learning.rows.inputs import Inputs
from lookalike.support.arrays import TINY, Array

_STEP = 0.005  # Of finite differences, in the sds of the simulations' coordinates.
_MOST_SCORED = 60_000  # Values of one fold.
_LEAST_SCORED = 60  # Simulations of one fold, if there are so many.


@dataclass(frozen=True)
class RowDensity:
    """ln q(data | c) = sum over parts, their random columns and their values of ln q(value | c,
    inputs). Member k has not seen fold k.

    `overconfidence` is how many times too sharp that product is, as when rows share an effect.
    """

    inputs: list[Inputs]
    columns: list[Column]
    overconfidence: float = 1.0

    @classmethod
    def fit(
        cls,
        parts: list[Array],
        inputs: list[Inputs],
        c: Array,
        folds: Array,
        effort: Effort,
        rng: np.random.Generator,
    ) -> "RowDensity":
        """From parts (k, sequences, length, columns) of simulations with whitened c (k, d)."""
        columns = [
            Column.fit(values, x, c, folds, effort, int(rng.integers(2**31)))
            for values, x in _by_column(parts, inputs)
        ]
        return cls(inputs, columns)

    @property
    def members(self) -> int:
        """How many there are."""
        return len(self.columns[0].networks.weights)

    def prepare(self, parts: list[Array]) -> list[Values]:
        """Data sets, as `crossed` and `paired` take them."""
        pairs = zip(self.columns, _by_column(parts, self.inputs), strict=True)
        return [column.prepare(values, x) for column, (values, x) in pairs]

    def crossed(self, member: int, c: Array, data: list[Values]) -> Array:
        """One member's log-likelihood (k, m) of each data set at each of c (m, d)."""
        pairs = zip(self.columns, data, strict=True)
        total = sum(column.crossed(member, c, values) for column, values in pairs)
        return np.asarray(total / self.overconfidence)

    def paired(self, member: int, c: Array, data: list[Values]) -> Array:
        """One member's log-likelihood (k,) of each data set at its own c (k, d)."""
        total = sum(
            np.bincount(values.owners, column.paired(member, c, values), len(c))
            for column, values in zip(self.columns, data, strict=True)
        )
        return np.asarray(total / self.overconfidence)

    def calibrated(self, parts: list[Array], c: Array, folds: Array) -> "RowDensity":
        """With the overconfidence that held-out simulations show.

        Let s be a value's score, the gradient of ln q at the true c. Under the true likelihood
        J = E[(sum s)(sum s)'] equals H = E[sum s s']. The overconfidence is the largest eigenvalue
        of H^-1 J, less what chance gives.
        """
        most = max(_MOST_SCORED // sum(part[0].size for part in parts), _LEAST_SCORED)
        moments = []
        for member in range(self.members):
            held = np.flatnonzero(folds == member)[-most:]
            if len(held):
                data = self.prepare([part[held] for part in parts])
                moments.append(self._score_moments(member, c[held], data))
        sums, squares = (np.concatenate(each) for each in zip(*moments, strict=True))
        return replace(self, overconfidence=_overconfidence(sums, squares))

    def _score_moments(self, member: int, c: Array, data: list[Values]) -> tuple[Array, Array]:
        """Each data set's sum of s (k, d), and of s s' (k, d, d)."""
        count, width = c.shape
        sums, squares = np.zeros((count, width)), np.zeros((count, width, width))
        for column, values in zip(self.columns, data, strict=True):
            at_truth = column.paired(member, c, values)
            moved = [column.paired(member, c + step, values) for step in _STEP * np.eye(width)]
            scores = np.clip((np.transpose(moved) - at_truth[:, None]) / _STEP, -1e8, 1e8)
            ends = np.searchsorted(values.owners, np.arange(1, count))
            for owner, own in enumerate(np.split(scores, ends)):
                sums[owner] += own.sum(axis=0)
                squares[owner] += own.T @ own
        return sums, squares


def _by_column(parts: list[Array], inputs: list[Inputs]) -> list[tuple[Array, Array]]:
    return [
        (part[..., column], x)
        for part, own in zip(parts, inputs, strict=True)
        for column, x in zip(own.random, own(part), strict=True)
    ]


def _overconfidence(sums: Array, squares: Array) -> float:
    """Each simulation is whitened by its own H, since that can vary by orders of magnitude."""
    count, width = sums.shape
    ridge = 1e-3 * np.trace(squares, axis1=1, axis2=2)[:, None, None] / width + TINY
    variances, axes = np.linalg.eigh(squares + ridge * np.eye(width))
    white = np.einsum("kij,kj,klj,kl->ki", axes, variances**-0.5, axes, sums)
    by_chance = (1 + np.sqrt((width - 1) / count)) ** 2
    excess = np.linalg.eigvalsh(white.T @ white / count)[-1] / by_chance - 1
    noise = np.sqrt(2 / count)
    return float(1 + excess - noise**2 / excess) if excess > noise else 1.0
