"""A rooted tree with branch lengths, from Newick, NEXUS or tskit, as a table of its nodes."""

from typing import Any

import numpy as np

from lookalike.data import newick
from lookalike.data.newick import Nodes
from lookalike.data.parts.objects import library_of
from lookalike.errors import InputError
from lookalike.support.arrays import Array

PRESENT = 1e-3  # A tip within this share of the height from the top is alive.


def is_tskit_tree(data: Any) -> bool:
    """One tree, and not a sequence of them."""
    return library_of(data) == "tskit" and hasattr(data, "preorder")


def table_of(data: Any) -> Array:
    """For each node, with parents first: its parent, its depth from the root, and its tips.

    A branch above the root is left out, and so is a node with one child.
    """
    if isinstance(data, str):
        parents, lengths = newick.parse_newick(data := _as_newick(data))
    elif library_of(data) == "tskit":
        parents, lengths = _of_tskit(data)
    else:
        raise InputError(
            f"A tree must be Newick text or a tskit tree, not a {type(data).__name__}."
        )
    if not (np.isfinite(lengths[1:]) & (lengths[1:] >= 0)).all():
        raise InputError("Every branch of a tree needs a length, and none may be negative.")
    children = np.bincount(parents[1:], minlength=len(parents))
    above, passed = [-1], (children == 1).tolist()
    for parent in parents[1:].tolist():
        above.append(above[parent] if passed[parent] else parent)
    kept, is_tip = children != 1, children == 0
    depths = _summed_from_root(parents, lengths)
    crown = depths[kept][0]
    if isinstance(data, str) and _ends_early(depths[is_tip] - crown).any():
        errors = _summed_from_root(parents, newick.rounding_errors(data, lengths))
        depths = _unrounded(parents, depths, errors, is_tip, crown)
    places = np.append(kept.cumsum() - 1, -1)
    table = np.column_stack([places[above], depths, _summed_from_tips(parents, is_tip)])[kept]
    return np.asarray(table - [0, table[0, 1], 0])


def doubt_of_root(text: str) -> str | None:
    """Why a tree's root may be arbitrary, or None. Tips of one age show that it is not."""
    text = _as_newick(text)
    parents, rooted = newick.parse_newick(text).parents, newick.stated_rooting(text)
    if rooted or (rooted is None and np.count_nonzero(parents == 0) != 3):
        return None
    _, depths, tips = table_of(text).T
    if not _ends_early(depths[tips == 1]).any():
        return None
    sign = "three branches at its root" if rooted is None else "the mark [&U]"
    return (
        f"The tree has {sign} and tips at different depths, as an unrooted tree has, so its depths "
        "are no times. Root and date it, or if it is rooted start its text with [&R]."
    )


def _as_newick(text: str) -> str:
    return newick.newick_in_nexus(text) if newick.is_nexus(text) else text


def _ends_early(depths: Array) -> Array:
    """Which of the tips at these depths end before the present."""
    return np.asarray(depths < (1 - PRESENT) * depths.max())


def _unrounded(parents: Array, depths: Array, errors: Array, is_tip: Array, crown: float) -> Array:
    """The depths (n,), with those tips level that only rounding may have set apart.

    The `errors` (n,) bound the rounding of the depths. Two tips share it down to their last common
    ancestor. Each node moves as the living tips below it do, whose distance from it is known best.
    """
    deepest = np.arange(len(depths)) == np.argmax(np.where(is_tip, depths, -1))
    shared = _inherited(parents, errors, _summed_from_tips(parents, deepest) > 0)
    tolerances = errors + errors[deepest] - 2 * shared
    # Sisters of one age are printed alike, so a difference of the whole tolerance is real.
    shortfalls = depths[deepest] - depths
    alive = is_tip & (shortfalls < tolerances) & ~np.isclose(shortfalls, tolerances, atol=0)
    alive |= deepest
    if not _ends_early(depths[alive] - crown).any():
        return depths
    present, living = depths[alive].mean(), _summed_from_tips(parents, alive)
    shifts = _summed_from_tips(parents, alive * (present - depths)) / np.maximum(living, 1)
    moved = np.where(alive, present, depths + _inherited(parents, shifts, living > 0)).tolist()
    for node, parent in enumerate(parents[1:].tolist(), 1):
        moved[node] = min(max(moved[node], moved[parent]), present)
    return np.array(moved)


def _summed_from_root(parents: Array, values: Array) -> Array:
    """For each node (n,), the sum over the branches between the root and it."""
    sums = [0.0]
    for parent, value in zip(parents[1:].tolist(), values[1:].tolist(), strict=True):
        sums.append(sums[parent] + value)
    return np.array(sums)


def _summed_from_tips(parents: Array, values: Array) -> Array:
    """For each node (n,), the sum over it and all that descend from it."""
    sums = values.astype(float).tolist()
    for node, parent in zip(range(len(sums) - 1, 0, -1), parents[:0:-1].tolist(), strict=True):
        sums[parent] += sums[node]
    return np.array(sums)


def _inherited(parents: Array, values: Array, has_value: Array) -> Array:
    """For each node (n,), its value, or if it has none that of its nearest ancestor with one."""
    passed_on = values.tolist()
    for node in np.flatnonzero(~has_value).tolist():
        passed_on[node] = passed_on[parents[node]]
    return np.array(passed_on)


def _of_tskit(tree: Any) -> Nodes:
    """The samples' genealogy. A branch that leads to no sample was not observed."""
    if getattr(tree, "num_trees", 1) != 1 or (tree := _only(tree)).num_roots != 1:
        raise InputError("A tree must be one tree with one root. Pass the sequence's first().")
    order = np.array([node for node in tree.preorder().tolist() if tree.num_samples(node)])
    places = np.full(len(tree.parent_array), -1)
    places[order] = np.arange(len(order))
    above, times = tree.parent_array[order], tree.tree_sequence.nodes_time
    return Nodes(places[above], times[above] - times[order])


def _only(tree: Any) -> Any:
    return tree if is_tskit_tree(tree) else tree.first()
