"""From the bytes of a text file to cells: encoding, line ends, comments and the separator."""

import codecs
import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from lookalike.errors import InputError
from lookalike.tables.alignment import align
from lookalike.tables.cells import is_number
from lookalike.tables.options import ReadOptions
from lookalike.tables.sheets import SAMPLE_ROWS, Sheet, listed

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0|VALUE!|REF!|NAME\?|NUM!|NULL!|#+\s*([,;\t]|$))|//|% )")
SPACE, ONE_COLUMN = " ", "\x1f"
SEPARATORS = ("\t", ";", "|", ",", SPACE)
NOT_UTF8 = "The file is not UTF-8; read it as Windows-1252. --encoding names another."
_MAX_COMMENTS, _MAX_LINES_A_FIELD = 3, 20
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"')  # A quote inside a field opens nothing.
_OPEN = re.compile(r'(?:^|[\t,;|]) *"')


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file's first bytes show one of them."""
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if marked is None and start[:200].count(0) > len(start[:200]) / 4:
        return "utf-16-le" if start[1:200:2].count(0) > start[:200:2].count(0) else "utf-16-be"
    return marked


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text with "\\n" for every line end."""
    encoding = encoding or wide_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding is not None:
            raise InputError(f"The file cannot be read as {encoding}: {error}.") from None
        text = raw.decode("cp1252", errors="replace")
        notes.append(NOT_UTF8)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("This is not a text file. Save the table as CSV or xlsx.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_delimited(text: str, options: ReadOptions, *, is_grid: bool = False) -> Sheet:
    """The rows of CSV, TSV or whitespace-separated text, without comments and empty lines.

    A grid has several columns, so in one a line such as "1,25" is no single number.
    """
    sheet, separator = Sheet([], []), None
    if hint := re.match(r'"?sep=(.)"?[ \t]*(?=\n)', text):  # Excel's own way to say it.
        separator, text = hint[1], text[hint.end() :]
    comments, above = [], []
    records: list[str] = []
    skip = max(options.skip, (options.header_line or 1) - 1)
    for line_number, record in joined_lines(islice(enumerate(io.StringIO(text), 1), skip, None)):
        if line_number == options.header_line:
            record = record.lstrip("#/% ") if COMMENT.match(record) else record
        if COMMENT.match(record):
            comments.append(line_number)
            above += [] if records else [record.strip().lstrip("#/% ")]
        elif not record.isspace():
            sheet.lines.append(line_number)
            records.append(record)
        elif "\t" in record:
            sheet.tabs[line_number] = record.count("\t")
    if comments:
        sheet.notes.append(f"Skipped comments at line {listed(comments)}.")
    sheet.separator = separator or _find_separator(
        records[:SAMPLE_ROWS], options.decimal, sheet.notes, is_grid=is_grid
    )
    sheet.rows = split_rows(records, sheet.lines, sheet.separator)
    sheet.comments = sample_rows([each for each in above[-_MAX_COMMENTS:] if each], sheet.separator)
    if sheet.separator == SPACE:
        sheet.texts = dict(zip(sheet.lines, records, strict=True))
        align(sheet)
    return sheet


def split_rows(records: list[str], lines: Sequence[int], separator: str) -> list[list[str]]:
    """The cells of each record, which stands at one of the `lines`."""
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(records, separator))
    except csv.Error as error:
        where = lines[min(len(rows), len(lines) - 1)]
        raise InputError(f"The quotes near line {where} do not match ({error}).") from None
    return rows


def joined_lines(
    lines: Iterator[tuple[int, str]], is_comment: Callable[[str], object] = COMMENT.match
) -> Iterator[tuple[int, str]]:
    """Each line with its number, joined with the next ones while a quoted field is open."""
    for number, record in lines:
        for _ in range(_MAX_LINES_A_FIELD + 1):
            if '"' not in record or is_comment(record) or not _OPEN.search(_QUOTED.sub("", record)):
                break
            record += next(lines, (0, ""))[1]
        else:
            raise InputError(
                f"The quotes near line {number} do not match (a quote is never closed)."
            )
        yield number, record


def _reader(records: Iterable[str], separator: str) -> Iterator[list[str]]:
    """One row for each record."""
    if separator == SPACE:
        records = (each.replace("\t", " ").strip(" \r\n") for each in records)
    else:  # Padding after a closing quote is harmless, but the strict reader would refuse it.
        between = re.escape(separator)
        padded = re.compile(rf'((?:^|{between}) *"(?:[^"]|"")*+") +(?={between}|$)')
        records = (padded.sub(r"\1", each) if '" ' in each else each for each in records)
    reader = csv.reader(records, delimiter=separator, skipinitialspace=True, strict=True)
    for count, row in enumerate(reader, 1):
        if reader.line_num > count:
            raise csv.Error("a quote is never closed")
        yield row


def sample_rows(lines: list[str], separator: str) -> list[list[str]]:
    if not any('"' in line for line in lines):
        with contextlib.suppress(csv.Error):
            return list(_reader(lines, separator))
    rows: list[list[str]] = []
    for line in lines:
        try:
            rows += _reader([line], separator)
        except csv.Error:
            rows.append([line])
    return rows


def _find_separator(
    lines: list[str], decimal: str | None, notes: list[str], *, is_grid: bool = False
) -> str:
    """The separator that cuts the rows evenly and into the most numbers."""
    if not lines:
        return ONE_COLUMN
    with_digits = [line for line in lines if re.search(r"\d", line)] or lines
    body = with_digits[len(with_digits) // 3 :]  # Titles and the header are above this.
    found: dict[str, tuple[int, int]] = {}
    for separator in SEPARATORS:
        rows = sample_rows(body, separator)
        width, times = Counter(map(len, rows)).most_common(1)[0]
        if width > 1 and times >= 0.5 * len(rows):
            numbers = sum(is_number(cell) for row in rows for cell in row)
            found[separator] = numbers, sum(map(len, rows)) - numbers
    if not found:
        return ONE_COLUMN
    spaced = found.pop(SPACE, None)
    best = max(found, key=lambda separator: found[separator][0], default=SPACE)
    if best == "," and spaced is not None and spaced[1] == 0 < found[best][1]:
        best = SPACE
    if is_grid:
        return best
    whole = [row[0] for row in sample_rows(lines, ONE_COLUMN)]
    if best in (",", SPACE) and sum(map(is_number, whole[-len(body) :])) >= 0.8 * len(body):
        return _one_column_or_several(whole, best, decimal, notes)
    return best


def _one_column_or_several(
    lines: list[str], separator: str, decimal: str | None, notes: list[str]
) -> str:
    """Lines such as "1,25" or "1 250" are one number or two."""
    first = next(at for at, line in enumerate(lines) if is_number(line) or re.match(r"\d+,", line))
    pieces = [line.strip().split(separator) for line in lines if is_number(line)]
    widths = Counter(map(len, pieces))
    if first and len(sample_rows(lines[first - 1 : first], separator)[0]) >= max(widths):
        return separator  # The header has as many names.
    tails = [tail for parts in pieces for tail in parts[1:]]
    padded = any(len(tail) > 1 and tail.startswith("0") for tail in tails)
    if first or padded or len(widths) > 1 or (decimal == "," == separator):
        return ONE_COLUMN
    if separator == ",":
        lengths = set(map(len, tails))
        if decimal == "." or (len(lengths) > 1 and any(tail.endswith("0") for tail in tails)):
            return separator
        if lengths == {1} and "0" in tails:
            notes.append("Read the commas as separators; for decimal commas pass --decimal ,")
            return separator
    raise InputError(
        f"{lines[first].strip()!r}, in line 1 of the data, column 1, is ambiguous: it may be one "
        "number or several. Add a header line with a name for each column."
    )
