"""What was found of a data set: the kinds that hold for each of its parts."""

import json
from dataclasses import dataclass

import numpy as np

from lookalike.data.kind import Kind, without_superseded
from lookalike.data.parts.refusals import other_width, too_wide
from lookalike.data.pilot import Pilot
from lookalike.support import stored_names
from lookalike.support.arrays import Array

# The remarks. They are stored, so they never change.
COVARIATES, UNDECIDED = "covariates", "undecided"
SIMULATOR_SORTS, FILE_IS_SORTED = "simulator sorts", "file is sorted"
_IN_WORDS = {
    COVARIATES: " with covariates",
    SIMULATOR_SORTS: " (the simulator sorts or stacks its rows and the observed ones are in no "
    "such order, so order is ignored)",
    FILE_IS_SORTED: " (the observed rows are sorted and the simulated ones are not, so order is "
    "ignored)",
    UNDECIDED: " (the run ended before it was clear whether their order matters)",
}


@dataclass(frozen=True)
class Finding:
    """The names of the `kinds` that hold for one part. Where several do, all are used, and
    validation weighs them. An `UNDECIDED` finding waits for simulations near the data."""

    kinds: tuple[str, ...]
    remarks: tuple[str, ...] = ()

    @classmethod
    def of(cls, candidates: list[Kind], pilot: Pilot | None) -> "Finding":
        """From one part's pilot simulations. Without any, the first candidate stands in."""
        declared = candidates[0].part.kind
        if declared and len(candidates) == 1:
            return cls((declared,))
        if pilot is None:
            return cls((candidates[0].name,), (UNDECIDED,))
        holding = {k.name: k.recogniser(k) for k in _holding(candidates, pilot)}
        names = without_superseded(list(holding))
        remarks = [] if declared else [each for n in names for each in holding[n].remarks(pilot)]
        return cls(tuple(names), tuple(dict.fromkeys(remarks)))

    def in_words(self, kinds: list[Kind], table: Array) -> str:
        """Of a table, as read by these of its kinds."""
        text = " or ".join(kind.describe(table) for kind in kinds)
        tabular = [kind for kind in kinds if not kind.arrangement.is_structure]
        if any(form.transposed for kind in tabular for form in kind.part.forms):
            text += " (transposed, since it has many more columns than rows)"
        remarks = self.remarks if tabular else ()
        return text + "".join(words for name, words in _IN_WORDS.items() if name in remarks)


def _holding(candidates: list[Kind], pilot: Pilot) -> list[Kind]:
    part, found = candidates[0].part, []
    odd_widths = pilot.widths[pilot.widths != part.observed.shape[1]]
    for kind in candidates:
        if kind.arrangement.is_structure and not part.kind and kind.name not in pilot.signs:
            continue  # These pilots were taken only to test the order of rows.
        readable = not len(odd_widths) or kind.takes(np.empty((pilot.count, odd_widths[0])))
        is_certain = kind.name == part.kind or bool(part.covariates_for(kind.name))
        if is_certain or (readable and kind.recogniser(kind).holds(pilot)):
            found.append(kind)
    if not found and len(odd_widths):
        raise other_width(part.title, part.observed.shape, (pilot.count, int(odd_widths[0])))
    if not found:
        raise too_wide(len(part.names))
    return found


Structure = tuple[Finding, ...]


def is_decided(structure: Structure) -> bool:
    """Whether no part waits for further simulations."""
    return not any(UNDECIDED in finding.remarks for finding in structure)


def structure_to_array(structure: Structure) -> Array:
    """As JSON in bytes, since runs store plain arrays."""
    findings = list(map(stored_names.FINDING.values, structure))
    return np.frombuffer(json.dumps(findings).encode(), np.uint8)


def structure_from_array(stored: Array) -> Structure:
    """The inverse of `structure_to_array`. The second release stored numbers."""
    if stored.dtype != np.uint8:
        from lookalike.compat.readings import finding_of

        return tuple(map(finding_of, stored.tolist()))
    findings = (map(tuple, each) for each in json.loads(stored.tobytes()))
    return tuple(Finding(**stored_names.FINDING.fields_in_order(each)) for each in findings)
