"""The directions in which one covariance is small beside another, made sparse enough to read.

They are the generalised eigenvectors, as in likelihood-informed subspaces (Cui et al. 2014). Those
with nearly the same eigenvalue may be mixed freely, so each such group is put in echelon form.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from lookalike.support.arrays import Array

_SAME_RATIO = 0.05  # The range of variance ratios in one group.
_SMALL = 0.15  # A weight under this share of its row's largest may be noise.
# For the sake of tidiness, a row may turn by six degrees and its ratio may rise by this much.
_LEAST_COSINE, _MAX_LOSS = np.cos(np.radians(6)), 0.01
_FEW_TERMS = 4


@dataclass(frozen=True)
class Directions:
    """For a `posterior` covariance (d, d) beside `prior` correlations (d, d)."""

    posterior: Array
    prior: Array

    def ratios(self, rows: Array) -> Array:
        """The posterior's variance over the prior's (k,), along each row (k, d)."""
        above, below = (
            ((rows @ each) * rows).sum(axis=-1) for each in (self.posterior, self.prior)
        )
        return np.asarray(above / np.maximum(below, 1e-300))

    def sparse(self, undetermined: float) -> Array:
        """A basis as rows (d, d). The ratios above `undetermined` form one group."""
        variances, axes = np.linalg.eigh(self.prior)
        whitener = axes / np.sqrt(np.maximum(variances, 1e-9))
        ratios, vectors = np.linalg.eigh(whitener.T @ self.posterior @ whitener)
        count = int(np.searchsorted(ratios, undetermined))
        groups = [*_groups(ratios, np.arange(count)), np.arange(count, len(ratios))]
        return np.vstack([self._echelon((whitener @ vectors[:, g]).T) for g in groups if len(g)])

    def tidied(self, row: Array, units: Array, roundable: Array) -> Array:
        """The row (d,) over its parameters' `units`, with a leading weight of one. Small weights
        are dropped and `roundable` ones rounded to halves, where that changes little."""
        exponents = np.abs(row / units) * roundable * _terms(row[None])[0]
        leader = np.argmax(exponents if exponents.any() else np.abs(row))
        row = row * units[leader] / row[leader]
        tidy, allowed = row.copy(), self.ratios(row) + _MAX_LOSS

        def attempt(places: Array | int, value: float) -> bool:
            tried = tidy.copy()
            tried[places] = value
            cosine = tried @ row / (np.linalg.norm(tried) * np.linalg.norm(row) + 1e-300)
            if is_harmless := bool(cosine > _LEAST_COSINE and self.ratios(tried) < allowed):
                tidy[places] = value
            return is_harmless

        def drop(places: Array) -> None:
            if not attempt(places, 0) and len(places) > 1:
                for half in np.array_split(places, 2):
                    drop(half)

        small = np.abs(row) < _SMALL * np.abs(row).max()
        drop(np.argsort(np.abs(row))[: small.sum()])
        for place in np.flatnonzero(tidy * roundable).tolist():
            attempt(place, np.round(2 * tidy[place] / units[place]) / 2 * units[place])
        weights = tidy / units
        return np.asarray(weights * np.sign(weights[np.flatnonzero(weights)[0]]) + 0.0)

    def _echelon(self, rows: Array) -> Array:
        """Rows of the same span, each with a column to itself. Those columns are exchanged while
        that gives fewer terms, or as many that are better determined."""
        rows = scipy.linalg.orth(rows.T).T
        pivots = scipy.linalg.qr(rows, mode="r", pivoting=True)[1][: len(rows)]
        rows, is_improving = np.linalg.solve(rows[:, pivots], rows), True
        while is_improving:
            terms, is_improving = _terms(rows), False
            shared = (terms.sum(axis=0) > 1) & (terms.sum(axis=1) <= _FEW_TERMS)[:, None]
            for at, column in np.argwhere(terms & shared):
                pivot = rows[at] / rows[at, column]
                tried = rows - np.outer(rows[:, column], pivot)
                tried[at] = pivot
                if is_improving := self._cost(tried) < self._cost(rows):
                    rows = tried
                    break
        return np.asarray(rows)

    def _cost(self, rows: Array) -> tuple[int, float]:
        return int(_terms(rows).sum()), round(float(np.log(self.ratios(rows) + 1e-12).sum()), 2)


def _terms(rows: Array) -> Array:
    return np.asarray(np.abs(rows) > _SMALL * np.abs(rows).max(axis=1, keepdims=True))


def _groups(ratios: Array, places: Array) -> list[Array]:
    """Split at the widest gap, and then each side likewise."""
    if len(places) < 2 or np.ptp(ratios[places]) <= _SAME_RATIO:
        return [places]
    cut = np.argmax(np.diff(ratios[places])) + 1
    return [*_groups(ratios, places[:cut]), *_groups(ratios, places[cut:])]
