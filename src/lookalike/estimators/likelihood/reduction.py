"""Reducing many summaries to at most one for each parameter.

A learned summary is the linear prediction of one function of the parameters: that which can be
predicted best, by canonical correlation (Hotelling 1936). On a ridge a + b^2 it is a + b^2, and not
a or b.

Summaries are cross-fitted (Chernozhukov et al. 2018): each fold gets them from a `_Learner` that
has screened its columns, and fitted its residuals and slopes, without that fold's parameters.
Otherwise a network learns to read a simulation's own parameters from its summaries, and is too
sure. The folds share only what chance cannot give: the function that is predicted, and the columns
that are significant among all those tried. That keeps their summaries comparable.

In every array with m rows the first n are of simulations, and the rest are not fitted to.
"""

import numpy as np

from lookalike.numerics.forward_selection import forward_selection
from lookalike.numerics.polynomials import highest_degree, monomials
from lookalike.numerics.ridge import Ridge, fit_ridge, least_squares_residuals
from lookalike.numerics.scaling import soft_clip
from lookalike.numerics.whitening import whitening_matrix
from lookalike.support.arrays import TINY, Array

_MAX_FUNCTIONS, _MAX_DEGREE = 21, 4  # The polynomials of the parameters that are tried.
_MAX_TERMS_OF_EARLIER, _MAX_DEGREE_OF_EARLIER = 10, 3  # Those of the summaries so far.
_CURVED_GAIN = 0.6  # A curved function must leave at most this share of a linear one's error.
_MIN_CHI_SQUARED = 12  # n R^2 of a held-out prediction, beyond two for each function tried.
_MIN_R_SQUARED = 0.01  # A summary that says less moves the posterior by under a tenth of an sd.
_MAX_COLUMNS, _SIMULATIONS_A_COLUMN = 48, 12  # Fits cost the cube of the number of columns.
_MAX_SPARSE = 16  # Columns. A prediction that needs more is not sparse.
_CLEAR_GAIN = 6.0  # In n times the relative error: what all columns must gain on a few.


def learned_summaries(x: Array, c: Array, folds: Array) -> Array:
    """Summaries (m, at most d) from x (m, p) in these `folds` (m,), for whitened coordinates
    c (n, d)."""
    count, width = c.shape
    degree = highest_degree(width, _MAX_FUNCTIONS, _MAX_DEGREE)
    functions = monomials(soft_clip(c), degree)[:, 1:] if degree > 1 else c
    learners = [_Learner(x, functions, folds == fold) for fold in np.unique(folds)]
    if degree == 1:
        return _held_out(learners, [_standard(each.predict(c)) for each in learners])
    for learner in learners:
        learner.screen(c)
    for number in range(width):
        targets = _held_out(learners, [each.targets for each in learners])
        rough = _held_out(learners, [each.predict(each.targets) for each in learners])[:count]
        weights = _most_predictable(targets, targets - rough, width)[:, None]
        predictions, error = _best_predictions(learners, weights)
        explained = 1 - error / max(np.var(targets @ weights), TINY)
        by_chance = (_MIN_CHI_SQUARED + 2 * targets.shape[1]) / count
        if number and explained < max(by_chance, _MIN_R_SQUARED):
            break
        for learner, prediction in zip(learners, predictions, strict=True):
            learner.add_summary(soft_clip(_standard(prediction)))
    return _held_out(learners, [each.summaries for each in learners])


