"""A data set of any shape as a few tables of numbers, laid out like the observed one."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lookalike.data.covariates import Covariate
from lookalike.data.declared import Declarations
from lookalike.data.kind import Kind, all_kinds
from lookalike.data.part import Part
from lookalike.data.parts.alignment import aligned
from lookalike.data.parts.leaves import ClaimedLeaf, Leaf
from lookalike.data.parts.lists import Items, ListLeaf
from lookalike.data.parts.nests import MAX_PARTS, AnyLeaf, Nest
from lookalike.data.parts.refusals import require_finite, too_wide, unexplained_gaps
from lookalike.data.parts.survey import Survey
from lookalike.data.rows import NOT_FINITE, Rows
from lookalike.errors import InputError, Rejected
from lookalike.support.arrays import Array
from lookalike.support.digests import digest


class Layout(ABC):
    """Splits any data set into the same `parts` as the `observed` one.

    Attributes
    ----------
    counts
        The number of rows in each of the observed arrays. Those of a simulation are evidence.
    owners
        For each of those arrays, the place of its part.
    observed_rows
        What plots show of the observed data.
    declared
        Whether the model's features say what kind the parts are of.
    has_gaps
        Whether simulations are given the observed data's missing values.
    feature_map, random
        The user's function, if one is applied, and whether it draws random numbers.
    plain_shape
        If it is known, a finite array of numbers with this shape is itself the only part.
    matched
        From a simulator's output to what the data would have shown of it; see `data.keys`.
    """

    observed: Any
    parts: list[Part]
    counts: list[int]
    owners: Sequence[int] = (0,)
    observed_rows: Rows
    declared = has_gaps = random = False
    feature_map: Any = None
    plain_shape: tuple[int, ...] | None = None
    matched: Callable[[Any], Any] = staticmethod(lambda output: output)

    @abstractmethod
    def tables(
        self,
        data: Any,
        rng: np.random.Generator | None,
        *,
        gaps: bool = False,
        own_gaps: Collection[int] = (),
    ) -> tuple[list[Array], list[int]]:
        """A data set's parts (m, w), and its `counts`. Raises `Rejected` if it is not finite,
        unless it is other observed data, which may have `gaps`. A simulation may have gaps of its
        own in the parts at the places `own_gaps`."""

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """Digests by which a stored run knows that its data are read alike."""

    def timed_parts(self) -> list[Part]:
        """The parts with their clocks. Those hold for the observed data's simulations alone."""
        return self.parts

    def require_narrow(self) -> None:  # noqa: B027
        """Refuse parts that are too wide to summarise, if they were not refused at once."""


