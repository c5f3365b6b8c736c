"""Rounds that take their simulations from a table, in place of running them.

Each starts afresh from the runs that its proposal favours, so a million runs cost no more than the
few thousand that matter. A likelihood holds however its parameters were chosen.
"""

import numpy as np

from lookalike.data.pilot import PILOTS
from lookalike.errors import InputError, Rejected
from lookalike.estimators.archive import Archive
from lookalike.estimators.neural.region import holding_enough
from lookalike.estimators.proposal import Proposal
from lookalike.estimators.selection import Estimators
from lookalike.estimators.table import MIN_SIMULATIONS
from lookalike.execution.runner import Runner
from lookalike.inference.rounds.recognition import Recognition, Round
from lookalike.inference.rounds.reducer import Reducer
from lookalike.inference.tabled import Usable
from lookalike.numerics.smc import Particles
from lookalike.results.simulations import Simulations
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned
from lookalike.support.streams import Purpose

_MAX_FITTED = 20_000
_SIZES = (2000, 3000, 3000, _MAX_FITTED)  # Of the rounds.
_AT_A_TIME = 5000  # Runs that are measured, to bound the memory.


def absorb(
    runs: Simulations,
    usable: Usable,
    runner: Runner[Reducer],
    recognition: Recognition,
    estimators: Estimators,
) -> Archive:
    """Fill the archive with the runs that matter. It is long work, which a stop abandons."""
    if (good := int((~usable.failed).sum())) < MIN_SIMULATIONS:
        raise InputError(
            f"Only {good} of the runs can be used, and a likelihood needs {MIN_SIMULATIONS}. "
            + (usable.note or "Add more.")
        )
    rng, z, rejected = runner.rng(Purpose.LEARNING, 2**20), usable.z, usable.failed.copy()
    proposal = Proposal.of(Particles.even(z[:_MAX_FITTED]).inflated_mixture(rng))
    log_design = _log_density(proposal, z)
    for number, size in enumerate(_SIZES):
        if number:
            proposal = estimators.guide(recognition.archive, rng).fit.propose(rng)
            proposal = holding_enough(proposal, z, estimators.coordinates)
        # Sampling without replacement, in proportion to the proposal over the table's own density.
        order = np.argsort(log_design - _log_density(proposal, z) - rng.gumbel(size=len(z)))
        if runner.structure is None or not number:
            take_pilots(runs, usable, order[~usable.failed[order]][:PILOTS], runner)
        recognition.forget_rounds()
        recognition.read_pilots(None, near=number >= 2)
        # The best go last, since an estimator that cannot afford all simulations keeps the latest.
        chosen = order[:size][::-1]
        for piece in np.array_split(chosen, -(-len(chosen) // _AT_A_TIME)):
            reduced = reduced_runs(runs, usable, piece, rejected, runner, rng)
            recognition.take(Round(proposal, 1.0, z[piece], reduced))
        if len(recognition.archive.z) < MIN_SIMULATIONS:
            raise InputError(f"Too few runs could be used. {' '.join(runner.warnings())}")
    return recognition.archive


def _log_density(proposal: Proposal, z: Array) -> Array:
    chunks = np.array_split(z, len(z) // _MAX_FITTED + 1)
    return np.concatenate([proposal.log_density(chunk) for chunk in chunks])


def take_pilots(runs: Simulations, usable: Usable, chosen: Array, runner: Runner[Reducer]) -> None:
    """Give the runner the excerpts of the chosen runs."""
    for at in chosen:
        try:
            runner.excerpts.append(
                (usable.points[at], runner.measure.excerpt(runs.data[usable.places[at]]))
            )
        except (Rejected, InputError):  # Reducing it reports the fault.
            continue


def reduced_runs(
    runs: Simulations,
    usable: Usable,
    chosen: Array,
    rejected: Array,
    runner: Runner[Reducer],
    rng: np.random.Generator,
) -> Array:
    """A run that cannot be reduced is marked as `rejected` (n,), so that it is counted once."""
    measure = runner.measure.narrowed(runner.structure)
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
