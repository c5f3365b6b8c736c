"""The table of test statistics: a row for each data set, the observed one first."""

import re

import numpy as np
import pandas as pd

from lookalike.data.display import Display
from lookalike.data.kind import Kind
from lookalike.data.statistics.ordered import Statistics, of_residuals, of_series
from lookalike.data.structure import COVARIATES, Finding
from lookalike.diagnostics.described import Described
from lookalike.diagnostics.residuals import residuals
from lookalike.factors.factorisation import Factorisation


def has_residuals(kind: Kind, finding: Finding) -> bool:
    """Whether a value has a context, by which it can be predicted."""
    factorisation = kind.factorisation()
    if factorisation is None or not factorisation.repeats:
        return False
    return factorisation.past.needs_memory or COVARIATES in finding.remarks


def statistics_of(
    display: Display,
    finding: Finding,
    training: list[Described],
    checked: list[Described],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Of one part of the `checked` data sets. Other predicted sets serve for `training` the
    factorised likelihood that gives residuals."""
    own = pd.DataFrame([each.statistics for each in checked], columns=display.statistic_names)
    joint = display.joint_statistics([each.excerpt for each in checked])
    if has_residuals(display.kind, finding) and checked[0].conditionals is not None:
        factorisation = display.kind.factorisation()
        assert factorisation is not None
        joint |= _of_conditionals(factorisation, training, checked, rng)
    return pd.concat([own, pd.DataFrame(joint, dtype=float)], axis=1)


def without_repeats(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """One part's tables side by side, less the columns that another kind has given, and the
    autocorrelations that a correlation within a window gives."""
    found = tables[0]
    for table in tables[1:]:
        found = pd.concat([found, table.drop(columns=found.columns, errors="ignore")], axis=1)
    pattern = r"correlation of (the sizes of |)(.*)\[t\] and \2\[t\+(\d+)\]"
    matches = filter(None, (re.fullmatch(pattern, name) for name in found.columns))
    repeats = [match.expand(r"lag-\3 autocorrelation of \1\2") for match in matches]
    return found.drop(columns=repeats, errors="ignore")


def as_counted(statistics: pd.DataFrame) -> pd.DataFrame:
    """The table with each "root of the X" as X itself. Counts are compared by their roots, which
    are nearer to normal, but nobody would quote one."""
    plain = statistics.columns.str.replace(r"^root of (the )?", "", regex=True)
    is_root = (plain != statistics.columns) & ~plain.isin(statistics.columns)
    values = statistics.to_numpy(float, copy=True)
    is_root &= ~(values < 0).any(axis=0)
    values[:, is_root] = (values[:, is_root] ** 2).round(9)
    return pd.DataFrame(values, columns=plain.where(is_root, statistics.columns))


def _of_conditionals(
    factorisation: Factorisation,
    training: list[Described],
    checked: list[Described],
    rng: np.random.Generator,
) -> Statistics:
    trained_on, sets = (
        np.array([each.conditionals for each in own]) for own in (training, checked)
    )
    block = factorisation.block(*sets.shape[1:3], is_whole=False)
    by_column, covariates = residuals(trained_on, sets, block, rng)
    names, found = factorisation.names, Statistics()
    for column, values in by_column.items():
        found |= of_residuals(values, names[column], {names[j]: sets[..., j] for j in covariates})
        if block.past.needs_memory:
            found |= of_series(sets[..., column], names[column])
            found |= of_series(values, f"the residuals of {names[column]}")
    return found
