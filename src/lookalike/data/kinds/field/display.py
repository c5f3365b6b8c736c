"""What the fit check and the report show of a field."""

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from lookalike.data.kinds.field.grids import WINDOW
from lookalike.data.kinds.field.summaries import variogram
from lookalike.data.rows import Rows
from lookalike.data.structured import CurvesDisplay, Plotted
from lookalike.data.windows import complete_rows
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.kinds.field import Field

_MAX_ROWS = 5000


class FieldDisplay(CurvesDisplay):
    """Its variogram, and the map itself."""

    kind: "Field"
    plotted = (
        Plotted(
            "lag, in cells", "variogram", "variogram", "The variogram, averaged over the axes."
        ),
    )

    def rows(self, table: Array) -> Rows:
        """Blocks of two cells along each axis, which do not overlap."""
        corners, columns, names = list(product((0, 1), repeat=len(self.kind.shape))), [], []
        for number, layer in enumerate(self.kind.layers(table)):
            for corner in corners:
                cells = (
                    slice(at, n // 2 * 2, 2) for at, n in zip(corner, layer.shape, strict=True)
                )
                columns.append(
                    layer[tuple(cells)].ravel()[:: layer.size // len(corners) // _MAX_ROWS + 1]
                )
                names.append(f"cell {corner}" + f" of layer {number + 1}" * bool(number))
        return Rows(complete_rows(np.transpose(columns)), ordered=True, names=names)

    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        layer = self.kind.layers(table)[0]
        lags = np.unique(np.geomspace(1, max(min(layer.shape) // 2, 2), 12).round().astype(int))
        found = [
            [variogram(layer, lag * step) for step in np.eye(layer.ndim, dtype=int)] for lag in lags
        ]
        return [(lags, np.mean(found, axis=1))]

    def picture(self, table: Array) -> Array:
        """Evenly spaced cells of the first layer, or of its middle slice."""
        layer = self.kind.layers(table)[0]
        layer = layer[len(layer) // 2] if layer.ndim > 2 else layer
        stride = int(np.sqrt(layer.size) // (2 * WINDOW)) + 1
        return layer[::stride, ::stride].copy()

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        limits = {"vmin": np.nanmin(observed), "vmax": np.nanmax(observed)}
        axes.imshow(picture, interpolation="nearest", aspect="auto", **limits)
        axes.set_axis_off()
