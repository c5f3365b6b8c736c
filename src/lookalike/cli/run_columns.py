"""Which columns of a table of runs hold which of the data's."""

import re
from collections.abc import Sequence

from lookalike.errors import InputError
from lookalike.tables.columns import INDEX_NAME

LEFT_OUT = "Left out"
_BOOKKEEPING = ("run", "seed", "id", "job", "run_id", "[run number]")
_MAX_LISTED = 6


def match_columns(
    wanted: Sequence[str], offered: Sequence[str], rows: int
) -> tuple[list[str], list[str]]:
    """The table's columns in the order of the data's values, row after row, and notes.

    Columns are matched by name. Those of the data that have no match take the table's remaining
    ones in order, if there are just as many.

    Parameters
    ----------
    wanted
        The data's columns.
    offered
        The table's columns, without those of the parameters.
    rows
        How many rows of data one row of the table holds.
    """
    found: dict[str, list[str]] = {}
    for name in wanted:
        if len(own := _named_after(name, offered, wanted, rows)) == rows:
            found[name] = own
    taken, notes = {name for own in found.values() for name in own}, []
    if unmatched := [name for name in wanted if name not in found]:
        rest = [name for name in offered if name not in taken and not is_bookkeeping(name)]
        if len(rest) != len(unmatched) * rows:
            raise InputError(
                f"The data's {_listed(unmatched)} take {len(unmatched) * rows:,} columns, and the "
                f"table has {len(rest):,} left for them{(rest and f' ({_listed(rest)})') or ''}. "
                "Name its columns after the data's. If a run has several rows, name the column "
                "of the run with --run-column."
            )
        found |= {name: rest[at :: len(unmatched)] for at, name in enumerate(unmatched)}
        taken.update(rest)
        notes.append(f"Took {_listed(rest)} for the data's {_listed(unmatched)}, by their order.")
    if left_out := [name for name in offered if name not in taken]:
        notes.append(f"{LEFT_OUT} {_listed(left_out)}.")
    return [found[name][row] for row in range(rows) for name in wanted], notes


def _named_after(name: str, offered: Sequence[str], wanted: Sequence[str], rows: int) -> list[str]:
    """For one row the column of that name. For several, such as y1, y_2 or y[3], by number."""
    others = set(wanted) - {name}
    if rows == 1:
        alike = [own for own in offered if own.casefold() == name.casefold() and own not in others]
        return [name] if name in alike else alike
    numbered = re.compile(rf"{re.escape(name)}(?:[ _.\[(]*(\d+)[\])]?)?", re.IGNORECASE)
    longer = tuple(own for own in others if len(own) > len(name))  # x12 is x1's, and not x's.
    matches = (numbered.fullmatch(own) for own in offered if not own.startswith(longer))
    return [own[0] for own in sorted(filter(None, matches), key=lambda own: int(own[1] or -1))]


def is_bookkeeping(name: str) -> bool:
    """Whether a column of this name only numbers the runs or their rows."""
    return name.lower() in _BOOKKEEPING or bool(INDEX_NAME.fullmatch(name))


def _listed(names: Sequence[str]) -> str:
    shown = list(map(repr, names))
    return ", ".join(shown if len(shown) <= _MAX_LISTED else [*shown[:3], "...", shown[-1]])
