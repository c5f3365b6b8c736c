"""The rounds of `infer`: propose, simulate, fit."""

from dataclasses import astuple
from functools import partial

import numpy as np

from lookalike.errors import InputError
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.learning.archive import Archive
from lookalike.learning.contest import ROWS
from lookalike.learning.learner import Fit
from lookalike.learning.panel import Panel, Standing
from lookalike.learning.proposal import (
    KernelProposal,
    MixtureProposal,
    proposal_arrays,
    proposal_from,
)
from lookalike.learning.sampling.smc import Particles
from lookalike.learning.verdict import Verdict
from lookalike.methods.sequential.from_table import absorb
from lookalike.methods.sequential.measure import Statistics
from lookalike.methods.sequential.proposals import draw_allowed
from lookalike.methods.sequential.reader import Reader
from lookalike.methods.tabled import usable_runs
from lookalike.posterior import Posterior, provenance_of
from lookalike.results import Population
from lookalike.simulations import Simulations
from lookalike.support.arrays import Array, effective_size, resample
from lookalike.support.streams import Purpose

_GRACE_SECONDS = 1.0  # After a stop, for a fit of the simulations that there are.
_LEAST_USABLE = 20  # Simulations; with fewer, the next round draws from the prior again.
_PRIOR_DRAWS = 200  # They stand for a posterior while nothing is learned.
_NEAR_AT_THE_LATEST = 3000
_SETTLED = 2000  # Simulations, after which a likelihood of rows proposes anew every third round.
_SCORES_KEPT, _PROPOSAL_WIDENING = 4000, 0.7
_PROBES = 4096  # Of the constraint.


