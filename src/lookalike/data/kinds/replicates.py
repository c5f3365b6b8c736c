"""Replicates: a list of data sets of any one kind, and of any sizes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from lookalike.data.arrangement import Arrangement
from lookalike.data.covariates import Covariate, Placement
from lookalike.data.display import Display
from lookalike.data.kept_conditionals import factorised_kind
from lookalike.data.kind import main_structure
from lookalike.data.part import Part
from lookalike.data.parts.gaps import masked_in_place
from lookalike.data.parts.lists import REPLICATES, packed
from lookalike.data.pilot import PILOTS
from lookalike.data.recogniser import Recogniser
from lookalike.data.recognition import Candidates
from lookalike.data.rows import Rows
from lookalike.data.structured import Named, StructuredKind
from lookalike.data.subsampling import padded
from lookalike.factors.exchangeable import ExchangeablePast
from lookalike.factors.factorisation import Factorisation
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array

_STRETCHES = 8  # Of the list, whose means show what depends on the place in it.
_FEW_COLUMNS = 8  # Of items side by side, whose own conditionals also see how they covary.
_MAX_SHOWN = 60  # Test statistics, each as its mean and its sd over the replicates.


class ReplicatesRecogniser(Recogniser):
    """A survey has found the replicates; see `data.surveying`."""

    kind: "Replicates"
    precedence = 20

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return part.items is not None

    def placement(self, tables: list[Array], covariate: Covariate) -> Placement | None:
        """That which the replicates' own kind finds, of a covariate that they share."""
        kind = self.kind.main_kind
        items = [item[0] for table in tables for item in self.kind.items.split(table)]
        readable = list(filter(kind.takes, items))[:PILOTS]
        placement = kind.recogniser(kind).placement(readable, covariate) if readable else None
        return None if placement is None else {"kind": kind.name, "placement": placement}


class ReplicatesDisplay(Display):
    """The statistics of their own kind over all replicates, and the figures of the largest."""

    kind: "Replicates"

    def rows(self, table: Array) -> Rows:
        """Those of every replicate."""
        rows = list(map(self._of_one.rows, self._tables(table)))
        return Rows(np.vstack([each.values for each in rows]), names=rows[0].names)

    def feature_rows(self, table: Array) -> Array:
        return self.rows(table).values

    def statistics(self, table: Array) -> Array:
        values = np.array(list(map(self._of_one.statistics, self._tables(table))))
        return np.concatenate(_moments(values[:, :_MAX_SHOWN]))

    @property
    def statistic_names(self) -> list[str]:
        names = self._of_one.statistic_names[:_MAX_SHOWN]
        return [f"{of} over the replicates of {name}" for of in ("mean", "sd") for name in names]

    def excerpt(self, table: Array) -> Array:
        return self._of_one.excerpt(max(self._tables(table), key=len))

    def exhibit(self, observed: Array, predicted: Array) -> Exhibit | None:
        return self._of_one.exhibit(observed, predicted)

    def _tables(self, table: Array) -> list[Array]:
        kind = self._of_one.kind
        tables = [item[0] for item in self.kind.items.split(table)]
        return [each for each in tables if len(each) and kind.takes(each)] or [kind.part.observed]

    @cached_property
    def _of_one(self) -> Display:
        kind = self.kind.main_kind
        return kind.display(kind)


