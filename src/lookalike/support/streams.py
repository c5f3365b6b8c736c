"""Random streams that depend on the run's seed and a simulation's index alone."""

import secrets
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from lookalike.errors import InputError
from lookalike.support.arrays import Array

# Keeps a run's streams apart from default_rng(seed) and its spawned children.
_RUN_TAG = 0x6C6F6F6B
_WORD = 2**64 - 1


class Purpose(IntEnum):
    """What a stream is for. Checkpoints depend on these numbers."""

    SIMULATOR = 1
    FEATURES = 2
    FOLDS = 3
    PROPOSALS = 4
    OBSERVED = 5
    ANALYSIS = 6
    LEARNING = 7


def resolve_seed(rng: Any) -> int:
    """The integer that repeats a run, from anything that `numpy.random.default_rng` takes."""
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, int | np.integer) and rng >= 0:
        return int(rng)
    return int(as_generator(rng).integers(2**48))


def as_generator(rng: Any) -> np.random.Generator:
    """`numpy.random.default_rng`, with an error that says what is allowed."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be None, a seed of 0 or more, or a NumPy Generator, not {rng!r}."
        ) from None


def spawnable(rng: np.random.Generator) -> np.random.Generator:
    """The generator, or the stream that it is a copy of, as `Stream.source` writes one.

    NumPy alone builds the stream's numbers, but not the children that it spawns.
    """
    bits: Any = rng.bit_generator
    if not isinstance(bits, np.random.Philox) or bits.seed_seq is not None:
        return rng
    state: Any = bits.state
    key, counter = (state["state"][part].tolist() for part in ("key", "counter"))
    stream = Stream(tuple(key)).at(counter[3])
    stream.bit_generator.state = state
    return stream


class Stream(ISpawnableSeedSequence):
    """One Philox generator that jumps to any index in half a microsecond.

    The key comes from the seed and the purpose, and the index is the counter's top word. The
    object is also the generator's seed sequence, so that ``rng.spawn`` works in a simulator.
    """

    def __init__(self, key: tuple[int, int]) -> None:
        self.key = key
        self._counter = [0, 0, 0, 0]
        self.spawned = 0
        self._bits = np.random.Philox(self)  # type: ignore[arg-type]
        self._generator = np.random.Generator(self._bits)
        self._state: Any = {
            **self._bits.state,
            "state": {"counter": self._counter, "key": list(key)},
            "buffer": [0, 0, 0, 0],
        }

    def at(self, index: int) -> np.random.Generator:
        """The generator at the start of stream `index`. An earlier return value moves with it."""
        self._counter[3] = index
        self.spawned = 0
        self._bits.state = self._state
        return self._generator

    def source(self, index: int) -> str:
        """Python source that builds the generator of `at(index)` with NumPy alone."""
        key = self.key[0] | self.key[1] << 64
        return f"np.random.Generator(np.random.Philox(key={key}, counter={index} << 192))"

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        return np.asarray(np.array(self.key, dtype=np.uint64).view(dtype)[:n_words])

    def spawn(self, n_children: int) -> list[Any]:
        first, self.spawned = self.spawned, self.spawned + n_children
        return [
            np.random.SeedSequence(self.key, spawn_key=(self._counter[3], child))
            for child in range(first, self.spawned)
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return Stream, (self.key,)


def stream_key(seed: int, purpose: Purpose) -> tuple[int, int]:
    """The 128-bit key of a run's streams for one purpose."""
    words = np.random.SeedSequence(seed, spawn_key=(_RUN_TAG, purpose)).generate_state(2, np.uint64)
    return int(words[0]), int(words[1])


def generator(seed: int, purpose: Purpose, index: int = 0) -> np.random.Generator:
    """A generator of its own for one purpose and index."""
    return Stream(stream_key(seed, purpose)).at(index)


def as_signed(word: int) -> int:
    """The low 64 bits as the signed integer that compiled code takes."""
    word &= _WORD
    return word - 2**64 if word >> 63 else word
