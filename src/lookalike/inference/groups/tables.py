"""Groups, observed and simulated, each as one table of one kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.kind import KindWithGaps
from lookalike.data.parts.feature_layout import layout_for
from lookalike.data.parts.objects import plain
from lookalike.data.recognition import Candidates
from lookalike.errors import InputError, Rejected
from lookalike.estimators.factorised.roles import MAX_COLUMNS
from lookalike.factors.factorisation import Factorisation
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
        self._layout = layout_for(model.features, _example(model, groups), seed, others=groups)
        self._own_gaps = [at for at, part in enumerate(self._layout.parts) if part.has_gaps]
        self._names = names
        self._rng = np.random.default_rng(seed)
        self.observed = []
        for name, group in zip(names, groups, strict=True):
            try:
                self.observed.append(self.of(group, gaps=True))
            except (InputError, Rejected) as error:
                raise InputError(
                    f"The group {name!r} is not laid out like the others. {error}"
                ) from None
        self.largest = int(np.argmax([len(table) for table in self.observed]))

    def of(self, data: Any, *, gaps: bool = False) -> Array:
        """One table (n, w)."""
        tables = self._layout.tables(data, self._rng, gaps=gaps, own_gaps=self._own_gaps)[0]
        if len(tables) == 1:
            return tables[0]
        long = [at for at, part in enumerate(self._layout.parts) if len(part.observed) != 1]
        if len(long) > 1:
            raise InputError(
                "A group has parts of several lengths. Give features= to make one table."
            )
        count = len(tables[long[0]])
        return np.hstack([np.broadcast_to(table, (count, table.shape[1])) for table in tables])

    def factorisation(self, points: Array, tables: list[Array]) -> Factorisation:
        """From simulations with the design of the largest group. Values have positions only if they
        are few, and every group has them all."""
        like, parts = self.observed[self.largest], self._layout.parts
        longest = max(parts, key=lambda part: len(part.observed))
        names = [name for part in parts for name in part.names]
        forms = longest.forms if len(parts) == 1 and longest.kind else ()
        candidates = Candidates(
            [
                replace(
                    longest, observed=like, names=names, has_gaps=bool(self._own_gaps), forms=forms
                )
            ]
        )
        excerpts = [
            (p, candidates.excerpt([table])) for p, table in zip(points, tables, strict=True)
        ]
        fixed = like.size <= MAX_COLUMNS and all(each.shape == like.shape for each in self.observed)
        if not (pilots := candidates.pilots(excerpts, is_example=True, any_length=not fixed)):
            raise InputError("Too few simulations could be used.")
        for kind in reversed(candidates.holding(candidates.recognise(pilots))[0]):
            if kind.arrangement.is_structure or (factorisation := kind.factorisation()) is None:
                continue
            if factorisation.includes_count and len(parts) > 1:
                raise InputError(
                    "infer_groups takes groups of events only with no values beside them. "
                    "Give all groups one design, or fit each with train(designs=)."
                )
            for name, table in zip(self._names, self.observed, strict=True):
                if np.isnan(table).any() and not isinstance(kind, KindWithGaps):
                    raise InputError(
                        f"The group {name!r} has missing values, and the simulator makes none. "
                        "Drop those rows."
                    )
            return factorisation
        raise InputError("infer_groups cannot model groups of this kind. Give features=.")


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