class Replicates(StructuredKind):
    """Each replicate is summarised by its own kinds, on the scales of the largest observed one.

    The log-likelihood is a sum over the replicates, and so are these summaries: the means of
    theirs, plain and weighted by size, and their sds, which show what differs between replicates.
    The conditionals of a table are those of every replicate, under one law.
    """

    name, recogniser, display = REPLICATES, ReplicatesRecogniser, ReplicatesDisplay

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        assert part.items is not None
        self.items, (first, *others) = part.items, part.items.layout.parts
        shared = (replace(each, **each.placement) for each in part.covariates_for(REPLICATES))
        candidates = Candidates([replace(first, covariates=(*first.covariates, *shared)), *others])
        names = self.items.kinds or [each.kinds for each in candidates.recognise(None)]
        pairs = zip(candidates.kinds, names, strict=True)
        self._kinds = [[kind for kind in kinds if kind.name in own] for kinds, own in pairs]
        self.main_kind = main_structure(self._kinds[0]) or self._kinds[0][0]

    def describe(self, table: Array) -> str:
        kinds = (main_structure(kinds) or kinds[0] for kinds in self._kinds)
        largest = " and ".join(kind.describe(kind.part.observed) for kind in kinds)
        return f"{len(self.items.split(table)):,} replicates, the largest being {largest}"

    def takes(self, table: Array) -> bool:
        return table.shape == self.part.observed.shape or not self.items.forms

    def masked(self, table: Array, index: int) -> Array:
        """Each replicate gets the gaps of the observed one in its place."""
        if self.items.forms or not self.part.has_gaps:
            return super().masked(table, index)
        items = self.items.split(table)
        for item, observed in zip(items, self.items.split(self.part.observed), strict=False):
            for at, (ours, theirs) in enumerate(zip(item, observed, strict=True)):
                if ours.shape[1] == theirs.shape[1]:
                    item[at] = masked_in_place(ours, theirs)
        return packed(items)

    def named(self, table: Array) -> Iterator[Named]:
        values, sizes = self.of_each(table)
        means, sds = _moments(values)
        yield Named("mean over the replicates of {}", means, self.names_of_each)
        yield Named("sd over the replicates of {}", sds, self.names_of_each)
        weighted = np.nan_to_num(values - means).T @ sizes / sizes.sum() + means
        yield Named("mean over the replicates, by size, of {}", weighted, self.names_of_each)

    def of_each(self, table: Array) -> tuple[Array, Array]:
        """Each replicate's summaries (k, p), with NaN for those it lacks, and its size (k,)."""
        # Two kinds ask for the same table in turn, and it is most of a run's work.
        latest = self.items.latest
        if (memo := latest.get("summaries")) is None or memo[0] is not table:
            items = self.items.split(table)
            values = np.reshape(list(map(self._of_item, items)), (-1, len(self.names_of_each)))
            sizes = np.array([sum(map(len, item)) for item in items], float)
            latest["summaries"] = memo = table, values, sizes
        return memo[1], memo[2]

    @cached_property
    def names_of_each(self) -> list[str]:
        """The names of one replicate's summaries."""
        kinds = [kind for kinds in self._kinds for kind in kinds]
        return ["the root of the size", *(name for kind in kinds for name in kind.summary_names)]

    def factorisation(self) -> Factorisation | None:
        """None for maps, whose sequences are their lines, and for data sets of several parts."""
        kind = factorised_kind(self._kinds[0])
        each = kind.factorisation() if kind and len(self._kinds) == 1 else None
        if each is None or kind is None or not each.repeats:
            return None
        if len(self.items.forms) > 1 and len(self.part.names) <= _FEW_COLUMNS:
            return None
        if kind.arrangement is Arrangement.GRID or self.main_kind.factorisation() is None:
            return None
        if each.derived and not each.past.is_ordered:
            return replace(
                each, conditionals=partial(self._in_one_sequence, each), name_at=_by_number
            )
        ends = self.items.sizes_vary and not each.includes_count
        return Factorisation(
            partial(self._in_sequences, each, ends),
            [*each.names, *["whether another row comes"] * ends],
            each.past if each.past.is_ordered else ExchangeablePast(),
            each.derived,
            name_at=_in_replicate,
            plural=REPLICATES,
        )

    def _of_item(self, tables: list[Array]) -> Array:
        summaries = [np.sqrt([sum(map(len, tables))])]
        for table, kinds in zip(tables, self._kinds, strict=True):
            for kind in kinds:
                is_readable = kind.takes(table) and (len(table) or kind.arrangement.is_structure)
                measure = kind.measured if isinstance(kind, StructuredKind) else kind.summaries
                values = measure(table if is_readable else kind.part.observed)
                summaries.append(values if is_readable else values * np.nan)
        return np.concatenate(summaries)

    def _in_one_sequence(self, each: Factorisation, table: Array) -> Array:
        pieces = [each.conditionals(item[0]) for item in self.items.split(table)]
        return np.concatenate([np.empty((1, 0, len(each.names))), *pieces], axis=1)

    def _in_sequences(self, each: Factorisation, ends: bool, table: Array) -> Array:
        sequences = []
        for item in self.items.split(table):
            for rows in each.conditionals(item[0]):
                goes_on = np.arange(len(rows)) < len(rows) - 1
                sequences.append(np.column_stack([rows, goes_on]) if ends else rows)
        return padded(sequences or [np.full((1, len(each.names) + ends), np.nan)])


class InOrderRecogniser(ReplicatesRecogniser):
    """Its kind is a further reading of any replicates, which the simulations weigh."""

    precedence, accompanies = 19, REPLICATES


class ReplicatesInOrder(Replicates):
    """What replicates hide: that an item may depend on its place, or on the one before."""

    name, recogniser = "data sets in order", InOrderRecogniser

    def describe(self, table: Array) -> str:
        return f"a series of {len(self.items.split(table)):,} data sets"

    def named(self, table: Array) -> Iterator[Named]:
        values, names = self.of_each(table)[0], self.names_of_each
        centred = np.nan_to_num(values - _moments(values)[0])
        for at, stretch in enumerate(np.array_split(centred, self._stretches), 1):
            excess = stretch.sum(axis=0) / max(len(stretch), 1)
            yield Named(f"excess in stretch {at} of the list of {{}}", excess, names)
        products = (centred[1:] * centred[:-1]).sum(axis=0) / (centred**2).sum(axis=0)
        yield Named("correlation of successive data sets in {}", products, names)

    def factorisation(self) -> None:
        return None

    @cached_property
    def _stretches(self) -> int:
        return min(len(self.items.split(self.part.observed)), _STRETCHES)


def _moments(values: Array) -> tuple[Array, Array]:
    """The means and sds (p,) of the finite values (k, p), and NaN where there are none."""
    known = np.isfinite(values)
    with np.errstate(all="ignore"):
        means = np.where(known, values, 0).sum(axis=0) / known.sum(axis=0)
        squares = np.where(known, values - means, 0) ** 2
        return means, np.sqrt(squares.sum(axis=0) / known.sum(axis=0))


def _in_replicate(column: str, sequence: int, row: int) -> str:
    return f"{column}[{row}] of replicate {sequence}"


def _by_number(column: str, sequence: int, row: int) -> str:
    return f"{column}[{row}] of all replicates"
