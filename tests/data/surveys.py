"""How a run would read a simulator's data, with no fit."""

from typing import Any, NamedTuple

import numpy as np

import lookalike as la
from lookalike.inference.rounds.reducer import reducer_for


class Reading(NamedTuple):
    simulate: Any
    observed: Any
    variant: Any
    reducer: Any
    kinds: list

    @property
    def words(self):
        return "; ".join(kind.describe(kind.part.observed) for kind in self.kinds)

    def summary(self, name, seed=0):
        """Of the simulation with this seed. The observed data have seed 0."""
        tables = self.reducer.layout.tables(self.simulate(np.random.default_rng(seed)), None)[0]
        kind = next(kind for kind in self.kinds if name in kind.summary_names)
        return kind.summaries(tables[0])[kind.summary_names.index(name)]


def read(simulate, features=None, count=24, observed=None):
    first, *outputs = (simulate(np.random.default_rng(seed)) for seed in range(count + 1))
    observed = first if observed is None else observed
    model = la.Model(lambda rng, a: simulate(rng), {"a": (0, 1)}, features=features)
    base = reducer_for(model, observed, 0, None, keeps_data=True)
    reducer = base.variant(variant := base.adapted(outputs))
    candidates = reducer.candidates
    pilots = candidates.pilots([(np.zeros(1), reducer.excerpt(each)) for each in outputs])
    narrowed = reducer.narrowed(structure := candidates.recognise(pilots))
    for each in (reducer, narrowed):
        assert len(each.one(outputs[0], None, 0, np.inf)) == each.width
    kinds = [kind for own in candidates.holding(structure) for kind in own]
    kinds.sort(key=lambda kind: -kind.recogniser.precedence)
    return Reading(simulate, observed, variant, narrowed, kinds)
