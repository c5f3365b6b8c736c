"""The store of runs that a call of `infer` begins with, and what it adds."""

from typing import Any

import numpy as np

from lookalike.execution.runner import Runner
from lookalike.inference.sequential.replays import design_digest
from lookalike.inference.sequential.request import Request
from lookalike.model.parameters import flattened
from lookalike.results.posterior import provenance_of
from lookalike.storage.run_store import RunStore, Source


def inherited_runs(request: Request, capacity: float) -> RunStore:
    """Those of its start, within so many bytes."""
    earlier = request.earlier
    store = RunStore.from_plain(
        provenance_of(earlier).runs if earlier and capacity else None, capacity
    )
    if request.runs is not None and earlier is None and capacity:
        store.sources.append(Source(request.runs.parameters, {}))
        store.outputs.add_outputs(np.arange(len(request.runs)), request.runs.data)
    return store


def add_new_runs(store: RunStore, runner: Runner[Any]) -> None:
    """Add the parameters of the runner's simulations, whose outputs the store has already."""
    if (keeper := runner.keeper) is None or not keeper.indices:
        return
    table = runner.prior.frame(np.vstack(keeper.points)).set_axis(np.concatenate(keeper.indices))
    alone = np.array([each[0] for each in keeper.indices if len(each) == 1], int)
    fixed, design = flattened(runner.prior.fixed), design_digest(runner.model, runner.observed)
    store.sources.append(
        Source(table, fixed, runner.seed, design, alone if runner.block > 1 else None)
    )


def thinning_note(store: RunStore) -> str | None:
    """If the cap has been reached."""
    if store.outputs.stride == 1:
        return None
    return (
        f"To stay within keep_mb, {len(store.outputs):,} runs were kept for later, thinned evenly "
        "across the rounds. The fit used them all."
    )
