"""Covariates of a network's pairs of nodes: square matrices, and tables with a row for each node.

If the log odds of a tie are linear in such covariates, their sums over the ties are sufficient
(Hunter, Goodreau and Handcock 2008). Counts of the ties in classes stand for any other curve.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.covariates import Covariate
from lookalike.data.kinds.network.graphs import Graph
from lookalike.data.structured import Named, mean
from lookalike.support.arrays import Array

_MAX_COLUMNS, _MAX_IN_PAIRS = 24, 4  # Of all nodes' tables, and of those tried as coordinates.
_SAMPLED_PAIRS, _CLASSES = 5000, 8
_COORDINATE = re.compile(r"(.*[.: ])?(x|y|lon|long|longitude|lat|latitude|easting|northing)", re.I)

OfPairs = Callable[[Array, Array], Array]  # From sources and targets to a value for each pair.


def labels_of(covariate: Covariate, nodes: pd.Index) -> pd.Index | None:
    """The covariate's own names for its rows, if these `nodes` are among them: its index, or a
    column of names."""
    table = covariate.given
    if not isinstance(table, pd.DataFrame | pd.Series):
        return None
    columns = [] if table.shape == (len(table),) * 2 else pd.DataFrame(table).items()
    options = [table.index, *(pd.Index(column) for _, column in columns)]
    return next((each for each in options if each.is_unique and nodes.isin(each).all()), None)


def node_order(nodes: pd.Index, covariates: tuple[Covariate, ...]) -> pd.Index | None:
    """The names of the nodes in the order of the first covariate's rows. Without labels, those
    stand for the nodes' numbers from 0 or from 1, or else for the observed `nodes` in turn."""
    size = len(covariates[0].values)
    labelled = (labels_of(each, nodes) for each in covariates)
    for order in (*labelled, pd.RangeIndex(size), pd.RangeIndex(1, size + 1), nodes):
        if order is not None and len(order) == size and nodes.isin(order).all():
            return order
    return None


class DyadBasis:
    """For the `observed` graph, whose nodes have the names in `order`."""

    def __init__(
        self, observed: Graph, covariates: tuple[Covariate, ...], order: pd.Index, *, directed: bool
    ) -> None:
        self._size, self._directed, self._weighted = len(order), directed, observed.is_weighted
        sources, targets = np.random.default_rng(0).integers(len(order), size=(2, _SAMPLED_PAIRS))
        pairs = sources[sources != targets], targets[sources != targets]
        self._terms: list[tuple[str, OfPairs, float, float]] = []
        self._classes: list[tuple[str, OfPairs, Array]] = []
        for name, of_pairs, is_curved in _dyadic(covariates, order, directed=directed):
            values = of_pairs(*pairs)
            self._add(name, of_pairs, values)
            if is_curved and np.nanmin(values) > 0:
                self._add(f"log {name}", partial(_logarithm, of_pairs), np.log(values))
            if is_curved:
                # Ties crowd at one end of the range, so half of the edges go by the observed ones.
                levels = np.arange(1, _CLASSES) / _CLASSES
                at_ties = np.append(of_pairs(*self._arcs(observed)[:2]), np.nanmedian(values))
                edges = [np.nanquantile(each, levels) for each in (values, at_ties)]
                self._classes.append((name, of_pairs, np.unique(edges)[::2]))

    def __call__(self, graph: Graph) -> Iterator[Named]:
        sources, targets, weights = self._arcs(graph)
        is_mutual = np.isin(sources * self._size + targets, targets * self._size + sources)
        for name, of_pairs, centre, scale in self._terms:
            z = np.nan_to_num((of_pairs(sources, targets) - centre) / scale, neginf=0)
            yield Named(f"{{}} of {name} over the ties", (mean(z), z.sum()), ("mean", "sum"))
            yield Named(f"mean square of {name} over the ties", mean(z * z))
            if self._directed:
                yield Named(f"sum of {name} over the mutual ties", z @ is_mutual)
            if self._weighted:
                sizes = np.abs(weights)
                means = z @ weights / sizes.sum(), mean(z * weights), mean(z * np.log(sizes))
                by = "shares of the weight", "weights", "log weights"
                yield Named(f"mean of {name} by the ties' {{}}", means, by)
        for name, of_pairs, edges in self._classes:
            classes = np.searchsorted(edges, of_pairs(sources, targets))
            totals = np.bincount(classes, np.abs(weights), len(edges) + 1)
            spans = [*(f"up to {edge:.3g}" for edge in edges), f"over {edges[-1]:.3g}"]
            yield Named(f"root of the ties with {name} {{}}", np.sqrt(totals), spans)

    def _add(self, name: str, of_pairs: OfPairs, values: Array) -> None:
        if np.isfinite(values).any() and (scale := float(np.nanstd(values))) > 0:
            self._terms.append((name, of_pairs, float(np.nanmean(values)), scale))

    def _arcs(self, graph: Graph) -> tuple[Array, Array, Array]:
        """Sources, targets and weights, with no loop, and with an undirected tie once."""
        ends = np.array([graph.sources, graph.targets], np.int64)
        ends = ends if self._directed else np.sort(ends, axis=0)
        weights = np.ones(ends.shape[1]) if graph.weights is None else graph.weights
        usable = np.flatnonzero((ends[0] != ends[1]) & (ends < self._size).all(0) & (weights != 0))
        kept = usable[np.unique(ends[0, usable] * self._size + ends[1, usable], True)[1]]
        return ends[0, kept], ends[1, kept], weights[kept]


