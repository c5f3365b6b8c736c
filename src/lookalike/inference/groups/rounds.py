"""The rounds of `infer_groups`: simulate single groups, learn their likelihood, and sweep."""

from dataclasses import replace

import numpy as np

from lookalike.data.pilot import PILOTS
from lookalike.data.subsampling import (
    in_single_precision,
    origin_of,
    padded,
    shortened,
    trained_length,
)
from lookalike.errors import InputError, Rejected
from lookalike.estimators.factorised.amortised import FARTHEST
from lookalike.estimators.factorised.density import MAX_CHANCE_GODAMBE, FactorisedDensity
from lookalike.estimators.factorised.roles import MAX_COLUMNS, random_columns
from lookalike.estimators.factorised.settings import Settings
from lookalike.estimators.hierarchy.sweeps import CHAINS, Chains, Draws, Likelihoods
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.success import fit_success, log_success
from lookalike.execution.progress import Stage
from lookalike.factors.factorisation import Block, Factorisation
from lookalike.inference.collecting import Collector
from lookalike.inference.designs import Copies
from lookalike.inference.groups.tables import Tables
from lookalike.model import Model, prior_of, space_of
from lookalike.numerics.networks.training import Split
from lookalike.numerics.whitening import Whitener
from lookalike.support.arrays import Array
from lookalike.support.streams import Purpose

# Each round's share of the simulations, its share of a full training, and its sweeps: those that
# tune, and those that are kept. Two members learn from disjoint halves.
_ROUNDS = ((0.1, 0.3, 150, 50), (0.1, 0.3, 50, 50), (0.8, 1.5, 100, 700))
_USUAL_BUDGET, _SWEEP_FACTORS = 50_000, (0.3, 3.0)  # Sweeps go with the root of the budget.
_SHARED_WIDENING, _OWN_WIDENING = 3.0, 1.3  # Of the posterior, for the next round's simulations.
_WIDE_SHARE, _WIDE_SPREAD = 0.1, 3.0
_MAX_VALUES = 1_500_000  # That a likelihood is trained on.
_WIDTH = 32  # Of the networks. They serve every group, and so a wider region than those of `infer`.
_MIN_USABLE, _MIN_TRAINED = 100, 1000  # Simulations. The second holds however large they are.


