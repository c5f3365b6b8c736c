"""Which row above the data has the columns' names, among titles, units and settings."""

import re
from typing import Any

from lookalike.errors import InputError
from lookalike.tables.alignment import fitted_names
from lookalike.tables.cells import (
    clean,
    filled_width,
    is_blank,
    is_index_column,
    is_missing,
    is_number,
    is_text,
    year_in,
)
from lookalike.tables.sheets import Sheet, listed

_BAD_VALUE = re.compile(r"^#|^[-+]?inf(inity)?$|\s\d", re.IGNORECASE)
_UNIT = re.compile(r"[\[(].*[\])]|")
_BARE_UNIT = re.compile(
    r"(?:[kcmµun]?(?:m|g|s|[lL]|mol|M|Pa|W|J|V|Hz)[23²³]?|hPa|mb|sec|min|hr?|d|days?|mo|yrs?|years?"
    r"|K|°.?|[dD]eg ?[CFT]?|%|pp[mb]|ft|in|lb|ha|TS|RN|Avg|Smp|Tot|Max|Min)(?:[/ ·*^].{1,8})?"
)


def find_header(
    sheet: Sheet, rows: list[Any], lines: list[int], width: int, header: bool | None
) -> tuple[int, list[str] | None]:
    """The position of the first row of data, and the names above it."""
    sample = [row for row in rows[:300] if len(row) == width]
    sample = sample[len(sample) // 3 :]
    numeric = [
        j
        for j in range(width)
        if sum(is_number(row[j]) for row in sample) > sum(is_text(row[j]) for row in sample) / 2
    ]
    if not numeric:
        raise InputError(
            f"No column holds numbers; {sheet.unit} {lines[-1]} reads {list(rows[-1][:5])}."
        )
    filled = sum(any(not is_blank(row[j]) for row in sample) for j in range(width))

    def spans(row: Any) -> bool:  # A header may lack a name for the index column.
        return sum(not is_blank(cell) for cell in row) >= max(filled - 1, min(filled, 2))

    def is_data(row: Any) -> bool:
        cells = [row[j] for j in numeric if j < len(row)]
        return len(row) >= width and any(map(is_number, cells)) and not any(map(is_text, cells))

    first = next((at for at, row in enumerate(rows) if is_data(row)), len(rows))
    first = _after_a_preamble(rows, first, width, is_data) if header is None else first
    above, levels = None, False
    if header is None and _heads_years(rows, first, numeric):
        above = first
    elif header or (header is None and _numbers_its_columns(rows, first)):
        above = first - 1 if first and header and spans(rows[first - 1]) else first
    elif header is None:
        # pandas ends a header of several levels with the index's name, alone in its row.
        levels = (
            first > 2
            and filled > 1
            and len(rows[first - 1]) == width
            and filled_width(rows[first - 1]) == 1
            and sheet.separator is not None
        )
        for at in range(first):
            cells = [clean(str(cell)) for cell in rows[at] if not is_blank(cell)]
            texts = [cell for cell in cells if is_text(cell) and not re.match(r"[-+<>.]?\d", cell)]
            is_units = levels or _is_under_names(rows[at], numeric)
            if at + 1 < first and filled_width(rows[at]) > width and sheet.separator != " ":
                continue  # It describes the file, as a data logger's first line does.
            if above is not None and filled == 1 and cells:  # A header under a title, or bad data?
                after_title = " " in str(rows[above][0]).strip() or lines[at] > lines[above] + 1
                if not after_title or _BAD_VALUE.search(cells[0]):
                    break
            if spans(rows[at]) and (len(texts) == len(cells) or (above is None and texts)):
                above = above if is_units and above is not None else at
        if above is None and first and filled == 2 and not is_number(rows[first - 1][-1]):
            unnamed = len(rows[first - 1]) == 2 and is_blank(rows[first - 1][0])
            counted = is_index_column([row[0] for row in rows[first:]])
            above = first - 1 if unnamed or counted else None
    if above is None:
        start = next(at for at in range(len(rows)) if at == first or _looks_like_row(rows[at]))
        names = None if header is False else _names_in_comments(sheet.comments, width, numeric)
        if names is None:
            sheet.notes.append(f"Found no header: the data start at {sheet.unit} {lines[start]}.")
    else:
        names = _names(sheet, rows[above], lines[above], width, sample)
        start = above + 1
        while start < first and filled > 1 and (levels or _is_under_names(rows[start], numeric)):
            if filled_width(rows[start]) == 1 and 0 not in numeric:  # The index's own name.
                names[0] = clean(str(rows[start][0]))
            start += 1
        units = [clean(str(cell or "")) for cell in rows[start]] if start < first else ["0"]
        start += any(units) and all(map(_UNIT.fullmatch, units))
    if skipped := [line for at, line in enumerate(lines[:start]) if at != above]:
        sheet.notes.append(f"Skipped the text above the data at {sheet.unit} {listed(skipped)}.")
    return start, names


def given_header(
    sheet: Sheet, rows: list[Any], lines: list[int], width: int, line: int
) -> tuple[int, list[str]]:
    """Lines under it with no number, such as units, are skipped."""
    if lines[0] != line:
        raise InputError(f"There is no header at {sheet.unit} {line}: it is empty.")
    start = next((at for at in range(1, len(rows)) if any(map(is_number, rows[at]))), 1)
    if start > 1:
        sheet.notes.append(
            f"Skipped the text above the data at {sheet.unit} {listed(lines[1:start])}."
        )
    return start, _names(sheet, rows[0], line, width, rows[start:300])


def _names(sheet: Sheet, row: Any, line: int, width: int, sample: list[Any]) -> list[str]:
    names = ["" if cell is None else clean(str(cell)) for cell in row]
    if len(names) == width - 1 and any(not is_blank(each[-1]) for each in sample):
        names.insert(0, "")  # R's write.table gives the row names no heading.
    if (
        len(names) > width
        and line in sheet.texts
        and all(len(each) <= width for each in sheet.rows[sheet.lines.index(line) + 1 :])
    ):
        return fitted_names(names, sheet.texts[line], width, line)
    return names


def _names_in_comments(
    comments: list[list[str]], width: int, numeric: list[int]
) -> list[str] | None:
    """The last comment, or the one above it if that gives the units."""
    rows = [[cell.rstrip(",;") for cell in row] for row in comments]
    while len(rows) > 1 and len(rows[-2]) == len(rows[-1]) and _is_under_names(rows[-1], numeric):
        rows.pop()
    usable = rows and len(set(rows[-1])) == len(rows[-1]) == width
    return rows[-1] if usable and not any(map(is_number, rows[-1])) else None


def _is_under_names(row: Any, numeric: list[int]) -> bool:
    """Whether a row below some names adds to them: with units, or one word for several columns."""
    cells = [clean(str(cell)) for cell in row if not is_blank(cell)]
    if any(map(is_number, cells)) or any(_BAD_VALUE.search(cell) for cell in cells):
        return False
    units = sum(bool(_UNIT.fullmatch(cell) or _BARE_UNIT.fullmatch(cell)) for cell in cells)
    nameless = all(j >= len(row) or is_blank(row[j]) for j in numeric)
    return 2 * units > len(cells) or len(set(cells)) < len(cells) or nameless


def _after_a_preamble(rows: list[Any], first: int, width: int, is_data: Any) -> int:
    """A line or two of settings under names of their own may stand above the table."""
    for at in range(first + 1, min(first + 3, len(rows) - 3)):
        names = [cell for cell in rows[at] if is_text(cell) and not _BAD_VALUE.search(str(cell))]
        titled = first > 1 and not set(names) & set(rows[first - 1])
        if titled and width > 1 and len(set(names)) == width and is_data(rows[at + 1]):
            return at + 1
    return first


def _heads_years(rows: list[Any], first: int, numeric: list[int]) -> bool:
    """Whether the first row of numbers is of rising years, over columns that hold none."""
    if (
        first + 2 > len(rows)
        or len(numeric) < 2
        or (first and len(rows[first - 1]) == len(rows[first]))
    ):
        return False
    own, *rest = (
        [year_in(row[j]) for j in numeric if j < len(row)] for row in rows[first : first + 50]
    )
    rising = all(own) and own == sorted(set(own)) and len(own) == len(numeric)
    return rising and not any(all(each) for each in rest if each)


def _looks_like_row(row: Any) -> bool:
    return any(map(is_number, row)) or all(map(is_missing, row))


def _numbers_its_columns(rows: list[Any], at: int) -> bool:
    """pandas heads unnamed columns 0, 1, ..., after a blank for the index if it writes one."""
    cells = ["" if cell is None else str(cell).strip() for cell in rows[at]] if at == 0 else []
    numbered = cells[1:] if cells[:1] == [""] else cells
    if len(cells) < 2 or numbered != [str(j) for j in range(len(numbered))]:
        return False
    if cells[0] == "":
        return is_index_column([row[0] for row in rows[1:]])
    return len(rows) > 2 and all("." in str(cell) for row in rows[1:50] for cell in row)
