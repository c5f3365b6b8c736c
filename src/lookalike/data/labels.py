"""The user's names for the data's columns and times, for test statistics and figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from lookalike.data.parts.objects import plain
from lookalike.results.posterior import Posterior, provenance_of

_UNNAMED = (["value"], ["x"], ["column 0"])
_OF_THE_FILE: ContextVar["Labels | None"] = ContextVar("labels of the file", default=None)


@dataclass(frozen=True)
class Labels:
    """The name of a lone `column`, and the rows' `times`, which are numbers or text."""

    column: str = ""
    time_name: str = ""
    times: list[Any] = field(default_factory=list)

    @classmethod
    def of(cls, observed: Any, posterior: Posterior | None) -> "Labels":
        """From a pandas index, or from what the command line read beside the numbers."""
        observed, run = plain(observed), posterior and provenance_of(posterior)
        name = observed.name if isinstance(observed, pd.Series) else None
        column = run.columns[0] if run and len(run.columns) == 1 else str(name or "")
        if run and run.times:
            return cls(column, *next(iter(run.times.items())))
        if (of_file := _OF_THE_FILE.get()) is not None:
            column = column or of_file.column
            if of_file.times and len(of_file.times) == len(observed):
                return replace(of_file, column=column)
        if not isinstance(observed, pd.Series | pd.DataFrame):
            return cls(column)
        index = observed.index
        if index.nlevels > 1:
            return cls(column, "", _joined_levels(index))
        if index.name is None and index.equals(pd.RangeIndex(len(index))):
            return cls(column)
        numeric = index.dtype.kind in "fiu" and index.is_monotonic_increasing
        return cls(
            column, str(index.name or ""), (index if numeric else index.astype(str)).tolist()
        )

    def columns(self, names: list[str]) -> list[str]:
        """These names, unless they are those of a lone column that had none."""
        return [self.column] if self.column and list(names) in _UNNAMED else list(names)

    def times_of(self, count: int) -> list[Any]:
        """For a part of so many rows; empty if the times are another part's."""
        return self.times if len(self.times) == count else []

    def place(self, name: str, start: int, stop: int, count: int) -> str:
        """The name of a column's values from one row up to another."""
        if not (times := self.times_of(count)):
            return f"{name}[{start}{f':{stop}' * (stop > start + 1)}]"
        first, last = (
            f"{t:g}" if isinstance(t, float) else str(t) for t in (times[start], times[stop - 1])
        )
        span = first + f" to {last}" * (stop > start + 1)
        if name == "value" and not self.time_name:
            return span
        return f"{name} at {self.time_name} {span}" if self.time_name else f"{name} at {span}"

    def places(self, names: list[str], count: int, shown: int | None = None) -> list[str]:
        """Of each value in the first rows of a table, row by row."""
        return [self.place(name, t, t + 1, count) for t in range(shown or count) for name in names]


@contextmanager
def named_by(labels: Labels) -> Iterator[None]:
    """Within it, data that are bare numbers have the names that their file gave them."""
    token = _OF_THE_FILE.set(labels)
    try:
        yield
    finally:
        _OF_THE_FILE.reset(token)


def _joined_levels(index: pd.MultiIndex) -> list[str]:
    """Each row's labels, such as "region = north, week = 3"."""
    levels = [
        f"{name} = " * (name is not None) + index.get_level_values(at).astype(str)
        for at, name in enumerate(index.names)
    ]
    return [", ".join(map(str, row)) for row in zip(*levels, strict=True)]
