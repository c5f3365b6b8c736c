"""Keeping a run's outputs as they arrive, in memory and in its checkpoint."""

import numpy as np

from lookalike.execution.batches import Outcome
from lookalike.storage.checkpoint import Checkpoint
from lookalike.storage.outputs import Outputs, Packed
from lookalike.support.arrays import Array

_PACKS, _STRIDE = "outputs from ", "stride of the outputs"  # Names in a checkpoint.


class Keeper:
    """Adds to `outputs` those of the runs from the `first` on. Earlier ones came from a start, and
    so are not written to the checkpoint."""

    def __init__(self, outputs: Outputs, first: int, checkpoint: Checkpoint | None) -> None:
        self.outputs, self._first, self._checkpoint = outputs, first, checkpoint
        self.indices: list[Array] = []
        self.points: list[Array] = []
        if checkpoint is not None and (recorded := checkpoint.read_plan(_STRIDE)):
            outputs.thin_to(int(recorded["stride"]))
        for name in checkpoint.plan_names(_PACKS) if checkpoint else ():
            assert checkpoint is not None
            outputs.add([Packed.from_arrays(checkpoint.read_plan(name) or {})])

    def take(self, outcome: Outcome, *, records: bool) -> None:
        """Move an outcome's outputs here. If it `records`, they go to the checkpoint too."""
        stride = self.outputs.stride
        added, outcome.outputs = self.outputs.add(outcome.outputs), []
        if self._checkpoint is None or not records:
            return
        if self.outputs.stride != stride:
            self._checkpoint.delete_plans(_PACKS)
            self._checkpoint.write_plan(_STRIDE, {"stride": np.array(self.outputs.stride)})
            new = ((each, each.indices >= self._first) for each in self.outputs.packs)
            added = [each.only(is_new) for each, is_new in new if is_new.any()]
        for each in added:
            self._checkpoint.write_plan(f"{_PACKS}{each.indices[0]}", each.to_arrays())

    def finished(self, indices: Array, points: Array, failed: Array) -> None:
        """Note simulations (n,) that count, at points (n, d). A failure that returned nothing has
        None as its output."""
        self.indices.append(indices)
        self.points.append(points)
        empty = [index for index in failed.tolist() if index not in self.outputs]
        if empty:
            self.outputs.add([Packed.of(empty, [0] * len(empty), [None] * len(empty))])
