"""The rounds of `infer`: propose, simulate, fit."""

from typing import Any

import numpy as np

from lookalike.errors import InputError
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.learning.archive import Archive
from lookalike.learning.proposal import Proposal
from lookalike.learning.regression.learner import Regression
from lookalike.learning.regression.learner import RegressionFit as Fit
from lookalike.methods.sequential.measure import Statistics
from lookalike.methods.sequential.proposals import draw_allowed
from lookalike.posterior import Posterior, provenance_of
from lookalike.results import Population
from lookalike.support.arrays import Array, effective_size
from lookalike.support.digests import differences
from lookalike.support.streams import Purpose

_LEAST_USABLE = 20  # Simulations; with fewer, the next round draws from the prior again.
_MOST_ROUNDS, _LEAST_ROUND = 12, 90  # Rounds, and the simulations that make one worth a fit.
_FIRST_SHARE = 1.8  # The first round is larger than the second, to find every mode.
_GROWTH_BUDGET, _MOST_GROWTH = 3000, 3  # The last round is 1 + budget / 3000 times the second.


class Rounds:
    """The state that grows from round to round."""

    def __init__(
        self, runner: Runner[Statistics], start: Posterior | None, identity: dict[str, Any]
    ) -> None:
        self._runner, self._prior = runner, runner.prior
        self.archive = Archive.empty(len(runner.prior.names), runner.measure.width)
        self.populations: list[Population] = []
        self.history: list[tuple[int, float]] = []
        self.last: dict[str, Array] = {}  # A simulation that a continued run can replay.
        if start is not None:
            if found := differences(provenance_of(start).identity, identity):
                raise InputError(
                    f"start is of another problem: it differs in {'; '.join(found)}. Pass the same "
                    "model and data, or leave start out."
                )
            self.archive = Archive.from_arrays(provenance_of(start).archive)
            for name, allowed in self.constraint_probe().items():
                if not np.array_equal(allowed, provenance_of(start).archive.get(name, allowed)):
                    raise InputError(
                        "start had another constraint. Restore it, or leave start out."
                    )
            self.populations = list(provenance_of(start).populations)
            self.history = list(start.generations.itertuples(index=False, name=None))
            runner.failures.extend(start.failures)

    def constraint_probe(self) -> dict[str, Array]:
        """What the constraint allows near the posterior, where the prior's digest hardly looks."""
        if self._prior.constraint is None:
            return {}
        scores = self.archive.proposals[-1].sample(4096, np.random.default_rng(0))
        return {"constraint_probe": self._prior.from_scores(scores)[1]}

    def rounds(self, budget: int) -> tuple[Fit, str | None]:
        """Spend the budget. Returns the last fit, and why the run stopped early if it did."""
        runner = self._runner
        fit, sizes = self._fit(final=False), _round_sizes(budget)
        total, stopped = len(self.history) + len(sizes), None
        for position, size in enumerate(sizes):
            title = f"round {len(self.history) + 1}/{total}"
            runner.progress.begin(Stage(title, size, sum(sizes[position + 1 :])))
            done, stopped = self._simulate(fit, size)
            fit = self._fit(final=bool(stopped) or position == len(sizes) - 1)
            self._remember(fit, done)
            if stopped:
                break
        if fit is None:
            if stopped:
                runner.give_up(stopped)
            raise InputError(f"Too few simulations could be used. {' '.join(runner.warnings())}")
        return fit, stopped

    def _simulate(self, fit: Fit | None, size: int) -> tuple[int, str | None]:
        runner = self._runner
        rng = runner.rng(Purpose.PROPOSALS, len(self.history))
        proposal = Proposal.prior(len(self._prior.names)) if fit is None else fit.propose(rng)
        scores, points, allowed = draw_allowed(proposal, self._prior, size, rng)
        scores, points = runner.twinned(scores), runner.twinned(points)
        # A vectorised simulation can be replayed alone only if it ran alone.
        parts = np.split(points, [size - 1] if runner.block > 1 else [])
        results = [runner.evaluate(part) for part in parts]
        values = np.vstack([result.values for result in results])
        if done := len(values):
            self.archive = self.archive.extended(proposal, allowed, scores[:done], values)
        if done == size and not np.isnan(values[-1, 0]):
            index = np.array([runner.simulations - 1])
            self.last = {"last_point": points[-1:], "last_index": index, "last_values": values[-1:]}
        return done, results[-1].stopped

    def _fit(self, *, final: bool) -> Fit | None:
        if len(self.archive.scores) < _LEAST_USABLE:
            return None
        return Regression().fit(self.archive, self._prior, final=final)

    def _remember(self, fit: Fit | None, simulations: int) -> None:
        if fit is None:  # Nothing is learned yet, so the posterior is the prior.
            points = self._prior.sample(200, self._runner.rng(Purpose.ANALYSIS, 5))
            self.populations.append(Population(points, np.full(200, 1 / 200)))
        else:
            self.populations.append(Population(self._prior.from_scores(fit.scores)[0], fit.weights))
        self.history.append((simulations, effective_size(self.populations[-1].weights)))
        self._runner.progress.end(self.history[-1][1])


def _round_sizes(budget: int) -> list[int]:
    """Small rounds find the posterior, and large ones fill it in. The first looks for modes."""
    count = int(np.clip(budget // _LEAST_ROUND, 2, _MOST_ROUNDS))
    shares = np.geomspace(1, 1 + min(budget / _GROWTH_BUDGET, _MOST_GROWTH), count)
    shares[0] = _FIRST_SHARE
    ends = np.rint(np.cumsum(shares) / shares.sum() * budget).astype(int)
    return [int(size) for size in np.diff(ends, prepend=0)]
