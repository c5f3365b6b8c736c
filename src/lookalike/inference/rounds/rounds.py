"""The rounds of `infer`: propose, simulate and reduce; and in the end, estimate the posterior."""

from contextlib import nullcontext
from functools import partial
from itertools import pairwise

import numpy as np

from lookalike.data.pilot import PILOTS
from lookalike.data.reduction import require_variation
from lookalike.errors import InputError
from lookalike.estimators.archive import Archive
from lookalike.estimators.contest import Guide
from lookalike.estimators.emulator.estimator import EmulatorFit
from lookalike.estimators.estimate import Estimate
from lookalike.estimators.interface import EMULATOR
from lookalike.estimators.narrowing import judged_by_last_round
from lookalike.estimators.proposal import Proposal
from lookalike.estimators.robust.estimate import estimate_posterior
from lookalike.estimators.selection import Estimators
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.inference.rounds.from_table import absorb
from lookalike.inference.rounds.history import History
from lookalike.inference.rounds.proposals import (
    constraint_probe,
    draw_allowed,
    next_points,
    with_replicates,
)
from lookalike.inference.rounds.recognition import Recognition, Round
from lookalike.inference.rounds.reducer import Reducer
from lookalike.inference.rounds.schedule import Span
from lookalike.inference.tabled import usable_runs
from lookalike.numerics.smc import Particles
from lookalike.results.posterior import Posterior, provenance_of
from lookalike.results.records import Population
from lookalike.results.simulations import Simulations, failed_runs
from lookalike.support.arrays import Array, resample
from lookalike.support.streams import Purpose

_GRACE_SECONDS = 1.0  # After a stop, for a fit of the simulations that there are.
_PRIOR_DRAWS = 200  # They stand for a posterior while nothing is learned.
_KEPT_DRAWS = 4000  # Of the result, for whatever simulates near it later.
_FINAL_FIT, _FINAL_REGRESSION = 20, 10  # They take about as long as so many quick fits.


