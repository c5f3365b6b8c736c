"""Feature maps that say outright what the data's structure is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lookalike.data.declared import Declared
from lookalike.data.event_tables import event_rows, time_column
from lookalike.data.rows import Rows, as_rows, column_names
from lookalike.data.windows import sliding_windows
from lookalike.errors import InputError
from lookalike.features.series import windows

_WINDOW, _PANEL_WINDOW = 5, 3  # For the methods that need rows: all but infer.


def independent() -> Callable[[Any], Rows]:
    """The rows are independent draws, given any covariates, and their order means nothing."""
    return Declared("independent", "rows", as_rows)


def time_series() -> Callable[[Any], Rows]:
    """The rows are the steps of one series, which need not be stationary.

    `infer` sees its whole past. The other methods see windows of 5 steps.
    """
    return Declared("time_series", "series", windows(_WINDOW))


def panel() -> Callable[[Any], Rows]:
    """The columns are series of like individuals, side by side: time by individual.

    `infer` sees each one's whole past. The other methods see windows of 3 steps, grouped by
    individual.
    """
    return Declared("panel", "panel", _panel_windows)


def events() -> Callable[[Any], Rows]:
    """The rows are events, in any number. One column holds their times, and any others are marks.

    The times are the column that increases in the observed data, or else the first. `infer` sees
    each event's whole past. The other methods see its time, its marks, and the gaps around it.
    """
    return Declared("events", "events", _event_rows)


def field() -> Callable[[Any], Rows]:
    """The data are values on a grid of two or three dimensions. NaN is outside the map.

    The methods that need rows see blocks of two cells along each axis.
    """
    return Declared("field", "field")


def points(window: Any = None) -> Callable[[Any], Rows]:
    """The rows are locations in two or three dimensions, in any number. Other columns are marks.

    The methods that need rows see each point with the distances to its three nearest neighbours.

    Parameters
    ----------
    window
        A range ``(low, high)`` for each axis, outside which simulated points are dropped. Or a
        mask with an axis for each coordinate, which is stretched over the points' extent and says
        where empty space is measured. Simulations share the data's edges, so none is needed.
    """
    return Declared("points", "points", window=window)


def network(nodes: Any = None, directed: bool | None = None) -> Callable[[Any], Rows]:
    """The data are an adjacency matrix, dense or sparse, an edge list or a networkx graph.

    The methods that need rows see each node's degree, triangles and neighbours.

    Parameters
    ----------
    nodes
        Their number, since an edge list does not show lone ones. Or a table of their attributes,
        in the matrix's order or indexed by the names that the edges use.
    directed
        By default, whether some observed ties are mutual and others not, or a matrix is not
        symmetric.
    """
    return Declared("network", "network", nodes=nodes, directed=directed)


def genotypes(
    populations: Any = None, folded: bool | None = None, ploidy: int | None = None
) -> Callable[[Any], Rows]:
    """The data are individuals by sites, coded 0/1 or 0/1/2, or a tskit tree sequence.

    Sites may be any in number, NaN is a missing call, and numeric column labels are positions. The
    methods that need rows see each site's frequency and its carriers.

    Parameters
    ----------
    populations
        A label for each individual. By default, those of a tree sequence, or a table's row labels
        if individuals share them.
    folded
        Whether the ancestral allele is unknown. By default it is so for data from a VCF file.
    ploidy
        1 or 2, for a matrix that does not show it. By default it is 2 if any observed call is 2 or
        their VCF file says so. Under 1, every number above 0 is a derived allele. Under 2,
        the haplotypes of a tree sequence or of ms are paired.
    """
    if ploidy not in (None, 1, 2):
        raise InputError(f"ploidy must be 1 or 2, not {ploidy!r}.")
    return Declared("genotypes", "genotypes", populations=populations, folded=folded, ploidy=ploidy)


def tree() -> Callable[[Any], Rows]:
    """The data are a rooted tree with branch lengths, as Newick text or a tskit tree.

    The methods that need rows see each branch's age, length and tips.
    """
    return Declared("tree", "tree")


def _event_rows(data: Any) -> Rows:
    rows = as_rows(data)
    return event_rows(rows.values, list(column_names(rows)), time_column(rows.values) or 0)


def _panel_windows(data: Any) -> Rows:
    table = as_rows(data).values
    length = min(_PANEL_WINDOW, len(table))
    values = sliding_windows(table, length).reshape(-1, length, table.shape[1])
    rows = values.transpose(2, 0, 1).reshape(-1, length)
    groups, whole = np.repeat(np.arange(table.shape[1]), len(values)), ~np.isnan(rows).any(axis=1)
    names = ["x[t]", *(f"x[t+{step}]" for step in range(1, length))]
    return Rows(rows[whole], groups=groups[whole], names=names)
