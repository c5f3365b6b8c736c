"""The product over a data set's values, corrected so that its score behaves as a true one's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lookalike.estimators.factorised.column import Column, Values
from lookalike.estimators.factorised.context import Context, Modelled
from lookalike.estimators.factorised.correction import godambe_factor, score_bias_step
from lookalike.estimators.factorised.scores import Scores
from lookalike.estimators.factorised.settings import Settings
from lookalike.factors.factorisation import Block
from lookalike.numerics.networks.training import Split
from lookalike.support.arrays import Array, einsum

MAX_CHANCE_GODAMBE = 1.3  # A larger factor says that the rows of a data set share something.
# A simulated value that is less likely shows where a network fails, and its score means nothing.
_MIN_LOG_DENSITY = -100.0
_STEP = 0.005  # Of finite differences, in the sds of the simulations' coordinates.


@dataclass(frozen=True)
class FactorisedDensity:
    """ln q(data | c) = sum over values of ln q(value | [1, c] @ correction, context) / godambe.

    c are whitened coordinates. A data set is a list of parts (sequences, length, columns). Each
    part has one of the `contexts`, and each of its random columns one of the `columns`. The
    `scores` are what the correction left.
    """

    contexts: list[Context]
    columns: list[Column]
    correction: Array
    godambe: float = 1.0
    scores: Scores | None = None

    @classmethod
    def fit(
        cls,
        parts: list[Array],
        blocks: Sequence[Block],
        c: Array,
        split: Split,
        settings: Settings,
        rng: np.random.Generator,
        emphasis: Array | None = None,
    ) -> "FactorisedDensity":
        """The density that k simulations teach.

        Parameters
        ----------
        parts, blocks
            Each part (k, sequences, length, columns), and its description.
        c
            The simulations' whitened coordinates (k, d).
        emphasis
            How much each simulation (k,) counts, up to one.
        """
        emphasis, columns = np.ones(len(c)) if emphasis is None else emphasis, []
        contexts = [Context.of(part, block, c) for part, block in zip(parts, blocks, strict=True)]
        for modelled in _by_column(parts, contexts):
            columns.append(Column.fit(modelled, c, split, emphasis, settings, rng))
        return cls(contexts, columns, np.eye(1 + c.shape[1])[:, 1:])

    @property
    def members(self) -> int:
        """How many networks each column has."""
        return len(self.columns[0].networks.weights)

    def prepare(self, parts: list[Array]) -> list[Values]:
        """Data sets (k, sequences, length, columns), as `crossed` and `paired` take them."""
        pairs = zip(self.columns, _by_column(parts, self.contexts), strict=True)
        return [column.prepare(modelled) for column, modelled in pairs]

    def crossed(self, member: int, c: Array, data: list[Values]) -> Array:
        """One member's log-likelihood (k, m) of each data set at each of c (m, d)."""
        c, pairs = self._corrected(c), zip(self.columns, data, strict=True)
        total = sum(column.crossed(member, c, values) for column, values in pairs)
        return np.asarray(total / self.godambe)

    def paired(self, member: int, c: Array, data: list[Values]) -> Array:
        """One member's log-likelihood (k,) of each data set at its own c (k, d)."""
        total = sum(
            np.bincount(values.owners, column.paired(member, self._corrected(c), values), len(c))
            for column, values in zip(self.columns, data, strict=True)
        )
        return np.asarray(total / self.godambe)

    def of_each(self, c: Array, data: list[Values]) -> Array:
        """The members' mean log-likelihood (n,) of a data set's known values, at c (1, d)."""
        c, members = self._corrected(c), range(self.members)
        found = [
            np.mean([column.paired(member, c, values) for member in members], axis=0)[values.known]
            for column, values in zip(self.columns, data, strict=True)
        ]
        return np.asarray(np.concatenate(found) / self.godambe)

    def residuals(self, c: Array, data: list[Values]) -> Array:
        """Their quantile residuals (n,) under the first member (Dunn and Smyth 1996)."""
        c, rng, pairs = (
            self._corrected(c),
            np.random.default_rng(0),
            zip(self.columns, data, strict=True),
        )
        return np.concatenate([column.residuals(0, c, values, rng) for column, values in pairs])

    def corrected(
        self, parts: list[Array], c: Array, split: Split, weights: Array | None = None
    ) -> "FactorisedDensity":
        """With the score bias and the Godambe factor that its simulations show.

        Training leaves a small error in each value's density, and a data set adds hundreds of
        them up. The arguments are those of `fit`, and the simulations' `weights` (k,).
        """
        # The members take turns. Each gets simulations that it has trained on, since this is the
        # last step of maximising its likelihood on those, and no test.
        turns = np.arange(len(c)) % self.members
        turns = (turns + ~split.training[turns, np.arange(len(c))]) % self.members
        groups = [np.flatnonzero(turns == member) for member in range(self.members)]
        moments = [
            self._score_moments(member, c[own], self.prepare([part[own] for part in parts]))
            for member, own in enumerate(groups)
            if len(own)
        ]
        order = np.concatenate(groups)
        weights = np.ones(len(order)) if weights is None else weights[order]
        sums, squares, counts = map(np.concatenate, zip(*moments, strict=True))
        step, sums = score_bias_step(c[order], sums, squares, weights)
        # At the rim, where the networks were hardly trained, errors look like a shared effect.
        godambe = godambe_factor(c[order], sums, squares, weights**2)
        scores = Scores.of(c[order], sums / godambe, counts)
        return replace(self, correction=self.correction + step, godambe=godambe, scores=scores)

    def _corrected(self, c: Array) -> Array:
        return np.asarray(self.correction[0] + c @ self.correction[1:])

    def _score_moments(self, member: int, c: Array, data: list[Values]) -> tuple[Array, ...]:
        """Each data set's sum of its values' scores s (k, d) and of s s' (k, d, d), and its number
        of values (k,)."""
        count, width = c.shape
        sums, squares = np.zeros((count, width)), np.zeros((count, width, width))
        for column, values in zip(self.columns, data, strict=True):
            at_truth = column.paired(member, c, values)
            moved = [column.paired(member, c + step, values) for step in _STEP * np.eye(width)]
            scores = np.clip((np.transpose(moved) - at_truth[:, None]) / _STEP, -1e8, 1e8)
            scores[at_truth < _MIN_LOG_DENSITY] = 0
            ends = np.searchsorted(values.owners, np.arange(1, count))
            for owner, own in enumerate(np.split(scores, ends)):
                sums[owner] += own.sum(axis=0)
                squares[owner] += own.T @ own
        # A forward difference falls short by half a step of curvature.
        sums += _STEP / 2 * einsum("kii->ki", squares)
        counts = [np.bincount(values.owners, minlength=count) for values in data]
        return sums, squares, np.sum(counts, axis=0)


def _by_column(parts: list[Array], contexts: list[Context]) -> Iterator[Modelled]:
    for part, context in zip(parts, contexts, strict=True):
        yield from context(part)
