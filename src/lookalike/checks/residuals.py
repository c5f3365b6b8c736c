"""Residuals of data sets under a likelihood of rows that is learned from other predicted ones."""

import numpy as np

from lookalike.learning.learner import FOLDS
from lookalike.learning.likelihood.density import Effort
from lookalike.learning.rows.density import RowDensity
from lookalike.learning.rows.inputs import Inputs
from lookalike.support.arrays import Array

_MOST_COLUMNS = 6
_EFFORT = Effort(1, 0.4)
_AT_A_TIME = 50  # Data sets, which bounds the memory.


def residuals(
    taught: Array, checked: Array, serial: bool, rng: np.random.Generator
) -> tuple[dict[int, Array], Array]:
    """From data sets (k, sequences, length, columns): for each random column the `checked` ones'
    residuals (j, sequences, length), and which columns are covariates.

    The observed data are treated like every other checked set, so a p-value stays exact however
    well or badly the likelihood is learned.
    """
    none, folds = np.empty((len(taught), 0)), np.arange(len(taught)) % FOLDS
    inputs = Inputs.of(taught, serial, none)
    if not 0 < len(inputs.random) <= _MOST_COLUMNS or not (serial or len(inputs.covariates)):
        return {}, inputs.covariates
    density = RowDensity.fit([taught], [inputs], none, folds, np.ones(len(folds)), _EFFORT, rng)
    found = {int(column): np.full(checked.shape[:3], np.nan) for column in inputs.random}
    for start in range(0, len(checked), _AT_A_TIME):
        some = checked[start : start + _AT_A_TIME]
        for at, column, values in zip(found, density.columns, density.prepare([some]), strict=True):
            own = found[at][start : start + _AT_A_TIME]
            own[~np.isnan(some[..., at])] = column.residuals(
                0, np.empty((len(some), 0)), values, rng
            )
    return found, inputs.covariates
