"""Finding the table within a sheet: titles, the header, an index column, footers."""

import re
from collections import Counter
from typing import Any

from lookalike.errors import InputError
from lookalike.tables.cells import Column, clean, is_missing, is_number, number
from lookalike.tables.sheets import Sheet, listed

_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|summe|gesamt|mean|average", re.IGNORECASE)
_BAD_VALUE = re.compile(r"^#|^[-+]?inf(inity)?$|\s\d", re.IGNORECASE)
_UNIT = re.compile(r"[\[(].*[\])]|")
_INDEX_NAME = re.compile(r"|unnamed: \d+|index|\.\.\.1|row\.?names", re.IGNORECASE)


def find_columns(sheet: Sheet, header: bool | None) -> tuple[list[Column], list[int]]:
    """The table's columns, and the line of each row. What is skipped goes in the sheet's notes."""
    rows, lines, names = sheet.rows, sheet.lines, sheet.names
    if names is None:
        rows, lines = _without_blank_rows(sheet)
    if not rows:
        raise InputError("The file holds no data.")
    sample = rows[:300]
    width = len(names) if names else Counter(map(len, sample[::-1])).most_common(1)[0][0]
    if names is None:
        start, names = _find_header(sheet, rows, lines, width, header)
        rows, lines = rows[start:], lines[start:]
        rows, lines = _without_footer(sheet, rows, lines)
    if not rows:
        raise InputError("The file has a header but no data.")
    width = max(width, _filled_width(names or ()))
    for position, row in enumerate(rows):
        if len(row) != width:
            if _filled_width(row) > width:
                raise InputError(
                    f"At {sheet.unit} {lines[position]} there are {len(row)} columns where the "
                    f"table has {width}. Look for a stray separator or an unquoted comma."
                )
            rows[position] = [*row, *[None] * width][:width]
    given = names is not None
    names = [*(names or ()), *[""] * width][:width]
    cells = zip(*rows, strict=True)
    columns = [Column(name.strip(), column) for name, column in zip(names, cells, strict=True)]
    columns = [each for each in columns if each.name or not all(map(is_missing, each.cells))]
    while given and len(columns) > 1 and _is_index(columns):
        sheet.notes.append("Left out the first column, which only numbers the rows.")
        columns = columns[1:]
    seen: Counter[str] = Counter()
    for position, column in enumerate(columns, 1):
        column.name = column.name or f"column {position}"
        seen[column.name] += 1
        if seen[column.name] > 1:
            raise InputError(f"Two columns are named {column.name!r}. Rename one in the header.")
    return columns, lines


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not clean(cell))


def _is_text(cell: Any) -> bool:
    return not is_missing(cell) and not is_number(cell)


def _filled_width(row: Any) -> int:
    return max((at + 1 for at, cell in enumerate(row) if not _is_blank(cell)), default=0)


def _without_blank_rows(sheet: Sheet) -> tuple[list[Any], list[int]]:
    """A lone "" is how a table of one column writes a missing value, so that row stays."""
    kept = [at for at, row in enumerate(sheet.rows) if row == [""] or not all(map(_is_blank, row))]
    lines = [sheet.lines[at] for at in kept]
    if lines and (gaps := lines[-1] - lines[0] + 1 - len(lines)):
        sheet.notes.append(f"Skipped {gaps} {sheet.unit}s without data inside the table.")
    rows = [sheet.rows[at] for at in kept]
    margin = 0  # Empty columns to the left of the table.
    while rows and all(len(row) > margin + 1 and _is_blank(row[margin]) for row in rows):
        margin += 1
    return [row[margin:] for row in rows] if margin else rows, lines


