"""Text whose columns are set apart by spaces: a gap or a name with a space shows only by place."""

import re
from collections import Counter
from itertools import pairwise

from lookalike.errors import InputError
from lookalike.tables.sheets import Sheet

_SAMPLE = 400


def align(sheet: Sheet) -> None:
    """Put the cells of a short row under the columns that they stand in, if that is clear."""
    if not sheet.rows:
        return
    width = Counter(map(len, sheet.rows[:_SAMPLE][::-1])).most_common(1)[0][0]
    full = [line for line, row in zip(sheet.lines, sheet.rows, strict=True) if len(row) == width]
    spans = [own for line in full[:_SAMPLE] if len(own := _spans(sheet.texts[line])) == width]
    columns = [(min(a for a, _ in own), max(b for _, b in own)) for own in zip(*spans, strict=True)]
    regular = all(left[1] <= right[0] for left, right in pairwise(columns))
    for at, (line, row) in enumerate(zip(sheet.lines, sheet.rows, strict=True)):
        if len(row) < width and line > full[0]:
            under = [
                [j for j, (start, end) in enumerate(columns) if a < end and start < b]
                for a, b in _spans(sheet.texts[line])
            ]
            places = {own[0]: cell for own, cell in zip(under, row, strict=False) if len(own) == 1}
            if regular and len(places) == len(row) == len(under) and _is_padded(sheet, full):
                sheet.rows[at] = [places.get(j) for j in range(width)]
            else:
                sheet.short.add(line)


def fitted_names(names: list[str], text: str, width: int, line: int) -> list[str]:
    """A header with more words than the rows have values: names with spaces, or a label first."""
    if len(wide := re.split(r"\s{2,}|\t", text.strip())) == width:
        return wide
    if len(names) == width + 1 and (names[0].endswith(":") or not names[0][-1:].isalnum()):
        return names[1:]
    raise InputError(
        f"The header at line {line} has {len(names)} words, and the rows have {width} values. Put "
        "each name in quotes, or pass --skip and --no-header (skip= and header=False)."
    )


def _spans(text: str) -> list[tuple[int, int]]:
    return [found.span() for found in re.finditer(r'"[^"]*"|\S+', text.expandtabs())]


def _is_padded(sheet: Sheet, full: list[int]) -> bool:
    """With single spaces, values of one length only seem to stand in columns."""
    return any(re.search(r"\S(  |\t)", sheet.texts[line].strip()) for line in full[:_SAMPLE])
