"""Which of an earlier posterior's runs serve another problem.

A run serves if the new model would have given it. It must have the same free and fixed parameters.
If the simulator was told of other data, a few runs are replayed for the new data, and must come out
as they were, or as their first part.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.matching import Matching, find_keys
from lookalike.errors import InputError
from lookalike.estimators.table import MIN_SIMULATIONS
from lookalike.inference.sequential.continuing import CHANGED_SIMULATOR
from lookalike.inference.sequential.replays import (
    are_same,
    count_values,
    cut_to,
    design_digest,
    replayed,
)
from lookalike.inference.tabled import Usable
from lookalike.model import Model, prior_of
from lookalike.model.parameters import flattened
from lookalike.results.posterior import Posterior, provenance_of
from lookalike.results.simulations import Simulations
from lookalike.storage.retyping import typed_like
from lookalike.storage.run_store import RunStore, Source

_REPLAYS, _EXAMPLES = 3, 8  # Of each source: for other data, and to see its form.
_TOO_SHORT = "end before the data do, or lack a part of them"
_OTHER_DESIGN = (
    "were simulated for other covariates or another size, and a replay shows that it matters"
)


@dataclass(frozen=True)
class Reuse:
    """The `runs` of a `posterior` that serve, if enough do. The first so many are `alike`, since
    one call made them. Finding them took some `replays`. The `reasons` count the other runs."""

    posterior: Posterior
    runs: Simulations | None
    alike: int
    replays: int
    reasons: Counter[str]

    @property
    def note(self) -> str:
        """How many served, and why the others did not."""
        served = len(self.runs or ())
        why = "; ".join(f"{count:,} {reason}" for reason, count in self.reasons.items())
        return (
            f"{served:,} of the {served + self.reasons.total():,} kept runs of start serve this "
            f"problem{f': {why}' if why else ''}."
        )


class _Screening:
    """Takes the sources of a posterior's runs in turn."""

    def __init__(
        self, start: Posterior, model: Model, observed: Any, options: Mapping[str, Any]
    ) -> None:
        self._model, self._observed, self._options = model, observed, options
        self._earlier = provenance_of(start).observed
        self.store = RunStore.from_plain(provenance_of(start).runs)
        self._outputs = {at: typed_like(observed, output) for at, output in self.store.outputs}
        self.replays, self.reasons = 0, Counter[str]()

    def serving(self, source: Source) -> Simulations | None:
        """Its runs that serve. The others are counted under their reason."""
        outputs = [self._outputs[number] for number in source.parameters.index]
        fit = self._other_parameters(source) or self._fitted_to_the_data(source, outputs)
        if isinstance(fit, str):
            self.reasons[fit] += len(outputs)
            return None
        prior = prior_of(self._model)
        known = np.ones(len(fit), bool)
        for name, owner in zip(prior.names, prior.parameters.owners, strict=True):
            if owner.labels:
                known &= source.table[name].astype(str).isin(map(str, owner.label_names))
        places = np.flatnonzero(known)
        runs = Simulations(source.table.iloc[places], [fit[at] for at in places])
        inside = np.sort(Usable.of(runs, prior, np.random.default_rng(0)).places)
        self.reasons += Counter({"lie outside the prior": len(fit) - len(inside)})
        table = runs.parameters.iloc[inside][list(prior.names)]
        return Simulations(table, [runs.data[at] for at in inside]) if len(inside) else None

    def _other_parameters(self, source: Source) -> str | None:
        prior = prior_of(self._model)
        fixed = flattened(prior.fixed)
        if source.seed is None:  # A table may leave fixed parameters out, or have them as columns.
            varied = [name for name, column in source.parameters.items() if column.nunique() > 1]
            changed = {*prior.names} - {*source.parameters} | {*varied} - {*prior.names, *fixed}
        else:
            changed = {
                name for name in fixed | source.fixed if fixed.get(name) != source.fixed.get(name)
            }
            changed |= {*prior.names} ^ {*source.parameters}
        return (
            f"had {min(changed, key=str)!r} fixed at another value, or free, or not at all"
            if changed
            else None
        )

    def _fitted_to_the_data(self, source: Source, outputs: list[Any]) -> list[Any] | str:
        """The outputs as the new model would have given them, or why they are not."""
        examples = [each for each in outputs if each is not None][:_EXAMPLES]
        keys = find_keys(self._observed, examples, self._model.features)
        matched = Matching.from_text(self._observed, keys)
        sizes = [count_values(matched(each)) for each in examples]
        is_short = bool(matched.complaints) or max(sizes, default=0) < count_values(self._observed)
        if source.seed is None or self._model.simulator is None:
            return _TOO_SHORT if is_short and len(set(sizes)) == 1 else outputs
        numbers = np.array([n for n in source.replayable if self._outputs[n] is not None], int)
        is_same_design = source.design == design_digest(self._model, self._observed)
        if not len(numbers):
            return outputs if is_same_design else _OTHER_DESIGN
        if is_same_design:
            has_grown = self._require_same_simulator(source, numbers, self._observed)
            return _TOO_SHORT if is_short and has_grown else outputs
        if source.design == design_digest(self._model, self._earlier):
            self._require_same_simulator(source, numbers, self._earlier)
        return (
            _TOO_SHORT if is_short else self._for_another_design(source, numbers, outputs, matched)
        )

    def _require_same_simulator(self, source: Source, numbers: Any, observed: Any) -> bool:
        """It may return more than it did, and the result is whether it does."""
        stored, (fresh,) = (
            self._outputs[numbers[-1]],
            self._replayed(source, numbers[-1:], observed),
        )
        shared = cut_to(stored, fresh)
        if (
            fresh is None
            or not are_same(shared, cut_to(fresh, shared))
            or count_values(shared) < count_values(stored)
        ):
            raise InputError(CHANGED_SIMULATOR)
        return count_values(fresh) > count_values(stored)

    def _for_another_design(
        self, source: Source, numbers: Any, outputs: list[Any], matched: Matching
    ) -> list[Any] | str:
        first, needs_cut = None, False
        for number in np.unique(numbers[np.linspace(0, len(numbers) - 1, _REPLAYS).astype(int)]):
            stored = matched(self._outputs[number])
            fresh = matched(self._replayed(source, np.array([number]), self._observed)[0])
            first = fresh if first is None else first
            if not are_same(stored, fresh):
                if not are_same(cut_to(stored, first), fresh):
                    return _OTHER_DESIGN
                needs_cut = True
        if not needs_cut:
            return outputs
        return [None if each is None else cut_to(matched(each), first) for each in outputs]

    def _replayed(self, source: Source, numbers: Any, observed: Any) -> list[Any]:
        self.replays += len(numbers)
        return replayed(self._model, observed, source, numbers, self._options)


def reuse_of(start: Posterior, model: Model, observed: Any, options: Mapping[str, Any]) -> Reuse:
    """Raises `InputError` if the simulator has changed."""
    screening = _Screening(start, model, observed, options)
    serving = [runs for source in screening.store.sources if (runs := screening.serving(source))]
    serving.sort(key=len, reverse=True)
    data = [output for runs in serving for output in runs.data]
    if sum(output is not None for output in data) < MIN_SIMULATIONS:
        reasons = screening.reasons + Counter({"are too few to learn from": len(data)})
        return Reuse(start, None, 0, screening.replays, reasons)
    runs = Simulations(pd.concat([runs.parameters for runs in serving]), data)
    return Reuse(start, runs, len(serving[0]), screening.replays, screening.reasons)
