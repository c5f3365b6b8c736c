"""What a run keeps of each simulation: summaries, values and conditionals, by the data's kinds."""

import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from lookalike.data.arrangement import Arrangement
from lookalike.data.kept_conditionals import KeptConditionals, factorised_kind
from lookalike.data.keys.matching import Matching
from lookalike.data.kind import Kind, KindWithGaps, main_structure
from lookalike.data.labels import Labels
from lookalike.data.part import MAX_KEPT, MAX_OUTPUTS, MAX_VALUES
from lookalike.data.parts.feature_layout import layout_for
from lookalike.data.parts.indexes import index_difference
from lookalike.data.parts.layout import Layout
from lookalike.data.recognition import Candidates, as_taken
from lookalike.data.reduction import Reduction, count_differences
from lookalike.data.structure import Structure
from lookalike.estimators.archive import Archive, Reading
from lookalike.estimators.conditionals import Conditionals
from lookalike.execution.matched import LABELS, LayoutMaker, MatchedMeasure
from lookalike.factors.factorisation import Block
from lookalike.model import Model
from lookalike.support.arrays import Array

KINDS, MOST_VALUES = "kinds of data", "most values"  # In a run's identity.
_COUNT = "number of rows"
_MAX_STACKED = 1000  # Values of a data set. With more, there is little to save.


