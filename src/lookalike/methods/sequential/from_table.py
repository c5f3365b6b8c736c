"""Rounds that take their simulations from a table, in place of running them.

Each starts afresh from the runs that its proposal favours, so a million runs cost no more than the
few thousand that matter. A likelihood holds however its parameters were chosen.
"""

from dataclasses import replace

import numpy as np

from lookalike.errors import InputError, Rejected
from lookalike.execution.runner import Runner
from lookalike.features.structure.glimpses import GLIMPSED
from lookalike.learning.likelihood.region import centralities
from lookalike.learning.panel import LEAST_FOR_NETWORKS, Panel, Standing
from lookalike.learning.proposal import MixtureProposal
from lookalike.learning.sampling.smc import Particles
from lookalike.methods.sequential.measure import Statistics
from lookalike.methods.sequential.reader import Reader
from lookalike.methods.tabled import Usable
from lookalike.simulations import Simulations
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned
from lookalike.support.streams import Purpose

_MOST_FITTED = 20_000
_SIZES = (2000, 3000, 3000, _MOST_FITTED)  # Of the rounds.
_AT_A_TIME = 5000  # Runs that are measured, to bound the memory.
# The region is widened until it has this share of the runs near its centre, within these limits.
_SHARE, _LEAST_CENTRAL, _MOST_CENTRAL = 1 / 16, 40, 1500
_WIDENINGS = 1.25 ** np.arange(24)


def absorb(
    runs: Simulations, usable: Usable, runner: Runner[Statistics], reader: Reader, panel: Panel
) -> Standing:
    """Fill the reader's archive. It is long work, which a stop abandons."""
    if (good := int((~usable.failed).sum())) < LEAST_FOR_NETWORKS:
        raise InputError(
            f"Only {good} of the runs can be used, and a likelihood needs {LEAST_FOR_NETWORKS}. "
            + (usable.note or "Add more.")
        )
    rng, scores = runner.rng(Purpose.LEARNING, 2**20), usable.scores
    design = Particles.even(scores[:_MOST_FITTED]).mixture(rng).widened(1.2)
    proposal = MixtureProposal.of(design)
    log_design, standing = _log_density(proposal, scores), Standing()
    rejected = usable.failed.copy()
    for number, size in enumerate(_SIZES):
        if number:
            fit, standing = panel.guide(reader.archive, standing, rng)
            favoured = fit.propose(rng)
            proposal = (
                _holding_enough(favoured, scores)
                if isinstance(favoured, MixtureProposal)
                else proposal
            )
        # Sampling without replacement, in proportion to the proposal over the table's own density.
        order = np.argsort(
            log_design - _log_density(proposal, scores) - rng.gumbel(size=len(scores))
        )
        if runner.view is None or not number:
            _glimpse(runs, usable, order[~usable.failed[order]][:GLIMPSED], runner)
        reader.forget_rounds()
        # The best go last, since learners that cannot afford all simulations keep the latest.
        chosen = order[:size][::-1]
        for piece in np.array_split(chosen, -(-len(chosen) // _AT_A_TIME)):
            values = _measured(runs, usable, piece, rejected, runner, rng)
            reader.take((proposal, 1.0, scores[piece], values), None, near=number >= 2)
        if len(reader.archive.scores) < LEAST_FOR_NETWORKS:
            raise InputError(f"Too few runs could be used. {' '.join(runner.warnings())}")
    return standing


def _holding_enough(proposal: MixtureProposal, scores: Array) -> MixtureProposal:
    wanted, some = (
        np.clip(_SHARE * len(scores), _LEAST_CENTRAL, _MOST_CENTRAL),
        scores[: 5 * _MOST_FITTED],
    )
    for factor in _WIDENINGS:
        wider = replace(proposal, roots=proposal.roots * factor)
        if centralities(wider, some).mean() * len(scores) >= wanted:
            break
    return wider


def _log_density(proposal: MixtureProposal, scores: Array) -> Array:
    chunks = np.array_split(scores, len(scores) // _MOST_FITTED + 1)
    return np.concatenate([proposal.log_density(chunk) for chunk in chunks])


def _glimpse(runs: Simulations, usable: Usable, chosen: Array, runner: Runner[Statistics]) -> None:
    for at in chosen:
        try:
            runner.glimpses.append(
                (usable.points[at], runner.measure.glimpse(runs.data[usable.places[at]]))
            )
        except (Rejected, InputError):  # Measuring it reports the fault.
            continue


def _measured(
    runs: Simulations,
    usable: Usable,
    chosen: Array,
    rejected: Array,
    runner: Runner[Statistics],
    rng: np.random.Generator,
) -> Array:
    """A run that cannot be measured is marked as `rejected` (n,), so that it is counted once."""
    measure = runner.measure.viewed(runner.view)
    values = np.full((len(chosen), measure.width), np.nan)
    for row, at in enumerate(chosen):
        end_if_abandoned()
        place = int(usable.places[at])
        try:
            if not rejected[at]:
                values[row] = measure.one(runs.data[place], rng, place, np.inf)
        except Rejected as reason:
            rejected[at] = True
            runner.failures.add(str(reason), usable.points[at], usable.points[at])
        except InputError as error:
            raise InputError(f"{error} (This is run {place}, counting from 0.)") from None
    return values