class NestedLayout(Layout):
    """Dicts and tuples are taken apart into leaves, and leaves of one length make a part. A leaf
    that a kind claims by its type, or that is declared by its key, is a part of its own.

    The labels and the gaps of `others`, further data sets that are to be fitted, count as observed.
    The second release knew no kind by its type, so its runs go on without `claims`. A `survey`
    takes covariates out of the parts, and says which lists are replicates.
    """

    def __init__(
        self,
        observed: Any,
        declared: Declarations = None,
        others: Sequence[Any] = (),
        *,
        claims: bool = True,
        survey: Survey | None = None,
    ) -> None:
        self.observed, self.declarations, self._survey = observed, declared, survey or Survey()
        self.nest = Nest("", observed, declared, self._survey, claims=claims)
        for other in others:
            with contextlib.suppress(InputError):  # Reading that data set reports the fault.
                for leaf, item in self.nest.paired(aligned(other, observed)):
                    leaf.include(item)
        self.declared = declared is not None
        self._leaves = [leaf for leaf in self.nest.leaves() if not self._is_covariate(leaf)]
        for leaf in self._leaves:
            if isinstance(leaf, ClaimedLeaf) and (covariates := self._covariates_of([leaf])):
                leaf.use(covariates)
        self.counts = [leaf.count(leaf.observed) for leaf in self._leaves]
        self.has_gaps = any(leaf.has_gaps for leaf in self._leaves)
        for leaf in self._leaves:
            require_finite(leaf.observed, leaf.names, "The observed data", gaps=True)
            if len(leaf.observed) and np.isnan(leaf.observed).all():
                raise InputError(f"All the observed values of {leaf.names[0]!r} are missing.")
        by_length: dict[Any, list[int]] = {}
        for at, (leaf, count) in enumerate(zip(self._leaves, self.counts, strict=True)):
            alone = not isinstance(leaf, Leaf) or not count
            by_length.setdefault(at if alone else (count, leaf.declared), []).append(at)
        self._members = list(by_length.values())
        places = {leaf: at for at, members in enumerate(self._members) for leaf in members}
        self.owners = [places[leaf] for leaf in range(len(self._leaves))]
        self.parts = [self._as_surveyed(self._part(members), members) for members in self._members]
        largest = max(self.parts, key=lambda part: part.observed.size)
        self.observed_rows = Rows(largest.observed, names=largest.names)
        if self.nest.is_leaf and not self.has_gaps and not largest.options:
            self.plain_shape = self._leaves[0].plain_shape
        if len(self.parts) > MAX_PARTS:
            raise InputError(
                f"The data have parts of {len(self.parts)} lengths, and infer takes "
                f"{MAX_PARTS}. Give features=, such as features.per_group."
            )

    def tables(
        self,
        data: Any,
        rng: np.random.Generator | None,
        *,
        gaps: bool = False,
        own_gaps: Collection[int] = (),
    ) -> tuple[list[Array], list[int]]:
        """A leaf that is shorter than its neighbours is padded with NaN. See `Layout`."""
        found = self._of_leaves(data)
        for leaf, values, owner in zip(self._leaves, found, self.owners, strict=True):
            if gaps:
                require_finite(values, leaf.names, "The data", gaps=True)
            elif not np.isfinite(values).all():
                self._check_gaps(leaf, values, may_differ=owner in own_gaps)
        return self._joined(found)

    def unchecked_tables(self, data: Any) -> list[Array]:
        """A data set's parts, whatever is not finite in them."""
        return self._joined(self._of_leaves(data))[0]

    def leaf_names(self, part: int) -> list[str]:
        """The names of the items that make the part at this place."""
        return [self._leaves[at].name for at in self._members[part]]

    def _of_leaves(self, data: Any) -> list[Array]:
        pairs = self.nest.paired(aligned(self.matched(data), self.observed))
        return [leaf(item) for leaf, item in pairs if not self._is_covariate(leaf)]

    def _joined(self, found: list[Array]) -> tuple[list[Array], list[int]]:
        counts = [leaf.count(values) for leaf, values in zip(self._leaves, found, strict=True)]
        tables = [_side_by_side([found[at] for at in own]) for own in self._members]
        for at, part in enumerate(self.parts):
            if part.kind and part.options and part.forms:
                tables[at] = all_kinds()[part.kind].conversion.trimmed(tables[at], part)
                for member in self._members[at]:
                    counts[member] = min(counts[member], len(tables[at]))
        return tables, counts

    def identity(self) -> dict[str, Any]:
        found = {"observed parts": digest([part.observed for part in self.parts], rounded=True)}
        options = [part.options for part in self.parts]
        return found | ({"observed data's options": digest(options)} if any(options) else {})

    def kinds_rows(self, data: Any = None) -> Rows:
        """Of its only part, which has a kind: for the observed data, or for another data set."""
        if len(self.parts) > 1 or self.parts[0].kind is None:
            raise InputError(
                "The data have several parts, which only infer takes as they are. Give features= "
                "a function that makes one table of them."
            )
        kind = self._only_kind
        if data is None:
            return kind.display(kind).rows(self.parts[0].observed)
        table = self.tables(data, None)[0][0]
        return kind.display(kind).rows(kind.masked(table, 0) if self.has_gaps else table)

    @cached_property
    def _only_kind(self) -> Kind:
        return all_kinds()[str(self.parts[0].kind)](self.parts[0])

    def timed_parts(self) -> list[Part]:
        pairs = zip(self.parts, self._members, strict=True)
        return [replace(part, clock=self._leaves[members[0]].clock) for part, members in pairs]

    def _check_gaps(self, leaf: AnyLeaf, values: Array, *, may_differ: bool) -> None:
        """A simulator may always copy the observed gaps."""
        gaps = np.isnan(values)
        if not self.has_gaps or gaps.all() or np.isinf(values).any():
            raise Rejected(NOT_FINITE)
        copied = gaps.shape == leaf.observed.shape and np.isnan(leaf.observed[gaps]).all()
        if not copied and not may_differ:
            raise unexplained_gaps()

    def _is_covariate(self, leaf: AnyLeaf) -> bool:
        return leaf.name in self._survey.covariates

    def _covariates_of(self, leaves: list[AnyLeaf]) -> tuple[Covariate, ...]:
        names, covariates = [leaf.name for leaf in leaves], []
        for leaf in self.nest.leaves():
            user, kind, placement = self._survey.covariates.get(leaf.name) or (None, "", {})
            if user in names and isinstance(leaf, Leaf):
                covariates.append(replace(leaf.as_covariate(), kind=kind, placement=placement))
        return tuple(covariates)

    def _as_surveyed(self, part: Part, members: list[int]) -> Part:
        leaves = [self._leaves[at] for at in members]
        for nest in self.nest.lists():
            surveyed = self._survey.replicates.get(nest.name)
            if surveyed and surveyed["as_table"] and leaves == list(nest.leaves()):
                items = Items.of(nest.observed, nest.declared, surveyed)
                part = replace(part, items=items.side_by_side(part.forms))
        return replace(part, covariates=self._covariates_of(leaves))

    def _part(self, members: list[int]) -> Part:
        leaves = [self._leaves[at] for at in members]
        observed = np.hstack([leaf.observed for leaf in leaves])
        names = [name for leaf in leaves for name in leaf.names]
        title = ", ".join(leaf.name for leaf in leaves) if len(self._members) > 1 else ""
        first, has_gaps = leaves[0], any(leaf.has_gaps for leaf in leaves)
        kind, options = (
            (first.declared.kind, first.declared.options) if first.declared else (None, {})
        )
        given = first.given if len(leaves) == 1 else None
        if isinstance(first, ListLeaf):
            return Part(
                observed, names, title, first.kind.name, has_gaps=has_gaps, items=first.items
            )
        if isinstance(first, ClaimedLeaf):
            part = Part(observed, names, title, first.kind.name, options=options, given=given)
            return replace(part, is_declared=bool(first.declared))
        forms = tuple(leaf.form for leaf in leaves if isinstance(leaf, Leaf))
        part = Part(observed, names, title, kind, has_gaps=has_gaps, forms=forms)
        if kind and not all_kinds()[kind].arrangement.is_structure:
            recogniser = all_kinds()[kind].recogniser
            # One row is no series, as a total beside a series is not.
            if len(observed) <= 1 and (title or not recogniser.takes_one_row):
                part = replace(part, kind="rows")
            if part.too_wide and not recogniser.takes_any_width:
                raise too_wide(len(names))
        return replace(part, options=options, given=given)


def _side_by_side(tables: list[Array]) -> Array:
    if len(tables) == 1:
        return tables[0]
    longest = max(map(len, tables))
    return np.hstack(
        [
            t
            if len(t) == longest
            else np.vstack([t, np.full((longest - len(t), t.shape[1]), np.nan)])
            for t in tables
        ]
    )
