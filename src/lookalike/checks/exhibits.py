"""What figures and ArviZ get of the predicted data sets: a few, padded to the observed shape."""

import numpy as np

from lookalike.checks.labels import Labels
from lookalike.features.layout import Part
from lookalike.features.structure.reading import Reading
from lookalike.results import PANEL, POSITIONS, ROWS, SERIES, Exhibit
from lookalike.support.arrays import Array

MOST_SETS, _LEAST_SETS = 100, 10
_MOST_VALUES = 100_000  # Of all the sets together, unless the least number of them has more.
_KINDS = {Reading.PANEL: PANEL, Reading.POSITIONS: POSITIONS, Reading.SERIES: SERIES}


def set_count(observed: Array) -> int:
    """How many predicted data sets of this size are worth keeping."""
    return int(np.clip(_MOST_VALUES // max(observed.size, 1), _LEAST_SETS, MOST_SETS))


def stacked_like(observed: Array, tables: list[Array]) -> Array:
    """The first few tables as (k, n, w), each cut or padded with NaN to the observed (n, w)."""
    tables = tables[: set_count(observed)]
    result = np.full((len(tables), *observed.shape), np.nan)
    for target, table in zip(result, tables, strict=True):
        if table.shape[1:] == observed.shape[1:]:
            target[: len(table)] = table[: len(target)]
    return result


def exhibit(
    part: Part, reading: Reading, observed: Array, predicted: list[Array], labels: Labels
) -> Exhibit:
    """Of the first rows of a part. A covariate varies, and has the same values in every set."""
    stacked = stacked_like(observed, predicted)
    ordered = np.sort(stacked, axis=1)
    same = ((ordered == ordered[0]) | np.isnan(ordered)).all(axis=(0, 1))
    covariates = np.flatnonzero(same & (np.fmax.reduce(observed) > np.fmin.reduce(observed)))
    kind = next((name for each, name in _KINDS.items() if each in reading), ROWS)
    if Reading.ROWS in reading and len(observed) > 1:
        kind = ROWS
    times = labels.times_of(len(part.observed))[: len(observed)]
    return Exhibit(
        kind,
        labels.columns(part.names),
        observed,
        stacked,
        covariates.tolist() if len(covariates) < observed.shape[1] else [],
        labels.time_name if times else "",
        times,
    )
