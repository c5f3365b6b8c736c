"""A rooted tree with branch lengths, whose tips may be of different ages."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from lookalike.data.conversion import Conversion
from lookalike.data.kinds.tree.dated import Dated
from lookalike.data.kinds.tree.display import TreeDisplay
from lookalike.data.newick import is_nexus, looks_like_newick
from lookalike.data.phylogenies import doubt_of_root, is_tskit_tree, table_of
from lookalike.data.structured import (
    Named,
    StructuredKind,
    mean,
    quantiles,
    require_at_most,
    sd,
)
from lookalike.errors import InputError
from lookalike.factors.factorisation import Factorisation
from lookalike.support.arrays import Array

MAX_TIPS = 200_000
_TIMES = np.array([0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98])  # As shares of the height.
_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_SHORTEST = 1e-4  # As a share of the height. It is added under a logarithm.
_HEIGHT_STEP = 0.005  # Heights are rounded to this share, so that a given one matches the file's.
_MIN_GAP = 1e-3  # Of a scaled gap, whose mean is near one. Tied events have it.
# The columns of the conditionals.
_DERIVED = "time", "log age", "log lineages over the events to come", "log height"
_MODELLED = "the height", "the gaps", "whether a lineage ends"


class TreeConversion(Conversion):
    """From Newick or Nexus text, or from a tskit tree."""

    takes_declared = True

    def claims(self, observed: Any) -> bool:
        if isinstance(observed, str):
            return looks_like_newick(observed) or is_nexus(observed)
        return is_tskit_tree(observed)

    def converter(self, observed: Any, **options: Any) -> Callable[[Any], Array]:
        if isinstance(observed, str) and (doubt := doubt_of_root(observed)):
            raise InputError(doubt)
        return self.as_table

    def as_table(self, data: Any) -> Array:
        return table_of(data)


class Tree(StructuredKind):
    """Tips' names and the order of children mean nothing.

    The conditionals are the height, and then the events from the root on, given their number. Each
    is told by -ln(share of the remaining time that is left after it), times the events still to
    come. That is exponential if their times are independent draws, as the splits of a birth-death
    process are (Gernhard 2008), and its law changes slowly in other models.
    """

    name, conversion, display = "tree", TreeConversion(), TreeDisplay

    def describe(self, table: Array) -> str:
        tree = Dated.of(table)
        return f"a tree of {tree.tips[0]:,.0f} tips" + " of different ages" * bool(
            tree.events[1].any()
        )

    def named(self, table: Array) -> Iterator[Named]:
        tree = Dated.of(table)
        count, (times, ends) = tree.tips[0], tree.events
        ages = np.log(1 - times[~ends] + _SHORTEST)
        yield Named("{} of the number of tips", (np.sqrt(count), np.log(count)), ("root", "log"))
        yield Named("log height over the observed one", self._log_height(tree))
        yield Named("log length over the height", np.log(tree.lengths.sum() / tree.height))
        yield Named("log lineages at {} of the height", np.log(tree.lineages(_TIMES)), _TIMES)
        yield Named(
            "{} of the splits' times", (mean(times[~ends]), sd(times[~ends])), ("mean", "sd")
        )
        yield Named("{} of the splits' log ages", (mean(ages), sd(ages)), ("mean", "sd"))
        yield quantiles("the splits' log ages", ages, _LEVELS)
        logs, outer = np.log(tree.lengths / tree.height + _SHORTEST), tree.children[1:] == 0
        for name, own in (("outer", outer), ("inner", ~outer)):
            yield Named(
                f"share of the length in {name} branches",
                tree.lengths[own].sum() / tree.lengths.sum(),
            )
            yield Named(
                f"{{}} of the log {name} branches", (mean(logs[own]), sd(logs[own])), ("mean", "sd")
            )
            yield quantiles(f"the log {name} branches", logs[own], _LEVELS[2:-2])
        yield from _shape(tree)
        yield _skyline(tree, self._log_height(tree))
        yield Named("root of the tips before the present", np.sqrt(ends.sum()))
        yield quantiles("the times of those tips", times[ends])

    def factorisation(self) -> Factorisation:
        return Factorisation(self._conditionals, [*_DERIVED, *_MODELLED], derived=len(_DERIVED))

    def _conditionals(self, table: Array) -> Array:
        tree = Dated.of(table)
        times, ends = tree.events
        log_ages = np.log(1 - np.append(0, times) + _SHORTEST)
        to_come, lineages = (
            np.arange(len(times), 0, -1),
            2 + np.append(0, np.where(ends, -1, 1).cumsum()),
        )
        found = np.full((len(times) + 1, len(_DERIVED) + len(_MODELLED)), np.nan)
        found[0, 4], found[1:, 0], found[1:, 1] = (
            self._log_height(tree),
            np.append(0, times)[:-1],
            log_ages[:-1],
        )
        # A coalescent's gaps depend on this ratio, and those of births and deaths do not.
        found[1:, 2], found[1:, 3] = (
            np.log(np.maximum(lineages[:-1], 1) / to_come),
            self._log_height(tree),
        )
        found[1:, 5], found[1:, 6] = np.maximum(-np.diff(log_ages) * to_come, _MIN_GAP), ends
        return found[None]

    def _log_height(self, tree: Dated) -> float:
        ratio = max(tree.height / self._height, _SHORTEST)
        return _HEIGHT_STEP * round(float(np.log(ratio)) / _HEIGHT_STEP)

    @cached_property
    def _height(self) -> float:
        tree = Dated.of(self.part.observed)
        require_at_most(int(tree.tips[0]), MAX_TIPS, "The tree", "tips")
        return tree.height or 1.0


def _shape(tree: Dated) -> Iterator[Named]:
    """The indices of Colless (1982) and Sackin (1972), and cherries (McKenzie and Steel 2000)."""
    count, inner = tree.tips[0], tree.children > 0
    largest = np.zeros(len(inner))
    np.maximum.at(largest, tree.parents[1:], tree.tips[1:])
    excess = np.abs(2 * largest - tree.tips)[inner]
    yield Named("log Colless index per tip", np.log1p(excess.sum() / count))
    yield Named("log Sackin index per tip", np.log(tree.tips[inner].sum() / count))
    yield Named("mean imbalance of a split", mean(excess / tree.tips[inner]))
    small = [np.count_nonzero(tree.tips == size) / count for size in (2, 3)]
    yield Named("{} per tip", small, ("cherries", "clades of three"))


def _skyline(tree: Dated, log_height: float) -> Named:
    """A coalescent's population size is the time that all pairs of lineages wait, over the number
    of splits (Pybus, Rambaut and Harvey 2000)."""
    starts = np.append(0, tree.events[0])
    counts = tree.lineages(starts)
    waits = counts * (counts - 1) / 2 * np.diff(starts, append=1)
    found = np.log([mean(each) for each in (waits, *np.array_split(waits, 3))]) + log_height
    spans = "all", "the first third", "the second third", "the last third"
    return Named("log coalescent size over {} of the events", found, spans)
