"""Measures that match each simulation to the data by labels, before they reduce it."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from lookalike.data.declared import Declared
from lookalike.data.keys.columns import split_by_names
from lookalike.data.keys.layouts import labels_digest, matched_layout
from lookalike.data.keys.matching import Matching, find_keys, probes_needed, with_survey
from lookalike.data.labels import Labels
from lookalike.data.parts.layout import Layout
from lookalike.data.surveying import simulations_needed, survey_of
from lookalike.data.windows import is_whole_vector
from lookalike.execution.measure import PROBE, KeepData, Measure

LABELS = "observed labels"  # In the identity of a run that matches by labels.


@dataclass(frozen=True)
class LayoutMaker:
    """How a model's `features` read the `observed` data, before any row keys are known."""

    features: Any
    observed: Any
    seed: int
    labels: Labels

    @classmethod
    def of(cls, features: Any, observed: Any, seed: int, labels: Labels) -> "LayoutMaker":
        """Text cannot stand in `features.vector()`, so there it is taken for keys."""
        dtypes = observed.dtypes if isinstance(observed, pd.DataFrame) else ()
        if is_whole_vector(features) and any(dtype.kind not in "fiub" for dtype in dtypes):
            features = Declared("vector", "positions")
        return cls(features, observed, seed, labels)

    def layout(self, matching: Matching) -> Layout:
        """That of the observed data, which takes in a simulator's whole output."""
        return matched_layout(self.features, matching, self.seed, self.labels)

    def identity(self) -> dict[str, str]:
        """What the digests of the data's values and of its parts leave out."""
        declared = self.features if isinstance(self.features, dict) else {"": self.features}
        kinds = [f"{k}: {v.kind}" for k, v in declared.items() if isinstance(v, Declared)]
        return {LABELS: labels_digest(self.observed), "declared kinds": ", ".join(kinds)}


class MatchedMeasure(Measure):
    """Its variants are named by the text of their `matching`. One with no `maker` is of an earlier
    release's run, and matches nothing."""

    layout: Layout
    maker: LayoutMaker | None = None
    matching: Matching | None = None

    @abstractmethod
    def remade(self, name: str) -> Self:
        """The variant of this name."""

    @cached_property
    def probes(self) -> int:
        if self.maker is None:
            return 0
        for_keys = probes_needed(self.maker.observed, self.maker.features)
        return max(for_keys, simulations_needed(self.layout))

    def adapted(self, data_sets: list[Any]) -> str | None:
        assert self.maker is not None
        keys = find_keys(self.maker.observed, data_sets, self.maker.features)
        if not simulations_needed(self.layout):
            return keys
        layout = self.maker.layout(Matching.from_text(self.maker.observed, keys))
        return with_survey(keys, survey_of(layout, data_sets))

    def variant(self, name: str | None) -> Measure:
        if name is None or self.maker is None:
            return self
        if name not in self._variants:
            is_probe = name == PROBE
            self._variants[name] = _KeepSeen(self.maker.observed) if is_probe else self.remade(name)
        return self._variants[name]

    @cached_property
    def _variants(self) -> dict[str, Measure]:
        return {}


class _KeepSeen(KeepData):
    """Keeps a data set without the columns and keys that the data lack."""

    def __init__(self, observed: Any) -> None:
        self._observed = observed

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        return super().one(split_by_names(data, self._observed)[0], rng, index, threshold)

    def excerpt(self, data: Any) -> Any:
        """The names of those, in words."""
        return Matching(self._observed, {}).hidden(data)
