"""What the fit check and the report show of a tree."""

from typing import Any

import numpy as np

from lookalike.data.kinds.tree.dated import Dated
from lookalike.data.rows import Rows
from lookalike.data.structured import CurvesDisplay, Plotted
from lookalike.support.arrays import Array

_SHOWN_TIMES = np.linspace(0, 0.999, 40)
_MAX_PICTURED = 300  # Branches, from the root on.


class TreeDisplay(CurvesDisplay):
    """Its lineages through time, and its first branches."""

    plotted = (
        Plotted("share of the height", "log lineages", "lineages", "Lineages through time."),
    )

    def rows(self, table: Array) -> Rows:
        """For each branch: its age, its length, and the tips below it."""
        tree = Dated.of(table)
        values = np.sqrt(
            np.column_stack([tree.height - tree.depths[1:], tree.lengths, np.log(tree.tips[1:])])
        )
        return Rows(
            values,
            groups=tree.parents[1:],
            names=["root of the age", "root of the length", "root of the log tips"],
        )

    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        return [(_SHOWN_TIMES, np.log(Dated.of(table).lineages(_SHOWN_TIMES)))]

    def picture(self, table: Array) -> Array:
        """For each branch, the depth and the level of its start and of its end."""
        tree, first_free = Dated.of(table), [0.0]
        for parent, tips in zip(tree.parents[1:].tolist(), tree.tips[1:].tolist(), strict=True):
            first_free.append(first_free[parent])
            first_free[parent] += tips
        # A node's own counter has moved past all its tips, and a tip's has not moved.
        levels = np.array(first_free) + np.where(tree.children, -tree.tips / 2, 0.5)
        shown = 1 + np.argsort(tree.depths[tree.parents[1:]], kind="stable")[:_MAX_PICTURED]
        ends = tree.parents[shown], shown
        return np.column_stack([each[end] for end in ends for each in (tree.depths, levels)])

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        gaps = np.full(len(picture), np.nan)
        x, y = (np.column_stack([picture[:, own], gaps]).ravel() for own in ([0, 0, 2], [1, 3, 3]))
        axes.plot(x, y, color=colour, linewidth=0.5)
        axes.set_axis_off()
