"""Keeping the simulations of `train` in bounded memory, and learning from them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lookalike.data.kind import Kind, KindWithGaps
from lookalike.data.parts.layout import Layout
from lookalike.data.pilot import PILOTS, Pilot
from lookalike.data.recognition import Candidates
from lookalike.data.reduction import all_alike
from lookalike.data.subsampling import (
    in_single_precision,
    origin_of,
    padded,
    shortened,
    trained_length,
)
from lookalike.errors import InputError, Rejected
from lookalike.estimators.factorised.amortised import Amortised
from lookalike.estimators.factorised.density import MAX_CHANCE_GODAMBE
from lookalike.estimators.factorised.roles import MAX_COLUMNS, random_columns
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.execution.runner import Runner
from lookalike.factors.factorisation import Block, Factorisation
from lookalike.factors.past import NoPast
from lookalike.inference.amortised.covariates import with_constants
from lookalike.inference.designs import Copies
from lookalike.model import space_of
from lookalike.results.simulations import Simulations
from lookalike.support.arrays import Array

MIN_SIMULATIONS = 500
_MAX_VALUES = 2_000_000  # That a likelihood is trained on.
_MAX_KEPT = 30_000_000  # Values of whole data sets; 240 MB.

Run = tuple[Array, Any, int]  # A point, its data set or None, and the number of its design.


class Gathered:
    """The simulations' conditionals, and as many whole data sets as there is room for.

    Each of the `designs` is a data set's tables, and the first is that of `like`.
    """

    def __init__(
        self,
        layout: Layout,
        designs: list[list[Array]],
        runner: Runner[Any],
        total: int,
        runs: Iterator[Run],
        rng: np.random.Generator,
    ) -> None:
        self._layout, self._designs, self._runner, self._rng = layout, designs, runner, rng
        self.points: list[Array] = []
        self._failed: list[Array] = []
        self._pilots: list[list[Array]] = []
        self._conditionals: list[list[Array]] = []
        self._counts: list[list[int]] = []
        self._numbers: list[int] = []  # Of the successes' designs.
        self._whole: list[Run] = []
        self._kinds: list[Kind] = []
        self._factorisations: list[Factorisation] = []
        self._origins: list[Array] = []
        self._own_gaps = [at for at, part in enumerate(layout.parts) if part.has_gaps]
        self._in_tables = self._in_conditionals = Copies(designs)
        self._longest = max(len(table) for each in designs for table in each)
        self._varied, self._values = False, 0
        room = _MAX_KEPT // max(sum(part.observed.size for part in layout.parts), 1)
        width = sum(part.observed.shape[1] for part in layout.parts)
        self._rows_afforded = _MAX_VALUES // (max(total, 1) * width)
        for run in runs:
            if len(self._whole) < room:
                self._whole.append(run)
            self._add(*run)
        if len(self.points) < PILOTS:
            raise InputError(f"Too few simulations could be used. {' '.join(runner.warnings())}")
        if not self._varied and not self._failed:
            raise all_alike(len(self.points))

    def learn(self, rng: np.random.Generator) -> dict[str, Any]:
        """The fields of a `Training` that say what was learned."""
        sizes = np.array([list(map(len, each)) for each in self._designs])
        sized = (np.array(self._counts) == sizes[self._numbers]).all(axis=0)
        if self._kinds and (found := self._likelihood(sized, rng)):
            return found
        points, data, numbers = zip(*self._whole, strict=True)
        return {
            "runs": Simulations(self._runner.prior.frame(np.array(points)), list(data)),
            "covariates": self._in_tables.masks,
            "sized": sized,
            "served": np.array(numbers),
        }

    def _add(self, point: Array, data: Any, design: int) -> None:
        tables = None
        try:
            if data is not None:
                tables = self._layout.tables(data, self._rng, own_gaps=self._own_gaps)[0]
        except Rejected as reason:
            self._runner.failures.add(str(reason), point, point)
        if tables is None:
            self._failed.append(point)
            return
        self.points.append(point)
        self._counts.append(list(map(len, tables)))
        self._numbers.append(design)
        if self._pilots and not self._varied:
            self._varied = not all(map(np.array_equal, tables, self._pilots[0]))
        if len(self._designs) > 1:
            self._in_tables.see(tables, design)
        if len(self.points) > PILOTS:
            self._keep(tables, design)
            return
        self._pilots.append(tables)
        if len(self.points) == PILOTS:
            self._recognise()
            for each in zip(self._pilots, self._numbers, strict=True):
                self._keep(*each)

    def _recognise(self) -> None:
        """The order of `like` means nothing, so the longest simulation stands for the observed
        data. There are no kinds if any that holds cannot serve every data set."""
        parts, numbers = self._layout.parts, self._numbers
        # Covariates show as columns that do not change, so the pilots must have one design.
        alike = [at for at, number in enumerate(numbers) if number == numbers[0]]
        candidates, pilots = Candidates(parts), []
        excerpts = [(self.points[at], candidates.excerpt(self._pilots[at])) for at in alike]
        for at in range(len(parts)):
            longest = max((self._pilots[each][at] for each in alike), key=len)
            longest = longest if longest.shape[1] == len(parts[at].names) else parts[at].observed
            any_length = len({len(each[at]) for each in self._designs}) > 1
            pilots.append(Pilot.of(excerpts, at, longest, is_example=True, any_length=any_length))
        holding = candidates.holding(candidates.recognise(pilots))
        self._own_gaps = [
            at for at, own in enumerate(holding) if any(isinstance(k, KindWithGaps) for k in own)
        ]
        for at, part in enumerate(parts):
            if at in self._own_gaps or any(kind.arrangement.is_structure for kind in holding[at]):
                continue
            if np.isnan(part.observed).any():
                raise InputError(
                    "like has missing values, and the simulator makes none. Give one without: it "
                    "only shows the shape."
                )
        if all(own and all(_serves_any_data(kind) for kind in own) for own in holding):
            # Only one kind can be trained for, and the last assumes the least.
            self._kinds = [own[-1] for own in holding]
            self._factorisations = [f for kind in self._kinds if (f := kind.factorisation())]
            self._origins = list(map(origin_of, self._arranged(self._designs[0])))
            self._in_conditionals = Copies(list(map(self._arranged, self._designs)))

    def _keep(self, tables: list[Array], design: int) -> None:
        seed = len(self._conditionals)
        if not self._kinds or (self._values > _MAX_VALUES and seed >= MIN_SIMULATIONS):
            return
        conditionals, kept = self._arranged(tables), []
        self._in_conditionals.see(conditionals, design)
        for each, origin, whole in zip(
            self._factorisations, self._origins, conditionals, strict=True
        ):
            length = trained_length(
                self._rows_afforded, self._longest * each.includes_count, each.past
            )
            values = shortened(whole, length, each.past, seed)
            kept.append(in_single_precision(values, origin))
        self._conditionals.append(kept)
        self._values += sum(each.size for each in kept)

    def _arranged(self, tables: list[Array]) -> list[Array]:
        pairs = zip(self._factorisations, tables, strict=True)
        return [each.conditionals(table) for each, table in pairs]

    def _likelihood(self, sized: Array, rng: np.random.Generator) -> dict[str, Any] | None:
        """The parts (p,) that are `sized` have their designs' lengths.

        It is None if the data have too many columns; if designs differ in a long part, which the
        other parts do not see; or if rows share something, so that long data would be too sure.
        """
        kinds, used, counts = self._kinds, len(self._conditionals), np.array(self._counts)
        counted = (
            (np.ptp(counts, axis=0) > 0)
            & ~sized
            & [not each.includes_count for each in self._factorisations]
        )
        covariates = self._in_conditionals.masks
        parts = [padded(list(own)) for own in zip(*self._conditionals, strict=True)]
        given = [
            mask | (np.arange(len(mask)) < each.derived)
            for each, mask in zip(self._factorisations, covariates, strict=True)
        ]
        pasts = [each.past for each in self._factorisations]
        if counted.any():
            parts.append(counts[:used, None, None].astype(np.float32))
            given, pasts = [*given, ~counted], [*pasts, NoPast()]
        single = [len(kind.part.observed) == 1 for kind in kinds]
        differing = [self._in_conditionals.differ(at) for at in range(len(kinds))]
        if len(kinds) > 1 and (np.array(differing) & ~np.array(single)).any():
            return None
        parts, given = with_constants(parts, given, single)
        described = zip(parts, given, pasts, strict=True)
        blocks = [Block(part.shape[1], part.shape[2], mask, past) for part, mask, past in described]
        if not 0 < random_columns(parts, blocks) <= MAX_COLUMNS:
            return None
        coordinates, points = (
            Coordinates(space_of(self._runner.model)),
            np.array(self.points[:used]),
        )
        failed = self._failed[: len(self._failed) * used // len(counts)]
        lost = coordinates.of_points(np.reshape(failed, (-1, points.shape[1])))
        likelihood = Amortised.fit(parts, blocks, coordinates.of_points(points), lost, rng)
        if likelihood.density.godambe > MAX_CHANCE_GODAMBE:
            return None
        return {
            "likelihood": likelihood,
            "kinds": [kind.name for kind in kinds],
            "origins": self._origins,
            "counts": bool(counted.any()),
            "covariates": covariates,
            "served": np.unique(self._numbers[:used]),
        }


def _serves_any_data(kind: Kind) -> bool:
    """Whether a likelihood of its conditionals alone serves any data set."""
    factorisation = kind.factorisation()
    if factorisation is None or kind.arrangement.is_structure:
        return False
    is_short_vector = kind.arrangement.has_positions and not factorisation.past.needs_memory
    return factorisation.repeats or is_short_vector
