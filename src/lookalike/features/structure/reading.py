"""The ways to read one part of a data set, and their names in words."""

from enum import IntFlag


class Reading(IntFlag):
    """Several may hold at once. These numbers are stored, so they never change."""

    ROWS = 1
    SERIES = 2
    POSITIONS = 4
    PANEL = 8
    COVARIATES = 16
    SIMULATORS_ORDER = 32  # It is an accident, and ignored.
    FILES_ORDER = 64  # Likewise.
    UNDECIDED = 128  # Until there are simulations near the data, the order is ignored.


ORDERED = Reading.SERIES | Reading.POSITIONS | Reading.PANEL

_ASIDES = {
    Reading.SIMULATORS_ORDER: "the simulator sorts or stacks its rows and the observed ones are "
    "in no such order, so order is ignored",
    Reading.FILES_ORDER: "the observed rows are sorted and the simulated ones are not, so order "
    "is ignored",
    Reading.UNDECIDED: "the run ended before it was clear whether their order matters",
}


def in_words(reading: Reading, shape: tuple[int, ...]) -> str:
    """For a part with so many rows and columns."""
    count, width = shape
    kinds = {
        Reading.ROWS: f"{count:,} independent row{'s' * (count != 1)}" if count else "no rows",
        Reading.SERIES: f"a series of {count:,} steps",
        Reading.PANEL: f"a panel of {width:,} series of {count:,} steps",
        Reading.POSITIONS: f"{count * width:,} values at fixed positions"
        if count * width != 1
        else "one number",
    }
    text = " or ".join(words for kind, words in kinds.items() if kind in reading)
    text += " with covariates" * (Reading.COVARIATES in reading)
    return text + "".join(f" ({words})" for kind, words in _ASIDES.items() if kind in reading)