def _dyadic(
    covariates: tuple[Covariate, ...], order: pd.Index, *, directed: bool
) -> Iterator[tuple[str, OfPairs, bool]]:
    """Each function of a pair with its name, and whether its effect is likely to be curved."""
    columns: dict[str, Array] = {}
    for covariate in covariates:
        labels, values = labels_of(covariate, order), covariate.values
        rows = np.arange(len(order)) if labels is None else labels.get_indexer(order)
        if values.shape == (len(order),) * 2:
            yield covariate.name, partial(_entries, values[np.ix_(rows, rows)]), True
        else:
            columns |= dict(
                zip(covariate.columns, values[rows].reshape(len(rows), -1).T, strict=True)
            )
    columns = dict(list(columns.items())[:_MAX_COLUMNS])
    measured = [name for name, column in columns.items() if len(np.unique(column)) > 2]
    for name, column in columns.items():
        ends = {"sender's": _first, "receiver's": _second} if directed else {"summed": np.add}
        for words, combine in ends.items():
            yield f"{words} {name}", partial(_combined, combine, column), False
            if name in measured and np.nanmin(column) > 0:
                yield f"{words} log {name}", partial(_combined, combine, np.log(column)), False
        yield f"difference in {name}", partial(_distances, column[:, None]), name in measured
        if name in measured:
            yield f"product of {name}", partial(_combined, np.multiply, column), False
            yield f"sameness in {name}", partial(_combined, np.equal, column), False
    axes = [name for name in measured if _COORDINATE.fullmatch(name)]
    for first, second in combinations((axes if len(axes) > 1 else measured)[:_MAX_IN_PAIRS], 2):
        places = np.column_stack([columns[first], columns[second]])
        yield f"distance in {first} and {second}", partial(_distances, places), True


def _entries(matrix: Array, sources: Array, targets: Array) -> Array:
    return np.asarray(matrix[sources, targets])


def _combined(combine: Any, column: Array, sources: Array, targets: Array) -> Array:
    return np.asarray(combine(column[sources], column[targets]), float)


def _first(first: Array, second: Array) -> Array:
    return first


def _second(first: Array, second: Array) -> Array:
    return second


def _distances(places: Array, sources: Array, targets: Array) -> Array:
    return np.asarray(np.linalg.norm(places[sources] - places[targets], axis=1))


def _logarithm(of_pairs: OfPairs, sources: Array, targets: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.log(of_pairs(sources, targets)))
