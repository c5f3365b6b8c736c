"""Telling a point pattern from independent rows and from a path."""

from typing import TYPE_CHECKING

import numpy as np

from lookalike.data.covariates import Covariate, Placement
from lookalike.data.kinds.points.habitat import place_under
from lookalike.data.kinds.points.summaries import neighbours
from lookalike.data.kinds.points.windows import coordinate_columns
from lookalike.data.part import Part
from lookalike.data.pilot import Pilot
from lookalike.data.recogniser import Recogniser
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.kinds.points import Points

MAX_POINTS = 200_000
_MIN_POINTS, _MAX_COLUMNS = 10, 16  # Of a pattern that nobody has declared.
_MAX_TESTED, _FAR = 2000, 8  # Points whose neighbours are tested, and the farthest of those.
# One pilot in ten must show that points interact, by so many standard errors.
_SHOWING, _INTERACTS = 0.1, 3.0
_RIM, _FILLED = 0.05, 0.3  # Points fill a window if its rim has this share of an even density.
_PATH = 0.5  # Successive points are a path if their longer steps are this share of its spread.


class PointsRecogniser(Recogniser):
    """Independent rows are points too, so it asks for more than their form."""

    kind: "Points"
    precedence = 5

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        """If its coordinates are known and seldom tied."""
        count, width = part.observed.shape
        if not _MIN_POINTS <= count <= MAX_POINTS or not 2 <= width <= _MAX_COLUMNS:
            return False
        places = part.observed[:, coordinate_columns(part)[:2]]
        distinct = min(len(np.unique(column)) for column in places.T)
        return bool(np.isfinite(places).all()) and distinct > np.sqrt(count)

    def signs(self, table: Array) -> list[float]:
        """How regular and how clustered the points are, and how far successive ones lie apart.

        Under any smooth density, (distance to the nearest / to the k-th nearest)^d is
        Beta(1, k - 1). Each axis is first scaled by its sd.
        """
        places = self.kind.split(table)[0]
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
        shown = self._interact(pilot), self._fill_a_window(pilot.tables), bool(np.ptp(pilot.counts))
        is_path = np.median(pilot.signs[self.kind.name][:, 2]) < _PATH
        return (
            sum(shown) >= 2 and not is_path and not pilot.covariates[self.kind.window.columns].any()
        )

    def placement(self, tables: list[Array], covariate: Covariate) -> Placement | None:
        """That of a map under the points. A table with a row for each of theirs is more likely
        their predictors, unless they fill a window."""
        has_their_rows = all(len(table) == len(covariate.values) for table in tables)
        if has_their_rows and not self.part.kind and not self._fill_a_window(tables):
            return None
        patterns = [
            (places[:, :2], np.hstack([places[:, 2:], marks]))
            for places, marks in map(self.kind.split, tables)
            if len(places)
        ]
        return place_under(patterns, self.kind.window, covariate) if patterns else None

    def _interact(self, pilot: Pilot) -> bool:
        scores = np.quantile(pilot.signs[self.kind.name][:, :2], 1 - _SHOWING, axis=0)
        return bool(scores.max() > _INTERACTS)

    def _fill_a_window(self, tables: list[Array]) -> bool:
        """Whether, along each axis, all pilots' points together reach a sharp edge."""
        places = self.kind.split(np.vstack(tables))[0]
        if len(places) < _MIN_POINTS:
            return False
        shares = (places - places.min(axis=0)) / (np.ptp(places, axis=0) + 1e-300)
        rims = [(shares < _RIM).mean(axis=0), (shares > 1 - _RIM).mean(axis=0)]
        return bool(np.min(rims) > _FILLED * _RIM)