def _find_header(
    sheet: Sheet, rows: list[Any], lines: list[int], width: int, header: bool | None
) -> tuple[int, list[str] | None]:
    """The position of the first row of data, and the names above it."""
    sample = [row for row in rows[:300] if len(row) == width]
    sample = sample[len(sample) // 3 :]
    numeric = [
        j
        for j in range(width)
        if sum(is_number(row[j]) for row in sample) > sum(_is_text(row[j]) for row in sample) / 2
    ]
    if not numeric:
        raise InputError(
            f"No column holds numbers; {sheet.unit} {lines[-1]} reads {list(rows[-1][:5])}."
        )
    filled = sum(any(not _is_blank(row[j]) for row in sample) for j in range(width))

    def spans(row: Any) -> bool:  # A header may lack a name for the index column.
        return sum(not _is_blank(cell) for cell in row) >= max(filled - 1, min(filled, 2))

    def is_data(row: Any) -> bool:
        cells = [row[j] for j in numeric if j < len(row)]
        return len(row) >= width and any(map(is_number, cells)) and not any(map(_is_text, cells))

    first = next((at for at, row in enumerate(rows) if is_data(row)), len(rows))
    above = None
    if header or (header is None and _numbers_its_columns(rows, first)):
        above = first - 1 if first and header and spans(rows[first - 1]) else first
    elif header is None:
        for at in range(first):
            cells = [clean(str(cell)) for cell in rows[at] if not _is_blank(cell)]
            texts = [cell for cell in cells if _is_text(cell) and not re.match(r"[-+<>.]?\d", cell)]
            is_units = all(map(_UNIT.fullmatch, cells))
            if above is not None and filled == 1 and cells:  # A header under a title, or bad data?
                after_title = " " in str(rows[above][0]).strip() or lines[at] > lines[above] + 1
                if not after_title or _BAD_VALUE.search(cells[0]):
                    break
            if spans(rows[at]) and (len(texts) == len(cells) or (above is None and texts)):
                above = above if is_units and above is not None else at
        if above is None and first and filled == 2 and not is_number(rows[first - 1][-1]):
            above = first - 1 if _is_index_column([row[0] for row in rows[first:]]) else None
    if above is None:
        start = next(at for at in range(len(rows)) if at == first or _looks_like_row(rows[at]))
        names = sheet.comment if sheet.comment and len(sheet.comment) == width else None
        if names is None or any(map(is_number, names)):
            names = None
            sheet.notes.append(f"Found no header: the data start at {sheet.unit} {lines[start]}.")
    else:
        start = above + 1
        names = ["" if cell is None else clean(str(cell)) for cell in rows[above]]
        if len(names) == width - 1 and any(not _is_blank(row[-1]) for row in sample):
            names.insert(0, "")  # R's write.table gives the row names no heading.
        units = [clean(str(cell or "")) for cell in rows[start]] if start < first else ["0"]
        start += any(units) and all(map(_UNIT.fullmatch, units))
    if skipped := [line for at, line in enumerate(lines[:start]) if at != above]:
        sheet.notes.append(f"Skipped the text above the data at {sheet.unit} {listed(skipped)}.")
    return start, names


def _looks_like_row(row: Any) -> bool:
    return any(map(is_number, row)) or all(map(is_missing, row))


def _numbers_its_columns(rows: list[Any], at: int) -> bool:
    """pandas heads unnamed columns 0, 1, ..., after a blank for the index if it writes one."""
    cells = ["" if cell is None else str(cell).strip() for cell in rows[at]] if at == 0 else []
    numbered = cells[1:] if cells[:1] == [""] else cells
    if len(cells) < 2 or numbered != [str(j) for j in range(len(numbered))]:
        return False
    if cells[0] == "":
        return _is_index_column([row[0] for row in rows[1:]])
    return len(rows) > 2 and all("." in str(cell) for row in rows[1:50] for cell in row)


def _without_footer(sheet: Sheet, rows: list[Any], lines: list[int]) -> tuple[list[Any], list[int]]:
    """Notes and totals under a table of several columns."""
    end = len(rows)
    wide = end > 0 and sum(not _is_blank(cell) for cell in rows[0]) > 1
    while wide and end > max(len(rows) - 10, 1):
        cells = [cell for cell in rows[end - 1] if not _is_blank(cell)]
        opening = clean(str(cells[0])) if cells else ""
        is_note = len(cells) == 1 and _is_text(opening) and " " in opening and opening[0].isalpha()
        repeated = any(opening == str(row[0]).strip() for row in rows[: min(end - 1, 1000)])
        if not (is_note or _TOTAL.fullmatch(opening)) or repeated:
            break
        end -= 1
    if end < len(rows):
        sheet.notes.append(f"Skipped a total or a note at {sheet.unit} {listed(lines[end:])}.")
    return rows[:end], lines[:end]


def _is_index_column(cells: Any) -> bool:
    first = number(cells[0], ".") if len(cells) else None
    return first in (0, 1) and all(number(c, ".") == first + at for at, c in enumerate(cells))


def _is_index(columns: list[Column]) -> bool:
    """An unnamed first column of distinct whole numbers, or a row count under a stock name."""
    first = columns[0]
    if not _INDEX_NAME.fullmatch(first.name) or not any(each.name for each in columns[1:]):
        return False
    if first.name.lower() == "index":
        return _is_index_column(first.cells)
    values = first.values(".")
    return bool((values % 1 == 0).all()) and len(set(values.tolist())) == len(values)
