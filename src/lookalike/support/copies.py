"""Keeping what a simulator returns, since it may fill the same object again."""

import copy
import copyreg
import sys
from typing import Any

import numpy as np


def snapshot(data: Any) -> Any:
    """A deep copy. An object that cannot be copied, such as an open file, is shared instead."""
    if type(data) is np.ndarray and not data.dtype.hasobject:
        return data.copy()
    let_trees_be_copied()
    try:
        return copy.deepcopy(data)
    except Exception:  # A user's own class may raise anything.
        if type(data) is dict:
            return {key: snapshot(item) for key, item in data.items()}
        return type(data)(map(snapshot, data)) if type(data) in (list, tuple) else data


def let_trees_be_copied() -> None:
    """A tskit tree cannot be pickled or copied, though its sequence can."""
    if (tree := getattr(sys.modules.get("tskit"), "Tree", None)) is not None:
        copyreg.pickle(tree, lambda own: (_tree_at, (own.tree_sequence, own.index)))


def _tree_at(sequence: Any, index: int) -> Any:
    """Pickles name this function. What was unpickled must pickle again, also before any run."""
    let_trees_be_copied()
    return sequence.at_index(index)
