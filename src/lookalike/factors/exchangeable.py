"""The past of a row among exchangeable ones, which may share an effect of their replicate."""

import numpy as np

from lookalike.factors.past import Inputs, Past
from lookalike.factors.variable import Variable
from lookalike.support.arrays import Array

_PRIOR_ROWS = (1, 8)  # A mean is shrunk towards zero as if by so many rows.


class ExchangeablePast(Past):
    """Each sequence is a replicate. Under a normal random effect, the number of the earlier rows
    and their mean are all that those say of the next."""

    is_complete = False

    def inputs(
        self, part: Array, covariates: list[Variable], random: list[Variable], trained_length: int
    ) -> Inputs:
        counts = np.arange(part.shape[2], dtype=np.float32)
        near, far = [1 / (1 + counts)], []
        for variable in (*covariates, *random):
            sums = np.cumsum(variable.views[0], axis=2) - variable.views[0]
            near.append(sums / (counts + _PRIOR_ROWS[0]))
            far.append(sums / (counts + _PRIOR_ROWS[1]))
        for variable in random:
            squares = variable.views[0] ** 2
            near.append((np.cumsum(squares, axis=2) - squares) / (counts + _PRIOR_ROWS[0]))
        return Inputs(near, far)
