"""Groups, observed and simulated, each as one table in one form."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, Rejected
from lookalike.features.objects import plain
from lookalike.features.structure.glimpses import LEAST_GLIMPSED, Glimpsed, glimpse
from lookalike.features.structure.reading import Reading
from lookalike.features.structure.survey import read
from lookalike.methods.amortised.forms import MOST_COLUMNS, Form
from lookalike.methods.sequential.choosing import measure_for
from lookalike.model import Model, simulator_of
from lookalike.support.arrays import Array

GROUP = "(group)"  # The added parameter that says whose design a simulation has.


def as_list(groups: Any) -> tuple[list[Any], list[Any]]:
    """The groups' names and their data."""
    if isinstance(groups, pd.core.groupby.GroupBy):
        groups = dict(list(groups))
    if isinstance(groups, pd.DataFrame | str) or not hasattr(groups, "__len__") or len(groups) < 2:
        raise InputError(
            "groups must be a list or dict of two or more data sets. From a table, make one with "
            "[group.drop(columns=name) for _, group in table.groupby(name)]."
        )
    if isinstance(groups, Mapping):
        return list(groups), list(groups.values())
    return list(range(len(groups))), list(groups)


class OfGroup:
    """A simulator of one group, with the size and the covariates of the group that it is told."""

    def __init__(self, model: Model, groups: list[Any]) -> None:
        self._simulator = simulator_of(model)
        self._designs = [self._simulator.design(group) for group in groups]

    def __call__(self, rng: np.random.Generator, /, **parameters: Any) -> Any:
        simulator, design = self._simulator, self._designs[parameters.pop(GROUP)]
        if simulator.vectorized:
            return simulator.run_block(rng, simulator.parameters.point(parameters)[None], design)[0]
        return simulator.run_one(rng, parameters, design)


class Tables:
    """A group's single values stand as columns beside its rows."""

    def __init__(self, model: Model, names: list[Any], groups: list[Any], seed: int) -> None:
        self._measure, self._rng = (
            measure_for(model, _example(model, groups), seed),
            np.random.default_rng(seed),
        )
        self.observed = []
        for name, group in zip(names, groups, strict=True):
            try:
                self.observed.append(self.of(group, gaps=True))
            except (InputError, Rejected) as error:
                raise InputError(
                    f"The group {name!r} is not laid out like the others. {error}"
                ) from None
            if np.isnan(self.observed[-1]).any():
                raise InputError(f"The group {name!r} has missing values. Drop those rows.")
        self.largest = int(np.argmax([len(table) for table in self.observed]))

    def of(self, data: Any, *, gaps: bool = False) -> Array:
        """One table (n, w)."""
        tables = self._measure.tables(data, self._rng, gaps=gaps)
        if len(tables) == 1:
            return tables[0]
        long = [at for at, part in enumerate(self._measure.parts) if len(part.observed) != 1]
        if len(long) > 1:
            raise InputError(
                "A group has parts of several lengths. Give features= to make one table."
            )
        count = len(tables[long[0]])
        return np.hstack([np.broadcast_to(table, (count, table.shape[1])) for table in tables])

    def form(self, points: Array, tables: list[Array]) -> Form:
        """From simulations with the design of the largest group."""
        like, given = self.observed[self.largest], self._measure.given
        if len(tables) < LEAST_GLIMPSED:
            raise InputError("Too few simulations could be used.")
        seen = Glimpsed.of(
            [(p, glimpse([t], None)) for p, t in zip(points, tables, strict=True)], 0, like
        )
        reading = given[0] if given else read(seen, near=True, accidents=False)
        same_shape = all(table.shape == like.shape for table in self.observed)
        if not (same_shape and like.size <= MOST_COLUMNS):  # Any sequence is a series with a clock.
            reading = reading & ~Reading.POSITIONS | (
                0 if Reading.ROWS in reading else Reading.SERIES
            )
        form = Form.of(like, Reading(reading))
        if form is None or form.reading == Reading.PANEL:
            form = Form(int(Reading.SERIES), np.zeros(like.shape[1]))
        return form


def _example(model: Model, groups: list[Any]) -> Any:
    """A data set with every label that any group has."""
    tables = list(map(plain, groups))
    if model.features is None and all(
        isinstance(each, pd.DataFrame | pd.Series) for each in tables
    ):
        return pd.concat(tables, ignore_index=True)
    if model.features is None and all(
        getattr(each, "dtype", np.dtype(float)).kind in "UO" for each in tables
    ):
        return np.concatenate(tables)
    return max(groups, key=_size)


def _size(data: Any) -> int:
    items = plain(data)
    if isinstance(items, Mapping | tuple):
        return sum(map(_size, items.values() if isinstance(items, Mapping) else items))
    return len(items) if hasattr(items, "__len__") and np.ndim(items) else 1
