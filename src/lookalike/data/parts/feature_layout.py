"""A data set as the user's feature map has it, and the choice between that and its own parts."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lookalike.data.declared import only_declare
from lookalike.data.labels import Labels
from lookalike.data.part import MAX_COLUMNS, Part
from lookalike.data.parts.extraction import Extractor
from lookalike.data.parts.layout import Layout, NestedLayout
from lookalike.data.parts.lists import networks_of_other_sizes
from lookalike.data.parts.survey import Survey
from lookalike.data.rows import Rows, series_of, variable_names
from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.support.digests import digest


class FeatureLayout(Layout):
    """One part, of the kind "features"."""

    declared = True

    def __init__(
        self, feature_map: Callable[..., Any] | None, observed: Any, seed: int, labels: Labels
    ) -> None:
        self._extractor = Extractor(feature_map, observed, seed, masks=True, masks_series=True)
        self.observed, self.observed_rows = observed, (rows := self._extractor.observed)
        self.feature_map, self.random = feature_map, self._extractor.random
        self.has_gaps = self._extractor.masked
        table, names = self._table(rows), labels.columns(_variable_names(rows))
        self.parts, self.counts = [Part(table, names, "", "features", rows, labels)], [len(table)]

    def tables(
        self,
        data: Any,
        rng: np.random.Generator | None,
        *,
        gaps: bool = False,
        own_gaps: Collection[int] = (),
    ) -> tuple[list[Array], list[int]]:
        rows = self._extractor.rows(self.matched(data), rng)
        table = self._table(rows) if len(rows) else self.parts[0].observed[:0]
        return [table], [len(table)]

    def identity(self) -> dict[str, Any]:
        return {"observed features": digest(self.observed_rows.values, rounded=True)}

    def require_narrow(self) -> None:
        """Refuse rows that have too many columns to summarise."""
        if len(self.observed_rows) > 1 and (width := len(self.parts[0].names)) > MAX_COLUMNS:
            raise InputError(
                f"The rows have {width} columns, and infer takes {MAX_COLUMNS}. Check that the "
                "data are not transposed, or reduce them with features=."
            )

    def _table(self, rows: Rows) -> Array:
        if series_of(self.observed_rows) is not None and (series := series_of(rows)) is not None:
            return series
        if self.observed_rows.groups is None:
            return rows.values
        groups = np.arange(len(rows)) if rows.groups is None else rows.groups
        return np.column_stack([rows.values, groups])


def layout_for(
    features: Any,
    observed: Any,
    seed: int,
    labels: Labels | None = None,
    others: Sequence[Any] = (),
    survey: Survey | None = None,
) -> Layout:
    """By a model's features, if it has any that do more than declare a kind. `NestedLayout`
    explains the `others` and the `survey`."""
    labels = labels or Labels()
    if not only_declare(features):
        return FeatureLayout(features, observed, seed, labels)
    if others and features is None:
        features = networks_of_other_sizes([observed, *others])
    layout = NestedLayout(observed, features, others, survey=survey)
    layout.parts = [
        replace(part, names=labels.columns(part.names), labels=labels) for part in layout.parts
    ]
    return layout


def _variable_names(rows: Rows) -> list[str]:
    if rows.names is None and (series := series_of(rows)) is not None:
        return (
            ["value"] if series.shape[1] == 1 else [f"column {j}" for j in range(series.shape[1])]
        )
    return variable_names(rows)
