"""From a file's bytes to rows of text."""

import codecs
import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from .dates import looks_like_date
from .numbers import is_missing, looks_like_number

MOST_BYTES = 200_000_000
MOST_ROWS = 5_000_000
_MOST_CELLS = 30_000_000
_MOST_UNPACKED_BYTES = 400_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NO_DELIMITER = "\x1f"
_DATE_THEN_TIME = re.compile(r"(?<=\d) (?=\d\d?:\d\d)")


class Rows(NamedTuple):
    cells: list[list[str]]  # trimmed; an empty line has no cells
    lines: list[int]
    delimiter: str | None  # None for a workbook


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"it is {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f} MB. "
            "Load it with pandas, and pass the column to fit()."
        )


def read_rows(
    content: bytes, encoding: str | None, sheet: Any, decimal: str | None, notes: list[str]
) -> Rows:
    check_size(len(content))
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old .xls or a password-protected workbook. Save it as xlsx or CSV.")
    text = _decode(content, encoding, notes).lstrip("\ufeff").rstrip("\x1a\x00")
    text = re.sub(r"\r+\n|\r", "\n", text)
    text = re.sub(r"(?m)^(?:[ \t]+|```\w*)$", "", text)  # blanks, and the fences of a pasted table
    if re.search(r"[\x00-\x08]", text[:10_000]):
        raise ValueError("it is not text or xlsx. Unpack it, save it as CSV, or name its encoding=.")
    _check_extent(text.count("\n"), 0)
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    text = "\n" + text[declared.end() :] if declared else text
    delimiter = declared[1] if declared else _delimiter(text, decimal)
    _check_extent(0, text.count(delimiter) if delimiter != " " else 0)
    numbered = list(_split(text, delimiter))
    return Rows([row for _, row in numbered], [line for line, _ in numbered], delimiter)


def _check_extent(rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > _MOST_CELLS:
        raise ValueError(
            f"it is beyond the limit of {MOST_ROWS:,} rows or {_MOST_CELLS:,} cells. "
            "Load it with pandas, and pass the column to fit()."
        )


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 3:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ValueError(
                f"it cannot be read with encoding={encoding!r} ({error}). Name another."
            ) from None
    guess = "cp1252"
    if re.search(rb"[\x80-\xff]{3}", content[:100_000]):  # not the lone accents of western text
        from charset_normalizer import from_bytes

        best = from_bytes(content[:100_000]).best()
        guess = best.encoding if best else guess
    notes.append(f"it is not UTF-8, so its text was read as {guess}. If names look wrong, set encoding=.")
    return content.decode(guess, errors="replace")


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        text = _DATE_THEN_TIME.sub("T", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " "))
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line + 2:
                raise ValueError(f"a quotation mark on line {line} is not closed. Remove or close it.")
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line} cannot be split into cells ({error}). Check its quotation marks."
        ) from None


def _delimiter(text: str, decimal: str | None) -> str:
    """The one under which most lines split into equally many numbers and dates."""
    lines = [line for line in text[:200_000].split("\n")[:300] if line.strip()]

    def merit(delimiter: str) -> float:
        rows = [row for line in lines for _, row in _split(line[:20_000], delimiter)]
        rows = [row for row in rows if any(looks_like_number(cell) or looks_like_date(cell) for cell in row)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0) / max(len(lines), 1)

    merits = {delimiter: merit(delimiter) for delimiter in "\t;|, "}
    best = max(merits.values())
    whole = [looks_like_number(line.strip()) or is_missing(line.strip(' "')) for line in lines]
    if best == 0 or sum(whole) > 2 * best * len(lines):
        return _NO_DELIMITER
    delimiter = next(each for each, value in merits.items() if value >= 0.8 * best)
    # "1,5" and "1 234" are single numbers if the header has a single name.
    if delimiter in ", " and any(whole) and all(whole[whole.index(True) :]):
        first = whole.index(True)
        header_is_single = first > 0 and len(next(_split(lines[first - 1], delimiter))[1]) == 1
        if (
            header_is_single
            or decimal == delimiter
            or merits[delimiter] * len(lines) < 0.9 * (len(lines) - first)
        ):
            return _NO_DELIMITER
    return delimiter


def _from_workbook(content: bytes, sheet: Any) -> Rows:
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        too_large = unpacked > _MOST_UNPACKED_BYTES
        book = (
            None if too_large else openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        )
    except Exception as error:  # openpyxl raises many kinds
        raise ValueError(
            f"it is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    if book is None:
        raise ValueError(f"it unpacks to over {_MOST_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet as CSV.")
    filled = {each.title: each for each in book.worksheets if _has_data(each)}
    if sheet is None and len(filled) > 1:
        raise ValueError(
            f"it has data on several sheets: {', '.join(map(repr, filled))}. Choose one with sheet=."
        )
    if sheet is not None and sheet not in filled:
        raise ValueError(f"it has no data on sheet={sheet!r}. Choose one of: {', '.join(map(repr, filled))}.")
    cells = list(_sheet_rows(filled[sheet or next(iter(filled))])) if filled else []
    return Rows(cells, list(range(1, len(cells) + 1)), None)


def _has_data(sheet: Any) -> bool:
    rows = _sheet_rows(sheet)
    return any(
        looks_like_number(cell) or looks_like_date(cell)
        for _, row in zip(range(300), rows, strict=False)
        for cell in row
    )


def _sheet_rows(sheet: Any) -> Iterable[list[str]]:
    sheet.reset_dimensions()  # some programs declare a wrong extent
    cells = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        _check_extent(line, cells)
        yield [_cell_text(value) for value in row]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float):
        looks_grouped = re.fullmatch(r"-?\d{1,3}\.\d{3}", repr(value))  # 1.234 must not pass for thousands
        return f"{value:.17e}" if looks_grouped else repr(value)
    return "" if value is None else str(value).strip()