class GroupRounds:
    """`godambe` is the factor of the last likelihood, `factorisation` that of a group's table, and
    `misfits` the groups that the likelihood does not fit."""

    def __init__(self, model: Model, collector: Collector, tables: Tables, shared: Array) -> None:
        self._collector, self._runner, self._tables = collector, collector.runner, tables
        self._prior, self._space, self._shared = prior_of(model), space_of(model), shared
        self._coordinates, self._rng = Coordinates(self._space), self._runner.rng(Purpose.LEARNING)
        self.factorisation: Factorisation | None = None
        self.godambe, self.misfits = 1.0, np.empty(0, int)

    def run(self, budget: int) -> Draws:
        """The last round's draws."""
        chains, draws = self._chains(), None
        ends = np.rint(np.cumsum([share for share, *_ in _ROUNDS]) * budget).astype(int)
        sizes = np.diff(ends, prepend=0).tolist()
        for number, size in enumerate(sizes[:-1]):
            draws = self._round(number, size, budget - ends[number], chains, draws)
        return self._round(len(sizes) - 1, sizes[-1], 0, chains, draws)

    def _round(
        self, number: int, size: int, ahead: int, chains: Chains, last: Draws | None
    ) -> Draws:
        runner, (_, effort, tuning, kept) = self._runner, _ROUNDS[number]
        budget = runner.simulations + size + ahead
        kept = int(kept * np.clip(np.sqrt(budget / _USUAL_BUDGET), *_SWEEP_FACTORS))
        runner.progress.begin(Stage(f"round {number + 1}/{len(_ROUNDS)}", size, ahead))
        simulated = self._simulate(self._propose(last, size, runner.rng(Purpose.PROPOSALS, number)))
        likelihoods, misfits = runner.compute_all(lambda: self._learn(*simulated, effort))
        draws = runner.compute_all(lambda: chains.run(likelihoods, tuning, kept))
        self.misfits = misfits(draws.points[-1])
        runner.progress.end()
        return draws

    def _chains(self) -> Chains:
        """All groups start alike in a chain, at a point that the prior allows."""
        prior, groups = self._prior, len(self._tables.observed)
        z = prior.to_normal(prior.sample(50 * CHAINS, self._rng), self._rng)
        central = z[np.argsort((z**2).sum(axis=1))[:CHAINS]]
        parents = self._shared & [each.name in prior.parents for each in prior.parameters.owners]
        return Chains(
            self._space, self._shared, parents, np.repeat(central[:, None], groups, 1), self._rng
        )

    def _propose(self, draws: Draws | None, count: int, rng: np.random.Generator) -> Array:
        """Points (count, d + 1), each with a group's number. The first are all the largest's."""
        groups = rng.permutation(np.arange(count) % len(self._tables.observed))
        if draws is None:
            groups[:PILOTS] = self._tables.largest
            return np.column_stack([self._prior.sample(count, rng), groups])
        pool = draws.z.reshape(-1, *draws.z.shape[2:]).astype(float)
        drawn = pool[rng.integers(len(pool), size=count), groups]
        widening = np.where(self._shared, _SHARED_WIDENING, _OWN_WIDENING)
        spreads = np.minimum(pool.std(axis=0)[groups] * np.sqrt(widening**2 - 1), 0.6)
        spreads *= np.where(rng.random((count, 1)) < _WIDE_SHARE, _WIDE_SPREAD, 1)
        points, allowed = self._prior.from_normal(
            drawn + spreads * rng.standard_normal(drawn.shape)
        )
        points[~allowed] = self._prior.from_normal(drawn[~allowed])[0]
        return np.column_stack([points, groups])

    def _simulate(self, points: Array) -> tuple[Array, list[Array], Array]:
        """The points that succeeded with their tables, and those that failed."""
        good, tables, failed = [], [], []
        for own, data_sets in self._collector.all(points):
            for point, data in zip(own, data_sets, strict=True):
                try:
                    table = None if data is None else self._tables.of(data)
                except Rejected as reason:
                    self._runner.failures.add(str(reason), point, point)
                    table = None
                if table is None:
                    failed.append(point)
                else:
                    good.append(point)
                    tables.append(table)
        if len(good) < _MIN_USABLE:
            raise InputError(
                f"Too few simulations could be used. {' '.join(self._runner.warnings())}"
            )
        return np.array(good), tables, np.reshape(failed, (-1, points.shape[1]))

    def _learn(
        self, points: Array, tables: list[Array], failed: Array, effort: float
    ) -> tuple[Likelihoods, Likelihoods]:
        """The halves' log-likelihoods; and which groups misfit at points (chains, groups, d)."""
        rng, (parts, wanted, blocks) = self._rng, self._conditionals(points, tables)
        columns = random_columns(parts, blocks)
        if not 0 < columns <= MAX_COLUMNS:
            raise InputError(
                f"A group has {columns} random columns, and infer_groups takes 1 to {MAX_COLUMNS}."
            )
        c, lost = (self._coordinates.of_points(each[:, :-1]) for each in (points, failed))
        whitener, places, used = Whitener.of(c), np.arange(len(c)), len(parts[0])
        trained, split = whitener(c[:used]), _halves(places[:used])
        settings = Settings(effort, _WIDTH)
        density = FactorisedDensity.fit(parts, blocks, trained, split, settings, rng).corrected(
            parts, trained, split
        )
        self.godambe = density.godambe
        if self.godambe <= MAX_CHANCE_GODAMBE:
            density = replace(density, godambe=1.0)
        success = fit_success(
            whitener(c), whitener(lost), places, _halves, int(rng.integers(2**31))
        )
        data = density.prepare([np.tile(each, (CHAINS, 1, 1, 1)) for each in wanted])

        def likelihoods(at: Array) -> Array:
            own = whitener(self._coordinates.of_points(at.reshape(-1, at.shape[2])))
            halves = [density.paired(k, own, data) + log_success(success, k, own) for k in (0, 1)]
            return np.maximum(np.reshape(halves, (2, *at.shape[:2])), -1e20)

        def misfits(at: Array) -> Array:
            own = whitener(self._coordinates.of_points(at.reshape(-1, at.shape[2])))
            farthest = np.zeros(len(own))
            for column, values in zip(density.columns, data, strict=True):
                residuals = column.residuals(0, own, values, rng)
                np.maximum.at(farthest, values.owners[values.known], np.abs(residuals))
            return np.flatnonzero(farthest.reshape(CHAINS, -1).min(axis=0) > FARTHEST)

        return likelihoods, misfits

    def _conditionals(
        self, points: Array, tables: list[Array]
    ) -> tuple[list[Array], list[Array], list[Block]]:
        """The parts of as many simulated groups as are afforded, those of the observed ones, and
        each part's given columns. A group's size is a second part, if it is random."""
        observed, groups = self._tables.observed, points[:, -1].astype(int)
        if self.factorisation is None:
            largest = np.flatnonzero(groups == self._tables.largest)[:PILOTS]
            self.factorisation = self._tables.factorisation(
                points[largest, :-1], [tables[at] for at in largest]
            )
        factorisation, afforded = (
            self.factorisation,
            _MAX_VALUES // (len(tables) * tables[0].shape[1]),
        )
        like = observed[self._tables.largest]
        origin = origin_of(factorisation.conditionals(like))
        length = trained_length(
            afforded, len(like) * factorisation.includes_count, factorisation.past
        )
        designs = [factorisation.conditionals(table) for table in observed]
        copies, kept, values = Copies([[each] for each in designs]), list[Array](), 0
        while len(kept) < len(tables) and (values < _MAX_VALUES or len(kept) < _MIN_TRAINED):
            whole = factorisation.conditionals(tables[at := len(kept)])
            copies.see([whole], groups[at])
            short = shortened(whole, length, factorisation.past, seed=at)
            kept.append(in_single_precision(short, origin))
            values += short.size
        parts, wanted = [padded(kept)], [padded([in_single_precision(d, origin) for d in designs])]
        given = copies.masks[0] | (np.arange(len(origin)) < factorisation.derived)
        blocks = [Block(parts[0].shape[1], parts[0].shape[2], given, factorisation.past)]
        counts, sizes = (np.array(list(map(len, each)), np.float32) for each in (tables, observed))
        if (counts != sizes[groups]).any() and np.ptp(counts) and not factorisation.includes_count:
            parts.append(counts[: len(kept)].reshape(-1, 1, 1, 1))
            wanted.append(sizes.reshape(-1, 1, 1, 1))
            blocks.append(Block.of_one_row(1))
        return parts, wanted, blocks


def _halves(places: Array) -> Split:
    return Split.by_folds(places % 2, 2)
