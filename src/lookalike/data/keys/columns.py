"""What of a simulator's output the data have, by the names of its columns and keys."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.parts.objects import plain

UNNAMED = "(index)"  # The column of an index that has no name.


def names_among(ours: Sequence[Any], theirs: Sequence[Any]) -> list[Any] | None:
    """Their name for each of ours, ignoring case and padding if that is needed. It is None unless
    they have all of ours."""
    for spelling in (lambda name: name, lambda name: str(name).strip().casefold()):
        known = {spelling(name): name for name in theirs}
        if len(known) == len(theirs) and all(spelling(name) in known for name in ours):
            return [known[spelling(name)] for name in ours]
    return None


def is_default(index: pd.Index) -> bool:
    """Whether it only numbers the rows, in any order."""
    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu":
        return False
    if isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1):
        return True
    return not len(index) or (
        index.is_unique and index.min() == 0 and index.max() == len(index) - 1
    )


def levels_of(table: pd.DataFrame | pd.Series) -> list[Any]:
    """The names of its index's levels, which are none for a default index."""
    if is_default(table.index):
        return []
    unnamed = [UNNAMED] if table.index.nlevels == 1 else map("(level {})".format, range(9))
    pairs = zip(table.index.names, unnamed, strict=False)
    return [stand_in if name is None else name for name, stand_in in pairs]


def named_items(data: Any) -> Mapping[Any, Any] | None:
    """The items of a dict or a record, or the columns of a table whose names are text."""
    data = plain(data)
    if isinstance(data, pd.DataFrame):
        is_named = data.columns.is_unique and data.columns.inferred_type == "string"
        return data if is_named else None
    return data if isinstance(data, Mapping) else None


def names_of(items: Mapping[Any, Any]) -> list[Any]:
    """Its keys. Iterating over a table's columns would take longer than a quick simulator does."""
    return list(items.columns.tolist() if isinstance(items, pd.DataFrame) else items)


def wanted_names(observed: Any) -> list[Any]:
    """The names by which the data pick from an output."""
    observed = plain(observed)
    if isinstance(observed, pd.Series):
        return [] if observed.name is None else [observed.name]
    items = named_items(observed)
    return [] if items is None else names_of(items)


def split_by_names(output: Any, observed: Any) -> tuple[Any, list[str]]:
    """The output without the columns and keys that the data lack, and the names of those.

    Columns that may be row keys stay. Where the output lacks a name of the data, or has nothing
    more, it is returned as it is.
    """
    if type(output) is np.ndarray:
        return output, []
    if type(output) in (tuple, list) and type(observed) in (tuple, list):
        if len(output) != len(observed) or not any(map(wanted_names, observed[:1])):
            return output, []
        pairs = list(map(split_by_names, output, observed))
        return type(output)(item for item, _ in pairs), [n for _, names in pairs for n in names]
    items, wanted, observed = named_items(output), wanted_names(observed), plain(observed)
    if items is None:
        return output, []
    is_table, names = isinstance(observed, pd.DataFrame | pd.Series), names_of(items)
    if is_table and names == wanted:
        return output, []
    if isinstance(observed, pd.Series) and names_among(wanted, names) in (None, []):
        wanted, is_table = list(observed.index), False  # A labelled vector.
    in_index = levels_of(items) if isinstance(items, pd.DataFrame) else []
    seen = names_among(wanted, [*names, *(n for n in in_index if n not in names)])
    if not seen:
        return output, []
    if is_table:
        seen += _row_labels(items, observed)
    hidden = [str(name) for name in names if name not in seen]
    if isinstance(items, pd.DataFrame):
        places = [at for at, name in enumerate(names) if name in seen]
        return (items.take(places, axis=1) if hidden else output), hidden
    kept = {name: item for name, item in items.items() if name in seen}
    if isinstance(observed, Mapping):
        for ours, theirs in zip(wanted, seen, strict=True):
            kept[theirs], inner = split_by_names(kept[theirs], observed[ours])
            hidden += [f"{theirs}.{name}" for name in inner]
    return (kept if hidden else output), hidden


def _row_labels(items: Mapping[Any, Any], observed: pd.DataFrame | pd.Series) -> list[Any]:
    """The output's columns that stand for the observed index: by name, or as its only dates."""
    names = names_of(items)
    labels = [found[0] for name in levels_of(observed) if (found := names_among([name], names))]
    if not labels and observed.index.dtype.kind == "M":
        if isinstance(items, pd.DataFrame):
            dtypes = items.dtypes.tolist()
        else:
            dtypes = [getattr(items[name], "dtype", None) for name in names]
        pairs = zip(names, dtypes, strict=True)
        dated = [name for name, dtype in pairs if getattr(dtype, "kind", "") == "M"]
        return dated if len(dated) == 1 else []
    return labels