class _Learner:
    """Fits to the simulations outside its `fold` (m,), and gives `summaries` (m, j) of all rows.

    Its `targets` (n, k) are the functions of the parameters, less what its summaries say of them.
    """

    def __init__(self, x: Array, functions: Array, fold: Array) -> None:
        self.fold, self._training = fold, np.flatnonzero(~fold[: len(functions)])
        self._x, self._functions, self.targets = x, functions, functions
        self._screened = self._unexplained = x
        self.summaries, self._known = np.empty((len(x), 0)), np.ones((len(x), 1))

    def screen(self, c: Array) -> None:
        """Keep the columns that say most of c and its products."""
        products = monomials(soft_clip(c[self._training]), 2)[:, 1:]
        limit = min(_MAX_COLUMNS, len(c) // _SIMULATIONS_A_COLUMN + 1)
        chosen = forward_selection(self._x[self._training], products, limit)
        self._screened = self._x[:, chosen if len(chosen) else [0]]
        self._unexplained = self._less(self._known, self._screened)

    def add_summary(self, summary: Array) -> None:
        """A function of the summaries so far says nothing new, and would have no density. So it is
        taken out of the columns and the targets."""
        self.summaries = np.hstack([self.summaries, summary])
        degree = highest_degree(
            self.summaries.shape[1], _MAX_TERMS_OF_EARLIER, _MAX_DEGREE_OF_EARLIER
        )
        self._known = monomials(self.summaries, degree)
        self.targets = self._less(self._known, self._functions)
        self._unexplained = self._less(self._known, self._screened)

    def predict(self, targets: Array) -> Array:
        """Predictions (m, k) of these (n, k)."""
        return self._ridge(self._unexplained, targets)(self._unexplained)

    def significant_columns(self, target: Array) -> Array:
        """For a target (n, 1), by all the simulations."""
        curves = self._curves(target)
        x = self._less(curves, self._less(self._known, self._x))[: len(target)]
        return forward_selection(x, self._less(curves, target), _MAX_SPARSE, np.log(x.size))

    def sparse_and_dense(self, target: Array, few: Array) -> tuple[Array, Array]:
        """Predictions (m, 1) of a target (n, 1): from a `few` columns, and with the others too."""
        curves, sparse = self._curves(target), np.zeros((len(self._x), 1))
        others, rest = self._unexplained, self._less(curves, target)
        if len(few):
            x = self._less(self._known, self._x[:, few])
            straight = self._less(curves, x)
            fit, others = self._ridge(straight, rest), self._less(x, others)
            sparse, rest = x @ fit.slopes, rest - fit(straight)[: len(rest)]
        return sparse, sparse + others @ self._ridge(self._less(curves, others), rest).slopes

    def _curves(self, target: Array) -> Array:
        """A target is curved in its prediction t, and other columns would stand in for t^2 and t^3
        at the price of their noise. So slopes are fitted with these terms (m, 3) taken out."""
        powers = monomials(soft_clip(_standard(self.predict(target))), 3)
        return np.hstack([powers[:, :1], self._less(powers[:, :2], powers[:, 2:])])

    def _ridge(self, x: Array, targets: Array) -> Ridge:
        return fit_ridge(x[self._training], targets[self._training])

    def _less(self, known: Array, columns: Array) -> Array:
        return least_squares_residuals(columns, known, self._training)


def _best_predictions(learners: list[_Learner], weights: Array) -> tuple[list[Array], float]:
    """Each learner's prediction (m, 1) of its targets @ weights, and their held-out squared error.

    They are from a few columns, unless the others clearly add to those. Each needless column adds
    its noise, and often one or two are sufficient.
    """
    targets = [each.targets @ weights for each in learners]
    few = learners[0].significant_columns(targets[0])
    pairs = [each.sparse_and_dense(own, few) for each, own in zip(learners, targets, strict=True)]
    target, (sparse, dense) = _held_out(learners, targets), map(list, zip(*pairs, strict=True))
    sparse_error, dense_error = (
        float(np.var(target - _held_out(learners, each)[: len(target)])) for each in (sparse, dense)
    )
    if len(few) and dense_error > sparse_error * (1 - _CLEAR_GAIN / len(target)):
        return sparse, sparse_error
    return dense, dense_error


def _held_out(learners: list[_Learner], values: list[Array]) -> Array:
    """Each row from the values of the learner that has left it out."""
    joined = np.empty(values[0].shape)
    for learner, each in zip(learners, values, strict=True):
        rows = learner.fold[: len(joined)]
        joined[rows] = each[rows]
    return joined


def _standard(columns: Array) -> Array:
    """Learners shrink by different amounts, and this puts their predictions on one scale."""
    return np.asarray((columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), TINY))


def _most_predictable(targets: Array, errors: Array, linear: int) -> Array:
    """The weights (k,) of the targets (n, k) whose sum has the least held-out error for its
    variance. The first few targets, which are `linear` in the parameters, are preferred."""
    targets, errors = targets - targets.mean(axis=0), errors - errors.mean(axis=0)
    shares, weights = [], np.zeros((2, targets.shape[1]))
    for row, used in zip(weights, (slice(linear), slice(None)), strict=True):
        whitening = whitening_matrix(targets[:, used])
        white, misses = targets[:, used] @ whitening, errors[:, used] @ whitening
        # A direction in which the targets do not vary gets an error of one, and is never chosen.
        unexplained = (misses.T @ misses - white.T @ white) / len(white) + np.eye(len(whitening))
        eigenvalues, directions = np.linalg.eigh(unexplained)
        shares.append(eigenvalues[0])
        row[used] = whitening @ directions[:, 0]
    return np.asarray(weights[int(shares[1] < _CURVED_GAIN * shares[0])])
