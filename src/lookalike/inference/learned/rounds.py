"""`infer`: the rounds of simulation, and the posterior that they give."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import special

from lookalike.arrays import Array, effective_size
from lookalike.digests import differences
from lookalike.errors import InputError, issue, whole_number
from lookalike.execution.options import RunOptions
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.inference.assembly import assemble
from lookalike.inference.learned.adjustment import Fit, fit_posterior
from lookalike.inference.learned.archive import Archive
from lookalike.inference.learned.basis import Statistics
from lookalike.inference.learned.diagnostics import doubts
from lookalike.inference.learned.modes import split_modes
from lookalike.inference.learned.proposals import Proposal, draw_allowed, tempered
from lookalike.inference.preparation import early_warnings, prepared
from lookalike.model import Model
from lookalike.posterior import Posterior
from lookalike.results import Population
from lookalike.streams import Purpose

LEAST_SIMULATIONS = 100
_LEAST_USABLE = 20
_MOST_ROUNDS = 12
_LONGEST_STEP = 2.0  # In prior sds.


def infer(
    model: Model,
    observed: Any,
    *,
    simulations: int = 20_000,
    start: Posterior | None = None,
    **options: Unpack[RunOptions],
) -> Posterior:
    """The recommended posterior: near the exact one, with no tuning, within a fixed budget.

    It warns when the last rounds are still moving, when the observed data lie outside what was
    simulated, and when the effective sample size is low.

    Parameters
    ----------
    simulations
        How many to run, at least 100.
    start
        An earlier result of `infer` on the same model and data, loaded or not. Its simulations
        are reused, and `simulations` more are run. One of those replays an earlier one, to
        make sure that the simulator is the same.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    model = prepared(model, observed)
    budget = whole_number("simulations", simulations, LEAST_SIMULATIONS)
    if start is not None and not (isinstance(start, Posterior) and start._provenance.archive):
        raise InputError("start must be a posterior that infer returned, or a saved copy of one.")
    settings = {"method": "infer", "simulations": budget + (start.simulations if start else 0)}
    replays = int(start is not None and "last_values" in start._provenance.archive)
    earlier = replays + (start.simulations if start else 0)
    first_seed = None if start is None else int(start._provenance.identity["seed of the features"])

    def make_measure(seed: int) -> Statistics:
        return Statistics(model, observed, seed if first_seed is None else first_seed)

    default_seed = None if start is None else start.seed
    with Runner(
        model, observed, make_measure, options, settings, earlier=earlier, default_seed=default_seed
    ) as runner:
        identity = runner.identity()
        identity["seed of the features"] = runner.seed if first_seed is None else first_seed
        run = _Run(runner, start, identity)
        if start is not None and replays:
            _require_same_simulator(start, runner, options)
        warnings = early_warnings(runner.measure.extractor)
        fit, stopped = run.rounds(budget - replays)
        history = pd.DataFrame(run.history, columns=["simulations", "ess"])
        history.loc[len(start.generations) if start else 0, "simulations"] += replays
        posterior = assemble(runner, run.populations, history, stopped, runner.measure.extractor)
    posterior._provenance.archive = run.archive.to_arrays() | run.last | run.constraint_probe()
    posterior._provenance.identity = identity
    late = [*runner.warnings(), *doubts(fit, posterior)]
    posterior.warnings = (*warnings, *issue(late))
    return posterior


def _require_same_simulator(
    start: Posterior, runner: Runner[Statistics], options: Mapping[str, Any]
) -> None:
    archive = start._provenance.archive
    own = {"rng": start.seed, "checkpoint": None, "progress": False}
    with Runner(
        runner.model, runner.observed, lambda _: runner.measure, {**options, **own}, {}
    ) as old:
        values = old.evaluate_all(archive["last_point"], streams=archive["last_index"])
    if not np.allclose(values, archive["last_values"], rtol=1e-6, atol=1e-12):
        raise InputError(
            "A simulation of start now gives another result, so the simulator has changed, or "
            "does not take all its randomness from rng. Leave start out."
        )


class _Run:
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
            if found := differences(start._provenance.identity, identity):
                raise InputError(
                    f"start is of another problem: it differs in {'; '.join(found)}. Pass the same "
                    "model and data, or leave start out."
                )
            self.archive = Archive.from_arrays(start._provenance.archive)
            for name, allowed in self.constraint_probe().items():
                if not np.array_equal(allowed, start._provenance.archive.get(name, allowed)):
                    raise InputError(
                        "start had another constraint. Restore it, or leave start out."
                    )
            self.populations = list(start._provenance.populations)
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
        fit, sizes = self._fit(thorough=False), _round_sizes(budget)
        total, stopped = len(self.history) + len(sizes), None
        for position, size in enumerate(sizes):
            title = f"round {len(self.history) + 1}/{total}"
            runner.progress.begin(Stage(title, size, sum(sizes[position + 1 :])))
            done, stopped = self._simulate(fit, size)
            fit = self._fit(thorough=bool(stopped) or position == len(sizes) - 1)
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
        proposal = (
            Proposal.prior(len(self._prior.names)) if fit is None else _next_proposal(fit, rng)
        )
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

    def _fit(self, *, thorough: bool) -> Fit | None:
        if len(self.archive.scores) < _LEAST_USABLE:
            return None
        return fit_posterior(self.archive, self._prior, thorough)

    def _remember(self, fit: Fit | None, simulations: int) -> None:
        if fit is None:  # Nothing is learned yet, so the posterior is the prior.
            points = self._prior.sample(200, self._runner.rng(Purpose.ANALYSIS, 5))
            self.populations.append(Population(points, np.full(200, 1 / 200)))
        else:
            self.populations.append(Population(fit.points, fit.weights))
        self.history.append((simulations, effective_size(self.populations[-1].weights)))
        self._runner.progress.end(self.history[-1][1])


def _round_sizes(budget: int) -> list[int]:
    """Small rounds find the posterior, and large ones fill it in. The first looks for modes."""
    count = int(np.clip(budget // 90, 2, _MOST_ROUNDS))
    shares = np.geomspace(1, 1 + min(budget / 3000, 3), count)
    shares[0] = 1.8
    ends = np.rint(np.cumsum(shares) / shares.sum() * budget).astype(int)
    return [int(size) for size in np.diff(ends, prepend=0)]


def _next_proposal(fit: Fit, rng: np.random.Generator) -> Proposal:
    """Weights that few points carry are tempered, so a prior at odds with the data cannot
    collapse the search."""
    clusters = split_modes(fit.scores, fit.nearness)
    log_weights = fit.log_shares + fit.log_ratios
    masses = special.softmax([special.logsumexp(log_weights[members]) for members in clusters])
    alive = np.flatnonzero(masses > 1e-3)
    scores = fit.scores
    if fit.untaken.any():  # Data beyond the simulations are sought all the way, and a little past.
        lengths = np.linalg.norm(fit.untaken, axis=1, keepdims=True)
        steps = fit.untaken / np.maximum(lengths / _LONGEST_STEP, 1)
        scores = scores + steps * rng.uniform(0, 1.2, lengths.shape)
    modes = [(scores[clusters[at]], tempered(log_weights[clusters[at]])) for at in alive]
    return Proposal.around(modes, masses[alive], rng)
