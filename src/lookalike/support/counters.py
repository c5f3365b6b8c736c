"""Random numbers inside compiled loops: the SplitMix64 generator, whose state is one counter."""

import numpy as np

from lookalike.support.compiled import compiled_in_place

STEP = np.uint64(0x9E3779B97F4A7C15)


@compiled_in_place
def mix(counter: np.uint64) -> np.uint64:
    """A random word from a counter that advances by `STEP`."""
    word = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@compiled_in_place
def below(word: np.uint64, count: int) -> int:
    """An integer in [0, count), from the word's upper half."""
    return np.int64(((word >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@compiled_in_place
def uniform(word: np.uint64) -> float:
    """A number in (0, 1), from the word's upper 52 bits."""
    return float(np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52
