"""The rounds of `infer_groups`: simulate single groups, learn their likelihood, and sweep."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lookalike.data.pilot import PILOTS
from lookalike.errors import InputError
from lookalike.estimators.factorised.amortised import FARTHEST
from lookalike.estimators.factorised.density import MAX_CHANCE_GODAMBE, FactorisedDensity
from lookalike.estimators.factorised.roles import MAX_COLUMNS, random_columns
from lookalike.estimators.factorised.settings import Settings
from lookalike.estimators.hierarchy.sweeps import CHAINS, Chains, Draws, Likelihoods
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.success import fit_success, log_success
from lookalike.execution.progress import Stage
from lookalike.inference.collecting import Collector
from lookalike.inference.groups.designs import Groups
from lookalike.inference.groups.summaries import condensed
from lookalike.inference.training_data.designs import Designs
from lookalike.inference.training_data.gathering import Run, TrainingData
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
_WIDTH = 32  # Of the networks. They serve every group, and so a wider region than those of `infer`.


class GroupRounds:
    """The rounds of one run.

    Attributes
    ----------
    godambe, has_unseen_design, misfits
        Of the last likelihood: its factor; see `Examples`; and the groups that it does not fit.
    """

    def __init__(self, model: Model, collector: Collector, groups: Groups, shared: Array) -> None:
        self._collector, self._runner, self._groups = collector, collector.runner, groups
        self._prior, self._space, self._shared = prior_of(model), space_of(model), shared
        self._coordinates, self._rng = Coordinates(self._space), self._runner.rng(Purpose.LEARNING)
        designs = Designs(groups.data, groups.tables, model.features, examples=False)
        self._data = TrainingData(groups.layout, designs, self._runner, groups.conditionals)
        self.godambe, self.has_unseen_design, self.misfits = 1.0, False, np.empty(0, int)

    @property
    def plural(self) -> str:
        """What the groups hold, in words."""
        largest = max(self._data.conditionals, key=lambda each: len(each.kind.part.observed))
        return largest.factorisation.plural

    @property
    def differ_in_start(self) -> bool:
        """See `Designs`."""
        return self._data.designs.differ_in_start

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
        points = self._propose(last, size, runner.rng(Purpose.PROPOSALS, number))
        settings = Settings(effort, _WIDTH)
        self._data.gather(self._runs(points), size, settings, self._rng)
        likelihoods, misfits = runner.compute_all(lambda: self._learn(settings))
        draws = runner.compute_all(lambda: chains.run(likelihoods, tuning, kept))
        self.misfits = misfits(draws.points[-1])
        runner.progress.end()
        return draws

    def _chains(self) -> Chains:
        """All groups start alike in a chain, at a point that the prior allows."""
        prior, groups = self._prior, len(self._groups.tables)
        z = prior.to_normal(prior.sample(50 * CHAINS, self._rng), self._rng)
        central = z[np.argsort((z**2).sum(axis=1))[:CHAINS]]
        parents = self._shared & [each.name in prior.parents for each in prior.parameters.owners]
        return Chains(
            self._space, self._shared, parents, np.repeat(central[:, None], groups, 1), self._rng
        )

    def _propose(self, draws: Draws | None, count: int, rng: np.random.Generator) -> Array:
        """Points (count, d + 1), each with a group's number. The first are all the largest's."""
        groups = rng.permutation(np.arange(count) % len(self._groups.tables))
        if draws is None:
            groups[:PILOTS] = self._groups.largest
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

    def _runs(self, points: Array) -> Iterator[Run]:
        for chunk in self._collector.all(points):
            yield from (
                Run(point, data, int(point[-1])) for point, data in zip(*chunk, strict=True)
            )

    def _learn(self, settings: Settings) -> tuple[Likelihoods, Likelihoods]:
        """The halves' log-likelihoods; and which groups misfit at points (chains, groups, d)."""
        rng, examples = self._rng, self._data.examples()
        parts, blocks = list(examples.parts), list(examples.blocks)
        wanted = examples.factors.of(self._groups.tables)
        c, lost = (
            self._coordinates.of_points(each[:, :-1]) for each in (examples.points, examples.failed)
        )
        whitener, places = Whitener.of(c), np.arange(len(c))
        trained, split = whitener(c), _halves(places)
        for at, each in enumerate(examples.factors.conditionals):
            if each.kind.arrangement.is_structure:
                parts[at], wanted[at], blocks[at] = condensed(
                    parts[at], wanted[at], blocks[at], trained
                )
        if not 0 < (columns := random_columns(parts, blocks)) <= MAX_COLUMNS:
            raise InputError(
                f"A group has {columns} random columns, and infer_groups takes 1 to {MAX_COLUMNS}."
            )
        density = FactorisedDensity.fit(parts, blocks, trained, split, settings, rng)
        density = density.corrected(parts, trained, split)
        self.has_unseen_design = examples.has_unseen_design
        self.godambe = density.godambe
        if self.godambe <= MAX_CHANCE_GODAMBE:
            density = replace(density, godambe=1.0)
        success = fit_success(trained, whitener(lost), places, _halves, int(rng.integers(2**31)))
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


def _halves(places: Array) -> Split:
    return Split.by_folds(places % 2, 2)
