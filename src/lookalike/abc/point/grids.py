"""The discriminability over a grid of parameter values (Figures 2 and 6)."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import stats

from lookalike.abc.discrepancies import Discriminability
from lookalike.errors import InputError, issue, suggest
from lookalike.execution.options import RunOptions
from lookalike.execution.preparation import early_warnings, prepared
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.model import Model, prior_of
from lookalike.support.arrays import Array

MAX_POINTS = 100_000


def surface(
    model: Model,
    observed: Any,
    grid: Mapping[str, Any],
    *,
    classifier: Any = "max",
    folds: Any = 5,
    score: str = "accuracy",
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """The `discriminability` at every point of a grid, with the same random streams at each.

    The result has a column for each name in `grid`, and a column `discriminability` that is NaN
    where the constraint or the simulation fails. `plot_surface` draws it.

    Parameters
    ----------
    model, observed
        The `Model`, and the data to fit.
    grid
        From name to values, which may lie outside the prior. Every parameter needs at least one,
        unless the prior fixes it.
    classifier, folds, score
        As in `discriminability`.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed, needs_free_parameter=False)
    axes = _axes(model, grid)
    mesh = np.meshgrid(*axes.values(), indexing="ij")
    table = pd.DataFrame({name: values.ravel() for name, values in zip(axes, mesh, strict=True)})
    # These priors only tell the runner which parameters vary, and which are integers.
    kinds = {n: stats.randint(0, 2) if v.dtype.kind == "i" else (0, 1) for n, v in axes.items()}
    gridded = model.replace(prior=kinds, constraint=None)
    points = table[list(prior_of(gridded).names)].to_numpy(float)
    allowed = np.flatnonzero(prior_of(gridded).allows(points, model.constraint))
    measure = partial(Discriminability, model, observed, classifier, folds, score)
    with Runner(
        gridded, observed, measure, options, {"method": "surface"}, partial_results=True
    ) as runner:
        early_warnings(runner.measure.extractor)
        runner.progress.begin(Stage("grid", len(allowed)))
        result = runner.evaluate(points[allowed], streams=np.zeros(len(allowed), int))
        runner.progress.end()
    values = np.full(len(table), np.nan)
    values[allowed[: len(result.values)]] = result.values[:, 0]
    stopped = runner.signalled or result.stopped
    early = stopped and f"The run stopped early ({stopped}); any points that were left are NaN."
    issue([*runner.warnings(), early])
    return table.assign(discriminability=values)


def _axes(model: Model, grid: Mapping[str, Any]) -> dict[str, Array]:
    prior, axes = prior_of(model), {}
    if not isinstance(grid, Mapping) or not grid:
        raise InputError('grid must be a dict from name to values, such as {"mu": [0, 1, 2]}.')
    size = math.prod(len(values) if hasattr(values, "__len__") else 1 for values in grid.values())
    if size > MAX_POINTS:
        raise InputError(
            f"The grid has {size:,} points, and the limit is {MAX_POINTS:,}. Use fewer values, "
            "vary two parameters at a time, or find the minimum with estimate."
        )
    for each in prior.parameters:
        if each.size or each.labels:
            raise InputError(
                f"A grid is over numbers, and {each.name!r} is a vector or a Choice. Give the "
                "simulator scalars in its place, or use estimate."
            )
    for name, given in grid.items():
        if name not in prior:
            raise InputError(f"The grid names {name!r}, not a parameter. {suggest(name, prior)}")
        values = np.atleast_1d(given)
        numeric = values.dtype.kind in "fiu" and np.isfinite(values).all()
        if not numeric or values.ndim != 1 or not len(values):
            raise InputError(f"The grid's values of {name!r} must be a list of finite numbers.")
        if name in prior.fixed:
            integer = isinstance(prior.fixed[name], int) and not (values % 1).any()
        else:
            integer = prior.integers[prior.names.index(name)]
        if integer and (values % 1).any():
            raise InputError(f"{name!r} is an integer parameter. Give it whole numbers.")
        axes[name] = values.astype(np.int64 if integer else float)
    if missing := [name for name in prior.names if name not in axes]:
        raise InputError(
            f"The grid lacks {missing}. Give each a value, as in {{{missing[0]!r}: 1}}."
        )
    return axes
