"""What the fit check keeps of each data set, and its aspects under the reading that was fitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lookalike.checks import ordered
from lookalike.checks.aspects import aspect_names, aspects
from lookalike.checks.labels import Labels
from lookalike.checks.residuals import residuals
from lookalike.execution.measure import FeatureMeasure, KeepData
from lookalike.features.declared import Declared
from lookalike.features.gaps import masked_at_random, masked_in_place
from lookalike.features.layout import Layout, Part
from lookalike.features.rows import Rows, column_names, series_of, table_of, variable_names
from lookalike.features.series import is_whole_vector, is_windows, sliding_windows
from lookalike.features.structure.glimpses import glimpse
from lookalike.features.structure.reading import ORDERED, Reading
from lookalike.methods.sequential.keeping import Keeper
from lookalike.methods.sequential.measure import MOST_VALUES, View
from lookalike.model import Model
from lookalike.support.arrays import Array

_MOST_CLASSIFIED = 1000
_MOST_PREDICTED = 50_000  # Values of one data set, for ArviZ.


@dataclass(frozen=True)
class Description:
    """Of one data set: for each part the aspects of all its rows, and its first values in order;
    as many `rows` as the classifier needs; and the first rows of its `features`."""

    aspects: list[Array]
    tables: list[Array]
    rows: Rows
    features: Array


class DescribedFeatures(FeatureMeasure, KeepData):
    """For a model with features, which are obeyed."""

    def __init__(self, model: Model, observed: Any, seed: int, labels: Labels) -> None:
        super().__init__(model, observed, seed, masks=True, masks_series=True)
        self._rows = rows = self.extractor.observed
        on_series = len(rows) > 1 and series_of(rows) is not None
        self.given: View | None = (Reading.SERIES if on_series else Reading.ROWS,)
        variables = _variables(rows, labels)
        self.parts = [Part([0], variables, table_of(rows), "")]
        self._names = _feature_names(rows, variables, labels, is_whole_vector(model.features))
        names = aspect_names(self._names, len(rows) == 1)
        self._distinct = _not_shifted(names) if is_windows(model.features) else slice(None)
        self.aspect_names = [np.array(names)[self._distinct].tolist()]
        self.observed = self._describe(rows)

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        return super().one(self._describe(self.extractor.rows(data, rng)), rng, index, threshold)

    def rows(self, description: Description, view: View) -> Rows:
        """What the classifier and the plots get."""
        return description.rows

    def _describe(self, rows: Rows) -> Description:
        table = table_of(rows) if len(rows) else self.parts[0].observed[:0]
        kept = thinned(rows, _MOST_CLASSIFIED)
        kept.names, found = self._names, aspects(rows.values, len(self._rows) == 1)
        return Description([found[self._distinct]], [_start(table)], kept, _first(rows.values))


class DescribedParts(KeepData):
    """For data as they come."""

    def __init__(self, model: Model, observed: Any, labels: Labels) -> None:
        self._layout = layout = Layout(observed)
        self.parts = [replace(part, names=labels.columns(part.names)) for part in layout.parts]
        self._labels, features = labels, model.features
        self.given = (
            (features.reading,) * len(self.parts) if isinstance(features, Declared) else None
        )
        self._largest = int(np.argmax([part.observed.size for part in self.parts]))
        self.aspect_names = [
            [
                f"{name} of {part.title}" if len(self.parts) > 1 and not at else name
                for at, name in enumerate(aspect_names(tuple(part.names), len(part.observed) == 1))
            ]
            for part in self.parts
        ]
        self.observed = self._describe([part.observed for part in self.parts], 0)

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        return super().one(
            self._describe(self._layout.tables(data)[0], index), rng, index, threshold
        )

    def glimpse(self, data: Any) -> Any:
        return glimpse(self._layout.tables(data)[0], None)

    def rows(self, description: Description, view: View) -> Rows:
        """The largest part: as it is, in pairs of steps, or as one row."""
        at = self._largest
        reading, part, table = view[at], self.parts[at], description.tables[at]
        if Reading.ROWS in reading or len(part.observed) < 2:
            return description.rows
        if Reading.POSITIONS in reading:
            own = _start(part.observed)
            names = self._labels.places(part.names, len(part.observed), len(own))
            known = ~np.isnan(own).ravel()
            values = table.reshape(1, -1) if table.shape == own.shape else np.empty((0, own.size))
            return Rows(values[:, known], names=np.array(names)[known].tolist())
        variables = ["value"] if Reading.PANEL in reading else part.names
        steps = sliding_windows(table, 2).reshape(
            -1, 2, table.shape[1] // len(variables), len(variables)
        )
        pairs = steps.transpose(2, 0, 1, 3).reshape(-1, 2 * len(variables))
        names = [f"{name}[{time}]" for time in ("t", "t+1") for name in variables]
        return thinned(Rows(_complete(pairs), ordered=True, names=names), _MOST_CLASSIFIED)

    def _describe(self, tables: list[Array], index: int) -> Description:
        found, starts, kept = [], [], []
        for table, part in zip(tables, self.parts, strict=True):
            table = table if len(part.observed) else table[:0, :1]
            own = table is part.observed
            rows = _complete(table if own else masked_at_random(table, part.observed, index))
            found.append(aspects(rows, len(part.observed) == 1))
            found[-1][0] = len(table)
            starts.append(_start(masked_in_place(table, part.observed)))
            kept.append(Rows(rows, names=part.names))
        classified = thinned(kept[self._largest], _MOST_CLASSIFIED)
        return Description(found, starts, classified, _first(tables[self._largest]))


Described = DescribedFeatures | DescribedParts


def describer(model: Model, observed: Any, labels: Labels) -> Callable[[int], Described]:
    """What makes the model's measure from a run's seed."""
    if model.features is None or isinstance(model.features, Declared):
        return lambda seed: DescribedParts(model, observed, labels)
    return lambda seed: DescribedFeatures(model, observed, seed, labels)


def needs_teaching(view: View) -> bool:
    """Whether any part has residuals under a likelihood of rows."""
    return any(each & (Reading.SERIES | Reading.PANEL | Reading.COVARIATES) for each in view)


def ordered_aspects(
    part: Part,
    reading: Reading,
    taught: list[Array],
    checked: list[Array],
    labels: Labels,
    rng: np.random.Generator,
) -> ordered.Aspects:
    """Of the `checked` tables of one part, the observed one first."""
    found: ordered.Aspects = {}
    if len(part.observed) < 2 or not reading & (ORDERED | Reading.COVARIATES):
        return found
    if Reading.POSITIONS in reading:
        blank = np.full(checked[0].shape, np.nan)
        tables = [table if table.shape == blank.shape else blank for table in checked]
        place = partial(labels.place, count=len(part.observed))
        found |= ordered.of_positions(np.array(tables), part.names, place)
    serial = reading & (Reading.SERIES | Reading.PANEL)
    kind = Reading.PANEL if Reading.PANEL in reading else Reading.SERIES
    if not needs_teaching((reading,)) or not Keeper.takes(checked[0], kind):
        return found
    keeper, names = Keeper(checked[0], kind), ["value"] if kind == Reading.PANEL else part.names
    teaching, sets = (
        np.array([keeper(table, 0) for table in tables], np.float32).reshape(-1, *keeper.shape[:3])
        for tables in (taught, checked)
    )
    rests, covariates = residuals(teaching, sets, bool(serial), rng)
    for column, values in rests.items():
        name = names[column]
        found |= ordered.of_residuals(values, name, {names[j]: sets[..., j] for j in covariates})
        if serial:
            found |= ordered.of_series(sets[..., column], name)
            found |= ordered.of_series(values, f"the residuals of {name}")
    return found


def thinned(rows: Rows, most: int, rng: np.random.Generator | None = None) -> Rows:
    """At most this many rows, evenly spaced, or at random if there is a generator."""
    kept = np.arange(len(rows))
    if len(rows) > most:
        kept = np.arange(most) * len(rows) // most if rng is None else rng.choice(len(rows), most)
    groups = None if rows.groups is None else rows.groups[kept]
    return Rows(rows.values[kept], groups=groups, ordered=rows.ordered, names=rows.names)


def _variables(rows: Rows, labels: Labels) -> list[str]:
    """Of the table behind the rows."""
    if rows.names is None and (series := series_of(rows)) is not None:
        width = series.shape[1]
        return labels.columns(["value"] if width == 1 else [f"column {j}" for j in range(width)])
    return labels.columns(variable_names(rows))


def _feature_names(
    rows: Rows, variables: list[str], labels: Labels, whole: bool
) -> tuple[str, ...]:
    names, series = column_names(rows), series_of(rows)
    if series is None:
        return tuple(variables)
    if whole:
        known = ~np.isnan(series).ravel() if series.size > len(names) else slice(None)
        return tuple(np.array(labels.places(variables, len(series)))[known].tolist())
    steps = [name.rpartition("[")[2] for name in names]
    return tuple(f"{variables[at % len(variables)]}[{step}" for at, step in enumerate(steps))


def _not_shifted(names: list[str]) -> Array:
    """Of a window's aspects, those that start at its first step. The others repeat them."""
    return np.array(["[t]" in name or "[t+" not in name for name in names])


def _first(features: Array) -> Array:
    return features[: max(_MOST_PREDICTED // max(features.shape[1], 1), 1)].copy()


def _start(table: Array) -> Array:
    return table[: max(MOST_VALUES // table.shape[1], 1)].copy()


def _complete(table: Array) -> Array:
    return np.asarray(table[~np.isnan(table).any(axis=1)])
