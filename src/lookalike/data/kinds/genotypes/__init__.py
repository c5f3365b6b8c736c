"""Genotypes: individuals by sites, in any number, coded 0 and 1 or 0, 1 and 2."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from lookalike.data.conversion import Conversion
from lookalike.data.kinds.genotypes import calls
from lookalike.data.kinds.genotypes.display import GenotypesDisplay
from lookalike.data.kinds.genotypes.recogniser import BySiteRecogniser, GenotypesRecogniser
from lookalike.data.kinds.genotypes.sampling import NO_POSITION, Sampling
from lookalike.data.kinds.genotypes.summaries import GenotypeBasis
from lookalike.data.structured import (
    Named,
    StructuredKind,
    require_at_most,
)
from lookalike.errors import InputError
from lookalike.support.arrays import Array

MAX_CALLS = 20_000_000


class GenotypesConversion(Conversion):
    """From a tree sequence, or from a table whose labels are positions."""

    takes_declared = True

    def claims(self, observed: Any) -> bool:
        return calls.is_tree_sequence(observed) or calls.has_positions(observed)

    def converter(self, observed: Any, **options: Any) -> Callable[[Any], Array]:
        if calls.is_tree_sequence(observed):
            require_at_most(
                observed.num_sites * observed.num_samples, MAX_CALLS, "The sample", "calls"
            )
        return Sampling(observed, options.get("ploidy"))

    def as_array(self, data: Any) -> Any:
        return calls.matrix_of(data)[0]

    def count(self, table: Array) -> int:
        return 1  # Its summaries count the sites that vary, and a file may list others too.


class Genotypes(StructuredKind):
    """Its table is that of a `Sampling` if it is genotypes by its type, or is declared so.
    Otherwise it is the user's own matrix."""

    name, display = "genotypes", GenotypesDisplay
    conversion: ClassVar[Conversion] = GenotypesConversion()
    recogniser: ClassVar[type[GenotypesRecogniser]] = GenotypesRecogniser

    def takes(self, table: Array) -> bool:
        """With any number of sites."""
        return bool(self.sites(table)[0].shape[1] == self._individuals)

    def describe(self, table: Array) -> str:
        labels, sites = self._populations, len(self.sites(table)[0])
        count = 0 if labels is None else len(set(labels))
        return (
            f"genotypes of {self._individuals:,} individuals at {sites:,} sites"
            + f" in {count} populations" * (count > 1)
            + ", folded" * self.is_folded
        )

    def masked(self, table: Array, index: int) -> Array:
        """Each site gets the missing calls of an observed site."""
        (found, _), gaps = (
            self.sites(table := table.copy()),
            np.isnan(self.sites(self.part.observed)[0]),
        )
        found[gaps[np.resize(np.random.default_rng(index).permutation(len(gaps)), len(found))]] = (
            np.nan
        )
        return table

    def named(self, table: Array) -> Iterator[Named]:
        return self.basis(*self.sites(table))

    def sites(self, table: Array) -> tuple[Array, Array | None]:
        """A view of the calls (sites, individuals), and the positions if there are any."""
        if self.part.forms:
            return np.moveaxis(self.part.arrays(table)[0], self.recogniser.sites_axis, 0), None
        return table[:, 1:], None if (table[:, 0] == NO_POSITION).any() else table[:, 0]

    @cached_property
    def _individuals(self) -> int:
        return int(self.sites(self.part.observed)[0].shape[1])

    @cached_property
    def is_folded(self) -> bool:
        """Whether the ancestral allele is unknown."""
        return bool(
            self.part.options.get("folded", getattr(self.part.given, "attrs", {}).get("folded"))
        )

    @cached_property
    def _ploidy(self) -> int:
        observed = self.sites(self.part.observed)[0].T
        return self.part.options.get("ploidy") or calls.ploidy_of(self.part.given, observed) or 1

    @cached_property
    def _populations(self) -> Array | None:
        given, count = self.part.given, self._individuals
        if (labels := self.part.options.get("populations")) is None:
            labels = calls.population_labels(given) if self.recogniser.sites_axis else None
            if labels is None or len(labels) != 2 * count:
                return labels
            return np.asarray(labels[calls.individuals_of(given, 2 * count)[:, 0]])
        labels = np.asarray(labels).astype(str)
        if labels.ndim != 1 or count not in (len(labels), 2 * len(labels)):
            raise InputError(
                f"populations must have a label for each of the {count:,} individuals, and has "
                f"{labels.size:,}."
            )
        if len(labels) == count:
            return labels
        owners = np.argsort(calls.individuals_of(given, count), axis=None) // 2
        return np.asarray(labels[owners])

    @cached_property
    def basis(self) -> GenotypeBasis:
        """What gives the summaries, on the scales of the observed sample."""
        require_at_most(self.part.observed.size, MAX_CALLS, "The sample", "calls")
        sites = self.sites(self.part.observed)
        return GenotypeBasis(*sites, self._populations, ploidy=self._ploidy, folded=self.is_folded)


class GenotypesBySite(Genotypes):
    """A plain matrix with a row for each site, as tskit's `genotype_matrix` is."""

    name, conversion, recogniser = "genotypes by site", Conversion(), BySiteRecogniser