class Reducer(MatchedMeasure):
    """Turns a data set into one row of numbers, beside the simulator, so that no data set travels.

    The row has five pieces: the numbers of rows in the data's arrays; the summaries of each part
    under each of its kinds; the part as a vector of `values`; its conditionals; and the numbers of
    rows again, which the factorised likelihood models as one more part unless a kind does.
    At first a part is reduced under every kind that it may be of. Once the structure is known, the
    reducer is `narrowed` to it.

    Values and conditionals are for the networks. A run without those has `keeps_data` false. One
    that learns for other data than the observed is not `timed` by their clock.
    """

    narrows_after_pilots = True

    def __init__(
        self,
        layout: Layout,
        *,
        keeps_data: bool,
        listed: str | None = None,
        max_values: int = MAX_VALUES,
        timed: bool = True,
    ) -> None:
        layout.require_narrow()
        parts = layout.timed_parts() if timed else layout.parts
        parts = [replace(part, max_values=max_values) for part in parts]
        self.layout, self.candidates = layout, Candidates(parts, listed)
        self.random, self.users_function = layout.random, layout.feature_map
        self.keeps_data, self._tentative, self._masks = keeps_data, True, layout.has_gaps
        if layout.parts[0].observed.size <= _MAX_STACKED:
            self.stackable_shape = layout.plain_shape
        self._as_observed = count_differences(layout.counts, layout.counts)
        self._reductions = {
            kind: Reduction(kind, at, keeps_data=keeps_data)
            for at, own in enumerate(self.candidates.kinds)
            for kind in own
            if len(kind.part.observed) or (kind.arrangement.is_structure and kind.part.kind)
        }
        self._narrowed: dict[Structure, Self] = {}
        every = list(self._reductions.values())
        self._choose(every, [each for each in every if each.vector], _conditionals_of(every))

    @classmethod
    def matched(cls, maker: LayoutMaker, keys: str | None, **settings: Any) -> Self:
        """One that matches simulations to the data by names, and by these `keys`."""
        matching = Matching.from_text(maker.observed, keys)
        reducer = cls(maker.layout(matching), **settings)
        reducer.maker, reducer.matching = maker, matching
        return reducer

    def adapted(self, data_sets: list[Any]) -> str | None:
        """The name's second line lists the variant's candidate kinds, so that a run goes on with
        those when a later release has more."""
        keys = super().adapted(data_sets)
        return keys and f"{keys}\n{self.remade(keys).candidates.listed}"

    def remade(self, name: str) -> Self:
        assert self.maker is not None
        (keys, _, listed), most = name.partition("\n"), self.candidates.parts[0].max_values
        return self.matched(
            self.maker, keys, keeps_data=self.keeps_data, listed=listed, max_values=most
        )

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        return self.row(*self.tables(data, rng), index)

    def tables(self, data: Any, rng: np.random.Generator | None) -> tuple[list[Array], list[int]]:
        """A simulation's parts and its numbers of rows. See `Layout.tables`."""
        return self.layout.tables(data, rng, own_gaps=self._own_gaps)

    def row(self, tables: list[Array], counts: list[int], index: int) -> Array:
        """From those, for the simulation with this index."""
        same = counts == self.layout.counts
        excess = self._as_observed if same else count_differences(counts, self.layout.counts)
        taken = partial(as_taken, index=index, masks=self._masks, tentative=self._tentative)
        own = {kind: taken(kind, tables[part]) for kind, part in self._read.items()}
        summaries = {each: each.kind.summaries(own[each.kind]) for each in self._summarised}
        if self._own_gaps:  # Candidates that do not model such gaps must not fail the simulation.
            summaries = {each: np.nan_to_num(found) for each, found in summaries.items()}
        return np.concatenate(
            [
                *excess,
                *(each.summaries(found) for each, found in summaries.items()),
                *(each.values(own[each.kind], summaries[each]) for each in self._valued),
                *(each.row(own[each.kind], index) for each in self._factorised),
                excess[0] * self._counted if self._factorised else [],
            ]
        )

    def many(self, batch: Any, indices: Array) -> Array | None:
        """The same numbers as `one` gives. On small arrays, most of its time goes on calls."""
        is_plain = type(batch) is np.ndarray and batch.shape[1:] == self.stackable_shape
        if not is_plain or batch.dtype.kind not in "fiub" or not np.isfinite(batch).all():
            return None
        tables = np.ascontiguousarray(batch, float).reshape(
            -1, *self.layout.parts[0].observed.shape
        )
        if not all(each.kind.takes(table) for each in self._summarised for table in tables):
            return None
        try:
            found = {
                each: np.array([*map(each.kind.summaries, tables)]) for each in self._summarised
            }
            return np.hstack(
                [
                    np.zeros((len(tables), 2)),
                    *(each.summaries(own) for each, own in found.items()),
                    *([*map(each.values, tables, found[each])] for each in self._valued),
                    *(each.rows(tables, indices) for each in self._factorised),
                    np.zeros((len(tables), int(bool(self._factorised)))),
                ]
            )
        except Exception:  # One by one, the fault is put down to its own simulation.
            return None

    def excerpt(self, data: Any) -> Any:
        tables = self.tables(data, np.random.default_rng(0))[0]
        index = index_difference(self.layout.matched(data), self.layout.observed)
        hidden = self.matching.hidden(data) if self.matching else []
        return self.candidates.excerpt(tables, index) | {"hidden": hidden}

    def narrowed(self, structure: Structure | None) -> Self:
        """A likelihood needs the values of every part, or the conditionals of every part.
        Conditionals are kept only if some part's rows share one law."""
        if structure is None:
            return self
        if structure not in self._narrowed:
            holding = self.candidates.holding(structure)
            parts = [self._of(kinds) for kinds in holding if kinds[0] in self._reductions]
            valued = [[each for each in own if each.vector] for own in parts]
            factorised = list(map(self._factorised_of, parts))
            repeats = all(factorised) and any(own[0].factorisation.repeats for own in factorised)
            self._narrowed[structure] = narrow = copy.copy(self)
            narrow._tentative = False  # noqa: SLF001
            narrow._choose(  # noqa: SLF001
                [each for own in parts for each in own],
                [own[0] for own in valued] if all(valued) else [],
                [own[0] for own in factorised] if repeats else [],
            )
        return self._narrowed[structure]

    def of_conditionals(self, factorised: list[KeptConditionals], own_gaps: set[int]) -> Self:
        """One that keeps these alone, for a likelihood of any data set. So it copies none of the
        observed gaps, and the parts at the places `own_gaps` may have their own."""
        narrow = copy.copy(self)
        narrow._choose([], [], factorised)  # noqa: SLF001
        narrow._tentative, narrow._masks, narrow._own_gaps = False, False, own_gaps  # noqa: SLF001
        return narrow

    def columns(self, structure: Structure) -> Array:
        """Where the narrowed reducer's numbers stand among this one's."""
        theirs = self.narrowed(structure)._widths  # noqa: SLF001
        kept = [np.full(width, piece in theirs) for piece, width in self._widths.items()]
        return np.flatnonzero(np.concatenate(kept))

    def empty_archive(self, parameters: int) -> Archive:
        """For the rows that `one` gives."""
        arrays, conditionals = len(self.layout.counts), Conditionals()
        summaries = 2 * arrays + sum(len(each.observed_summaries) for each in self._summarised)
        values = [each.observed_values for each in self._valued]
        if self._factorised:
            blocks = *(each.block for each in self._factorised), Block.of_one_row(arrays)
            observed = *(each.observed for each in self._factorised), np.zeros(arrays)
            conditionals = Conditionals(blocks, np.concatenate(observed, dtype=np.float32))
        archive = Archive.empty(parameters, summaries, np.concatenate([[], *values]), conditionals)
        return replace(archive, readings=self.readings, curves=self._curves)

    @property
    def _curves(self) -> Array | None:
        """Those of all parts, numbered apart. None unless every value is the data's own."""
        curves, used = [], np.zeros((2, 1), int)
        for each in self._valued:
            if each.vector is None or each.vector.curves is None:
                return None
            curves.append(each.vector.curves + used)
            used = curves[-1].max(axis=1, keepdims=True, initial=0) + 1
        return np.hstack(curves) if curves else None

    @property
    def readings(self) -> tuple[Reading, ...]:
        """Each kind that stands beside a part's main structure."""
        readings, start = [], 2 * len(self.layout.counts)
        for each in self._summarised:
            columns = range(start, start := start + len(each.observed_summaries))
            kinds = [other.kind for other in self._summarised if other.part == each.part]
            if (main := main_structure(kinds)) and main is not each.kind:
                gives = each in self._valued, each.conditionals in self._factorised
                arranged = main.arrangement, each.kind.arrangement
                orders_pieces = arranged == (Arrangement.OBJECT, Arrangement.SEQUENCE)
                readings.append(Reading(each.part, each.kind.name, columns, *gives, orders_pieces))
        return tuple(readings)

    def named(self, source: str, place: tuple[int, ...]) -> tuple[str, float, float]:
        """Of a number in the archive's conditionals, values or summaries: its name, its observed
        value, and what the archive has subtracted from it."""
        counts = self.layout.counts
        if source == "conditionals":
            if place[0] < len(self._factorised):
                return self._factorised[place[0]].named(*place[1:])
            return _COUNT, counts[place[3]], counts[place[3]]
        if source == "values":
            names = [name for each in self._valued if each.vector for name in each.vector.names]
            observed = [each.observed_values for each in self._valued]
        else:
            names = [_COUNT] * len(counts) + [f"log {_COUNT}"] * len(counts)
            names += [name for each in self._summarised for name in each.kind.summary_names]
            observed = [np.array(counts), np.log(np.add(counts, 0.1))]
            observed += [each.observed_summaries for each in self._summarised]
        value = np.concatenate(observed)[place[0]]
        return names[place[0]], value, value

    def identity(self) -> dict[str, Any]:
        identity: dict[str, Any] = {**self.layout.identity(), KINDS: self.candidates.listed}
        if self.maker is not None:
            identity |= {**self.maker.identity(), MOST_VALUES: self.candidates.parts[0].max_values}
        return identity

    def upgraded(self, stored: dict[str, Array]) -> dict[str, Array]:
        """A stored archive or plan in today's form. Only the reducers in `compat/` meet others."""
        return stored

    def _of(self, kinds: list[Kind]) -> list[Reduction]:
        return [self._reductions[kind] for kind in kinds]

    def _factorised_of(self, reductions: list[Reduction]) -> list[KeptConditionals]:
        kind = factorised_kind([each.kind for each in reductions if each.conditionals])
        return _conditionals_of([self._reductions[kind]] if kind else [])

    def _choose(
        self,
        summarised: list[Reduction],
        valued: list[Reduction],
        factorised: list[KeptConditionals],
    ) -> None:
        self._summarised, self._valued, self._factorised = summarised, valued, factorised
        self._read = {each.kind: each.part for each in summarised}
        self._read |= {each.kind: each.part for each in factorised}
        self._own_gaps = {each.part for each in summarised if isinstance(each.kind, KindWithGaps)}
        accounted = {each.part for each in factorised if each.factorisation.includes_count}
        self._counted = np.array([owner not in accounted for owner in self.layout.owners])
        arrays = len(self.layout.counts)
        self._widths: dict[Any, int] = {
            "counts": 2 * arrays,
            **{(each, "summaries"): len(each.observed_summaries) for each in summarised},
            **{(each, "values"): len(each.observed_values) for each in valued},
            **{(each, "conditionals"): len(each.observed) for each in factorised},
            **({"counts again": arrays} if factorised else {}),
        }
        self.width = sum(self._widths.values())


