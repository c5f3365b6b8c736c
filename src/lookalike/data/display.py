"""What the fit check, the classifiers and the report see of a kind of data."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from lookalike.data.figures import Figure, values_figure
from lookalike.data.rows import Rows
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.kind import Kind


class Display:
    """For one `kind` of one `part`, whose tables its methods take. This default shows the kind's
    summaries. A saved result is drawn by the class methods, from its `Exhibit` alone."""

    def __init__(self, kind: "Kind") -> None:
        self.kind, self.part = kind, kind.part

    def rows(self, table: Array) -> Rows:
        """The rows that a classifier of observed against simulated data gets."""
        return Rows(self.kind.summaries(table)[None], names=self.kind.summary_names)

    def feature_rows(self, table: Array) -> Array:
        """What `Posterior.to_arviz` shows of a data set."""
        return table

    def statistics(self, table: Array) -> Array:
        """The test statistics of the fit check. They may be NaN."""
        return self.kind.summaries(table)

    @property
    def statistic_names(self) -> list[str]:
        """The names of the `statistics`."""
        return self.kind.summary_names

    def excerpt(self, table: Array) -> Array:
        """The little (k, l) that the check keeps of a data set, for the next two methods."""
        return self.kind.summaries(table)[None]

    def joint_statistics(self, excerpts: list[Array]) -> dict[str, Array]:
        """Further test statistics by name, which need all data sets (j,) at once."""
        return {}

    def exhibit(self, observed: Array, predicted: Array) -> Exhibit | None:
        """What is stored for the figures, from the excerpts (k, l) and (j, k, l)."""
        return Exhibit(self.kind.name, self.kind.summary_names, observed, predicted, [], "", [])

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        """The figures of observed against predicted data."""
        predicted = exhibit.predicted.reshape(len(exhibit.predicted), -1)
        yield values_figure(exhibit.names, np.ravel(exhibit.observed), predicted)

    def picture(self, table: Array) -> Array | None:
        """A small table (k, l) from which `draw` shows a whole data set, if the kind has one."""
        return None

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        """Draw a picture on Matplotlib axes, and on the scale of the `observed` one."""
        raise NotImplementedError
