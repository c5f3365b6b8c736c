"""Residuals of data sets under a factorised likelihood learned from other predicted ones."""

import numpy as np

from lookalike.estimators.factorised.density import FactorisedDensity
from lookalike.estimators.factorised.roles import MAX_COLUMNS, column_roles
from lookalike.estimators.factorised.settings import Settings
from lookalike.estimators.neural.folds import guiding_split
from lookalike.factors.factorisation import Block
from lookalike.support.arrays import Array

_SETTINGS = Settings(effort=0.4)
_AT_A_TIME = 50  # Data sets, which bounds the memory.


def residuals(
    training: Array, checked: Array, block: Block, rng: np.random.Generator
) -> tuple[dict[int, Array], Array]:
    """For each random column, the quantile residuals (j, sequences, length) of the `checked` data
    sets; and which columns are covariates. The data sets are (k, sequences, length, columns).

    The observed data are treated like every other checked set, so a p-value stays exact however
    well or badly the likelihood is learned.
    """
    random, covariates = column_roles(training, block.given)
    if not 0 < len(random) <= MAX_COLUMNS or not (block.past.is_ordered or len(covariates)):
        return {}, covariates
    no_parameters, split = np.empty((len(training), 0)), guiding_split(np.arange(len(training)), 1)
    density = FactorisedDensity.fit([training], [block], no_parameters, split, _SETTINGS, rng)
    found = {int(column): np.full(checked.shape[:3], np.nan) for column in random}
    for start in range(0, len(checked), _AT_A_TIME):
        some = checked[start : start + _AT_A_TIME]
        for at, column, values in zip(found, density.columns, density.prepare([some]), strict=True):
            own, known = found[at][start : start + _AT_A_TIME], ~np.isnan(some[..., at])
            own[known] = column.residuals(0, np.empty((len(some), 0)), values, rng)
    return found, covariates
