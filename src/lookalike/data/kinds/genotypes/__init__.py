"""Genotypes: individuals by sites, in any number, coded 0 and 1 or 0, 1 and 2."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from lookalike.data.kinds.genotypes import calls
from lookalike.data.kinds.genotypes.sampling import NO_POSITION, Sampling
from lookalike.data.kinds.genotypes.summaries import GenotypeBasis
from lookalike.data.part import MAX_COLUMNS, Part
from lookalike.data.parts.objects import are_calls
from lookalike.data.pilot import Pilot
from lookalike.data.rows import Rows
from lookalike.data.structured import (
    Named,
    Plotted,
    StructuredKind,
    correlation,
    mean,
    require_at_most,
)
from lookalike.errors import InputError
from lookalike.support.arrays import Array

MAX_CALLS = 20_000_000
_MIN_INDIVIDUALS = 4  # Of genotypes that nobody has declared.
_MIN_SINGLETONS = 30  # In all pilots. By chance, about as many sites would have no variant at all.
_OVERDISPERSED, _SMOOTH = 2.0, 0.5  # Of the sites' frequencies; see `signs`.
_MAX_PICTURED = 100, 200  # Individuals and sites.


class Genotypes(StructuredKind):
    """Its table is that of a `Sampling` if it is genotypes by its type, or is declared so.
    Otherwise it is the user's own matrix."""

    name, precedence, converts = "genotypes", 7, True
    plotted = (
        Plotted(
            "copies of the allele",
            "sites",
            "frequency spectrum",
            "The frequency spectrum, in widening bins.",
        ),
    )
    _SITES_AXIS = 1  # Of the user's matrix.

    @classmethod
    def claims(cls, observed: Any) -> bool:
        return calls.is_tree_sequence(observed) or calls.has_positions(observed)

    @classmethod
    def converter(cls, observed: Any, **options: Any) -> Callable[[Any], Array]:
        if calls.is_tree_sequence(observed):
            require_at_most(
                observed.num_sites * observed.num_samples, MAX_CALLS, "The sample", "calls"
            )
        return Sampling(observed, options.get("ploidy"))

    @classmethod
    def as_array(cls, data: Any) -> Any:
        return calls.matrix_of(data)[0]

    @classmethod
    def count(cls, table: Array) -> int:
        return 1  # Its summaries count the sites that vary, and a file may list others too.

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        shapes = [form.shape for form in part.forms]
        if len(shapes) != 1 or len(shapes[0]) != 2 or not part.observed.size:
            return False
        return shapes[0][1 - cls._SITES_AXIS] >= _MIN_INDIVIDUALS and are_calls(part.observed)

    def signs(self, table: Array) -> list[float]:
        """Whether it holds calls; its sites, those with no variant, and the singletons; and how
        much more the frequencies vary than by chance, and how alike successive ones are."""
        if not self.takes(table) or not are_calls(table):
            return [0.0] * 6
        matrix = np.nan_to_num(self._sites(table)[0])
        counts = matrix.sum(axis=1)
        with np.errstate(all="ignore"):
            dispersion = mean((counts - mean(counts)) ** 2) / mean(
                matrix.var(axis=1) * matrix.shape[1]
            )
            found = [dispersion, correlation(counts[1:], counts[:-1])]
        return [
            1,
            len(counts),
            float((counts == 0).sum()),
            float((counts == 1).sum()),
            *np.nan_to_num(found).tolist(),
        ]

    def holds(self, pilot: Pilot) -> bool:
        """Many sites may also be genotypes if each has a frequency of its own."""
        _, sites, _, _, dispersion, smoothness = np.median(pilot.signs[self.name], axis=0)
        many = self._SITES_AXIS and sites > MAX_COLUMNS and pilot.signs[self.name][:, 0].all()
        return self._has_segregating_sites(pilot) or bool(
            many and dispersion > _OVERDISPERSED and smoothness < _SMOOTH
        )

    def takes(self, table: Array) -> bool:
        """With any number of sites."""
        return bool(self._sites(table)[0].shape[1] == self._individuals)

    def describe(self, table: Array) -> str:
        labels, sites = self._populations, len(self._sites(table)[0])
        count = 0 if labels is None else len(set(labels))
        return (
            f"genotypes of {self._individuals:,} individuals at {sites:,} sites"
            + f" in {count} populations" * (count > 1)
            + ", folded" * self._folded
        )

    def masked(self, table: Array, index: int) -> Array:
        """Each site gets the missing calls of an observed site."""
        (found, _), gaps = (
            self._sites(table := table.copy()),
            np.isnan(self._sites(self.part.observed)[0]),
        )
        found[gaps[np.resize(np.random.default_rng(index).permutation(len(gaps)), len(found))]] = (
            np.nan
        )
        return table

    def named(self, table: Array) -> Iterator[Named]:
        return self._basis(*self._sites(table))

    def rows(self, table: Array) -> Rows:
        """For each site: the frequency of its allele, and the loads of those who carry it."""
        matrix = np.nan_to_num(self._sites(table)[0])
        shares = matrix.mean(axis=1) / self._basis.ploidy
        if self._folded:
            matrix = np.where(shares[:, None] > 0.5, self._basis.ploidy - matrix, matrix)
            shares = np.minimum(shares, 1 - shares)
        loads = matrix @ matrix.sum(axis=0) / np.maximum(matrix.sum(axis=1), 1)
        names = ["root of the frequency", "root of its carriers' derived alleles"]
        return Rows(np.sqrt(np.column_stack([shares, loads])), ordered=True, names=names)

    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        basis = self._basis
        return [(basis.bins, basis.spectrum(basis.frequencies(self._sites(table)[0])))]

    def picture(self, table: Array) -> Array:
        """The first sites, with like individuals together."""
        matrix = self._sites(table)[0][: _MAX_PICTURED[1]]
        commonest_last = matrix[np.argsort(np.nansum(matrix, axis=1), kind="stable")]
        order = np.lexsort(commonest_last) if len(matrix) else np.arange(matrix.shape[1])
        return np.asarray(matrix.T[order[:: len(order) // _MAX_PICTURED[0] + 1]])

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        from matplotlib.colors import LinearSegmentedColormap

        shades = LinearSegmentedColormap.from_list("calls", ["whitesmoke", colour])
        if picture.size:
            axes.imshow(picture, shades, interpolation="nearest", aspect="auto", vmin=0)
        axes.set_axis_off()

    def _has_segregating_sites(self, pilot: Pilot) -> bool:
        """If a matrix varies in width, or its sites are kept only where they vary."""
        are_calls, sites, blank, singletons = pilot.signs[self.name].T[:4]
        ascertained = not blank.any() and singletons.sum() >= _MIN_SINGLETONS
        varies = bool(np.ptp(sites))
        return bool(
            are_calls.all()
            and ((varies or ascertained) if self._SITES_AXIS else (varies and ascertained))
        )

    def _sites(self, table: Array) -> tuple[Array, Array | None]:
        """A view of the calls (sites, individuals), and the positions if there are any."""
        if self.part.forms:
            return np.moveaxis(self.part.arrays(table)[0], self._SITES_AXIS, 0), None
        return table[:, 1:], None if (table[:, 0] == NO_POSITION).any() else table[:, 0]

    @cached_property
    def _individuals(self) -> int:
        return int(self._sites(self.part.observed)[0].shape[1])

    @cached_property
    def _folded(self) -> bool:
        return bool(
            self.part.options.get("folded", getattr(self.part.given, "attrs", {}).get("folded"))
        )

    @cached_property
    def _ploidy(self) -> int:
        observed = self._sites(self.part.observed)[0].T
        return self.part.options.get("ploidy") or calls.ploidy_of(self.part.given, observed) or 1

    @cached_property
    def _populations(self) -> Array | None:
        given, count = self.part.given, self._individuals
        if (labels := self.part.options.get("populations")) is None:
            labels = calls.population_labels(given) if self._SITES_AXIS else None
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
    def _basis(self) -> GenotypeBasis:
        require_at_most(self.part.observed.size, MAX_CALLS, "The sample", "calls")
        sites = self._sites(self.part.observed)
        return GenotypeBasis(*sites, self._populations, ploidy=self._ploidy, folded=self._folded)


class GenotypesBySite(Genotypes):
    """A plain matrix with a row for each site, as tskit's `genotype_matrix` is."""

    name, precedence, _SITES_AXIS = "genotypes by site", 6, 0

    @classmethod
    def claims(cls, observed: Any) -> bool:
        return False
