"""From the bytes of a text file to cells: encoding, line ends, comments and the separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from lookalike.errors import InputError
from lookalike.tables.cells import is_number
from lookalike.tables.sheets import Sheet, listed

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0|VALUE!|REF!|NAME\?|NUM!|NULL!|#+\s*([,;\t]|$))|//|% )")
_SPACE, _NONE = " ", "\x1f"
_SAMPLE = 400


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text with "\\n" for every line end."""
    if encoding is None:
        encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding is not None:
            raise InputError(f"The file cannot be read as {encoding}: {error}.") from None
        text = raw.decode("cp1252", errors="replace")
        notes.append("The file is not UTF-8; read it as Windows-1252. --encoding names another.")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("This is not a text file. Save the table as CSV or xlsx.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_delimited(text: str, decimal: str | None) -> Sheet:
    """The rows of CSV, TSV or whitespace-separated text, without comments and empty lines."""
    sheet, separator = Sheet([], []), None
    if hint := re.match(r'"?sep=(.)"?[ \t]*(?=\n)', text):  # Excel's own way to say it.
        separator, text = hint[1], text[hint.end() :]
    numbers, comments, header_comment = [], [], None
    lines: list[str] = []
    for line_number, line in enumerate(io.StringIO(text), 1):
        if _COMMENT.match(line):
            comments.append(line_number)
            header_comment = header_comment if lines else line.strip().lstrip("#/% ")
        elif not line.isspace():
            numbers.append(line_number)
            lines.append(line)
    if comments:
        sheet.notes.append(f"Skipped comments at line {listed(comments)}.")
    sheet.separator = separator or _find_separator(lines[:_SAMPLE], decimal, sheet.notes)
    reader, read = _reader(lines, sheet.separator), 0
    try:
        for row in reader:
            sheet.rows.append(row)
            sheet.lines.append(numbers[read])
            read = reader.line_num  # type: ignore[attr-defined]
            if read > len(sheet.rows) and any(cell.count("\n") > 20 for cell in row):
                raise csv.Error("a quote is never closed")
    except csv.Error as error:
        where = numbers[min(read, len(numbers) - 1)]
        raise InputError(f"The quotes near line {where} do not match ({error}).") from None
    if header_comment:
        sheet.comment = next(iter(_sample_rows([header_comment], sheet.separator)), None)
    return sheet


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == _SPACE:
        lines = (line.replace("\t", " ").strip(" \n") for line in lines)
    # Padding after a closing quote is harmless, but the strict reader would refuse it.
    padding = re.compile(rf'" +(?=[{re.escape(separator)}]|$)')
    if separator != _SPACE:
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _sample_rows(lines: list[str], separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    for line in lines:
        try:
            rows += _reader([line], separator)
        except csv.Error:
            rows.append([line])
    return rows


def _find_separator(lines: list[str], decimal: str | None, notes: list[str]) -> str:
    """The separator that cuts the rows evenly and into the most numbers."""
    if not lines:
        return _NONE
    with_digits = [line for line in lines if re.search(r"\d", line)] or lines
    body = with_digits[len(with_digits) // 3 :]  # Titles and the header are above this.
    found: dict[str, tuple[int, int]] = {}
    for separator in ("\t", ";", "|", ",", _SPACE):
        rows = _sample_rows(body, separator)
        width, times = Counter(map(len, rows)).most_common(1)[0]
        if width > 1 and times >= 0.5 * len(rows):
            numbers = sum(is_number(cell) for row in rows for cell in row)
            found[separator] = numbers, sum(map(len, rows)) - numbers
    if not found:
        return _NONE
    spaced = found.pop(_SPACE, None)
    best = max(found, key=lambda separator: found[separator][0], default=_SPACE)
    if best == "," and spaced is not None and spaced[1] == 0 < found[best][1]:
        best = _SPACE
    whole = [row[0] for row in _sample_rows(lines, _NONE)]
    if best in (",", _SPACE) and sum(map(is_number, whole[-len(body) :])) >= 0.8 * len(body):
        return _one_column_or_several(whole, best, decimal, notes)
    return best


def _one_column_or_several(
    lines: list[str], separator: str, decimal: str | None, notes: list[str]
) -> str:
    """Lines such as "1,25" or "1 250" are one number or two."""
    first = next(at for at, line in enumerate(lines) if is_number(line) or re.match(r"\d+,", line))
    pieces = [line.strip().split(separator) for line in lines if is_number(line)]
    widths = Counter(map(len, pieces))
    if first and len(_sample_rows(lines[first - 1 : first], separator)[0]) >= max(widths):
        return separator  # The header has as many names.
    tails = [tail for parts in pieces for tail in parts[1:]]
    padded = any(len(tail) > 1 and tail.startswith("0") for tail in tails)
    if first or padded or len(widths) > 1 or (decimal == "," == separator):
        return _NONE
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
