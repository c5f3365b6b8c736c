"""Simulators' whole outputs, packed as a file holds them, within a cap on their size."""

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lookalike.storage.codec import decode, encode
from lookalike.storage.kinds.kind import Unsavable
from lookalike.support.arrays import Array

_OVERHEAD = 64  # Bytes that an array or a run takes besides its values.
_PACK_OVERHEAD = 600  # Likewise a pack, whose arrays are objects.
_ALIGNMENT = 16
_PACK_BYTES = 2**22  # Of a table's outputs, that are packed at a time.
# A pack is small if its outline adds more than this share to it. Joining them takes long, so it
# waits for so many, and until their outlines take that share of the cap or so many bytes.
_OUTLINE_SHARE, _MIN_JOINED, _MAX_OUTLINE_BYTES = 1 / 16, 16, 2**20


class Run(NamedTuple):
    """The `output` of the run with this `number`, and its `size_of`."""

    number: int
    size: int
    output: Any


@dataclass(frozen=True)
class Packed:
    """The outputs of the runs with these `indices` (n,), which take about these `sizes` (n,) in
    bytes. The codec's `outline` says how to read the bytes of their `content`. Thinning leaves
    those that are `spared` to the last."""

    indices: Array
    sizes: Array
    outline: str
    content: Array
    spared: bool = False

    @classmethod
    def of(cls, indices: Any, sizes: Any, outputs: list[Any], *, spared: bool = False) -> "Packed":
        """Raises `Unsavable` if no file can hold one of the outputs."""
        outline, arrays = encode(outputs)
        room = [-(-len(each) // _ALIGNMENT) * _ALIGNMENT for each in arrays.values()]
        content, spans, start = np.zeros(sum(room), np.uint8), {}, 0
        for (name, array), length in zip(arrays.items(), room, strict=True):
            content[start : start + len(array)] = array
            spans[name], start = (start, start + len(array)), start + length
        numbers = np.asarray(indices, np.int64), np.asarray(sizes, np.int64)
        return cls(*numbers, json.dumps([outline, spans]), content, spared)

    @classmethod
    def joined(cls, packs: list["Packed"]) -> "Packed":
        """One with all their runs, and a single outline."""
        indices = np.concatenate([each.indices for each in packs])
        sizes = np.concatenate([each.sizes for each in packs])
        return cls.of(indices, sizes, [output for each in packs for output in each.outputs()])

    @property
    def is_small(self) -> bool:
        """Whether it is worth joining to others. Those of a slow simulator hold one run each."""
        return not self.spared and len(self.outline) > _OUTLINE_SHARE * self.sizes.sum()

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Packed":
        """The inverse of `to_arrays`."""
        outline, spared = arrays["outline"].tobytes().decode(), bool(arrays["spared"])
        return cls(arrays["indices"], arrays["sizes"], outline, arrays["content"], spared)

    def to_arrays(self) -> dict[str, Array]:
        """As files hold it."""
        return {
            "indices": self.indices,
            "sizes": self.sizes,
            "outline": np.frombuffer(self.outline.encode(), np.uint8),
            "content": self.content,
            "spared": np.array(self.spared),
        }

    def outputs(self) -> list[Any]:
        """New objects, which share no memory with the content."""
        outline, spans = json.loads(self.outline)
        arrays = {name: self.content[start:stop].copy() for name, (start, stop) in spans.items()}
        return list(decode(outline, arrays))

    def only(self, kept: Array) -> "Packed":
        """Those in a mask (n,)."""
        if kept.all():
            return self
        outputs = self.outputs() if kept.any() else []
        chosen = [outputs[at] for at in np.flatnonzero(kept)]
        return Packed.of(self.indices[kept], self.sizes[kept], chosen, spared=self.spared)


def size_of(output: Any) -> int:
    """About how many bytes it takes, whatever it is packed with. Raises `Unsavable`."""
    if type(output) is np.ndarray and not output.dtype.hasobject:
        return int(output.nbytes) + _OVERHEAD
    if type(output) in (pd.DataFrame, pd.Series):
        return _size_of_table(output)
    if type(output) is dict and all(type(key) is str for key in output):
        return sum(map(size_of, output.values())) + _OVERHEAD
    if type(output) in (int, float):
        return _OVERHEAD
    return sum(each.nbytes for each in encode(output)[1].values()) + _OVERHEAD


def _size_of_table(table: pd.DataFrame | pd.Series) -> int:
    """Eight bytes for each cell and label, and the letters of its text."""
    dtypes = [table.dtype] if table.ndim == 1 else table.dtypes.tolist()
    others = [
        table if table.ndim == 1 else table.iloc[:, at]
        for at, dtype in enumerate(dtypes)
        if dtype.kind not in "fiubMm"
    ]
    others += [table.index] * (table.index.dtype.kind not in "fiubMm")
    size = (8 * len(table) + _OVERHEAD) * (len(dtypes) + 1)
    for each in others:
        if isinstance(each.dtype, pd.StringDtype):
            size += len("".join(each.to_numpy(object, na_value="")))
        else:
            size += size_of(each if isinstance(each, pd.Index) else each.array)
    return size


def pack(runs: list[Run], *, spared: bool = False) -> list[Packed]:
    """All together, or else each that can be by itself."""
    if not runs:
        return []
    try:
        indices, sizes, outputs = zip(*runs, strict=True)
        return [Packed.of(indices, sizes, list(outputs), spared=spared)]
    except Unsavable:
        singly = runs if len(runs) > 1 else []
        return [each for run in singly for each in pack([run], spared=spared)]


def is_on_stride(indices: Any, stride: int) -> Any:
    """Whether thinning to one run in so many keeps those with these indices."""
    return (indices + 1) % stride == 0


class Outputs:
    """At most `capacity` bytes of outputs. When they take more, every other run is dropped.

    So every `stride`-th run is kept, from all rounds alike, since another prior needs the early
    ones. Which those are does not depend on the order in which they arrive.
    """

    def __init__(self, capacity: float, stride: int = 1) -> None:
        self._capacity, self.stride = capacity / (1 + _OUTLINE_SHARE), stride
        self._large: list[Packed] = []
        self._small: list[Packed] = []
        self._size, self._held = 0, set[int]()
        self._outline_bytes = 0  # Of the small packs.

    def __len__(self) -> int:
        return len(self._held)

    def __contains__(self, index: int) -> bool:
        return index in self._held

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        """Each run's index and output, in no order. One pack at a time is unpacked."""
        for each in self.packs:
            yield from zip(each.indices.tolist(), each.outputs(), strict=True)

    @property
    def packs(self) -> list[Packed]:
        """In no order."""
        return self._large + self._small

    @property
    def indices(self) -> Array:
        """In increasing order."""
        return np.array(sorted(self._held), np.int64)

    def add(self, packs: Iterable[Packed]) -> list[Packed]:
        """Take in the runs that are new and on the stride. Returns them."""
        added = []
        for each in packs:
            wanted = is_on_stride(each.indices, self.stride) | each.spared
            wanted &= [index not in self._held for index in each.indices.tolist()]
            if wanted.any():
                added.append(each.only(wanted))
                self._append(added[-1])
            while self._size > self._capacity:
                self.thin_to(2 * self.stride)
        return added

    def add_outputs(self, indices: Array, outputs: Any) -> None:
        """Take in a sequence of outputs, of which only those on the stride are looked at."""
        waiting, size = list[Run](), 0
        for at, index in enumerate(indices.tolist()):
            if is_on_stride(index, self.stride):
                with contextlib.suppress(Unsavable):
                    waiting.append(Run(index, size_of(outputs[at]), outputs[at]))
                    size += waiting[-1].size
            if size > _PACK_BYTES:
                self.add(pack(waiting))
                waiting, size = [], 0
        self.add(pack(waiting))

    def thin_to(self, stride: int) -> None:
        """Keep one run in so many, if it keeps more."""
        self.stride = max(self.stride, stride)
        spares = self.stride <= max(self._held, default=0)
        self._filter(
            lambda each: is_on_stride(each.indices, self.stride) | (each.spared and spares)
        )

    def keep_only(self, indices: Array) -> None:
        """Drop the other runs."""
        self._filter(lambda each: np.isin(each.indices, indices))

    def _append(self, packed: Packed) -> None:
        self._shelve(packed)
        allowed = min(_OUTLINE_SHARE * self._capacity, _MAX_OUTLINE_BYTES)
        if len(self._small) >= _MIN_JOINED and self._outline_bytes > allowed:
            joined, self._small, self._outline_bytes = Packed.joined(self._small), [], 0
            self._shelve(joined)
        self._size += int(packed.sizes.sum())
        self._held.update(packed.indices.tolist())

    def _shelve(self, packed: Packed) -> None:
        (self._small if packed.is_small else self._large).append(packed)
        self._outline_bytes += (len(packed.outline) + _PACK_OVERHEAD) * packed.is_small

    def _filter(self, kept_of: Callable[[Packed], Array]) -> None:
        """Each pack is let go of as soon as it is thinned, so the memory does not grow."""
        waiting = self.packs[::-1]
        self._large, self._small, self._held = [], [], set()
        self._size = self._outline_bytes = 0
        while waiting:
            if (kept := kept_of(each := waiting.pop())).any():
                self._append(each.only(kept))
