"""What the fit check keeps of each data set, by the kinds of its parts."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lookalike.data.keys.matching import Matching
from lookalike.data.kind import Kind, KindWithGaps, main_structure
from lookalike.data.labels import Labels
from lookalike.data.parts.layout import Layout
from lookalike.data.pilot import Excerpts
from lookalike.data.recognition import Candidates, as_taken
from lookalike.data.rows import Rows
from lookalike.data.structure import Finding, Structure, is_decided, structure_from_array
from lookalike.data.subsampling import in_single_precision, kept_shape, origin_of, padded
from lookalike.execution.matched import LABELS, LayoutMaker, MatchedMeasure
from lookalike.execution.measure import KeepData
from lookalike.execution.prediction import FIRST_PREDICTION
from lookalike.factors.factorisation import Factorisation
from lookalike.factors.series import SeriesPast
from lookalike.inference.rounds.recognition import STRUCTURE, USED_STRUCTURE, stored_variant
from lookalike.inference.rounds.reducer import keys_of
from lookalike.results.posterior import Posterior, provenance_of
from lookalike.support.arrays import Array
from lookalike.support.digests import digest

_MAX_CLASSIFIED = 1000
_PICTURED = 12  # The first predictions. A few are shown, and others may fail.
_MAX_PREDICTED = 50_000  # Values of one data set, for ArviZ.

Key = tuple[int, str]  # A part's place, and the name of one of its kinds.


@dataclass(frozen=True)
class Described:
    """One part of one data set under one kind: the `statistics` of it all, its `excerpt`, the start
    of its `conditionals`, as many `rows` as the classifier needs, and perhaps a `picture`."""

    statistics: Array
    excerpt: Array
    conditionals: Array | None
    rows: Rows | None
    picture: Array | None = None


@dataclass(frozen=True)
class Description:
    """Of one data set. Its `features` are the first rows of what ArviZ shows."""

    parts: dict[Key, Described]
    features: Array


class Describer(KeepData, MatchedMeasure):
    """It describes data under the kinds of a `structure`: the declared one, or that which `infer`
    found for the posterior. If there is neither, it uses every candidate.

    Only the `largest` part goes to the classifier.
    """

    def __init__(self, layout: Layout, posterior: Posterior | None) -> None:
        self.layout, self.candidates = layout, Candidates(layout.timed_parts())
        self.random, self.users_function = layout.random, layout.feature_map
        self.largest = int(np.argmax([part.observed.size for part in layout.parts]))
        self.structure = self._known_structure(posterior)
        self._kinds = self.candidates.kinds
        if self.structure is not None:
            self._kinds = self.candidates.holding(self.structure)
        kinds = enumerate(self._kinds)
        self._own_gaps = [at for at, own in kinds if any(isinstance(k, KindWithGaps) for k in own)]
        self.displays = {kind: kind.display(kind) for own in self._kinds for kind in own}
        self._starts = {kind: _Start.of(kind) for kind in self.displays}
        self.observed = self._describe([part.observed for part in layout.parts], None)

    @classmethod
    def matched(cls, maker: LayoutMaker, keys: str | None, posterior: Posterior | None) -> Self:
        """One that matches simulations to the data by names, and by these `keys`."""
        describer = cls(maker.layout(Matching.from_text(maker.observed, keys)), posterior)
        describer.maker = maker
        return describer

    def remade(self, name: str) -> Self:
        assert self.maker is not None
        return self.matched(self.maker, name, None)

    def one(self, data: Any, rng: np.random.Generator | None, index: int, threshold: float) -> Any:
        tables = self.layout.tables(data, rng, own_gaps=self._own_gaps)[0]
        return super().one(self._describe(tables, index), rng, index, threshold)

    def excerpt(self, data: Any) -> Any:
        rng = np.random.default_rng(0)
        return self.candidates.excerpt(self.layout.tables(data, rng, own_gaps=self._own_gaps)[0])

    def identity(self) -> dict[str, Any]:
        return self.layout.identity() if self.users_function else {}

    def recognised(self, excerpts: Excerpts) -> Structure:
        """From pilots. With no fit to weigh a structure's further readings, those are left out,
        since the order of its table may be an accident."""
        structure = self.candidates.recognise(self.candidates.pilots(excerpts))
        mains = map(main_structure, self.candidates.holding(structure))
        pairs = zip(structure, mains, strict=True)
        return tuple(Finding((main.name,)) if main else finding for finding, main in pairs)

    def _known_structure(self, posterior: Posterior | None) -> Structure | None:
        if is_decided(declared := self.candidates.recognise(None)):
            return declared
        run = provenance_of(posterior) if posterior else None
        if run is None or not self.layout.identity().keys() <= run.identity.keys():
            return None
        stored = run.archive.get(USED_STRUCTURE, run.archive.get(STRUCTURE))
        found = () if stored is None else structure_from_array(stored)
        return (
            found if len(found) == len(declared) and all(self.candidates.holding(found)) else None
        )

    def _describe(self, tables: list[Array], index: int | None) -> Description:
        """A simulation, which has an index, is given the observed missing values."""
        parts, is_pictured = {}, (index or 0) < FIRST_PREDICTION + _PICTURED
        for at, (kinds, whole) in enumerate(zip(self._kinds, tables, strict=True)):
            for kind in kinds:
                masks, start = index is not None and self.layout.has_gaps, self._starts[kind]
                table = as_taken(kind, whole, index or 0, masks=masks, tentative=not self.structure)
                display = self.displays[kind]
                parts[at, kind.name] = Described(
                    display.statistics(table),
                    display.excerpt(table),
                    start(table) if start else None,
                    thinned(display.rows(table), _MAX_CLASSIFIED) if at == self.largest else None,
                    display.picture(table) if is_pictured else None,
                )
        features = self.displays[self._kinds[self.largest][0]].feature_rows(tables[self.largest])
        return Description(
            parts, features[: _MAX_PREDICTED // max(features.shape[1], 1) or 1].copy()
        )


@dataclass(frozen=True)
class _Start:
    """The first conditionals of a table, in one `shape` for all data sets."""

    factorisation: Factorisation
    shape: tuple[int, int, int]
    origin: Array

    @classmethod
    def of(cls, kind: Kind) -> "_Start | None":
        """None unless the kind reads several rows by one law."""
        factorisation = kind.factorisation()
        if factorisation is None or not factorisation.repeats:
            return None
        if kind.arrangement.is_structure or len(kind.part.observed) < 2:
            return None
        observed = factorisation.conditionals(kind.part.observed)
        # No summaries stand behind these rows, so as many are kept as of a series.
        shape = *kept_shape(observed.shape, SeriesPast()), observed.shape[2]
        return cls(factorisation, shape, origin_of(observed))

    def __call__(self, table: Array) -> Array:
        conditionals = self.factorisation.conditionals(table)
        return in_single_precision(padded([conditionals], self.shape)[0], self.origin)


def shown_kind(kinds: list[Kind]) -> Kind:
    """The one of a part's kinds that is drawn and classified. A series' figures suit only data
    that have no other kind."""
    return main_structure(kinds) or min(kinds, key=_is_series)


def _is_series(kind: Kind) -> bool:
    factorisation = kind.factorisation()
    if factorisation is None or factorisation.includes_count:
        return False
    return factorisation.repeats and factorisation.past.needs_memory


def thinned(rows: Rows, limit: int, rng: np.random.Generator | None = None) -> Rows:
    """At most this many rows, evenly spaced, or at random if there is a generator."""
    kept = np.arange(len(rows))
    if len(rows) > limit:
        kept = (
            np.arange(limit) * len(rows) // limit if rng is None else rng.choice(len(rows), limit)
        )
    groups = None if rows.groups is None else rows.groups[kept]
    return Rows(rows.values[kept], groups=groups, ordered=rows.ordered, names=rows.names)


def describer_for(
    features: Any, observed: Any, seed: int, labels: Labels, posterior: Posterior | None
) -> Describer:
    """For the data that `infer` fitted, it matches rows as that did. Otherwise a runner's `probe`
    finds their keys."""
    maker = LayoutMaker.of(features, observed, seed, labels)
    run = provenance_of(posterior) if posterior else None
    same = {"observed data": digest(observed), LABELS: maker.identity()[LABELS]}
    if run is None or any(run.identity.get(key) != value for key, value in same.items()):
        return Describer.matched(maker, None, posterior)
    describer = Describer.matched(maker, keys_of(stored_variant(run.archive)), posterior)
    describer.maker = None
    return describer
