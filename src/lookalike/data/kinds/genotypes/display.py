"""What the fit check and the report show of genotypes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lookalike.data.rows import Rows
from lookalike.data.structured import CurvesDisplay, Plotted
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.kinds.genotypes import Genotypes

_MAX_PICTURED = 100, 200  # Individuals and sites.


class GenotypesDisplay(CurvesDisplay):
    """The frequency spectrum, and the calls themselves."""

    kind: "Genotypes"
    plotted = (
        Plotted(
            "copies of the allele",
            "sites",
            "frequency spectrum",
            "The frequency spectrum, in widening bins.",
        ),
    )

    def rows(self, table: Array) -> Rows:
        """For each site: the frequency of its allele, and the loads of those who carry it."""
        matrix = np.nan_to_num(self.kind.sites(table)[0])
        shares = matrix.mean(axis=1) / self.kind.basis.ploidy
        if self.kind.is_folded:
            matrix = np.where(shares[:, None] > 0.5, self.kind.basis.ploidy - matrix, matrix)
            shares = np.minimum(shares, 1 - shares)
        loads = matrix @ matrix.sum(axis=0) / np.maximum(matrix.sum(axis=1), 1)
        names = ["root of the frequency", "root of its carriers' derived alleles"]
        return Rows(np.sqrt(np.column_stack([shares, loads])), ordered=True, names=names)

    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        basis = self.kind.basis
        return [(basis.bins, basis.spectrum(basis.frequencies(self.kind.sites(table)[0])))]

    def picture(self, table: Array) -> Array:
        """The first sites, with like individuals together."""
        matrix = self.kind.sites(table)[0][: _MAX_PICTURED[1]]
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
