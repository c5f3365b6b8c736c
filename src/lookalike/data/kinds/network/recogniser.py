"""Telling a network from other square matrices and tables of whole numbers."""

from typing import TYPE_CHECKING

import numpy as np

from lookalike.data.covariates import Covariate, Placement
from lookalike.data.kinds.network.forms import is_edge_list, square_form
from lookalike.data.part import Part
from lookalike.data.pilot import Pilot
from lookalike.data.recogniser import Recogniser
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.kinds.network import Network

_MIN_SIZE = 8  # Nodes or listed edges, of a network that nobody has declared.
_MIN_COLLISIONS = 20  # Loops and repeated edges that independent rows would show in the pilots.


class NetworkRecogniser(Recogniser):
    """A network lacks the loops and repeated edges that chance would give a table."""

    kind: "Network"
    precedence = 9

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        if (at := square_form(part)) is not None:
            matrix = part.arrays(part.observed)[at]
            return len(matrix) >= _MIN_SIZE and _is_adjacency(matrix)
        return (
            len(part.observed) >= _MIN_SIZE
            and is_edge_list(part.observed)
            and not _collisions(part.observed)[0]
        )

    @classmethod
    def may_use_covariates(cls, part: Part) -> bool:
        """Beside a covariate, weights on most pairs are a network too."""
        is_square = square_form(part) is not None and len(part.observed) >= _MIN_SIZE
        return is_square or cls.is_candidate(part)

    def placement(self, tables: list[Array], covariate: Covariate) -> Placement | None:
        """It uses a square matrix, or a table with a row for each node."""
        if covariate.values.ndim > 2 or self.kind.node_order((covariate,)) is None:
            return None
        if not self.part.forms:
            return {}
        has_form, by_chance = np.transpose(list(map(self.signs, tables)))
        return {} if has_form.all() and by_chance.sum() > _MIN_COLLISIONS else None

    def signs(self, table: Array) -> list[float]:
        """Whether it has the form, and how many loops or repeats independent entries would give."""
        if not self.kind.takes(table):
            return [0, 0]
        if self.kind.square is None:
            found, expected = _collisions(table) if is_edge_list(table) else (1, 0)
            return [float(not found), float(expected)]
        matrix = self.part.arrays(table)[self.kind.square]
        return [
            float(_has_no_loops_or_is_symmetric(matrix)),
            np.count_nonzero(matrix) / len(matrix),
        ]

    def holds(self, pilot: Pilot) -> bool:
        has_form, by_chance = pilot.signs[self.kind.name].T
        # Ends that every simulation shares are the keys of a table, such as subject and day.
        are_keys = self.kind.square is None and pilot.covariates[:2].all()
        return bool(has_form.all() and by_chance.sum() > _MIN_COLLISIONS and not are_keys)


def _has_no_loops_or_is_symmetric(matrix: Array) -> bool:
    matrix = np.nan_to_num(matrix)
    return not matrix.diagonal().any() or bool((matrix == matrix.T).all())


def _is_adjacency(matrix: Array) -> bool:
    """Weights on most pairs are more likely distances or flows between places that differ."""
    is_thin = (
        np.count_nonzero(matrix) < matrix.size / 2 or np.isin(np.nan_to_num(matrix), (0, 1)).all()
    )
    return bool(is_thin) and _has_no_loops_or_is_symmetric(matrix)


def _collisions(edges: Array) -> tuple[int, float]:
    """How many loops and repeated edges it has, and how many repeats its two columns would give if
    they were paired at random."""
    count, ends = len(edges), edges[:, :2]
    found = count - len(np.unique(ends, axis=0)) + np.count_nonzero(ends[:, 0] == ends[:, 1])
    sizes = [np.unique(column, return_counts=True)[1] for column in ends.T]
    pairs = [float(each @ (each - 1)) / 2 for each in sizes]
    return int(found), pairs[0] * pairs[1] / max(count * (count - 1) / 2, 1)
