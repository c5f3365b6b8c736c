"""The global generators of NumPy, Python and Numba, which many simulators use in place of `rng`."""

import copy
import ctypes
import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba import _helperlib  # Numba has no public way to save its generators.

_NUMBA_GENERATORS = (_helperlib.rnd_get_np_state_ptr, _helperlib.rnd_get_py_state_ptr)
SEED_WORDS = 8  # How much of a stream seeds the global generators.
_TWISTER_BYTES = 625 * 4  # The Mersenne Twister's words, and its position among them.


def by_name(name: str) -> Any:
    """One of this process's global generators. Libraries give them no public names."""
    bound: Any = random.random if name == "python" else np.random.get_state
    return np.random.get_bit_generator() if name == "numpy's bits" else bound.__self__  # type: ignore[attr-defined,no-untyped-call,unused-ignore]


def name_of(generator: Any) -> str | None:
    """The inverse of `by_name`, and None for any other object."""
    return next((n for n in ("python", "numpy", "numpy's bits") if by_name(n) is generator), None)


def marker() -> tuple[Any, ...]:
    """A value that changes whenever a global generator is used. Reading the state as bytes is ten
    times faster than asking for it."""
    bits = by_name("numpy's bits")
    addresses = [pointer() for pointer in _NUMBA_GENERATORS]
    twister = isinstance(bits, np.random.MT19937)
    if twister:
        addresses.append(bits.ctypes.state_address)
    states = [ctypes.string_at(address, _TWISTER_BYTES) for address in addresses]
    return states, random.getstate(), twister or repr(bits.state)


def seed_from(rng: np.random.Generator) -> None:
    """Seed each global generator from far along this stream, which itself does not move."""
    bits: Any = rng.bit_generator
    ahead = bits.jumped() if hasattr(bits, "jumped") else copy.deepcopy(bits)
    words = ahead.random_raw(SEED_WORDS).view(np.uint32)
    np.random.seed(words[:4])
    random.seed(words[4:8].tobytes())
    for pointer, seed in zip(_NUMBA_GENERATORS, (words[8:12], words[12:]), strict=True):
        _helperlib.rnd_seed(pointer(), seed.tobytes())


@contextmanager
def preserved() -> Iterator[None]:
    """Put the caller's global generators back afterwards."""
    in_numpy, in_python = np.random.get_state(legacy=False), random.getstate()
    in_numba = [_helperlib.rnd_get_state(pointer()) for pointer in _NUMBA_GENERATORS]
    try:
        yield
    finally:
        np.random.set_state(in_numpy)
        random.setstate(in_python)
        for pointer, state in zip(_NUMBA_GENERATORS, in_numba, strict=True):
            _helperlib.rnd_set_state(pointer(), state)
