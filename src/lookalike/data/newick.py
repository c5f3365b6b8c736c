"""Newick text as arrays. It is read with no recursion, so a tree may be of any depth."""

import math
import re
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lookalike.errors import InputError
from lookalike.support.arrays import Array

# A quote opens only at the start of a name, and closes only at its end.
_QUOTED = r"""(?:'(?:[^']|'')*'|"[^"]*")(?=\s*(?:[(),:;\[]|$))"""
_COMMENT = r"\[[^\]]*\]"
# A quoted name, a comment, a mark, or anything else up to the next mark or comment.
_TOKEN = re.compile(rf"{_QUOTED}|{_COMMENT}|[(),:;]|[^(),:;'\[\]\s][^(),:;\[\]]*|\S")
_START = re.compile(rf"\ufeff?\s*({_COMMENT}\s*)*\(")
_NEXUS = re.compile(r"\ufeff?\s*#nexus", re.IGNORECASE)
# In NEXUS a quoted word may also stand before a space or an equals sign.
_NEXUS_PIECE = rf"(?:(?<!\w)'(?:[^']|'')*+'|{_COMMENT}|[^;{{}}])"
_NEXUS_COMMAND = re.compile(_NEXUS_PIECE.format("") + "*+(?:;|$)")
_NEXUS_TREE = re.compile(
    rf"(?:\s|{_COMMENT})*+u?tree\b{_NEXUS_PIECE.format('=')}*+=(.*)", re.IGNORECASE | re.DOTALL
)


class Nodes(NamedTuple):
    """Each node's parent (n,), which comes before it, and the length of its branch. The root is
    node 0, with the parent -1. A length is NaN if there is none."""

    parents: Array
    lengths: Array


def looks_like_newick(text: str) -> bool:
    """Whether it opens a bracket and ends as a tree does."""
    return bool(_START.match(text)) and text.rstrip().endswith((";", ")")) and "," in text


def is_nexus(text: str) -> bool:
    """Whether it starts as a NEXUS file does."""
    return bool(_NEXUS.match(text))


def newick_in_nexus(text: str) -> str:
    """The only tree of a NEXUS file. Its tips keep the numbers by which the file may list them."""
    commands = map(_NEXUS_TREE.match, _NEXUS_COMMAND.findall(text))
    trees = [command[1].strip() for command in commands if command]
    if not trees:
        raise InputError("The NEXUS text holds no Newick tree, and nothing else of it is read.")
    if len(trees) > 1:
        raise InputError(
            f"The NEXUS text holds {len(trees):,} trees, and a data set is one. Export one of "
            "them, or their summary tree."
        )
    return trees[0]


def stated_rooting(text: str) -> bool | None:
    """Whether the text says by [&R] or [&U] that its tree is rooted; None if it says neither."""
    start = _START.match(text)
    mark = re.search(r"\[&([RU])\]", start[0].upper()) if start else None
    return mark[1] == "R" if mark else None


def rounding_errors(text: str, lengths: Array) -> Array:
    """The most (n,) by which printing may have changed each of the text's `lengths`.

    Programs print a fixed number of decimals or of significant digits, and may drop final zeros.
    So the longest numbers show the precision. Lengths without any decimals are exact counts.
    """
    tokens = [token for token in _TOKEN.findall(text) if token[0] != "["]
    printed = [Decimal(token) for mark, token in pairwise(tokens) if mark == ":"]
    spelled = [number.as_tuple() for number in printed if number.is_finite()]
    last_place = min((int(number.exponent) for number in spelled), default=0)
    if last_place >= 0:
        return np.zeros(len(lengths))
    digits = max(len(number.digits) for number in spelled)
    with np.errstate(divide="ignore", invalid="ignore"):
        first_places = np.floor(np.log10(lengths))
    return np.asarray(10.0 ** np.fmax(first_places - digits + 1, last_place) / 2)


def parse_newick(text: str) -> Nodes:
    """One tree. Names and comments are passed over."""
    parents, lengths, node = [-1], [math.nan], 0
    last = ""  # The last mark, or "length" after a branch's length.
    for token in _TOKEN.findall(text.removeprefix("\ufeff")):
        if token[0] == "[" and len(token) > 1:
            continue
        if last == ";":
            raise _malformed("it holds more than one tree")
        if last == ":":
            lengths[node], last = _length(token), "length"
        elif token in ("(", ","):
            parent = node if token == "(" else parents[node]
            if parent < 0 or (token == "(" and last not in ("", "(", ",")):
                raise _malformed(f"a {token!r} stands where it cannot")
            parents.append(parent)
            lengths.append(math.nan)
            node, last = len(parents) - 1, token
        elif token == ")":
            if (node := parents[node]) < 0:
                raise _malformed("a bracket is closed that was not opened")
            last = token
        elif token in ("'", "[", "]") or (last == "length" and token != ";"):
            raise _malformed(f"{token[:40]!r} stands where it cannot, or is not closed")
        else:
            last = token if token in (":", ";") else "name"
    if node or last == ":":
        raise _malformed("it ends before its brackets are closed")
    return Nodes(np.array(parents), np.array(lengths))


def _length(token: str) -> float:
    try:
        return float(token)
    except ValueError:
        raise _malformed(f"a branch has the length {token[:40]!r}") from None


def _malformed(cause: str) -> InputError:
    return InputError(f"The Newick text is malformed: {cause}.")
