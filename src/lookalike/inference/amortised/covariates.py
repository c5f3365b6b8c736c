"""Whether a data set's covariates are like those that an estimator was trained on."""

import numpy as np
from scipy.spatial import KDTree

from lookalike.factors.past import Past
from lookalike.factors.series import log_steps
from lookalike.support.arrays import Array

# Distances from the nearest that was trained on, as shares of a covariate's range: of one value,
# and of a row's values together. Four evenly spaced levels leave gaps that reach the first, and an
# unseen combination of labels is beyond the second.
_MAX_DISTANCE, _MAX_JOINT_DISTANCE = 0.15, 0.6
_MAX_UNLIKE = 0.05  # Of the rows. Fewer have little say in the posterior.
_MAX_ROWS = 20_000  # That are compared, on each side.


class ServedCovariates:
    """Of one part of the designs (sequences, length, columns), in its `given` columns, which have
    these `names`. The steps of a series' clock count as one more."""

    def __init__(self, designs: list[Array], given: Array, names: list[str], past: Past) -> None:
        self._columns = np.flatnonzero(given)
        steps = {at: past.clock_step(designs[0][..., at]) for at in self._columns}
        self._steps = {at: step for at, step in steps.items() if step}
        self._names = [repr(names[at]) for at in self._columns]
        self._names += [f"the steps of {names[at]!r}" for at in self._steps]
        rows = _thinned(np.unique(np.vstack([self._rows(each) for each in designs]), axis=0))
        # Any change of a constant is far.
        self._ranges = np.maximum(np.ptp(rows, axis=0), 1e-4 * np.abs(rows).max(axis=0) + 1e-30)
        self._served = rows / self._ranges

    def unlike(self, conditionals: Array) -> str | None:
        """In words, the covariates of a data set that are unlike those of every design."""
        rows = _thinned(self._rows(conditionals)) / self._ranges
        for at, name in enumerate(self._names):
            if _are_far(rows[:, [at]], self._served[:, [at]], _MAX_DISTANCE):
                return f"values of {name}"
        if _are_far(rows, self._served, _MAX_JOINT_DISTANCE):
            return f"combinations of {' and '.join(self._names)}"
        return None

    def _rows(self, conditionals: Array) -> Array:
        columns = [conditionals[..., at] for at in self._columns]
        columns += [log_steps(conditionals[..., at], step) for at, step in self._steps.items()]
        return np.asarray(np.nan_to_num(np.column_stack([each.ravel() for each in columns])))


def _thinned(rows: Array) -> Array:
    return rows[:: len(rows) // _MAX_ROWS + 1]


def _are_far(rows: Array, served: Array, allowed: float) -> bool:
    distances = KDTree(np.unique(served, axis=0)).query(rows, p=np.inf)[0]
    return bool((distances > allowed).sum() > _MAX_UNLIKE * len(rows))
