"""The product over a data set's values, corrected so that its score behaves as a true one's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lookalike.learning.likelihood.density import Effort
from lookalike.learning.rows.column import Column, Values
from lookalike.learning.rows.inputs import Inputs, Modelled
from lookalike.learning.rows.scores import newton_warp, overconfidence
from lookalike.support.arrays import Array

_STEP = 0.005  # Of finite differences, in the sds of the simulations' coordinates.


@dataclass(frozen=True)
class RowDensity:
    """ln q(data | c) = the sum over parts, their random columns and their values of
    ln q(value | [1, c] @ warp, inputs), over the `overconfidence`. Member k has not seen fold k."""

    inputs: list[Inputs]
    columns: list[Column]
    warp: Array
    overconfidence: float = 1.0

    @classmethod
    def fit(
        cls,
        parts: list[Array],
        inputs: list[Inputs],
        c: Array,
        folds: Array,
        emphasis: Array,
        effort: Effort,
        rng: np.random.Generator,
        like: "RowDensity | None" = None,
    ) -> "RowDensity":
        """From parts (k, sequences, length, columns) of simulations with whitened c (k, d). The
        networks may take the architectures of a `like` one."""
        columns: list[Column] = []
        for modelled in _by_column(parts, inputs):
            model = like.columns[len(columns)] if like else None
            column = Column.untrained(modelled, c, emphasis, rng, model)
            form, seed = model.networks.architecture if model else None, int(rng.integers(2**31))
            values = column.prepare(modelled)
            columns.append(column.trained(values, c, folds, emphasis, effort, seed, form))
        return cls(inputs, columns, np.eye(1 + c.shape[1])[:, 1:])

    @property
    def members(self) -> int:
        """How many there are."""
        return len(self.columns[0].networks.weights)

    def prepare(self, parts: list[Array]) -> list[Values]:
        """Data sets, as `crossed` and `paired` take them."""
        pairs = zip(self.columns, _by_column(parts, self.inputs), strict=True)
        return [column.prepare(modelled) for column, modelled in pairs]

    def crossed(self, member: int, c: Array, data: list[Values]) -> Array:
        """One member's log-likelihood (k, m) of each data set at each of c (m, d)."""
        c, pairs = self._warped(c), zip(self.columns, data, strict=True)
        total = sum(column.crossed(member, c, values) for column, values in pairs)
        return np.asarray(total / self.overconfidence)

    def paired(self, member: int, c: Array, data: list[Values]) -> Array:
        """One member's log-likelihood (k,) of each data set at its own c (k, d)."""
        total = sum(
            np.bincount(values.owners, column.paired(member, self._warped(c), values), len(c))
            for column, values in zip(self.columns, data, strict=True)
        )
        return np.asarray(total / self.overconfidence)

    def corrected(
        self, parts: list[Array], c: Array, folds: Array, weights: Array, focus: Array | None = None
    ) -> "RowDensity":
        """With the warp that its own simulations show under these `weights` (k,), and the
        overconfidence that they show under the `focus` (k,), if that differs.

        Training leaves a small error in each value, and a data set adds hundreds of them up.
        """
        groups = [np.flatnonzero((folds + 1) % self.members == k) for k in range(self.members)]
        moments = [
            self._moments(member, c[own], self.prepare([part[own] for part in parts]))
            for member, own in enumerate(groups)
            if len(own)
        ]
        order = np.concatenate(groups)
        sums, squares = map(np.concatenate, zip(*moments, strict=True))
        step, sums = newton_warp(c[order], sums, squares, weights[order])
        focus = weights if focus is None else focus
        excess = overconfidence(c[order], sums, squares, focus[order])
        return replace(self, warp=self.warp + step, overconfidence=excess)

    def _warped(self, c: Array) -> Array:
        return np.asarray(self.warp[0] + c @ self.warp[1:])

    def _moments(self, member: int, c: Array, data: list[Values]) -> tuple[Array, Array]:
        """Each data set's sum of its values' scores s (k, d), and of s s' (k, d, d)."""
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
        # A forward difference falls short by half a step of curvature.
        return sums + _STEP / 2 * np.einsum("kii->ki", squares), squares


def _by_column(parts: list[Array], inputs: list[Inputs]) -> Iterator[Modelled]:
    for part, own in zip(parts, inputs, strict=True):
        yield from own(part)
