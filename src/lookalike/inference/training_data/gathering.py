"""The training data of `train` and `infer_groups`, from a stream of runs and in bounded memory."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lookalike.data.arrangement import Arrangement
from lookalike.data.kept_conditionals import PartConditionals
from lookalike.data.keys.columns import split_by_names
from lookalike.data.kind import Kind, KindWithGaps
from lookalike.data.parts.layout import Layout
from lookalike.data.pilot import PILOTS, Pilot
from lookalike.data.recognition import Candidates
from lookalike.data.reduction import all_alike
from lookalike.data.subsampling import trained_length
from lookalike.errors import InputError, Rejected
from lookalike.estimators.factorised.roles import MAX_COLUMNS, random_columns
from lookalike.estimators.factorised.settings import Settings
from lookalike.execution.runner import Runner
from lookalike.factors.factorisation import Block
from lookalike.inference.training_data.copies import Copies
from lookalike.inference.training_data.factors import Factors
from lookalike.support.arrays import Array

# From the kinds that hold for each part to each part's conditionals, or to none.
Choice = Callable[[list[list[Kind]]], list[PartConditionals]]


class Run(NamedTuple):
    """A simulation's `point`, its `data` or None, and the number of its `design`."""

    point: Array
    data: Any
    design: int


@dataclass(frozen=True)
class Examples:
    """What a likelihood is trained on: the first k simulations that succeeded.

    Attributes
    ----------
    parts, blocks
        Their conditionals (k, sequences, length, columns) by the `factors`, and the descriptions.
    points, failed
        Their parameters (k, d), and those of the runs among them that failed.
    has_unseen_design
        Whether the designs differ in one long part, which the random values of another do not see.
    """

    factors: Factors
    parts: list[Array]
    blocks: list[Block]
    points: Array
    failed: Array
    has_unseen_design: bool

    @property
    def random_columns(self) -> int:
        """How many columns would be modelled."""
        return random_columns(self.parts, self.blocks)


