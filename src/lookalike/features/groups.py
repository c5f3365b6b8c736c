"""Feature maps for grouped data, and several maps side by side."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.rows import Rows, as_numbers, as_rows, column_names, takes_rng, unit_count
from lookalike.errors import InputError
from lookalike.support.arrays import Array
from lookalike.support.signatures import name_of


def per_group(*statistics: Callable[[Any], Any]) -> Callable[[Any], Rows]:
    """One row for each group in a list.

    Parameters
    ----------
    *statistics
        Functions from one group to a number or to several, such as ``np.mean``.
    """
    _require_functions("per_group", statistics, "per_group(np.mean, np.std)")
    labels = [
        name if name.isidentifier() else f"statistic {position}"
        for position, name in enumerate(map(name_of, statistics))
    ]

    def per_group(data: Any) -> Rows:
        if isinstance(data, pd.DataFrame | dict) or not hasattr(data, "__iter__"):
            raise InputError(
                f"per_group needs a list of groups, not a {type(data).__name__}. From a table, "
                "make one with [group for _, group in table.groupby(column)]."
            )
        groups = list(data)
        if not groups:
            return Rows(np.empty((0, len(statistics))))
        blocks = [
            as_numbers([statistic(group) for group in groups]).reshape(len(groups), -1)
            for statistic in statistics
        ]
        names = [
            f"{label}[{j}]" if block.shape[1] > 1 else label
            for label, block in zip(labels, blocks, strict=True)
            for j in range(block.shape[1])
        ]
        return Rows(np.hstack(blocks), names=names)

    return per_group


def combine(*maps: Callable[..., Any]) -> Callable[..., Rows]:
    """The columns of several maps, side by side.

    A map with one row a group is repeated to match one with several rows a group.

    Parameters
    ----------
    *maps
        Feature maps: functions from a data set to rows.
    """
    _require_functions("combine", maps, "combine(windows(2), my_features)")
    random = [takes_rng(each) for each in maps]

    def combine(data: Any, rng: Any = None) -> Rows:
        generator = np.random.default_rng(rng) if any(random) else None
        parts = [
            as_rows(each(data, rng=generator) if needs_rng else each(data))
            for each, needs_rng in zip(maps, random, strict=True)
        ]
        longest = max(parts, key=lambda part: (len(part), part.groups is not None))
        rows = Rows(
            np.hstack([_matched(part, longest) for part in parts]),
            groups=longest.groups,
            ordered=any(part.ordered for part in parts),
        )
        if any(part.names for part in parts):
            rows.names = tuple(name for part in parts for name in column_names(part))
        return rows

    return combine


def _matched(part: Rows, longest: Rows) -> Array:
    if len(part) == len(longest):
        if part.groups is None or np.array_equal(part.groups, longest.groups):  # type: ignore[arg-type]
            return part.values
        raise InputError("combine got maps that group their rows differently. Use one grouping.")
    if longest.groups is not None and len(part) == unit_count(longest):
        return np.asarray(part.values[longest.groups])
    raise InputError(
        f"combine got maps with {len(part)} and {len(longest)} rows. They need the same rows, or "
        "the longer must return Rows(groups=...) and the shorter one row a group."
    )


def _require_functions(name: str, functions: tuple[Any, ...], example: str) -> None:
    if not functions or not all(callable(each) for each in functions):
        raise InputError(f"{name} takes one or more functions, as in {example}.")
