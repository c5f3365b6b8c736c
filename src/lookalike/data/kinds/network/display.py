"""What the fit check and the report show of a network."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lookalike.data.kinds.network.layout import drawn_edges
from lookalike.data.kinds.network.ties import MUTUAL, OUT, Ties
from lookalike.data.rows import Rows
from lookalike.data.structured import CurvesDisplay, Plotted, binned
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.kinds.network import Network


class NetworkDisplay(CurvesDisplay):
    """Its degrees and shared partners, and the graph itself."""

    kind: "Network"
    plotted = (
        Plotted("degree", "share of the nodes", "degree", "The degrees, in widening bins."),
        Plotted(
            "shared partners",
            "share of the edges",
            "shared partners",
            "The partners that an edge's ends share.",
        ),
    )

    def rows(self, table: Array) -> Rows:
        """For each node: its degree, its triangles, its neighbours' mean degree, and its arcs."""
        ties = Ties.of(self.kind.graph(table))
        theirs = np.bincount(ties.sources, ties.degrees[ties.targets], ties.size)
        columns = {
            "root of the degree": ties.degrees,
            "root of the triangles": ties.triads()[1],
            "root of the neighbours' mean degree": theirs / np.maximum(ties.degrees, 1),
        }
        for name, way in (("outgoing", OUT), ("mutual", MUTUAL)) if self.kind.is_directed else ():
            columns[f"root of the {name} ties"] = np.bincount(
                ties.sources, ties.directions == way, ties.size
            )
        return Rows(np.sqrt(np.transpose(list(columns.values()))), names=list(columns))

    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        ties, basis = Ties.of(self.kind.graph(table)), self.kind.basis
        pairs = (basis.degree_bins, ties.degrees), (basis.partner_bins, ties.triads()[0])
        return [(bins, binned(values, bins) / max(len(values), 1)) for bins, values in pairs]

    def picture(self, table: Array) -> Array:
        return drawn_edges(Ties.of(self.kind.graph(table)))

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        lines = np.pad(picture.reshape(-1, 2, 2), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        axes.plot(*lines.reshape(-1, 2).T, color=colour, linewidth=0.4, alpha=0.6)
        axes.scatter(*np.unique(picture.reshape(-1, 2), axis=0).T, 4, colour, linewidths=0)
        axes.set_axis_off()