class TrainingData:
    """Reads runs by the `layout`. Each of the `designs` is an observed data set's tables.

    The first runs are pilots, from whose kinds `choose` picks the `conditionals`. Without
    `long_vectors`, many values at fixed positions are read as a series.

    Attributes
    ----------
    points, numbers
        Of the latest runs that succeeded: their parameters, and the numbers of their designs.
    in_tables
        What they copy of their designs' tables.
    """

    def __init__(
        self,
        layout: Layout,
        designs: list[list[Array]],
        runner: Runner[Any],
        choose: Choice,
        *,
        long_vectors: bool,
    ) -> None:
        self._layout, self._designs, self._runner = layout, designs, runner
        self._choose, self._long_vectors = choose, long_vectors
        self._own_gaps = [at for at, part in enumerate(layout.parts) if part.has_gaps]
        self._pilots: list[list[Array]] = []
        self._varied = self._has_noted = False
        self.conditionals: list[PartConditionals] = []
        self.in_tables = Copies(designs)

    def gather(
        self, runs: Iterable[Run], count: int, settings: Settings, rng: np.random.Generator
    ) -> None:
        """Read `count` runs in place of any earlier ones, and keep what the settings afford."""
        self.points: list[Array] = []
        self.numbers: list[int] = []
        self._failed: list[Array] = []
        self._counts: list[list[int]] = []
        self._kept: list[list[Array]] = []
        self._settings, self._values = settings, 0
        width = sum(part.observed.shape[1] for part in self._layout.parts)
        self._rows_afforded = int(settings.affordable_values / (max(count, 1) * width))
        for run in runs:
            self._add(run, rng)
        if len(self.points) < PILOTS:
            causes = " ".join(self._runner.warnings())
            raise InputError(f"Too few simulations could be used. {causes}")
        if not self._varied and not self._failed:
            raise all_alike(len(self.points))

    @property
    def sized(self) -> Array:
        """Which parts (p,) always have as many rows as their design."""
        sizes = np.array([list(map(len, tables)) for tables in self._designs])
        return np.asarray((np.array(self._counts) == sizes[self.numbers]).all(axis=0))

    def examples(self) -> Examples:
        """Of the latest runs. There must be `conditionals`."""
        used, counts = len(self._kept), np.array(self._counts)
        ends_itself = np.array([each.factorisation.includes_count for each in self.conditionals])
        counted = (np.ptp(counts, axis=0) > 0) & ~self.sized & ~ends_itself
        factors = Factors(self.conditionals, self._copies.masks, counted)
        parts, blocks = factors.stacked(self._kept, counts[:used])
        points = np.array(self.points[:used])
        failed = self._failed[: len(self._failed) * used // len(counts)]
        places = range(len(self.conditionals))
        has_unseen_design = any(
            random_columns([parts[other]], [blocks[other]])
            for at in places
            if self._copies.differ(at) and at not in factors.single_rows
            for other in set(places) - {at}
        )
        lost = np.reshape(failed, (-1, points.shape[1]))
        return Examples(factors, parts, blocks, points, lost, has_unseen_design)

    def _add(self, run: Run, rng: np.random.Generator) -> None:
        if (tables := self._tables(run, rng)) is None:
            self._failed.append(run.point)
            return
        self.points.append(run.point)
        self.numbers.append(run.design)
        self._counts.append(list(map(len, tables)))
        if self._pilots and not self._varied:
            self._varied = not all(map(np.array_equal, tables, self._pilots[0]))
        if len(self._designs) > 1:
            self.in_tables.see(tables, run.design)
        if len(self._pilots) == PILOTS:
            self._keep(tables, run.design)
            return
        self._pilots.append(tables)
        if len(self._pilots) == PILOTS:
            self._recognise()
            for pilot, design in zip(self._pilots, self.numbers, strict=True):
                self._keep(pilot, design)

    def _tables(self, run: Run, rng: np.random.Generator) -> list[Array] | None:
        """None for a run that failed, or cannot be read."""
        if run.data is None:
            return None
        data, hidden = split_by_names(run.data, self._layout.observed)
        if hidden and not self._has_noted:
            self._has_noted = True
            names = ", ".join(map(repr, hidden))
            self._runner.note(f"The simulations also have {names}, which the fit ignores.")
        try:
            return self._layout.tables(data, rng, own_gaps=self._own_gaps)[0]
        except Rejected as reason:
            self._runner.failures.add(str(reason), run.point, run.point)
            return None

    def _recognise(self) -> None:
        """An example's own order means nothing, so the longest simulation stands for it."""
        parts, numbers = self._layout.parts, self.numbers
        # Covariates show as columns that do not change, so the pilots must have one design.
        alike = [at for at, number in enumerate(numbers) if number == numbers[0]]
        candidates, pilots = Candidates(parts), []
        excerpts = [(self.points[at], candidates.excerpt(self._pilots[at])) for at in alike]
        for at, part in enumerate(parts):
            longest = max((self._pilots[each][at] for each in alike), key=len)
            longest = longest if longest.shape[1] == len(part.names) else part.observed
            any_length = len({len(tables[at]) for tables in self._designs}) > 1
            any_length |= not self._long_vectors and part.observed.size > MAX_COLUMNS
            pilots.append(Pilot.of(excerpts, at, longest, is_example=True, any_length=any_length))
        holding = candidates.holding(candidates.recognise(pilots))
        self._own_gaps = [
            at
            for at, kinds in enumerate(holding)
            if any(isinstance(kind, KindWithGaps) or _is_padded_map(kind) for kind in kinds)
        ]
        self.conditionals = self._choose(holding)
        if self.conditionals:
            self._copies = Copies(list(map(self._whole, self._designs)))
            self._longest = max(len(table) for tables in self._designs for table in tables)

    def _keep(self, tables: list[Array], design: int) -> None:
        index = len(self._kept)
        if not self.conditionals or index >= self._settings.affordable(self._values / (index or 1)):
            return
        wholes, kept = self._whole(tables), []
        self._copies.see(wholes, design)
        for each, whole in zip(self.conditionals, wholes, strict=True):
            to_end = self._longest * each.factorisation.includes_count
            length = trained_length(self._rows_afforded, to_end, each.factorisation.past)
            kept.append(each.kept(whole, length, index))
        self._kept.append(kept)
        self._values += sum(each.size for each in kept)

    def _whole(self, tables: list[Array]) -> list[Array]:
        return [each.whole(table) for each, table in zip(self.conditionals, tables, strict=True)]


def _is_padded_map(kind: Kind) -> bool:
    """Whether NaN marks the outside of a map, which differs from one design to the next."""
    return kind.arrangement is Arrangement.GRID and kind.part.has_gaps
