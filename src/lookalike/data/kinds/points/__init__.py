"""A point pattern: locations in two or three dimensions, in any number, with or without marks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lookalike.data.kinds.points.summaries import PointBasis, neighbours
from lookalike.data.kinds.points.windows import Window, coordinate_columns
from lookalike.data.part import Part
from lookalike.data.parts.gaps import masked_at_random
from lookalike.data.pilot import Pilot
from lookalike.data.rows import Rows
from lookalike.data.structured import Named, Plotted, StructuredKind, require_at_most
from lookalike.data.windows import complete_rows
from lookalike.errors import InputError
from lookalike.support.arrays import Array

MAX_POINTS = 200_000
_MIN_POINTS, _MAX_COLUMNS = 10, 16  # Of a pattern that nobody has declared.
_MAX_TESTED, _FAR = 2000, 8  # Points whose neighbours are tested, and the farthest of those.
# One pilot in ten must show that points interact, by so many standard errors.
_SHOWING, _INTERACTS = 0.1, 3.0
_RIM, _FILLED = 0.05, 0.3  # Points fill a window if its rim has this share of an even density.
_PATH = 0.5  # Successive points are a path if their longer steps are this share of its spread.
_MAX_PICTURED, _ROW_NEIGHBOURS = 1500, 3


class Points(StructuredKind):
    """The points are a set. Their summaries are those of spatial statistics (Baddeley, Rubak and
    Turner 2015), with no edge correction, since simulations have the same edges."""

    name, precedence = "points", 5
    plotted = (
        Plotted(
            "distance r",
            "Ripley's L(r) - r",
            "Ripley's K",
            "Ripley's L without edge correction: higher for clusters, and lower for repulsion.",
        ),
    )

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        if len(part.names) < 2:
            raise InputError(
                "Points need two or three columns of coordinates. For places on a line, use "
                "features.events()."
            )
        require_at_most(len(part.observed), MAX_POINTS, "The pattern", "points")
        self._window = Window.of(part)
        self._columns = self._window.columns
        self._marks = [at for at in range(len(part.names)) if at not in self._columns]

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        """If its coordinates are known and seldom tied."""
        count, width = part.observed.shape
        if not _MIN_POINTS <= count <= MAX_POINTS or not 2 <= width <= _MAX_COLUMNS:
            return False
        places = part.observed[:, coordinate_columns(part)[:2]]
        distinct = min(len(np.unique(column)) for column in places.T)
        return bool(np.isfinite(places).all()) and distinct > np.sqrt(count)

    @classmethod
    def trimmed(cls, table: Array, part: Part) -> Array:
        window = Window.of(part)
        return np.asarray(table[window.contains(table[:, window.columns])])

    def signs(self, table: Array) -> list[float]:
        """How regular and how clustered the points are, and how far successive ones lie apart.

        Under any smooth density, (distance to the nearest / to the k-th nearest)^d is
        Beta(1, k - 1). Each axis is first scaled by its sd.
        """
        places = self._split(table)[0]
        if len(places) <= _FAR + 1:
            return [0.0, 0.0, 1.0]
        places = (places - places.mean(axis=0)) / (places.std(axis=0) + 1e-300)
        steps = np.linalg.norm(np.diff(places, axis=0), axis=1)
        found = neighbours(places, _FAR, places[:: len(places) // _MAX_TESTED + 1])[0]
        volumes = found[found[:, 0] > 0] ** places.shape[1]
        levels = [1 - (1 - volumes[:, 0] / volumes[:, k]) ** k for k in (1, _FAR - 1)]
        scores = [(each - 0.5).sum() * np.sqrt(12 / max(len(each), 1)) for each in levels]
        return [float(max(scores)), float(-min(scores)), float(np.quantile(steps, 0.95))]

    def holds(self, pilot: Pilot) -> bool:
        """If two of three things show: points interact, they fill a window, their number varies.
        Independent rows may show one. A path, whose steps are all short, is a series."""
        shown = self._interact(pilot), self._fill_a_window(pilot), bool(np.ptp(pilot.counts))
        is_path = np.median(pilot.signs[self.name][:, 2]) < _PATH
        return sum(shown) >= 2 and not is_path and not pilot.covariates[self._columns].any()

    def describe(self, table: Array) -> str:
        count = f"{len(table):,} point{'s' * (len(table) != 1)}"
        space = "the plane" if len(self._columns) == 2 else "space"
        return f"{count} in {space}" + " with marks" * bool(self._marks)

    def masked(self, table: Array, index: int) -> Array:
        return masked_at_random(table, self.part.observed, index)

    def named(self, table: Array) -> Iterator[Named]:
        yield from self._basis(*self._split(table))
        if self._planar is not None:
            for each in self._planar.named(table):
                yield each._replace(name=f"{each.name}, in the plane")

    def rows(self, table: Array) -> Rows:
        """For each point: its place, the distances to its nearest neighbours, and its marks."""
        places, marks = self._split(table)
        distances = np.minimum(neighbours(places, _ROW_NEIGHBOURS)[0], self._window.diameter)
        names = [self.part.names[at] for at in self._columns + self._marks]
        names += [f"distance to neighbour {k + 1}" for k in range(_ROW_NEIGHBOURS)]
        values = np.column_stack([places, marks, distances])[
            np.argsort(places[:, 0], kind="stable")
        ]
        return Rows(complete_rows(values), ordered=True, names=names)

    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        return [self._basis.ripley(self._split(table)[0])]

    def picture(self, table: Array) -> Array:
        places = self._split(table)[0][:, :2]
        return places[:: len(places) // _MAX_PICTURED + 1].copy()

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        size = np.clip(400 / max(len(observed), 1), 0.5, 6)
        axes.scatter(*observed.T, 0)  # It sets the limits.
        axes.scatter(*picture.T, size, colour, linewidths=0)

    def _split(self, table: Array) -> tuple[Array, Array]:
        table = table[~np.isnan(table[:, self._columns]).any(axis=1)]
        return table[:, self._columns], table[:, self._marks]

    def _interact(self, pilot: Pilot) -> bool:
        scores = np.quantile(pilot.signs[self.name][:, :2], 1 - _SHOWING, axis=0)
        return bool(scores.max() > _INTERACTS)

    def _fill_a_window(self, pilot: Pilot) -> bool:
        """Whether, along each axis, all pilots' points together reach a sharp edge."""
        places = self._split(np.vstack(pilot.tables))[0]
        if len(places) < _MIN_POINTS:
            return False
        shares = (places - places.min(axis=0)) / (np.ptp(places, axis=0) + 1e-300)
        rims = [(shares < _RIM).mean(axis=0), (shares > 1 - _RIM).mean(axis=0)]
        return bool(np.min(rims) > _FILLED * _RIM)

    @cached_property
    def _planar(self) -> "Points | None":
        """A third column with no name may be a height or a mark, so it is read as both."""
        if not self._window.third_is_guessed:
            return None
        names = ["x", "y", *(f"mark {at}" for at in range(1, len(self.part.names) - 1))]
        return Points(replace(self.part, names=names))

    @cached_property
    def _basis(self) -> PointBasis:
        names = [[self.part.names[at] for at in own] for own in (self._columns, self._marks)]
        return PointBasis(self._split(self.part.observed)[0], self._window, *names)
