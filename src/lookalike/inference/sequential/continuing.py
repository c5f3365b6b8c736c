"""Going on from an earlier run: with which learner, and whether it was of the same problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lookalike.data.keys.matching import Matching
from lookalike.data.labels import Labels
from lookalike.data.part import MAX_KEPT, MAX_VALUES
from lookalike.errors import InputError
from lookalike.estimators.interface import AUTO, REGRESSION
from lookalike.estimators.proposal import Proposal
from lookalike.execution.batches import agree
from lookalike.execution.matched import LABELS, LayoutMaker
from lookalike.execution.options import Options
from lookalike.execution.runner import Runner
from lookalike.inference.rounds.proposals import constraint_probe
from lookalike.inference.rounds.reducer import Reducer, reducer_for
from lookalike.model import Model, prior_of
from lookalike.model.identity import prior_digests
from lookalike.results.posterior import Posterior, provenance_of
from lookalike.storage.checkpoint import recorded_identity
from lookalike.support.digests import differences, digest

FEATURES_SEED = "seed of the features"  # Random features keep their first run's seed.
CHANGED_SIMULATOR = (
    "A simulation of start now gives another result, so the simulator has changed, or does not "
    "take all its randomness from rng. Leave start out."
)


def earlier_identity(start: Posterior | None, options: Mapping[str, Any]) -> dict[str, Any] | None:
    """That of the start, or else of the checkpoint, if the run has either."""
    if start is not None:
        return provenance_of(start).identity
    path = Options.read(options).checkpoint
    return recorded_identity(path) if path else None


def learner_to_use(
    asked: str, start: Posterior | None, options: Mapping[str, Any]
) -> tuple[str, str | None]:
    """The learner, and a note if it is not the one asked for.

    A run of the regression alone has kept neither the data's values nor its failed simulations,
    so it goes on with the regression. Runs that name no learner are those of the first release.
    """
    path = Options.read(options).checkpoint
    earlier = {
        "start": start and start.settings,
        "The checkpoint": path and recorded_identity(path),
    }
    for source, settings in earlier.items():
        if not isinstance(settings, dict) or settings.get("method", "infer") != "infer":
            continue
        was_regression = settings.get("learner", REGRESSION) == REGRESSION
        if was_regression and asked != REGRESSION:
            fact = f"{source} is of a run with the regression alone"
            if asked != AUTO:
                raise InputError(
                    f"{fact}, which kept too little for the likelihood. Leave learner out, or "
                    "start afresh."
                )
            return REGRESSION, (
                f'{fact}, so this one goes on with learner="regression". Start afresh to have the '
                "networks too."
            )
    return asked, None


def problem_differences(start: Posterior, model: Model, observed: Any) -> list[str]:
    """How its data, features, priors or constraint differ from these, in words."""
    run, prior = provenance_of(start), prior_of(model)
    now = {
        "observed data": digest(observed),
        **prior_digests(prior),
        "vectorized": model.vectorized,
    }
    earlier = run.identity
    if any(earlier.get(key) != value for key, value in now.items()):
        basic = [key for key in earlier if key in now or key.startswith(("prior of", "labels"))]
        return differences({key: earlier[key] for key in basic}, now)
    seed, keeps_data = earlier[FEATURES_SEED], bool(run.archive.get("keeps_data"))
    if LABELS in earlier:  # This comes first, since the kinds that it lists may not suit others.
        maker = LayoutMaker.of(model.features, observed, seed, Labels())
        reading = maker.identity() | maker.layout(Matching(observed, {})).identity()
        if changed := [key for key, value in reading.items() if value != earlier.get(key)]:
            return changed
    reducer = reducer_for(model, observed, seed, earlier, keeps_data=keeps_data, simulations=1)
    if changed := differences(earlier, now | reducer.identity() | {FEATURES_SEED: seed}):
        return changed
    stored = reducer.upgraded(run.archive)
    last = Proposal.from_arrays(stored, f"round{len(stored['draws'])}_")
    probes = constraint_probe(prior, last).items()
    return [
        "constraint" for name, ours in probes if not np.array_equal(ours, stored.get(name, ours))
    ]


def require_same_simulator(
    start: Posterior, runner: Runner[Reducer], options: Mapping[str, Any]
) -> None:
    """Replay the start's last simulation, and refuse a difference."""
    archive = provenance_of(start).archive
    own = {"rng": start.seed, "checkpoint": None, "progress": False}
    with Runner(
        runner.model, runner.observed, lambda _: runner.measure, {**options, **own}, {}
    ) as old:
        old.structure = runner.structure
        values = old.evaluate_all(archive["last_point"], streams=archive["last_index"])
    if not agree(values, archive["last_values"]):
        raise InputError(CHANGED_SIMULATOR)


def require_room_for_values(start: Posterior, more: int) -> None:
    """Refuse so many more simulations, if the start kept more values of each than a run of the
    whole number could afford."""
    values = provenance_of(start).archive.get("values")
    if values is None or (width := values.shape[1]) <= MAX_VALUES:
        return
    if more > (room := max(MAX_KEPT // width - start.simulations, 0)):
        raise InputError(
            f"start keeps all {width:,} values of each simulation, so the memory has room for "
            f"{room:,} more, and not for {more:,}. Ask for fewer, or leave start out: a run of so "
            "many keeps their means over stretches."
        )
