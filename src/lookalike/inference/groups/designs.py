"""The observed groups, each of which is a design for the simulator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.declared import only_declare
from lookalike.data.kept_conditionals import PartConditionals, factorised_kind
from lookalike.data.kind import Kind, KindWithGaps, main_structure
from lookalike.data.parts.feature_layout import layout_for
from lookalike.data.parts.layout import Layout
from lookalike.data.parts.lists import layout_of_each, size_of
from lookalike.errors import InputError, Rejected
from lookalike.inference.groups.summaries import as_one_row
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


class Groups:
    """Each group's `data` and `tables`, by the `layout` of the one whose number is `largest`."""

    def __init__(self, model: Model, names: list[Any], groups: list[Any], seed: int) -> None:
        self.largest = int(np.argmax(list(map(size_of, groups))))
        self.layout: Layout = (
            layout_of_each(groups, model.features)
            if only_declare(model.features)
            else layout_for(model.features, groups[self.largest], seed)
        )
        self._names, self.data, rng = names, groups, np.random.default_rng(seed)
        self.tables: list[list[Array]] = []
        for name, group in zip(names, groups, strict=True):
            try:
                self.tables.append(self.layout.tables(group, rng, gaps=True)[0])
            except (InputError, Rejected) as error:
                raise InputError(
                    f"The group {name!r} is not laid out like the others. {error}"
                ) from None

    def conditionals(self, holding: list[list[Kind]]) -> list[PartConditionals]:
        """Those of each part, from the kinds that hold for it."""
        chosen = []
        for at, kinds in enumerate(holding):
            if main := main_structure(kinds):
                chosen.append(as_one_row(main, kinds))
                continue
            kind = factorised_kind(kinds)
            if kind is None:
                raise InputError("infer_groups cannot model groups of this kind. Give features=.")
            for name, tables in zip(self._names, self.tables, strict=True):
                if np.isnan(tables[at]).any() and not isinstance(kind, KindWithGaps):
                    raise InputError(
                        f"The group {name!r} has missing values, and the simulator makes none. "
                        "Drop those rows."
                    )
            chosen.append(PartConditionals.of(kind))
        return chosen
