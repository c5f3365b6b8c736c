"""What of a data set is modelled: its own values if they are few, and else learned summaries."""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.interface import MEMBERS
from lookalike.estimators.likelihood.reduction import learned_summaries
from lookalike.estimators.likelihood.screening import MAX_SCREENED, informative_columns
from lookalike.numerics.polynomials import highest_degree, monomials
from lookalike.numerics.scaling import standardised, within_reach
from lookalike.numerics.transform_choice import best_transform
from lookalike.numerics.whitening import Whitener
from lookalike.support.arrays import Array

# A tied value gets noise with this share of its interval's width as its sd. The intervals can still
# be told apart, and a Gaussian then gives a rare count about its right probability.
_NOISE = 0.35
# A joint density of more values costs more than summaries lose. Each needs a few simulations.
MAX_MODELLED, _SIMULATIONS_A_VALUE = 30, 2
_MAX_COMPARED, _MAX_TERMS = 2000, 21  # Simulations and terms, with which transforms are compared.


@dataclass(frozen=True)
class Outputs:
    """The y (n, m) of the simulations, and for each member some copies (MEMBERS, j, m) of the
    observed y, over which its log density is averaged."""

    simulated: Array
    observed: Array


def choose_outputs(
    archive: Archive, c: Array, inside: Array, folds: int, rng: np.random.Generator
) -> Outputs:
    """For the simulations at the places `inside`, which have the coordinates c (n, d). Summaries
    are cross-fitted in so many `folds`."""
    c, limit = Whitener.of(c)(c), min(MAX_MODELLED, len(inside) // _SIMULATIONS_A_VALUE)
    if archive.values.shape[1] <= MAX_SCREENED:
        columns = np.flatnonzero(np.ptp(values := archive.values[inside], axis=0) > 0)
        if len(columns) > limit:
            columns = columns[informative_columns(values[:, columns], c, limit)]
        if 0 < len(columns) <= limit:
            observed = archive.observed_values[columns]
            return _transformed(values[:, columns] + observed, observed, c, rng)
    return _reduced(archive.summaries[inside], c, inside % folds)


def _transformed(values: Array, observed: Array, c: Array, rng: np.random.Generator) -> Outputs:
    """Each column of values (n, m) under its best transform, with noise on ties."""
    compared = slice(None, None, -(-len(c) // _MAX_COMPARED))
    degree = highest_degree(c.shape[1], min(_MAX_TERMS, len(c) / 3), 2)
    design, columns = monomials(c[compared], degree), []
    for column in np.vstack([values, observed]).T:
        transform = best_transform(column, column[:-1][compared], lambda _: design)
        columns.append(transform(column))
    y, _, half_widths = np.transpose(columns, (1, 2, 0))
    noise = _NOISE * np.minimum(2 * half_widths, _widest_gap(y))
    # The observed copies come in antithetic pairs, whose noise cancels to first order.
    signs = rng.choice([-1, 1], (MEMBERS, 1, len(observed)))
    signs = np.hstack([signs, -signs]) if noise[-1].any() else signs
    return Outputs(
        y[:-1] + noise[:-1] * rng.standard_normal(values.shape), y[-1] + noise[-1] * signs
    )


def _widest_gap(y: Array) -> Array:
    """Between each column's two lowest or two highest values. It bounds an open interval."""
    gaps = [np.diff(np.unique(column)) for column in y.T]
    return np.array([max(each[0], each[-1]) for each in gaps])


def _reduced(summaries: Array, c: Array, folds: Array) -> Outputs:
    """A few cross-fitted summaries.

    The observed data, which are zero in the archive, join each member's validation fold without
    being fitted to. So the members also differ by the noise in learning the summaries.
    """
    x = standardised(summaries)
    x = np.pad(x[:, within_reach(x)], ((0, MEMBERS), (0, 0)))
    found = learned_summaries(x, c, np.append(folds, np.arange(MEMBERS)))
    return Outputs(found[: len(c)], found[len(c) :, None])
