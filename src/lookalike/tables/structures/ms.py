"""Haplotypes in the format of ms (Hudson 2002), which SLiM and other simulators write too."""

import re
from itertools import takewhile

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.tables.sheets import DATA_LIMITS

_REPLICATE = re.compile(r"^//", re.MULTILINE)
_SITES = re.compile(r"^segsites:", re.MULTILINE)
_SAMPLE = re.compile(r"segsites: *(\d+)\s*(?:^positions:(.*)$)?([\s\S]*)", re.MULTILINE)
_COMMAND = re.compile(r"\A\s*[^\s#/]*(?:/[^\s/]+)* +(\d{1,7}) +\d+")
_SLIMS_HEADER = re.compile(r"^#OUT:.* SM p\d+ (\d{1,7})\b", re.MULTILINE)
_AFTER_HAPLOTYPES = re.compile(r"//|#|\w+:")  # A comment, or a statistic such as scrm's SFS.


def may_open_ms(opening: str) -> bool:
    """Whether a file that starts so may have its sites further down, below trees or a log."""
    return bool(_REPLICATE.search(opening))


def read_ms(text: str) -> pd.DataFrame | None:
    """One replicate's haplotypes by positions, or None if the text is of another format."""
    starts = [line.start() for line in _SITES.finditer(text)]
    if not starts:
        return None
    if len(starts) > 1:
        raise InputError(f"It holds {len(starts)} replicates of ms, and a data set is one.")
    if (sample := _SAMPLE.match(text, starts[0])) is None:
        raise InputError("Its line segsites: has no number.")
    sites, lines = int(sample[1]), sample[3].split()
    lines = list(takewhile(lambda line: not _AFTER_HAPLOTYPES.match(line), lines))
    try:
        positions = np.array((sample[2] or "").split(), float)
    except ValueError as error:
        raise InputError(f"Its positions are not all numbers ({error}).") from None
    if len(positions) != sites or (sites and not lines):
        raise InputError(
            f"It has {len(positions)} positions and {len(lines)} haplotypes for {sites} sites."
        )
    for number, line in enumerate(lines, 1):
        if len(line) != sites or line.strip("01"):
            raise InputError(f"Haplotype {number} is not {sites} digits 0 and 1: {line[:60]!r}.")
    # Without sites there are no lines to count, and only the command gives the sample's size.
    asked = _SLIMS_HEADER.search(text, 0, starts[0]) or _COMMAND.match(text)
    count = len(lines) if sites or not asked else int(asked[1])
    if asked and count != int(asked[1]):
        raise InputError(f"It has {count} haplotypes, and its command asks for {asked[1]}.")
    DATA_LIMITS.require("The table", count * sites, 8 * count * sites)
    calls = np.frombuffer("".join(lines).encode(), np.uint8).reshape(count, sites) - ord("0")
    table = pd.DataFrame(calls.astype(np.int8), columns=pd.Index(positions, name="position"))
    table.attrs = {"folded": False, "haplotypes": count}
    return table