class Rounds:
    """The state that grows from round to round: the `archive` of simulations, what `recognition`
    has found of the data's structure, and the `history` of posteriors. While nothing is learned, it
    draws from the `opening` proposal, or else from the prior."""

    def __init__(
        self,
        runner: Runner[Reducer],
        estimators: Estimators,
        start: Posterior | None,
        opening: Proposal | None = None,
    ) -> None:
        self._runner, self._prior, self._estimators = runner, runner.prior, estimators
        stored = runner.measure.upgraded(provenance_of(start).archive) if start else None
        self.recognition = Recognition(runner, stored)
        self.history = History(runner.progress, start)
        self._opening = opening or Proposal.prior(len(self._prior.names))
        self._fewest = estimators.fewest_simulations  # With less, a round draws as the first did.
        self._holder = ""  # The winner of the last contest for guiding the rounds.
        self._before = np.empty((0, 0)), np.empty(0)  # The posterior that led to the last round.
        self._last: dict[str, Array] = {}  # A simulation that a continued run can replay.
        self._draws: dict[str, Array] = {}
        self._estimated: tuple[Archive, Estimate] | None = None
        if start:
            runner.failures.extend(start.failures)

    @property
    def archive(self) -> Archive:
        """Every simulation so far."""
        return self.recognition.archive

    def take_table(self, runs: Simulations, alike: int) -> None:
        """Begin with runs that were made before, of which the first so many have one form. They
        count as one round."""
        runner, usable = self._runner, usable_runs(runs, self._runner)
        runner.adapt_to(runs.data[at] for at in np.flatnonzero(~failed_runs(runs)[:alike]))
        self.recognition = Recognition(runner, None)
        runner.progress.begin(Stage("reading the runs", 0))
        runner.compute_all(lambda: absorb(runs, usable, runner, self.recognition, self._estimators))
        self.history.pending = len(runs)

    def run(
        self, stages: list[list[int]], target_error: float | None, *, divisible: bool
    ) -> tuple[Estimate | None, str | None]:
        """Run stages of rounds of these sizes, until one ends with an error below the target.
        If they are `divisible`, the emulator cuts them into smaller ones while it searches.

        Returns the estimate if there was time for one, and why the run stopped early if it did.
        """
        runner = self._runner
        # The rounds are planned by the numbers of simulations at which they end.
        ends = runner.simulations + np.cumsum([size for each in stages for size in each], dtype=int)
        spans = Span.between([runner.simulations, *ends], divisible=divisible)
        for stage_end in runner.simulations + np.cumsum(list(map(sum, stages)), dtype=int):
            while runner.simulations < stage_end:
                ahead = ends > runner.simulations
                if not self._round(spans[ahead.argmax()], ends[ahead], bool(target_error)):
                    return self._finish(), runner.stopped
            is_last = not (ends > stage_end).any()
            if not is_last and (self._reached(target_error) or runner.stopped):
                break
        if (estimate := self._finish()) is None:
            return None, runner.stopped
        budget_spent = not (ends > runner.simulations).any()
        on_target = target_error is not None and (estimate.error < target_error).all()
        return estimate, None if budget_spent or on_target else runner.stopped

    def to_arrays(self) -> dict[str, Array]:
        """All that a continued run needs."""
        last = dict(self._last)
        if last:
            last["last_values"] = self.recognition.narrowed(last["last_values"])
        probe = constraint_probe(self._prior, self.archive.proposals[-1])
        return self.recognition.to_arrays() | last | probe | self._draws

    def _round(self, span: Span, ends: Array, open_ended: bool) -> bool:
        """The next, in the first of the spans with these `ends`. Whether it finished."""
        runner, done = self._runner, self.history.rounds
        planned = partial(self._plan, done, span)
        # A resumed run takes the plan from its checkpoint, whatever size that round had.
        if (plan := runner.planned(f"round {done + 1}", planned)) is None:
            return False
        self._holder = str(plan.get("winner", ""))
        self._before = plan["particles"], plan["weights"]
        if self.history.pending:  # The plan's posterior is that of the round before it.
            self.history.close(Population(plan["particles"], plan["weights"]))
        size, title = len(plan["points"]), f"round {done + 1}/{done + len(ends)}"
        ahead = int(ends[-1]) - runner.simulations - size
        fits = (
            len(ends) - 1 + (_FINAL_FIT if self._estimators.trains_networks else _FINAL_REGRESSION)
        )
        runner.progress.begin(Stage(title, size, ahead, open_ended=open_ended, fits_ahead=fits))
        # Whether the order of rows is an accident is decided only near the observed data: from the
        # third round on, or in the last.
        near = done >= 2 or not ahead
        self.history.pending = self._simulate(runner.measure.upgraded(plan), near=near)
        return self.history.pending == size

    def _plan(self, done: int, span: Span) -> dict[str, Array]:
        """The posterior after so many rounds, and the proposal and points of the next."""
        runner, rng = self._runner, self._runner.rng(Purpose.PROPOSALS, done)
        with runner.progress.quick_fit() if done else nullcontext():
            guide = self._guide("" if span.is_contest(runner.simulations) else self._holder)
            fit, winner = guide or (None, "")
            proposal = fit.propose(rng) if fit else self._opening
            population = self._population(fit.particles if fit else None)
        size = span.next_size(
            runner.simulations, divided=isinstance(fit, EmulatorFit) and fit.is_searching
        )
        z, points, allowed = draw_allowed(proposal, self._prior, size, rng)
        if isinstance(fit, EmulatorFit):
            z, points = with_replicates(z), with_replicates(points)
        return {
            **proposal.to_arrays(),
            "scores": runner.twinned(z),  # The name under which z has always been stored.
            "points": runner.twinned(points),
            "allowed": np.array(allowed),
            "winner": np.array(winner),
            "particles": population.points,
            "weights": population.weights,
        }

    def _simulate(self, plan: dict[str, Array], *, near: bool) -> int:
        """Add a plan's simulations to the archive. Returns how many were run."""
        runner, points, proposal = self._runner, plan["points"], Proposal.from_arrays(plan)
        variant, batched = runner.variant, len(points) - (runner.block > 1)
        runner.probe(points[:batched])
        if runner.variant != variant:
            self.recognition = Recognition(runner, None)
        recognition, near = self.recognition, near and not proposal.is_prior
        recognition.before_round()
        # A vectorised simulation can be replayed alone only if it ran alone.
        ends = {len(points), batched}
        piloted = -(-PILOTS // runner.block) * runner.block if recognition.is_open else len(points)
        piloted, pieces = min(piloted, len(points)), []
        for start, end in pairwise(sorted({0, piloted, *ends})):
            pieces.append(runner.evaluate(points[start:end]).values)
            if end == piloted:
                recognition.read_pilots(self.history.rounds + 1, near=near)
                self._estimators.require_any(recognition.archive)
        reduced = np.vstack(list(map(recognition.narrowed, pieces)) if runner.structure else pieces)
        if done := len(reduced):
            recognition.take(
                Round(proposal, float(plan["allowed"]), plan["scores"][:done], reduced)
            )
        if done == len(points) and not np.isnan(reduced[-1, 0]):
            index = np.array([runner.next_index - 1])
            self._last = {
                "last_point": points[-1:],
                "last_index": index,
                "last_values": reduced[-1:],
            }
        return done

    def _guide(self, holder: str = "") -> Guide | None:
        if len(self.archive.z) < self._fewest:
            return None
        rng = self._runner.rng(Purpose.LEARNING, 2 * self.history.rounds)
        return self._estimators.guide(self.archive, rng, holder)

    def _estimate(self) -> Estimate:
        """Made once for each state of the archive."""
        archive = self.archive
        if self._estimated is None or self._estimated[0] is not archive:
            rng = self._runner.rng(Purpose.LEARNING, 2 * self.history.rounds + 1)
            estimate = estimate_posterior(self._estimators, archive, rng)
            if self._holder not in ("", EMULATOR):
                estimate = judged_by_last_round(estimate, self._estimators.space, *self._before)
            self._estimated = archive, estimate
        return self._estimated[1]

    def _reached(self, target_error: float | None) -> bool:
        """Recorded like a round's plan, so that a resumed run decides alike without a fit."""
        if len(self.archive.z) < self._fewest:
            return False
        name = f"error after round {self.history.rounds}"
        found = self._runner.planned(name, lambda: {"error": self._estimate().error})
        return found is not None and bool((found["error"] < target_error).all())

    def _finish(self) -> Estimate | None:
        """The final fit. After a stop a quick one comes first, in case there is no time for it."""
        runner, archive, particles = self._runner, self.archive, None
        if len(archive.z) < self._fewest:
            if runner.stopped:
                runner.give_up(runner.stopped)
            raise InputError(f"Too few simulations could be used. {' '.join(runner.warnings())}")
        if not len(archive.failed) and not runner.stopped:  # Failures alone can be evidence.
            require_variation(archive.summaries)
        runner.progress.end()
        runner.progress.begin(Stage("fitting", 0))
        if runner.stopped:
            particles = runner.compute(self._quick_particles, grace=_GRACE_SECONDS)
        if (estimate := runner.compute(self._estimate, grace=_GRACE_SECONDS)) is not None:
            particles = estimate.particles
        if particles is None and self.history.populations:
            self.history.close(self.history.populations[-1])
        else:
            self.history.close(self._population(particles))
        if particles is not None:
            self._keep_draws(particles, estimate.error.max() if estimate else 1)
        return estimate

    def _quick_particles(self) -> Particles | None:
        return guide.fit.particles if (guide := self._guide(self._holder)) else None

    def _keep_draws(self, particles: Particles, error: float) -> None:
        """For `compare` and for `Posterior.propose`."""
        rng = self._runner.rng(Purpose.ANALYSIS, 8)
        self._draws = {
            "posterior_scores": particles.points[resample(particles.weights, _KEPT_DRAWS, rng)],
            "next_points": next_points(particles, error, self._prior, _KEPT_DRAWS, rng),
        }

    def _population(self, particles: Particles | None) -> Population:
        """Normal-space particles as parameters, without those that the constraint rules out."""
        if particles is None:
            points = self._prior.sample(_PRIOR_DRAWS, self._runner.rng(Purpose.ANALYSIS, 5))
            return Population(points, np.full(_PRIOR_DRAWS, 1 / _PRIOR_DRAWS))
        (points, allowed), weights = self._prior.from_normal(particles.points), particles.weights
        if allowed.all() or not weights[allowed].any():
            return Population(points, weights)
        return Population(points[allowed], weights[allowed] / weights[allowed].sum())
