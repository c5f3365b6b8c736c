"""The data sets that a likelihood is to serve, and matching each simulation to its own."""

from dataclasses import replace
from typing import Any

import numpy as np

from lookalike.data.keys.columns import split_by_names
from lookalike.data.keys.frames import item_at
from lookalike.data.keys.matching import Matching, find_keys, probes_needed
from lookalike.data.keys.tables import KeyedTable
from lookalike.support.arrays import Array


class Designs:
    """Data sets as the user gave them, and each one's `tables`.

    If they are only `examples`, simulated rows that they lack are kept, to serve other data too.

    Attributes
    ----------
    matching
        That of the first simulations' design. The others are matched by the same keys.
    """

    matching: Matching

    def __init__(
        self, data: list[Any], tables: list[list[Array]], features: Any, *, examples: bool
    ) -> None:
        self._data, self.tables, self._features, self.examples = data, tables, features, examples
        self._matchings: dict[int, Matching] = {}
        self._starts: dict[Any, set[tuple[Any, ...]]] = {}  # Of each table that has index keys.
        self._skips_rows = False

    @property
    def differ_in_start(self) -> bool:
        """Whether rows are picked by an index, and the data to be served may begin at different
        labels. A likelihood sees only columns, and so cannot tell those apart."""
        are_several = any(len(starts) > 1 for starts in self._starts.values())
        return self._skips_rows and (self.examples or are_several)

    def find_keys(self, outputs: list[Any], number: int) -> None:
        """From some outputs at the design of this number."""
        observed = self._data[number]
        probes = outputs[: probes_needed(observed, self._features)]
        seen = [split_by_names(each, observed)[0] for each in probes]
        self.matching = Matching.from_text(observed, find_keys(observed, seen, self._features))

    def matching_for(self, output: Any, number: int) -> Matching:
        """That of the design of this number, at which the output was simulated."""
        if number not in self._matchings:
            self._matchings[number] = self._new_matching(output, self._data[number])
        return self._matchings[number]

    def _new_matching(self, output: Any, observed: Any) -> Matching:
        matching, needed = self.matching.for_other(observed, output), {}
        seen = split_by_names(output, observed)[0]
        for path, table in matching.tables.items():
            left_out = _rows_left_out(table, item_at(seen, path))
            if not (self.examples and len(left_out)):
                needed[path] = table
            if table.keys.keys() & table.form.levels:
                first = table.form.frame.iloc[0, table.form.levels]
                self._starts.setdefault(path, set()).add(tuple(first))
                self._skips_rows |= bool((left_out < len(table.order)).any())
        return replace(matching, tables=needed)


def _rows_left_out(table: KeyedTable, simulated: Any) -> Array:
    """The places of the simulated rows that the observed table lacks, if it has no others."""
    columns = table.form.columns_of(simulated)
    if not columns or (rows := table.rows_in(columns)) is None:
        return np.empty(0, int)
    return np.setdiff1d(np.arange(len(next(iter(columns.values())))), rows)
