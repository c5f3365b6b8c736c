"""The store of runs: each one's parameters, random stream and whole output."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lookalike.results.simulations import Simulations
from lookalike.storage.outputs import Outputs, Packed
from lookalike.storage.retyping import typed_like
from lookalike.support import stored_names
from lookalike.support.arrays import Array


@dataclass(frozen=True)
class Source:
    """The runs of one call.

    Attributes
    ----------
    parameters
        The free ones, indexed by the run's number, which is also that of its random stream.
    fixed
        The values of the others, by their columns' names.
    seed
        Of the streams. It is None for runs that were made elsewhere.
    design
        A digest of what the simulator was told of the observed data.
    alone
        Of a vectorised simulator, the runs that had a call of their own, and so can be replayed.
    """

    parameters: pd.DataFrame
    fixed: dict[str, Any]
    seed: int | None = None
    design: str = ""
    alone: Array | None = None

    @property
    def table(self) -> pd.DataFrame:
        """The free and the fixed parameters."""
        return self.parameters.assign(**self.fixed)

    @property
    def replayable(self) -> Array:
        """The numbers of the runs that their parameters and stream alone give again."""
        numbers = np.asarray(self.parameters.index)
        if self.seed is None:
            return numbers[:0]
        return numbers if self.alone is None else np.intersect1d(numbers, self.alone)


@dataclass(frozen=True)
class RunStore:
    """The `outputs` of the runs of all `sources`, as far as they are kept."""

    sources: list[Source]
    outputs: Outputs

    @classmethod
    def from_plain(cls, content: dict[str, Any] | None, capacity: float = math.inf) -> "RunStore":
        """The inverse of `to_plain`, thinned to so many bytes."""
        if content is None:
            return cls([], Outputs(capacity))
        outputs = Outputs(capacity, content["stride"])
        outputs.add(map(Packed.from_arrays, content["outputs"]))
        sources = [Source(**stored_names.SOURCE.fields(each)) for each in content["sources"]]
        return cls(sources, outputs).tidied()

    def to_plain(self) -> dict[str, Any] | None:
        """What a posterior holds of it. None if it has no output."""
        store = self.tidied()
        if not any(each.sizes.any() for each in store.outputs.packs):
            return None
        return {
            "sources": list(map(stored_names.SOURCE.stored, store.sources)),
            "outputs": [each.to_arrays() for each in store.outputs.packs],
            "stride": store.outputs.stride,
        }

    def tidied(self) -> "RunStore":
        """With only the runs that have both parameters and an output."""
        kept = self.outputs.indices
        sources = [
            replace(each, parameters=each.parameters[each.parameters.index.isin(kept)])
            for each in self.sources
        ]
        sources = [each for each in sources if len(each.parameters)]
        self.outputs.keep_only(np.concatenate([[], *(each.parameters.index for each in sources)]))
        return RunStore(sources, self.outputs)

    def simulations(self, like: Any) -> Simulations:
        """In the order in which they were run, with records of the classes that `like` has.

        A fixed parameter has a column only if it has not had one value in all of them.
        """
        tables = [each.table for each in self.sources]
        table = pd.concat(tables)
        free = [name for each in reversed(self.sources) for name in each.parameters]
        varied = [name for name in table if table[name].nunique() > 1]
        outputs = dict(self.outputs)
        data = [typed_like(like, outputs[number]) for number in table.index]
        return Simulations(table[list(dict.fromkeys([*free, *varied]))], data)


def runs_of(content: dict[str, Any] | None, like: Any) -> Simulations | None:
    """See `Posterior.runs`."""
    return None if content is None else RunStore.from_plain(content).simulations(like)
