"""What a value may depend on beside the parameters: covariates, its row, and its past."""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.factorised.roles import column_roles, pooled_rows
from lookalike.factors.factorisation import Block
from lookalike.factors.past import Past
from lookalike.factors.variable import Variable
from lookalike.numerics.scaling import robust_scale
from lookalike.numerics.transform_choice import best_transform
from lookalike.numerics.transforms import QuantileTransform, Transform
from lookalike.support.arrays import Array

_MAX_COMPARED = 4000  # Values, on which transforms are compared.
_QUIET = 0.05  # Added to a square, whose logarithm would otherwise have no floor.


@dataclass(frozen=True)
class Modelled:
    """One column's `values` (k, sequences, length) and their `inputs` (k, sequences, length, f).
    The last few inputs are the `far` ones of their `past`."""

    values: Array
    transform: Transform
    past: Past
    inputs: Array
    far: int


@dataclass(frozen=True)
class Context:
    """For one part, learned at this `length`. Its `random` columns are modelled, and its
    `covariates` are given. The other arrays have an entry for each column; see `Variable`."""

    past: Past
    length: int
    random: Array
    covariates: Array
    gaps: Array
    centre: Array
    spread: Array
    transforms: list[Transform]
    steps: Array

    @classmethod
    def of(cls, part: Array, block: Block, c: Array) -> "Context":
        """The context of simulations (k, sequences, length, columns) with whitened c (k, d)."""
        table, (random, covariates) = pooled_rows(part), column_roles(part, block.given)
        columns = [column[~np.isnan(column)] for column in table.T]
        columns = [column if len(column) else np.zeros(1) for column in columns]
        spread = np.array([robust_scale(column[:, None])[0] for column in columns])
        transforms = [
            _best_transform(column, part[..., at], c, block.past)
            if at in random
            else QuantileTransform.of(column)
            for at, column in enumerate(columns)
        ]
        steps = np.zeros(len(columns))
        steps[covariates] = [block.past.clock_step(part[..., at]) for at in covariates]
        return cls(
            block.past,
            part.shape[2],
            random,
            covariates,
            np.asarray(np.isnan(table).any(axis=0)),
            np.array([np.median(column) for column in columns]),
            np.where(spread > 0, spread, 1.0),
            transforms,
            steps,
        )

    def __call__(self, part: Array) -> list[Modelled]:
        """Each random column, with the inputs of each of its values: the covariates, the past, and
        the earlier random columns of the same row."""
        covariates = [self._variable(part, column) for column in self.covariates]
        random = [self._variable(part, column) for column in self.random]
        near, far = self.past.inputs(part, covariates, random, self.length)
        modelled = []
        for at, variable in enumerate(random):
            inputs = [*_views(covariates), *near, *_views(random[:at]), *far]
            stacked = np.empty((len(inputs), *part.shape[:3]), np.float32)
            for row, each in zip(stacked, inputs, strict=True):
                row[...] = each
            stacked = np.moveaxis(stacked, 0, -1)
            modelled.append(
                Modelled(variable.values, variable.transform, self.past, stacked, len(far))
            )
        return modelled

    def _variable(self, part: Array, column: int) -> Variable:
        return Variable(
            part[..., column],
            self.transforms[column],
            self.centre[column],
            self.spread[column],
            self.gaps[column],
            self.steps[column],
        )


def _views(variables: list[Variable]) -> list[Array]:
    return [view for variable in variables for view in variable.views]


def _best_transform(pooled: Array, values: Array, c: Array, past: Past) -> Transform:
    """For a column's `pooled` values (n,), which are of simulations (k, sequences, length) at
    c (k, d). In a series, the regression that compares the transforms has two lags."""
    known = np.flatnonzero(~np.isnan(values))
    chosen = np.random.default_rng(0).choice(known, min(len(known), _MAX_COMPARED), replace=False)
    owners, sequences, times = np.unravel_index(chosen, values.shape)
    lags = np.arange(3 if past.needs_memory else 1)[:, None]
    windows = np.where(
        times >= lags, values[owners, sequences, np.maximum(times - lags, 0)], np.nan
    )
    windows = np.nan_to_num(windows.astype(float), nan=np.median(pooled))
    # A run of one value, as after an extinction, says nothing of the noise.
    moving = np.ptp(windows, axis=0) > 0 if past.needs_memory else slice(None)
    windows, c = windows[:, moving], c[owners[moving]]

    def predictors(transform: Transform) -> Array:
        earlier = transform(windows[1:])[0].T
        slopes = [c * last[:, None] for last in earlier.T[:1]]
        return np.column_stack([np.ones(len(c)), c, earlier, np.log(earlier**2 + _QUIET), *slopes])

    return best_transform(pooled, windows[0], predictors)
