"""The training data of `train` and `infer_groups`, from a stream of runs and in bounded memory.

Runs are read as those of `infer` are: matched by labels, and reduced by a `Reducer` to rows of
`Conditionals`. What is added here comes from there being several designs.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from lookalike.data.kept_conditionals import PartConditionals
from lookalike.data.kind import Kind
from lookalike.data.parts.layout import Layout
from lookalike.data.pilot import PILOTS
from lookalike.data.reduction import all_alike
from lookalike.data.subsampling import trained_shape, without_padding
from lookalike.errors import InputError, Rejected
from lookalike.estimators.factorised.roles import random_columns
from lookalike.estimators.factorised.settings import Settings
from lookalike.execution.runner import Runner
from lookalike.inference.rounds.reducer import Reducer
from lookalike.inference.training_data.copies import Copies
from lookalike.inference.training_data.designs import Designs
from lookalike.inference.training_data.factors import Examples, Factors
from lookalike.inference.training_data.kinds import has_own_gaps, holding_kinds
from lookalike.support.arrays import Array

# From the kinds that hold for each part to each part's conditionals, or to none.
Choice = Callable[[list[list[Kind]]], list[PartConditionals]]


class Run(NamedTuple):
    """A simulation's `point`, its `data` or None, and the number of its `design`."""

    point: Array
    data: Any
    design: int


class _Read(NamedTuple):
    """A run that succeeded, with what `Reducer.tables` gives of it."""

    point: Array
    design: int
    tables: list[Array]
    counts: list[int]


