"""Finding the data's structure while the first rounds run, and keeping the archive by it."""

from typing import NamedTuple

import numpy as np

from lookalike.data.kind import KindWithGaps
from lookalike.data.mismatches import mismatches
from lookalike.data.pilot import PILOTS, Pilot
from lookalike.data.shared_noise import SHARED_NOISE, share_noise
from lookalike.data.structure import (
    Structure,
    is_decided,
    structure_from_array,
    structure_to_array,
)
from lookalike.estimators.archive import Archive
from lookalike.estimators.proposal import Proposal
from lookalike.execution.runner import Runner
from lookalike.inference.rounds.reducer import Reducer
from lookalike.support.arrays import Array

# Keys among stored arrays: of the kinds that hold, and of those that the result has used.
STRUCTURE, USED_STRUCTURE = "view", "used_view"
_VARIANT = "matching"  # Likewise, of the reducer's variant.
_MAX_LISTED = 8  # Of the hidden outputs.


def stored_variant(stored: dict[str, Array]) -> str | None:
    """The name of the reducer's variant that a posterior's archive was made by."""
    return stored[_VARIANT].tobytes().decode() if _VARIANT in stored else None


class Round(NamedTuple):
    """The arguments of `Archive.extended`."""

    proposal: Proposal
    allowed: float
    z: Array
    reduced: Array


class Recognition:
    """The first simulations of a round are pilots until the `structure` is decided.

    Until then simulations are reduced under every candidate kind, and in each round the `archive`
    is made anew from the kinds that hold so far. Then the runner is given the structure, and
    reduces to narrower rows. The pilots also show `mismatches` between simulated and observed
    data, and the kinds' `caveats`.
    """

    def __init__(self, runner: Runner[Reducer], stored: dict[str, Array] | None) -> None:
        if stored:
            runner.use_variant(stored_variant(stored))
        self._runner, self._reducer, runner.structure = runner, runner.measure, None
        self._candidates = runner.measure.candidates
        self._undecided: list[Round] = []
        self._wants_pilots = True
        self.mismatches: list[str] = []
        self.caveats: list[str] = []
        self._hidden: list[str] = []
        self.structure = self._candidates.recognise(None)
        if stored and not is_decided(self.structure):
            self.structure = structure_from_array(stored[STRUCTURE])
        if stored or is_decided(self.structure):
            runner.structure = self.structure
        self.archive = self._empty()
        if stored:
            self.archive = self.archive.restored(stored)

    @property
    def copies_gaps(self) -> bool:
        """Whether simulations are given the observed data's missing values."""
        kinds = [kind for own in self._candidates.holding(self.structure) for kind in own]
        modelled = [kind for kind in kinds if isinstance(kind, KindWithGaps)]
        copied = any(kind.part.has_gaps and kind not in modelled for kind in kinds)
        # The cells that a long table leaves empty when it is made wide are no missing values.
        is_own = any(kind.part.grid is None or kind.part.grid.has_gaps for kind in kinds)
        return self._reducer.layout.has_gaps and (copied or not modelled) and is_own

    def before_round(self) -> None:
        """Ask for pilots, if there is anything left to find."""
        if self._wants_pilots:
            self._runner.pilot_next(PILOTS)

    @property
    def is_open(self) -> bool:
        """Whether the pilots of the coming round may narrow its other simulations."""
        return self._runner.structure is None and self._reducer.narrows_after_pilots

    def read_pilots(self, number: int | None, *, near: bool) -> None:
        """Once in a round. If they are `near` the data, the structure is decided for good. What is
        found in a round with a `number` is recorded in the checkpoint. A table's have none."""
        runner = self._runner
        pilots = self._candidates.pilots(runner.excerpts, near=near) if self._wants_pilots else None
        if pilots and runner.structure is None:
            self.structure = self._recognised(pilots, number)
            self._refill()
            if is_decided(self.structure):
                runner.structure, self._undecided = self.structure, []
        if pilots:
            self._inspect(pilots, from_table=number is None)
            runner.excerpts, self._wants_pilots = [], runner.structure is None

    def take(self, finished: Round) -> None:
        """Add a round, whose pilots have been read."""
        if self._runner.structure is None:
            self._undecided.append(finished)
        self.archive = self.archive.extended(*finished[:3], self.narrowed(finished.reduced))

    def forget_rounds(self) -> None:
        """Empty the archive, and keep what was found of the structure."""
        self._undecided, self.archive = [], self._empty()

    def narrowed(self, reduced: Array) -> Array:
        """Reduced simulations (n, width) by the structure, whether or not it was known for them."""
        if reduced.shape[1] == self._reducer.narrowed(self.structure).width:
            return reduced
        return reduced[:, self._reducer.columns(self.structure)]

    def to_arrays(self) -> dict[str, Array]:
        """The archive and its structure."""
        arrays = self.archive.to_arrays() | {STRUCTURE: structure_to_array(self.structure)}
        if name := self._runner.variant:
            arrays[_VARIANT] = np.frombuffer(name.encode(), np.uint8)
        return arrays

    @property
    def hidden_note(self) -> str | None:
        """What the simulator returns beyond the data, if anything."""
        names = ", ".join(self._hidden[:_MAX_LISTED])
        more = f" and {len(self._hidden) - _MAX_LISTED} more" * (len(self._hidden) > _MAX_LISTED)
        return (
            f"The fit ignores what the simulator returns beyond the data: {names}{more}. "
            "infer_hidden gives its posterior."
            if names
            else None
        )

    def _refill(self) -> None:
        self.archive = self._empty()
        for each in self._undecided:
            self.archive = self.archive.extended(*each[:3], self.narrowed(each.reduced))

    def _empty(self) -> Archive:
        return self._reducer.narrowed(self.structure).empty_archive(len(self._runner.prior.names))

    def _recognised(self, pilots: list[Pilot], number: int | None) -> Structure:
        """Recorded like a round's plan, since another processor may tip a close test."""

        def recognise() -> dict[str, Array]:
            return {STRUCTURE: structure_to_array(self._candidates.recognise(pilots))}

        recorded = number and self._runner.planned(f"view after round {number}", recognise)
        return structure_from_array((recorded or recognise())[STRUCTURE])

    def _inspect(self, pilots: list[Pilot], *, from_table: bool) -> None:
        kinds, declared = self._candidates.holding(self.structure), self._reducer.layout.declared
        self._hidden = list(
            dict.fromkeys(self._runner.unprobed + self._runner.excerpts[0][1].get("hidden", []))
        )
        if not self.mismatches:
            self.mismatches = mismatches(self._runner.excerpts, pilots, kinds, declared=declared)
        if from_table and SHARED_NOISE not in self.mismatches and any(map(share_noise, pilots)):
            self.mismatches.append(SHARED_NOISE)
        # A caveat is moot if the user chose the kind, or if another kind holds beside it.
        alone = [(own[0], pilot) for own, pilot in zip(kinds, pilots, strict=True) if len(own) == 1]
        found = (
            []
            if self._runner.model.features
            else [k.recogniser(k).caveat(pilot) for k, pilot in alone]
        )
        self.caveats = list(filter(None, found))
