"""Noticing that a carried prior is used on the data that it came from."""

import json
from collections.abc import Collection
from typing import Any

import numpy as np

from lookalike.support.digests import digest, leaves

_CHANCE_BITS = 20  # Data with less information may begin another data set by chance.


def fingerprints(data: Any) -> tuple[str, ...]:
    """A text by which to know the data set again, or none if it holds no arrays."""
    arrays = [np.atleast_1d(leaf) for leaf in leaves(data)] if data is not None else []
    if not arrays:
        return ()
    return (json.dumps([[len(array) for array in arrays], digest(arrays)]),)


def double_counting_warning(earlier: Collection[str], observed: Any) -> str | None:
    """A warning if the data are one of the `earlier` data sets, or begin with one."""
    if not earlier:
        return None
    arrays = [np.atleast_1d(leaf) for leaf in leaves(observed)]
    for lengths, known in map(json.loads, earlier):
        heads = [array[:length] for array, length in zip(arrays, lengths, strict=False)]
        is_whole = [len(array) for array in arrays] == lengths
        if digest(heads) == known and (is_whole or _bits(heads) > _CHANCE_BITS):
            return (
                f"These data {'are the same as' if is_whole else 'begin with'} those that the "
                "prior came from, through as_prior. Unless they are new observations, they are "
                "counted twice and the posterior is too narrow. Keep the first prior, and pass "
                "all the data with start=posterior."
            )
    return None


def _bits(arrays: list[Any]) -> float:
    """A rough measure of information: each value's surprise among those of its own array."""
    counts = [np.unique(array, return_counts=True)[1] for array in arrays]
    return float(sum(each @ np.log2(each.sum() / each) for each in counts))
