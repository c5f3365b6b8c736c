"""The data sets that a likelihood is to serve, and matching each simulation to its own."""

from dataclasses import replace
from typing import Any

from lookalike.data.keys.matching import Matching, find_keys, probes_needed
from lookalike.data.keys.tables import KeyedTable
from lookalike.support.arrays import Array


class Designs:
    """Data sets as the user gave them, and each one's `tables`.

    If they are only `examples`, simulated rows past their end are kept, to serve longer data too.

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
        self._indexed: list[KeyedTable] = []

    def find_keys(self, outputs: list[Any], number: int) -> None:
        """From some outputs at the design of this number."""
        observed = self._data[number]
        probes = outputs[: probes_needed(observed, self._features)]
        seen = list(map(Matching(observed, {}), probes))
        self.matching = Matching.from_text(observed, find_keys(observed, seen, self._features))

    def matching_for(self, output: Any, number: int) -> Matching:
        """That of the design of this number, at which the output was simulated."""
        if number not in self._matchings:
            matching = self.matching.for_other(self._data[number], output)
            self._indexed += [each for each in matching.tables.values() if _has_index_keys(each)]
            tables = matching.tables.items()
            needed = {path: own for path, own in tables if not (self.examples and own.as_observed)}
            self._matchings[number] = replace(matching, tables=needed)
        return self._matchings[number]

    @property
    def differ_in_start(self) -> bool:
        """Whether rows are picked by an index, and the data to be served may begin at different
        labels. A likelihood sees only columns, and so cannot tell those apart."""
        starts = {tuple(each.form.frame.iloc[0, each.form.levels]) for each in self._indexed}
        is_picked = not all(each.as_observed for each in self._indexed)
        return is_picked and (self.examples or len(starts) > 1)


def _has_index_keys(table: KeyedTable) -> bool:
    return bool(table.keys.keys() & table.form.levels)