def _conditionals_of(reductions: list[Reduction]) -> list[KeptConditionals]:
    return [each.conditionals for each in reductions if each.conditionals]


def keys_of(variant: str | None) -> str | None:
    """The text of the matching, from the name of a reducer's variant."""
    return variant and variant.partition("\n")[0]


def reducer_for(
    model: Model,
    observed: Any,
    seed: int,
    earlier: dict[str, Any] | None,
    *,
    keeps_data: bool,
    simulations: int | None = None,
) -> Reducer:
    """A run goes on as it began, by the `earlier` identity that its checkpoint or start stored. One
    that plans few `simulations` can keep more values of each."""
    if earlier and KINDS not in earlier:
        from lookalike.compat.reducers import released_reducer

        return released_reducer(model, observed, seed, earlier, keeps_data=keeps_data)
    listed, labels = earlier[KINDS] if earlier else None, Labels.of(observed, None)
    if earlier and LABELS not in earlier:  # The third release matched rows by position.
        layout = layout_for(model.features, observed, seed, labels)
        return Reducer(layout, keeps_data=keeps_data, listed=listed)
    most = int(np.clip(MAX_KEPT // (simulations or MAX_KEPT), MAX_VALUES, MAX_OUTPUTS))
    return Reducer.matched(
        LayoutMaker.of(model.features, observed, seed, labels),
        None,
        keeps_data=keeps_data,
        listed=listed,
        max_values=earlier[MOST_VALUES] if earlier and simulations else most,
    )
