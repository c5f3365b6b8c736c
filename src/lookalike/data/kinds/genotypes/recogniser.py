"""Telling genotypes from other matrices of 0, 1 and 2."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from lookalike.data.part import MAX_COLUMNS, Part
from lookalike.data.parts.objects import are_calls
from lookalike.data.pilot import Pilot
from lookalike.data.recogniser import Recogniser
from lookalike.data.structured import correlation, mean
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.kinds.genotypes import Genotypes

_MIN_INDIVIDUALS = 4  # Of genotypes that nobody has declared.
_MIN_SINGLETONS = 30  # In all pilots. By chance, about as many sites would have no variant at all.
_OVERDISPERSED, _SMOOTH = 2.0, 0.5  # Of the sites' frequencies; see `signs`.


class GenotypesRecogniser(Recogniser):
    """For a matrix whose sites lie along the `sites_axis`."""

    kind: "Genotypes"
    precedence = 7
    sites_axis: ClassVar[int] = 1

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        shapes = [form.shape for form in part.forms]
        if len(shapes) != 1 or len(shapes[0]) != 2 or not part.observed.size:
            return False
        return shapes[0][1 - cls.sites_axis] >= _MIN_INDIVIDUALS and are_calls(part.observed)

    def signs(self, table: Array) -> list[float]:
        """Whether it holds calls; its sites, those with no variant, and the singletons; and how
        much more the frequencies vary than by chance, and how alike successive ones are."""
        if not self.kind.takes(table) or not are_calls(table):
            return [0.0] * 6
        matrix = np.nan_to_num(self.kind.sites(table)[0])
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
        _, sites, _, _, dispersion, smoothness = np.median(pilot.signs[self.kind.name], axis=0)
        many = self.sites_axis and sites > MAX_COLUMNS and pilot.signs[self.kind.name][:, 0].all()
        return self._has_segregating_sites(pilot) or bool(
            many and dispersion > _OVERDISPERSED and smoothness < _SMOOTH
        )

    def _has_segregating_sites(self, pilot: Pilot) -> bool:
        """If a matrix varies in width, or its sites are kept only where they vary."""
        are_calls, sites, blank, singletons = pilot.signs[self.kind.name].T[:4]
        ascertained = not blank.any() and singletons.sum() >= _MIN_SINGLETONS
        varies = bool(np.ptp(sites))
        return bool(
            are_calls.all()
            and ((varies or ascertained) if self.sites_axis else (varies and ascertained))
        )


class BySiteRecogniser(GenotypesRecogniser):
    """For a matrix with a row for each site."""

    precedence, sites_axis = 6, 0
