"""A point pattern: locations in two or three dimensions, in any number, with or without marks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from lookalike.data.conversion import Conversion
from lookalike.data.covariates import in_words
from lookalike.data.kinds.points.display import PointsDisplay
from lookalike.data.kinds.points.habitat import Habitat
from lookalike.data.kinds.points.recogniser import MAX_POINTS, PointsRecogniser
from lookalike.data.kinds.points.summaries import PointBasis
from lookalike.data.kinds.points.windows import Window
from lookalike.data.part import Part
from lookalike.data.parts.gaps import masked_at_random
from lookalike.data.structured import Named, StructuredKind, require_at_most
from lookalike.errors import InputError
from lookalike.support.arrays import Array


class WithinWindow(Conversion):
    """Simulated points outside a declared window are dropped."""

    def trimmed(self, table: Array, part: Part) -> Array:
        window = Window.of(part)
        return np.asarray(table[window.contains(table[:, window.columns])])


class Points(StructuredKind):
    """The points are a set. Their summaries are those of spatial statistics (Baddeley, Rubak and
    Turner 2015), with no edge correction, since simulations have the same edges."""

    name, conversion = "points", WithinWindow()
    recogniser, display = PointsRecogniser, PointsDisplay

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self.covariates = part.covariates_for(Points.name)
        if len(part.names) < 2:
            raise InputError(
                "Points need two or three columns of coordinates. For places on a line, use "
                "features.events()."
            )
        require_at_most(len(part.observed), MAX_POINTS, "The pattern", "points")
        self.window = Window.of(part)
        self._columns = self.window.columns
        self.marks = [at for at in range(len(part.names)) if at not in self._columns]

    def describe(self, table: Array) -> str:
        count = f"{len(table):,} point{'s' * (len(table) != 1)}"
        space = "the plane" if len(self._columns) == 2 else "space"
        maps = in_words(self.covariates, ", on")
        return f"{count} in {space}" + " with marks" * bool(self.marks) + maps

    def masked(self, table: Array, index: int) -> Array:
        return masked_at_random(table, self.part.observed, index)

    def named(self, table: Array) -> Iterator[Named]:
        places, marks = self.split(table)
        yield from self.basis(places, marks)
        if self.covariates:
            columns = [*self._columns[2:], *self.marks]
            values = np.hstack([places[:, 2:], marks]).T
            names = [self.part.names[at] for at in columns]
            yield from self._habitat(places[:, :2], dict(zip(names, values, strict=True)))
        if self._planar is not None:
            for each in self._planar.named(table):
                yield each._replace(name=f"{each.name}, in the plane")

    def split(self, table: Array) -> tuple[Array, Array]:
        """The places of the points that have one, and their marks."""
        table = table[~np.isnan(table[:, self._columns]).any(axis=1)]
        return table[:, self._columns], table[:, self.marks]

    @cached_property
    def _planar(self) -> "Points | None":
        """A third column with no name may be a height or a mark, so it is read as both."""
        if not self.window.third_is_guessed:
            return None
        names = ["x", "y", *(f"mark {at}" for at in range(1, len(self.part.names) - 1))]
        return Points(replace(self.part, names=names, covariates=()))

    @cached_property
    def _habitat(self) -> Habitat:
        return Habitat(self.covariates)

    @cached_property
    def basis(self) -> PointBasis:
        """What gives the summaries, on the scales of the observed pattern."""
        names = [[self.part.names[at] for at in own] for own in (self._columns, self.marks)]
        return PointBasis(self.split(self.part.observed)[0], self.window, *names)