class TrainingData:
    """Reads runs at these `designs` by the `layout`. The first runs are pilots, from whose kinds
    `choose` picks the `conditionals`.

    Attributes
    ----------
    points, numbers
        Of the latest runs that succeeded: their parameters, and the numbers of their designs.
    in_tables
        What they copy of their designs' tables.
    """

    def __init__(
        self, layout: Layout, designs: Designs, runner: Runner[Any], choose: Choice
    ) -> None:
        self.designs, self._runner, self._choose = designs, runner, choose
        self._own_gaps = {at for at, part in enumerate(layout.parts) if part.has_gaps}
        reducer = Reducer(layout, keeps_data=False, timed=False)
        self._reducer = reducer.of_conditionals([], self._own_gaps)
        self._pilots: list[_Read] = []
        self._varied = False
        self.conditionals: list[PartConditionals] = []
        self.in_tables = Copies(designs.tables)

    def gather(
        self, runs: Iterable[Run], count: int, settings: Settings, rng: np.random.Generator
    ) -> None:
        """Read `count` runs in place of any earlier ones, and keep what the settings afford."""
        self.points: list[Array] = []
        self.numbers: list[int] = []
        self._failed: list[Array] = []
        self._lengths: list[list[int]] = []
        successes = self._successes(runs if self._pilots else self._matched(iter(runs)), rng)
        first = list(islice(successes, PILOTS))
        if len(first) < PILOTS:
            causes = " ".join(self._runner.warnings())
            raise InputError(f"Too few simulations could be used. {causes}")
        if not self._pilots:
            self._pilots = first
            self._recognise()
        if self.conditionals:
            self._keep(chain(first, successes), count, settings)
        for _ in successes:  # Those that cannot be afforded still show what varies.
            pass
        if not self._varied and not self._failed:
            raise all_alike(len(self.points))

    @property
    def sized(self) -> Array:
        """Which parts (p,) always have as many rows as their design."""
        sizes = np.array([list(map(len, tables)) for tables in self.designs.tables])
        return np.asarray((np.array(self._lengths) == sizes[self.numbers]).all(axis=0))

    def examples(self) -> Examples:
        """Of the latest runs. There must be `conditionals`."""
        kept, lengths = self._kept, np.array(self._lengths)
        used, places = len(kept.simulated), range(len(self.conditionals))
        ends_itself = np.array([each.factorisation.includes_count for each in self.conditionals])
        counted = (np.ptp(lengths, axis=0) > 0) & ~self.sized & ~ends_itself
        factors = Factors(self.conditionals, self._copies.masks, counted)
        own = list(map(without_padding, kept.parts(kept.simulated)[: len(places)]))
        parts, blocks = factors.completed(own, lengths[:used])
        points = np.array(self.points[:used])
        failed = self._failed[: len(self._failed) * used // len(lengths)]
        has_unseen_design = any(
            random_columns([parts[other]], [blocks[other]])
            for at in places
            if self._copies.differ(at) and at not in factors.single_rows
            for other in set(places) - {at}
        )
        lost = np.reshape(failed, (-1, points.shape[1]))
        return Examples(factors, parts, blocks, points, lost, has_unseen_design)

    def _matched(self, runs: Iterator[Run]) -> Iterator[Run]:
        """The same runs, once the first have shown the keys."""
        first = list(islice(runs, PILOTS))
        number = first[0].design if first else 0
        outputs = [run.data for run in first if run.data is not None and run.design == number]
        self.designs.find_keys(outputs, number)
        if outputs and (hidden := self.designs.matching_for(outputs[0], number).hidden(outputs[0])):
            names = ", ".join(hidden)
            self._runner.note(f"The simulations also have {names}, which the fit ignores.")
        return chain(first, runs)

    def _successes(self, runs: Iterable[Run], rng: np.random.Generator) -> Iterator[_Read]:
        first: list[Array] = []
        for run in runs:
            if (read := self._read(run, rng)) is None:
                self._failed.append(run.point)
                continue
            self.points.append(run.point)
            self.numbers.append(run.design)
            self._lengths.append(list(map(len, read.tables)))
            first = first or read.tables
            self._varied = self._varied or not all(map(np.array_equal, read.tables, first))
            if len(self.designs.tables) > 1:
                self.in_tables.see(read.tables, run.design)
            yield read

    def _read(self, run: Run, rng: np.random.Generator) -> _Read | None:
        """None for a run that failed, or cannot be read."""
        if run.data is None:
            return None
        seen = self.designs.matching_for(run.data, run.design)(run.data)
        try:
            return _Read(run.point, run.design, *self._reducer.tables(seen, rng))
        except Rejected as reason:
            self._runner.failures.add(str(reason), run.point, run.point)
            return None

    def _recognise(self) -> None:
        # Covariates show as columns that do not change, so the pilots must have one design.
        alike = [(e.point, e.tables) for e in self._pilots if e.design == self._pilots[0].design]
        holding = holding_kinds(self._reducer.candidates, alike, self.designs)
        self._own_gaps = {at for at, kinds in enumerate(holding) if any(map(has_own_gaps, kinds))}
        self._reducer = self._reducer.of_conditionals([], self._own_gaps)
        self.conditionals = self._choose(holding)
        if self.conditionals:
            self._wanted = list(map(self._whole, self.designs.tables))
            self._copies = Copies(self._wanted)

    def _keep(self, runs: Iterator[_Read], count: int, settings: Settings) -> None:
        """As many of `count` runs as the settings afford, each in blocks with room for most."""
        width = sum(part.observed.shape[1] for part in self._reducer.layout.parts)
        afforded = int(settings.affordable_values / (max(count, 1) * width))
        piloted, factorised = [self._whole(each.tables) for each in self._pilots], []
        for at, each in enumerate(self.conditionals):
            designs, pilots = ([own[at].shape[:2] for own in s] for s in (self._wanted, piloted))
            shape = trained_shape(designs, pilots, afforded, each.factorisation)
            factorised.append(each.with_room(at, *shape))
        reducer = self._reducer.of_conditionals(factorised, self._own_gaps)
        archive, rows, values = reducer.empty_archive(0), [], 0
        for index, run in enumerate(runs):
            if self._copies.are_possible:
                self._copies.see(self._whole(run.tables), run.design)
            row = reducer.row(run.tables, run.counts, index).astype(np.float32)
            rows.append(archive.conditionals_in(row[None])[0])
            values += int(np.count_nonzero(~np.isnan(rows[-1][: -len(run.counts)])))
            if len(rows) >= settings.affordable(values / len(rows)):
                break
        self._kept = replace(archive.conditionals, simulated=np.array(rows))

    def _whole(self, tables: list[Array]) -> list[Array]:
        return [each.whole(table) for each, table in zip(self.conditionals, tables, strict=True)]
