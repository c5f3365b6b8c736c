"""Data sets as a likelihood takes them, whether they were simulated or observed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lookalike.data.kept_conditionals import PartConditionals
from lookalike.data.subsampling import padded
from lookalike.estimators.factorised.roles import random_columns
from lookalike.factors.factorisation import Block
from lookalike.factors.past import NoPast
from lookalike.support.arrays import Array


@dataclass(frozen=True)
class Factors:
    """The factors of a data set's density.

    Attributes
    ----------
    conditionals
        Those of each part.
    covariates
        For each part, a mask of the conditionals' columns that simulations copy from their designs.
        Those of a single row, such as a subject's age, become last columns of every other part.
    counted
        Which parts (p,) have a random number of rows. If any has, the numbers are one more part.
    """

    conditionals: Sequence[PartConditionals]
    covariates: Sequence[Array]
    counted: Array

    def of(self, data_sets: list[list[Array]]) -> list[Array]:
        """The parts (k, sequences, length, columns) of k data sets, from all of their tables."""
        parts = [
            padded([each.kept(each.whole(tables[at])) for tables in data_sets])
            for at, each in enumerate(self.conditionals)
        ]
        return self.completed(parts, np.array([list(map(len, tables)) for tables in data_sets]))[0]

    def completed(self, own: Sequence[Array], counts: Array) -> tuple[list[Array], list[Block]]:
        """Those parts and their descriptions, from each part's `own` conditionals, and the `counts`
        (k, p) of the data sets' rows."""
        parts = list(own)
        pasts = [each.factorisation.past for each in self.conditionals]
        given = [
            mask | (np.arange(len(mask)) < each.factorisation.derived)
            for each, mask in zip(self.conditionals, self.covariates, strict=True)
        ]
        if self.counted.any():
            parts.append(counts[:, None, None].astype(np.float32))
            given, pasts = [*given, ~self.counted], [*pasts, NoPast()]
        for source in self.single_rows:
            constants = parts[source][:, :1, :1, given[source]]
            for at in set(range(len(parts))) - {source}:
                padding = np.isnan(parts[at]).all(axis=3, keepdims=True)
                parts[at] = np.concatenate([parts[at], np.where(padding, np.nan, constants)], 3)
                given[at] = np.append(given[at], np.ones(constants.shape[3], bool))
        return parts, [
            Block(part.shape[1], part.shape[2], mask, past)
            for part, mask, past in zip(parts, given, pasts, strict=True)
        ]

    @property
    def single_rows(self) -> list[int]:
        """The places of the parts that have one row."""
        parts = (each.kind.part for each in self.conditionals)
        return [at for at, part in enumerate(parts) if len(part.observed) == 1]


@dataclass(frozen=True)
class Examples:
    """What a likelihood is trained on: the first k simulations that succeeded.

    Attributes
    ----------
    parts, blocks
        Their conditionals (k, sequences, length, columns) by the `factors`, and the descriptions.
    points, failed
        Their parameters (k, d), and those of the runs among them that failed.
    has_unseen_design
        Whether the designs differ in one long part, which the random values of another do not see.
    """

    factors: Factors
    parts: list[Array]
    blocks: list[Block]
    points: Array
    failed: Array
    has_unseen_design: bool

    @property
    def random_columns(self) -> int:
        """How many columns would be modelled."""
        return random_columns(self.parts, self.blocks)