class Rounds:
    """The state that grows from round to round."""

    def __init__(self, runner: Runner[Statistics], panel: Panel, start: Posterior | None) -> None:
        self._runner, self._prior = runner, runner.prior
        self._panel, self._standing = panel, Standing()
        self.reader = Reader(runner, provenance_of(start).archive if start else None)
        self._near_from = 0  # From so many simulations on, a round lies near the data.
        self.populations: list[Population] = []
        self.history: list[tuple[int, float]] = []
        self._last: dict[str, Array] = {}  # A simulation that a continued run can replay.
        self._scores: dict[str, Array] = {}  # Of the result, for whatever simulates near it.
        self._unfitted = 0  # Simulations of the last round, while it has no row in the history.
        self._decided: tuple[Archive, Verdict] | None = None
        if start is not None:
            self._continue(start)

    @property
    def archive(self) -> Archive:
        """Every simulation so far."""
        return self.reader.archive

    def take_table(self, runs: Simulations) -> None:
        """Begin with runs that were made elsewhere. They count as one round."""
        runner = self._runner
        usable = usable_runs(runs, runner)
        runner.progress.begin(Stage("reading the runs", 0))
        self._standing = runner.compute_all(
            lambda: absorb(runs, usable, runner, self.reader, self._panel)
        )
        self._unfitted = len(runs)

    def run(
        self, stages: list[list[int]], target_error: float | None
    ) -> tuple[Verdict | None, str | None]:
        """Run stages of rounds of these sizes, until one ends below the target. Returns the
        verdict if there was time for one, and why the run stopped early if it did."""
        sizes = [size for stage in stages for size in stage]
        total = len(self.history) + len(sizes)
        self._near_from = min(
            sum(stages[0][: len(stages[0]) // 2]), max(_NEAR_AT_THE_LATEST, sum(stages[0][:2]))
        )
        for stage in stages:
            for _ in stage:
                size = sizes.pop(0)
                if not self._round(
                    size, Stage("", size, sum(sizes), open_ended=bool(target_error)), total
                ):
                    return self._finish(), self._runner.stopped
            if sizes and (self._reached(target_error) or self._runner.stopped):
                break
        verdict = self._finish()
        return verdict, None if verdict and (
            not sizes or _below(verdict, target_error)
        ) else self._runner.stopped

    def to_arrays(self) -> dict[str, Array]:
        """All that a continued run needs."""
        standing = {"standing": np.array(astuple(self._standing), int)}
        last = self._last and self._last | {
            "last_values": self.reader.narrowed(self._last["last_values"])
        }
        return self.reader.to_arrays() | last | self._constraint_probe() | standing | self._scores

    def _continue(self, start: Posterior) -> None:
        arrays = provenance_of(start).archive
        for name, allowed in self._constraint_probe().items():
            if not np.array_equal(allowed, arrays.get(name, allowed)):
                raise InputError("start had another constraint. Restore it, or leave start out.")
        self._standing = Standing(*arrays.get("standing", np.zeros(3, int)).tolist())
        self.populations = list(provenance_of(start).populations)
        self.history = list(start.generations.itertuples(index=False, name=None))
        self._runner.failures.extend(start.failures)

    def _constraint_probe(self) -> dict[str, Array]:
        """What the constraint allows near the posterior, where the prior's digest hardly looks."""
        if self._prior.constraint is None:
            return {}
        scores = self.archive.proposals[-1].sample(_PROBES, np.random.default_rng(0))
        return {"constraint_probe": self._prior.from_scores(scores)[1]}

    def _round(self, size: int, stage: Stage, total: int) -> bool:
        """Whether all of the round's simulations were run."""
        runner, number = self._runner, self._rounds_run
        plan = runner.planned(f"round {number + 1}", partial(self._plan, number, size))
        if plan is None:
            return False
        if self._unfitted:
            self._remember(Population(plan["particles"], plan["weights"]))
        self._standing, stage.title = (
            Standing(*plan["standing"].tolist()),
            f"round {number + 1}/{total}",
        )
        runner.progress.begin(stage)
        self._unfitted = self._simulate(plan)
        return self._unfitted == size

    @property
    def _rounds_run(self) -> int:
        return len(self.history) + bool(self._unfitted)

    def _plan(self, number: int, size: int) -> dict[str, Array]:
        """The posterior so far, and the proposal and points of the round after `number` others."""
        runner, rng = self._runner, self._runner.rng(Purpose.PROPOSALS, number)
        if (
            self._standing.leader == ROWS
            and runner.simulations >= _SETTLED
            and number % 3
            and self.populations
        ):
            proposal, standing = self.archive.proposals[-1], self._standing
            population = self.populations[-1]
        else:
            fit, standing = self._guide()
            proposal = fit.propose(rng) if fit else KernelProposal.prior(len(self._prior.names))
            population = self._population(None if fit is None else fit.particles)
        scores, points, allowed = draw_allowed(proposal, self._prior, size, rng)
        return {
            **proposal_arrays(proposal),
            "scores": runner.twinned(scores),
            "points": runner.twinned(points),
            "allowed": np.array(allowed),
            "particles": population.points,
            "weights": population.weights,
            "standing": np.array(astuple(standing), int),
        }

    def _simulate(self, plan: dict[str, Array]) -> int:
        runner, points = self._runner, plan["points"]
        near = runner.simulations >= self._near_from and not proposal_from(plan).is_prior
        self.reader.before_round()
        # A vectorised simulation can be replayed alone only if it ran alone.
        parts = np.split(points, [len(points) - 1] if runner.block > 1 else [])
        values = np.vstack([runner.evaluate(part).values for part in parts])
        if done := len(values):
            allowed, scores = float(plan["allowed"]), plan["scores"][:done]
            self.reader.take(
                (proposal_from(plan), allowed, scores, values), self._rounds_run + 1, near=near
            )
        if done == len(points) and not np.isnan(values[-1, 0]):
            index = np.array([runner.simulations - 1])
            self._last = {
                "last_point": points[-1:],
                "last_index": index,
                "last_values": values[-1:],
            }
        return done

    def _guide(self) -> tuple[Fit | None, Standing]:
        if len(self.archive.scores) < _LEAST_USABLE:
            return None, self._standing
        return self._panel.guide(
            self.archive, self._standing, self._runner.rng(Purpose.LEARNING, 2 * self._rounds_run)
        )

    def _quick_particles(self) -> Particles | None:
        fit = self._guide()[0]
        return None if fit is None else fit.particles

    def _decide(self) -> Verdict:
        """Made once for each state of the archive."""
        if self._decided is None or self._decided[0] is not self.archive:
            rng = self._runner.rng(Purpose.LEARNING, 2 * self._rounds_run + 1)
            self._decided = self.archive, self._panel.decide(self.archive, self._standing, rng)
        return self._decided[1]

    def _reached(self, target_error: float | None) -> bool:
        """Recorded like a round's plan, so that a resumed run decides alike without a fit."""
        if len(self.archive.scores) < _LEAST_USABLE:
            return False
        found = self._runner.planned(
            f"error after round {self._rounds_run}", lambda: {"error": self._decide().error}
        )
        return found is not None and bool((found["error"] < target_error).all())

    def _finish(self) -> Verdict | None:
        """The final fit. After a stop a quick one comes first, in case there is no time for it."""
        runner, quick = self._runner, None
        if len(self.archive.scores) < _LEAST_USABLE:
            if runner.stopped:
                runner.give_up(runner.stopped)
            raise InputError(f"Too few simulations could be used. {' '.join(runner.warnings())}")
        runner.progress.end()
        runner.progress.begin(Stage("fitting", 0))
        if runner.stopped:
            quick = runner.compute(self._quick_particles, grace=_GRACE_SECONDS)
        verdict = runner.compute(self._decide, grace=_GRACE_SECONDS)
        particles = quick if verdict is None else verdict.particles
        population = (
            self.populations[-1]
            if particles is None and self.populations
            else self._population(particles)
        )
        if particles is not None:
            drawn = resample(particles.weights, _SCORES_KEPT, runner.rng(Purpose.ANALYSIS, 8))
            self._scores = {"posterior_scores": particles.points[drawn]}
            self._scores["next_points"] = self._next_points(particles, verdict)
        if not self._unfitted:  # The last round's row gets the better posterior.
            self.populations.pop()
            self._unfitted = self.history.pop()[0]
        self._remember(population)
        return verdict

    def _next_points(self, particles: Particles, verdict: Verdict | None) -> Array:
        """For `Posterior.propose`: draws of the posterior, widened, and more so if it is unsure."""
        rng, error = self._runner.rng(Purpose.ANALYSIS, 11), verdict.error.max() if verdict else 1
        widening = (
            1 + _PROPOSAL_WIDENING * np.hypot(1, min(error, 3)) / particles.points.shape[1] ** 0.25
        )
        mixture = particles.mixture(rng).widened(widening)
        return draw_allowed(MixtureProposal.of(mixture), self._prior, _SCORES_KEPT, rng)[1]

    def _population(self, particles: Particles | None) -> Population:
        if particles is None:
            points = self._prior.sample(_PRIOR_DRAWS, self._runner.rng(Purpose.ANALYSIS, 5))
            return Population(points, np.full(_PRIOR_DRAWS, 1 / _PRIOR_DRAWS))
        points, allowed = self._prior.from_scores(particles.points)
        if allowed.all() or not particles.weights[allowed].any():
            return Population(points, particles.weights)
        return Population(
            points[allowed], particles.weights[allowed] / particles.weights[allowed].sum()
        )

    def _remember(self, population: Population) -> None:
        self.populations.append(population)
        self.history.append((self._unfitted, effective_size(population.weights)))
        self._unfitted = 0
        self._runner.progress.end(self.history[-1][1])


def _below(verdict: Verdict, target_error: float | None) -> bool:
    return target_error is not None and bool((verdict.error < target_error).all())
