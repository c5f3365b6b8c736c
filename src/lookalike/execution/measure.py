"""What is kept of each simulation. A measure runs beside the simulator, so no data set travels."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from lookalike.data.parts.extraction import Extractor
from lookalike.data.pilot import excerpt
from lookalike.data.rows import table_of
from lookalike.model import Model
from lookalike.support.arrays import Array
from lookalike.support.copies import snapshot
from lookalike.support.digests import digest

PROBE = "probe"  # The variant of a measure that keeps the data sets for `Measure.adapted`.


class Measure(ABC):
    """Reduces a data set to `width` values. Thresholds apply to the first."""

    width: int = 1
    dtype: type = float
    random: bool = False  # Whether `one` needs the simulation's stream for features.
    stackable_shape: tuple[int, ...] | None = None  # Arrays of this shape are worth giving `many`.
    users_function: Any = None  # The features or the distance.

    @abstractmethod
    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        """The values of one data set. Raises `Rejected` for one that cannot be measured."""

    def many(self, batch: Any, indices: Array) -> Array | None:
        """The values (b, width) of data sets along a first axis, or None to go one by one."""
        return None

    @property
    def probes(self) -> int:
        """How many whole data sets it must see before it can measure any. See `adapted`."""
        return 0

    def adapted(self, data_sets: list[Any]) -> str | None:
        """The name of the variant that suits these data sets, as its `PROBE` variant kept them."""
        return None

    def variant(self, name: str | None) -> "Measure":
        """The measure that `adapted` has named. None names this one."""
        return self

    def narrowed(self, structure: Any) -> "Measure":
        """The measure that a run narrows this one to, once it knows the data's structure."""
        return self

    def excerpt(self, data: Any) -> Any:
        """A bounded part of a data set in plain lists, from which to find its structure."""
        raise NotImplementedError

    def identity(self) -> dict[str, Any]:
        """What a checkpoint must agree on, beside the data, the prior and the seed."""
        return {}


class FeatureMeasure(Measure):
    """A measure of the rows that the model's features give."""

    def __init__(self, model: Model, observed: Any, seed: int) -> None:
        self.extractor = Extractor(model.features, observed, seed)
        self.random, self.users_function = self.extractor.random, model.features

    def excerpt(self, data: Any) -> Any:
        return excerpt([table_of(self.extractor.rows(data, np.random.default_rng(0)))])

    def identity(self) -> dict[str, Any]:
        return {"observed features": digest(self.extractor.observed.values, rounded=True)}


class KeepData(Measure):
    """Keeps a copy of the data set."""

    dtype = object

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        holder = np.empty(1, object)
        holder[0] = snapshot(data)
        return holder

    @staticmethod
    def by_position(values: Array) -> dict[int, Any]:
        """What was kept, without the simulations that failed."""
        kept = enumerate(values[:, 0])
        return {at: data for at, data in kept if not (isinstance(data, float) and np.isnan(data))}
