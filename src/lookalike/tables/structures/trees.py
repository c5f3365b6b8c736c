"""A file of one tree, as Newick or in NEXUS, and how to tell it from a table."""

import re

import numpy as np

from lookalike.data import newick
from lookalike.data.phylogenies import doubt_of_root
from lookalike.errors import InputError

# Brackets, a first name and its length. A table's cell "(0, 5]" has no colon.
_WITH_LENGTHS = re.compile(
    r"\s*(?:\[[^\]]*\]\s*)*\([(\s]*(?:'(?:[^']|'')*'|[^(),:;\n]*)\s*(?:\[[^\]]*\]\s*)?:"
)
_BRACKET = re.compile(r"\s*(?:\[[^\]]*\]\s*)*\(")
_NO_LENGTHS = "The tree has branches without a length, and each needs one. Export it with lengths."


def may_open_tree(opening: str) -> bool:
    """Whether a file that starts so is worth a closer look."""
    return newick.is_nexus(opening) or bool(_BRACKET.match(opening))


def read_tree(text: str, notes: list[str], *, declared: bool) -> str | None:
    """The Newick text; None for a table that only starts like it, unless a tree is `declared`."""
    if newick.is_nexus(text):
        text = newick.newick_in_nexus(text)
        notes.append("Read the NEXUS file's tree, and nothing else of it.")
    elif not text.startswith(("(", "[")):
        raise InputError("It is no Newick text, which starts with a bracket. Export it as that.")
    elif not declared and not _is_newick(text):
        return None
    lengths = newick.parse_newick(text).lengths[1:]
    if np.isnan(lengths).all() and not declared:
        raise InputError(_NO_LENGTHS)
    if np.isnan(lengths).any():
        notes.append(_NO_LENGTHS)
    elif np.isfinite(lengths).all() and (lengths >= 0).all() and (doubt := doubt_of_root(text)):
        notes.append(doubt)
    return text


def _is_newick(text: str) -> bool:
    """With no length to show it, a tree must be well formed and more than one cell like (1,2)."""
    if _WITH_LENGTHS.match(text):
        return text.endswith(";") or "\n" not in text
    first, end, rest = text.partition(";")
    try:
        parents = newick.parse_newick(first).parents
    except InputError:
        return False
    return len(parents) > 2 and bool(parents.max() > 0 or (end and not rest))
