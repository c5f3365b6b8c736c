"""Finding the data's structure while the first rounds run, and keeping the archive in it."""

from typing import Any

import numpy as np

from lookalike.errors import InputError
from lookalike.execution.runner import Runner
from lookalike.features.structure.glimpses import GLIMPSED, LEAST_GLIMPSED, Glimpsed
from lookalike.features.structure.mismatches import covariate_warning, index_warning, length_warning
from lookalike.features.structure.reading import ORDERED, Reading
from lookalike.features.structure.survey import read
from lookalike.learning.archive import Archive
from lookalike.learning.proposal import Proposal
from lookalike.methods.sequential.measure import Statistics, View
from lookalike.support.arrays import Array

Round = tuple[Proposal, float, Array, Array]  # As `Archive.extended` takes it.


class Reader:
    """Until the `view` is settled, simulations are measured under every reading, and the archive
    is made anew from them after each round. `mismatches` are found on the way."""

    def __init__(self, runner: Runner[Statistics], stored: dict[str, Array] | None) -> None:
        self._runner, self._measure = runner, runner.measure
        self._unsettled: list[Round] = []
        self._looking = True
        self.mismatches: list[str] = []
        self.covariates: dict[int, Array] = {}  # Each part's mask, once it has been seen.
        known = self._measure.given
        if stored is not None and "view" in stored:
            known = _as_view(stored["view"])
        self.view = known or (Reading.ROWS | Reading.UNDECIDED,) * len(self._measure.parts)
        runner.view = known
        self.archive = Archive.from_arrays(stored) if stored else self._empty()

    def before_round(self) -> None:
        """Ask for glimpses, if there is anything left to find."""
        if self._looking:
            self._runner.glimpse_next(GLIMPSED)

    def take(self, finished: Round, number: int | None, *, near: bool) -> None:
        """Add a round. If its simulations are `near` the data, the view is decided for good. A
        round with no `number` is not recorded in the checkpoint."""
        runner, glimpses = self._runner, self._runner.glimpses
        enough = self._looking and len(glimpses) >= LEAST_GLIMPSED
        parts = self._measure.parts if enough else []
        seen = [Glimpsed.of(glimpses, at, part.observed) for at, part in enumerate(parts)]
        if runner.view is not None:
            self.archive = self.archive.extended(*finished)
        else:
            self._unsettled.append(finished)
            if enough:
                self.view = self._surveyed(seen, number, near)
            self.archive = self._empty()
            for *head, values in self._unsettled:
                self.archive = self.archive.extended(*head, self.narrowed(values))  # type: ignore[call-arg,arg-type]
            if not any(Reading.UNDECIDED in each for each in self.view):
                runner.view, self._unsettled = self.view, []
        if enough:
            self.covariates = {at: each.covariates for at, each in enumerate(seen)}
            self.mismatches = self.mismatches or self._mismatches(seen, glimpses)
            runner.glimpses, self._looking = [], runner.view is None

    def forget_rounds(self) -> None:
        """Empty the archive, and keep what was found of the structure."""
        self._unsettled, self.archive = [], self._empty()

    def narrowed(self, values: Array) -> Array:
        """Values (n, width) in the view, whether they were measured in it or in none."""
        narrow = values.shape[1] == self._measure.viewed(self.view).width
        return values if narrow else values[:, self._measure.columns(self.view)]

    def to_arrays(self) -> dict[str, Array]:
        """The archive and its view."""
        return self.archive.to_arrays() | {"view": np.array(self.view, int)}

    def _empty(self) -> Archive:
        return self._measure.empty_archive(self.view, len(self._runner.prior.names))

    def _surveyed(self, seen: list[Glimpsed], number: int | None, near: bool) -> View:
        """Recorded like a round's plan, since another processor may tip a close test."""

        def survey() -> dict[str, Array]:
            return {"view": np.array([read(each, near=near) for each in seen], int)}

        recorded = number and self._runner.planned(f"view after round {number}", survey)
        return _as_view((recorded or survey())["view"])

    def _mismatches(self, seen: list[Glimpsed], glimpses: list[tuple[Array, Any]]) -> list[str]:
        found = [index_warning(glimpses, Reading(np.bitwise_or.reduce(self.view).item()))]
        for each, part, reading in zip(seen, self._measure.parts, self.view, strict=True):
            if (
                (length := length_warning(each))
                and self._measure.given is None
                and reading & ORDERED
            ):
                raise InputError(f"{length} Their order matters, so they cannot be compared.")
            found += [
                length,
                covariate_warning(each, part.names, in_any_order=not reading & ORDERED),
            ]
        return [each for each in found if each]


def _as_view(numbers: Array) -> View:
    return tuple(map(Reading, numbers.tolist()))
