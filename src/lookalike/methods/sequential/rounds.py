"""The rounds of `infer`: propose, simulate, fit."""

from functools import partial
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

_GRACE_SECONDS = 1.0  # After a stop, for a fit of the simulations that there are.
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

    def rounds(self, budget: int) -> tuple[Fit | None, str | None]:
        """Spend the budget. Returns the last fit if there was time for one, and why the run
        stopped early if it did."""
        runner, sizes = self._runner, _round_sizes(budget)
        first, done, whole = len(self.history), 0, False
        for position, size in enumerate(sizes):
            number = first + position
            plan = runner.planned(f"round {number + 1}", partial(self._plan, number, size))
            if plan is None:
                break
            if done:
                self._remember(Population(plan["particles"], plan["weights"]), done)
            title = f"round {number + 1}/{first + len(sizes)}"
            runner.progress.begin(Stage(title, size, sum(sizes[position + 1 :])))
            done = self._simulate(plan)
            whole = done == size and position == len(sizes) - 1
            if done < size:
                break
        return self._finish(done, whole)

    def _finish(self, done: int, whole: bool) -> tuple[Fit | None, str | None]:
        """The final fit. After a stop a quick one comes first, in case there is no time for it."""
        runner, fit = self._runner, None
        if len(self.archive.scores) < _LEAST_USABLE:
            if not whole:
                runner.give_up(str(runner.stopped))
            raise InputError(f"Too few simulations could be used. {' '.join(runner.warnings())}")
        if runner.stopped:
            fit = runner.compute(partial(self._fit, final=False), grace=_GRACE_SECONDS)
        final = runner.compute(partial(self._fit, final=True), grace=_GRACE_SECONDS)
        fit = final or fit
        population = (
            self.populations[-1] if fit is None and self.populations else self._population(fit)
        )
        if not done and self.history:
            self.populations.pop()
            done = self.history.pop()[0]
        self._remember(population, done)
        return fit, None if whole and final else runner.stopped

    def _plan(self, number: int, size: int) -> dict[str, Array]:
        """The posterior so far, and the proposal and points of the round after `number` others."""
        runner, fit = self._runner, self._fit(final=False)
        rng = runner.rng(Purpose.PROPOSALS, number)
        proposal = Proposal.prior(len(self._prior.names)) if fit is None else fit.propose(rng)
        scores, points, allowed = draw_allowed(proposal, self._prior, size, rng)
        population = self._population(fit)
        return {
            **vars(proposal),
            "scores": runner.twinned(scores),
            "points": runner.twinned(points),
            "allowed": np.array(allowed),
            "particles": population.points,
            "weights": population.weights,
        }

    def _simulate(self, plan: dict[str, Array]) -> int:
        runner, points = self._runner, plan["points"]
        proposal = Proposal(plan["shares"], plan["centres"], plan["roots"])
        # A vectorised simulation can be replayed alone only if it ran alone.
        parts = np.split(points, [len(points) - 1] if runner.block > 1 else [])
        values = np.vstack([runner.evaluate(part).values for part in parts])
        if done := len(values):
            allowed, scores = float(plan["allowed"]), plan["scores"][:done]
            self.archive = self.archive.extended(proposal, allowed, scores, values)
        if done == len(points) and not np.isnan(values[-1, 0]):
            index = np.array([runner.simulations - 1])
            self.last = {"last_point": points[-1:], "last_index": index, "last_values": values[-1:]}
        return done

    def _fit(self, *, final: bool) -> Fit | None:
        if len(self.archive.scores) < _LEAST_USABLE:
            return None
        return Regression().fit(self.archive, self._prior, final=final)

    def _population(self, fit: Fit | None) -> Population:
        if fit is None:  # Nothing is learned yet, so the posterior is the prior.
            points = self._prior.sample(200, self._runner.rng(Purpose.ANALYSIS, 5))
            return Population(points, np.full(200, 1 / 200))
        return Population(self._prior.from_scores(fit.scores)[0], fit.weights)

    def _remember(self, population: Population, simulations: int) -> None:
        self.populations.append(population)
        self.history.append((simulations, effective_size(population.weights)))
        self._runner.progress.end(self.history[-1][1])


def _round_sizes(budget: int) -> list[int]:
    """Small rounds find the posterior, and large ones fill it in. The first looks for modes."""
    count = int(np.clip(budget // _LEAST_ROUND, 2, _MOST_ROUNDS))
    shares = np.geomspace(1, 1 + min(budget / _GROWTH_BUDGET, _MOST_GROWTH), count)
    shares[0] = _FIRST_SHARE
    ends = np.rint(np.cumsum(shares) / shares.sum() * budget).astype(int)
    return [int(size) for size in np.diff(ends, prepend=0)]
