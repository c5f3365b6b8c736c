"""What the fit check and the report show of a point pattern."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lookalike.data.kinds.points.summaries import neighbours
from lookalike.data.rows import Rows
from lookalike.data.structured import CurvesDisplay, Plotted
from lookalike.data.windows import complete_rows
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.kinds.points import Points

_MAX_PICTURED, _ROW_NEIGHBOURS = 1500, 3


class PointsDisplay(CurvesDisplay):
    """Ripley's L, and the points themselves."""

    kind: "Points"
    plotted = (
        Plotted(
            "distance r",
            "Ripley's L(r) - r",
            "Ripley's K",
            "Ripley's L without edge correction: higher for clusters, and lower for repulsion.",
        ),
    )

    def rows(self, table: Array) -> Rows:
        """For each point: its place, the distances to its nearest neighbours, and its marks."""
        places, marks = self.kind.split(table)
        distances = np.minimum(neighbours(places, _ROW_NEIGHBOURS)[0], self.kind.window.diameter)
        names = [self.part.names[at] for at in self.kind.window.columns + self.kind.marks]
        names += [f"distance to neighbour {k + 1}" for k in range(_ROW_NEIGHBOURS)]
        values = np.column_stack([places, marks, distances])[
            np.argsort(places[:, 0], kind="stable")
        ]
        return Rows(complete_rows(values), ordered=True, names=names)

    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        return [self.kind.basis.ripley(self.kind.split(table)[0])]

    def picture(self, table: Array) -> Array:
        places = self.kind.split(table)[0][:, :2]
        return places[:: len(places) // _MAX_PICTURED + 1].copy()

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        size = np.clip(400 / max(len(observed), 1), 0.5, 6)
        axes.scatter(*observed.T, 0)  # It sets the limits.
        axes.scatter(*picture.T, size, colour, linewidths=0)
