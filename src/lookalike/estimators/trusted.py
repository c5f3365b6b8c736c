"""Which summaries to learn from, when the observed data are unlike the simulations in some.

A learned summary gives many columns small slopes, which stand in for the curves of the few that
matter. That holds only among the simulations. Real data can lie many sds out in such a column, as a
network does in its degrees under a model of its triangles, and each slope then moves the posterior.

Columns are taken in turn by forward selection, among the simulations whose predicted parameters are
nearest to the data's. A column that says little is passed over if the observed data stand out in
what the earlier ones leave of it. If one or two for each parameter say all that can be found, they
are taken for sufficient, and the rest are passed over too.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from lookalike.estimators.archive import Archive
from lookalike.numerics.polynomials import highest_degree, monomials
from lookalike.numerics.ridge import fit_ridge, least_squares_residuals
from lookalike.numerics.scaling import soft_clip, standardised
from lookalike.numerics.whitening import Whitener, whitening_matrix
from lookalike.support.arrays import TINY, Array

_MAX_SIMULATIONS = 3000  # The nearer half of these are used.
_MIN_A_COLUMN = 4  # Simulations, without which residuals say nothing.
_FALSE_ALARM = 0.01  # For one column.
_LEVEL = 0.1  # Of the test of misfit. A false alarm costs only columns that say little.
_MINOR_SHARE = 0.15  # Of the variance that is left. Without it, a posterior is under 9% wider.
_MAX_SIGNIFICANT = 16  # Columns, after which the curves are no longer refitted.
_MAX_CURVES, _MAX_DEGREE = 21, 3  # Polynomials in the predictions so far.
_COLLINEAR = 1e-6  # A column with a smaller share of its variance left adds nothing.


def trusted_summaries(archive: Archive, c: Array, places: Array) -> Archive:
    """The archive with blanks for the summaries that are passed over, by the simulations at these
    `places` among coordinates c (n, d). It is the same object if the data do not stand out."""
    places = places[-_MAX_SIMULATIONS:]
    varying = np.flatnonzero(np.ptp(archive.summaries[places], axis=0) > 0)
    if not 0 < _MIN_A_COLUMN * len(varying) <= len(places) // 2:
        return archive
    x = np.hstack([standardised(archive.summaries[places, at][:, None]) for at in varying])
    trusted = trusted_columns(x, Whitener.of(c[places])(c[places]))
    if trusted.all():
        return archive
    summaries = archive.summaries.copy()
    summaries[:, varying[~trusted]] = 0
    return replace(archive, summaries=summaries)


def trusted_columns(x: Array, c: Array) -> Array:
    """A mask (p,) of standardised summaries x (n, p), whose observed values are zero, for whitened
    coordinates c (n, d)."""
    fit = fit_ridge(x, c)
    shifts = x @ fit.slopes @ whitening_matrix(c - fit(x))
    near = np.argsort((shifts**2).sum(axis=1), kind="stable")[: len(x) // 2]
    selection = _Selection(np.vstack([x[near], np.zeros(x.shape[1])]), c[near])
    is_all_said, width = selection.take_significant(), c.shape[1]
    if not selection.shows_misfit():
        return np.ones(x.shape[1], bool)
    if not (is_all_said and width <= len(selection.taken) <= 2 * width):
        selection.take_the_rest()
    return np.isin(np.arange(x.shape[1]), selection.taken)


class _Selection:
    """Among columns x (n + 1, p) with the observed data last, for coordinates c (n, d)."""

    def __init__(self, x: Array, c: Array) -> None:
        self._x, self._c, self._simulated = x, Whitener.of(c)(c), slice(len(c))
        self._floors = _COLLINEAR * x[:-1].var(axis=0) + TINY
        self.taken: list[int] = []
        self._residuals: Array
        self._errors: Array
        self._take_out(np.ones((len(x), 1)))

    def take_significant(self) -> bool:
        """Take columns while one says more than chance would. Whether none such is left."""
        count, width = self._c.shape
        by_chance = special.chdtri(width, _FALSE_ALARM / self._x.shape[1]) / count
        while len(self.taken) < _MAX_SIGNIFICANT:
            shares, of_squares = self._shares()
            # A parameter whose sign the data do not tell shows only in its square.
            shares = np.maximum(shares, of_squares * (of_squares > _MINOR_SHARE))
            if shares.max() < by_chance:
                return True
            self.taken.append(int(shares.argmax()))
            self._take_out(self._known())
        return False

    def take_the_rest(self) -> None:
        """Take every column in which the observed data do not stand out, the best first."""
        while (shares := self._shares()[0]).any():
            self.taken.append(best := int(shares.argmax()))
            column = self._residuals[:, [best]]
            self._residuals, self._errors = (
                least_squares_residuals(each, column, self._simulated)
                for each in (self._residuals, self._errors)
            )

    def shows_misfit(self) -> bool:
        """Whether few simulations have so large a sum of squared, standardised residuals."""
        squares = (self._scores() ** 2).sum(axis=1)
        return bool((squares[:-1] >= squares[-1]).mean() < _LEVEL)

    def _shares(self) -> tuple[Array, Array]:
        """What each column (p,) explains of the errors, and at most of one's square. They are zero
        for a column that is passed over."""
        scores = self._scores()
        errors = self._errors @ whitening_matrix(self._errors)
        squares = (errors**2 - 1) / ((errors**2).std(axis=0) + TINY)
        shares, of_squares = ((scores[:-1].T @ y / len(y)) ** 2 for y in (errors, squares))
        shares, of_squares = shares.sum(axis=1), of_squares.max(axis=1)
        stands_out = (np.abs(scores[:-1]) >= np.abs(scores[-1])).mean(axis=0) < _FALSE_ALARM
        is_open = ~stands_out | (np.maximum(shares, of_squares) > _MINOR_SHARE)
        return shares * is_open, of_squares * is_open

    def _scores(self) -> Array:
        """The residuals in their sds, and zero for a column of which nothing is left."""
        variances = self._residuals[:-1].var(axis=0)
        return np.asarray(
            self._residuals / np.sqrt(np.where(variances > self._floors, variances, np.inf))
        )

    def _known(self) -> Array:
        """The columns so far, and curves in their predictions, so that none stands in for those."""
        linear = np.column_stack([np.ones(len(self._x)), self._x[:, self.taken]])
        predicted = linear[:, 1:]
        if len(self.taken) > self._c.shape[1]:
            predicted = linear @ np.linalg.lstsq(linear[:-1], self._c, rcond=None)[0]
        predicted, width = soft_clip(Whitener.of(predicted[:-1])(predicted)), predicted.shape[1]
        curves = monomials(predicted, highest_degree(width, _MAX_CURVES, _MAX_DEGREE))
        return np.hstack([linear, curves[:, 1 + width :]])

    def _take_out(self, known: Array) -> None:
        self._residuals, self._errors = (
            least_squares_residuals(each, known, self._simulated) for each in (self._x, self._c)
        )
