"""The kinds that each part of the observed data may be of, and which of them hold."""

import json
from collections.abc import Sequence
from typing import Any

from lookalike.data.kind import Kind, all_kinds, candidates
from lookalike.data.part import Part
from lookalike.data.parts.refusals import other_width
from lookalike.data.pilot import MIN_PILOTS, Excerpts, Pilot, excerpt
from lookalike.data.structure import Finding, Structure
from lookalike.errors import TooLarge
from lookalike.support.arrays import Array


class Candidates:
    """For each of the `parts`, its possible `kinds`. A stored run has `listed` its own."""

    def __init__(self, parts: list[Part], listed: str | None = None) -> None:
        names: Sequence[Sequence[str]] = json.loads(listed) if listed else []
        if len(names) != len(parts):
            names = list(map(candidates, parts))
        self.parts, self.kinds = parts, list(map(_within_limits, parts, names))

    @property
    def listed(self) -> str:
        """Their names. A run goes on with these when a later release has more.

        A stored run must give the same text, and the third release wrote a 1 after each name.
        """
        return json.dumps([{kind.name: 1 for kind in kinds} for kinds in self.kinds])

    def excerpt(self, tables: list[Array], index: tuple[str, bool] | None = None) -> Any:
        """Of a pilot simulation's parts, with each undeclared candidate's signs."""
        signs = [
            {kind.name: kind.recogniser(kind).signs(table) for kind in own if not kind.part.kind}
            for own, table in zip(self.kinds, tables, strict=True)
        ]
        return excerpt(tables, index) | {"signs": signs}

    def pilots(self, excerpts: Excerpts, **circumstances: bool) -> list[Pilot] | None:
        """Each part's `Pilot`, or None if too few pilot simulations have succeeded."""
        if len(excerpts) < MIN_PILOTS:
            return None
        parts = enumerate(self.parts)
        return [Pilot.of(excerpts, at, part.observed, **circumstances) for at, part in parts]

    def recognise(self, pilots: list[Pilot] | None) -> Structure:
        """Without pilots, a part is undecided unless its kind was declared."""
        return tuple(
            Finding.of(own, pilots[at] if pilots else None) for at, own in enumerate(self.kinds)
        )

    def holding(self, structure: Structure) -> list[list[Kind]]:
        """For each part, the kinds that were found, in their order of precedence."""
        pairs = zip(self.kinds, structure, strict=True)
        return [[kind for kind in own if kind.name in found.kinds] for own, found in pairs]


def _within_limits(part: Part, names: Sequence[str]) -> list[Kind]:
    """The named kinds that can take a part of this size. A stated kind must."""
    kinds, refusals, known = [], [], all_kinds()
    for name in filter(known.__contains__, names):
        try:
            kind = known[name](part)
            if len(names) > 1 and len(part.observed):
                kind.summaries(part.observed)
        except TooLarge as refusal:
            if name == part.kind:
                raise
            refusals.append(refusal)
        else:
            kinds.append(kind)
    if refusals and not kinds:
        raise refusals[-1]
    return kinds


def as_taken(kind: Kind, table: Array, index: int, *, masks: bool, tentative: bool) -> Array:
    """A simulation's table for one of its kinds, which `masks` it with the observed gaps. A kind
    that is only `tentative` gets the observed table in place of one that it cannot read."""
    if not kind.takes(table):
        if not tentative:
            raise other_width(kind.part.title, kind.part.observed.shape, table.shape)
        return kind.part.observed
    return kind.masked(table, index) if masks else table
