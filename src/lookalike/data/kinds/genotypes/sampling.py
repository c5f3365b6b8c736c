"""Genotypes as a table, with the observed data's individuals, ploidy and unit of length."""

from typing import Any

import numpy as np

from lookalike.data.kinds.genotypes import calls
from lookalike.errors import InputError
from lookalike.support.arrays import Array

NO_POSITION = -1.0
_BEYOND_FRACTIONS = 100  # A position past this is in another unit than those between 0 and 1.


class Sampling:
    """How the `observed` genotypes were sampled, given any `declared` ploidy.

    Called with a data set, it returns its sites (s, 1 + individuals), each with its position
    first, in the order of those.
    """

    def __init__(self, observed: Any, declared: int | None) -> None:
        self._declared = declared
        matrix, positions = calls.matrix_of(observed, declared)
        is_sequence = calls.is_tree_sequence(observed)
        is_paired = declared == 2 and calls.ploidy_of(observed, matrix) == 1
        if is_paired and len(matrix) % 2:
            raise InputError(f"{len(matrix):,} haplotypes make no diploids. Leave out ploidy=2.")
        self.individuals = len(matrix) // 2 if is_paired else len(matrix)
        # Calls of 0 and 1 that nothing explains are haplotypes.
        self.ploidy = declared or calls.ploidy_of(observed, matrix) or 1
        self._populations = calls.population_labels(observed) if is_sequence else None
        self._length = observed.sequence_length if is_sequence else None
        self._last = 0 if positions is None else positions.max(initial=0)
        self._is_from_ms = calls.is_from_ms(observed) and 0 < self._last <= 1
        self._in_fractions = _are_fractions(observed, positions)

    def __call__(self, data: Any) -> Array:
        matrix, positions = calls.matrix_of(data, self._declared)
        if self.individuals and not matrix.size:
            return np.empty((0, 1 + self.individuals))
        matrix = self._by_individual(data, matrix) if self.individuals else matrix
        if positions is None:
            return np.column_stack([np.full(matrix.shape[1], NO_POSITION), matrix.T])
        positions = self._in_observed_unit(data, positions)
        return np.column_stack([positions, matrix.T])[np.argsort(positions, kind="stable")]

    def _by_individual(self, data: Any, matrix: Array) -> Array:
        ploidy = calls.ploidy_of(data, matrix)
        if self.ploidy == 2 and ploidy != 2 and len(matrix) == 2 * self.individuals:
            return np.asarray(matrix[calls.individuals_of(data, len(matrix))].sum(axis=1))
        # A declaration overrules what a table's reader recorded.
        is_of_other_ploidy = ploidy not in (None, self.ploidy) and self._declared != 1
        if len(matrix) != self.individuals or is_of_other_ploidy:
            raise self._unlike(len(matrix), ploidy)
        if self._populations is None or not calls.is_tree_sequence(data):
            return matrix
        return _by_population(matrix, np.asarray(calls.population_labels(data)), self._populations)

    def _unlike(self, rows: int, ploidy: int | None) -> InputError:
        words = {1: "haploid individuals", 2: "diploid individuals", None: "rows"}
        cures = {
            1: "Simulate as many haplotypes, as msprime does with ploidy=1. If the observed rows "
            "are diploid, declare features.genotypes(ploidy=2); if a 2 names a third allele, "
            "declare ploidy=1.",
            2: "Simulate as many diploids, or twice as many haplotypes of 0 and 1. If a 2 in the "
            "observed data names a third allele, declare features.genotypes(ploidy=1).",
        }
        return InputError(
            f"The observed genotypes are of {self.individuals:,} {words[self.ploidy]}, and the "
            f"simulated ones of {rows:,} {words[ploidy]}. Return a row for each individual, and a "
            f"column for each site. {cures[self.ploidy]}"
        )

    def _in_observed_unit(self, data: Any, positions: Array) -> Array:
        """The positions. Those of ms are fractions of a length, which a tree sequence states."""
        if self._is_from_ms and calls.is_tree_sequence(data):
            return np.asarray(positions / data.sequence_length)
        in_fractions = _are_fractions(data, positions)
        if in_fractions and calls.is_from_ms(data) and self._length is not None:
            return np.asarray(positions * self._length)
        if in_fractions and self._last > _BEYOND_FRACTIONS:
            raise _other_unit("simulated", "observed", self._last)
        if self._in_fractions and (last := positions.max(initial=0)) > _BEYOND_FRACTIONS:
            raise _other_unit("observed", "simulated", last)
        return positions


def _are_fractions(data: Any, positions: Array | None) -> bool:
    """Whether positions are fractions of the sequence. A few may lie below 1 by chance."""
    if positions is None or not 0 < positions.max(initial=0) <= 1:
        return False
    return calls.is_from_ms(data) or len(positions) >= calls.MIN_SITES


def _other_unit(in_fractions: str, other: str, last: float) -> InputError:
    return InputError(
        f"The {in_fractions} positions are fractions of the sequence, and the {other} ones go up "
        f"to {last:,.0f}. Give both one unit: multiply the fractions, which are the table's "
        "columns, by the sequence's length in base pairs."
    )


def _by_population(matrix: Array, labels: Array, observed: Array) -> Array:
    """The rows in the places that their populations have in the observed sample, if it has as
    many of each."""
    order, places = np.argsort(labels, kind="stable"), np.argsort(observed, kind="stable")
    if not np.array_equal(labels[order], observed[places]):
        return matrix
    return np.asarray(matrix[order[np.argsort(places)]])
