"""The layout of data whose simulations are matched to them by labels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.declared import only_declare
from lookalike.data.keys.columns import split_by_names
from lookalike.data.keys.frames import Path, item_at, tables_in, with_item
from lookalike.data.keys.grid import is_time
from lookalike.data.keys.matching import Matching
from lookalike.data.keys.recasting import MAX_NAMED, Recasting, needs_recasting
from lookalike.data.keys.rows import Key, in_words
from lookalike.data.keys.tables import KeyedTable
from lookalike.data.labels import Labels
from lookalike.data.part import Form, Part
from lookalike.data.parts.feature_layout import layout_for
from lookalike.data.parts.layout import Layout
from lookalike.support.digests import digest


def matched_layout(features: Any, matching: Matching, seed: int, labels: Labels) -> Layout:
    """A user's feature map gets simulations in the observed form. Without one, keyed tables are
    recast too."""
    if not only_declare(features):
        layout = layout_for(features, matching.observed, seed, labels)
        layout.matched = matching
        return layout
    observed, steps = matching.observed, dict[Path, Any](matching.tables)
    for path, table in matching.tables.items():
        if table.outcomes and needs_recasting(table):
            steps[path] = Recasting(table)
            observed = with_item(observed, path, steps[path].observed)
        elif not table.is_sorted:
            steps[path] = _Sorted(table)
            observed = with_item(observed, path, _rows_of(table.form.observed, table.order))
    is_as_given = observed is matching.observed
    labels = labels if is_as_given else Labels.of(observed, None)
    if not labels.time_name and () in steps and not isinstance(steps[()], Recasting):
        labels = _by_key_columns(labels, matching.tables[()])
    layout = layout_for(features, observed, seed, labels, survey=matching.survey)
    layout.matched = _Recast(matching.observed, steps)
    recast = {id(each.observed): each for each in steps.values() if isinstance(each, Recasting)}
    layout.parts = [_described(part, recast.get(id(part.given))) for part in layout.parts]
    if not is_as_given or not all(table.as_observed for table in matching.tables.values()):
        layout.plain_shape = None
    return layout


def labels_digest(observed: Any) -> str:
    """A fingerprint of the tables' indexes, which that of their values leaves out."""
    tables = [each for _, each in tables_in(observed) if isinstance(each, pd.Series | pd.DataFrame)]
    levels = [level for each in tables for _, level in each.index.to_frame(index=False).items()]
    keys = [(level, Key.of(level)) for level in levels]
    return digest(
        [level.astype(str) if key is None or key.is_dated else level for level, key in keys]
    )


@dataclass(frozen=True)
class _Recast:
    observed: Any
    steps: dict[Path, Any]

    def __call__(self, output: Any) -> Any:
        seen = split_by_names(output, self.observed)[0]
        for path, step in self.steps.items():
            if (item := item_at(seen, path)) is not None:
                seen = with_item(seen, path, step(item))
        return seen


@dataclass(frozen=True)
class _Sorted:
    """A series whose observed rows are not in the order of their key."""

    table: KeyedTable

    def __call__(self, simulated: Any) -> Any:
        columns = self.table.form.columns_of(simulated)
        has_rows = columns is not None and self.table.rows_in(columns) is not None
        matched = self.table(simulated)
        return _rows_of(matched, self.table.order) if has_rows else matched


def _by_key_columns(labels: Labels, table: KeyedTable) -> Labels:
    """The labels with each row named by its keys, if its times and labels tell the rows apart."""
    keys = list(table.keys.values())
    naming = [key for key in keys if key.is_text or is_time(key)]
    if len(table.order) > MAX_NAMED or not naming or not table.keys_stay_columns:
        return labels
    if len(naming) == 1 and naming[0].column.is_unique:
        index = pd.Index(naming[0].column.iloc[table.order])
        return replace(Labels.of(pd.Series(0, index), None), column=labels.column)
    for chosen in (naming, keys):
        if len(set(names := in_words(chosen, table.order))) == len(names):
            return Labels(labels.column, "", names)
    return labels


def _rows_of(table: Any, rows: np.ndarray) -> Any:
    if isinstance(table, pd.Series | pd.DataFrame):
        return table.iloc[rows]
    if isinstance(table, np.ndarray):
        return table[rows]
    return {name: np.asarray(column)[rows] for name, column in table.items()}


def _described(part: Part, recasting: Recasting | None) -> Part:
    if recasting is None:
        return part
    part = replace(part, labels=Labels.of(recasting.observed, None), grid=recasting.grid)
    if recasting.grid is not None and len(recasting.grid.variables) == 1:
        return part
    # Columns of several meanings are no matrix, and so no map or network.
    return replace(part, forms=(Form(part.observed.shape[:1], len(part.names)),))
