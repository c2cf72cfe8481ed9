"""Text files: their encoding, their delimiter, and their cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._support import checks
from .cells import LONGEST, Cells
from .kinds import TYPED, kind_of
from .options import Options, UnsettledError
from .sheet import TOO_LARGE, Sheet, check_extent

COMMENT = re.compile(r"(#+|%+|//|;;)(\s|$)")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NO_DELIMITER = "\x1f"
_WIDE_DIGITS = {0xFF10 + digit: str(digit) for digit in range(10)}
# Lines that Python splits; pandas takes those between.
_HEAD = 1500
_TAIL = 300
_BYTES_IN_PYTHON = 40.0  # of memory, for each of the file's that Python splits
_BYTES_IN_PANDAS = 3.0

# A delimiter's merit is the share of the lines that it splits alike.
_NEARLY_AS_GOOD = 0.8  # of the best merit, from which an earlier delimiter is preferred
_NEARLY_ALL = 0.9


def as_utf8(content: bytes, options: Options) -> bytes:
    """Return the text as UTF-8, with plain line ends."""
    if options.encoding or not content.isascii() or b"\0" in content[:200]:
        text = _decode(content, options).lstrip("\ufeff")
        if re.search("[０-９]", text):
            text = text.translate(_WIDE_DIGITS)
        content = text.encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.rstrip(b"\x1a\x00")
    if re.search(rb"[\x00-\x08]", content[:10_000]):
        raise ValueError("it is not text, a workbook, Parquet, zip or gzip. Save it as CSV.")
    if re.match(rb"\s*<(!doctype|html|\?xml|table)", content[:200], re.IGNORECASE):
        raise ValueError("it is a web page or XML. Download the data themselves, or save them as CSV.")
    return content


def _decode(content: bytes, options: Options) -> str:
    encoding = options.encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    opening = content[:200]
    if (
        encoding is None and opening.count(0) > len(opening) / 3
    ):  # in UTF-16, every other byte of ASCII is zero
        encoding = "utf-16-le" if opening[1::2].count(0) > opening[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            problem = f"it cannot be read as {encoding!r} ({error})."
            raise UnsettledError(problem, "Name another encoding=.", "encoding") from None
    guess = "cp1252"
    if re.search(rb"[\x80-\xff]{3}", content[:100_000]):  # not the lone accents of western text
        from charset_normalizer import from_bytes

        best = from_bytes(content[:100_000]).best()
        guess = best.encoding if best else guess
    options.note(f"it is not UTF-8, so its text was read as {guess}. If names look wrong, set encoding=.")
    return content.decode(guess, errors="replace")


def from_text(content: bytes, options: Options) -> Sheet:
    count = content.count(b"\n")
    check_extent(count, 0)
    if declared := re.match(rb'"?sep=(.)"?[,;\t]*\n', content, re.IGNORECASE):
        content = b"\n" + content[declared.end() :]
    start, stop = _middle(content) if count > _HEAD + 2 * _TAIL else (len(content), len(content))
    head = _tidied(content[:start])
    tail = _tidied(content[stop:])
    delimiter = declared[1].decode() if declared else _delimiter(head + tail, options.decimal)
    if _stops_short(tail or head, delimiter):
        options.note(f"it stops in the middle of line {count + 1}, so the last value there may be cut short.")
    if start < stop:
        first_of_tail = count - tail.count("\n") + 1
        rows = first_of_tail - head.count("\n") - 1
        try:
            before = list(_split(head, delimiter))
            after = list(_split(tail, delimiter, first_of_tail))
            bulk = _bulk(content, start, rows, delimiter, [row for _, row in before[-_TAIL:]])
        except (pd.errors.ParserError, _UnsplitError):
            # Python's parser will do, or else say where the trouble is.
            bulk = []
        if bulk and len(bulk[0]) == rows:
            return _sheet(before + after, head + tail, delimiter)._replace(bulk=bulk, bulk_at=len(before))
        checks.fits_in_memory(_BYTES_IN_PYTHON * len(content), "Reading it", TOO_LARGE)
        head = _tidied(content)
    check_extent(0, head.count(delimiter) if delimiter != " " else 0)
    return _sheet(list(_split(head, delimiter)), head, delimiter)


def _stops_short(text: str, delimiter: str) -> bool:
    """Tell whether the text ends as a broken download does: no line end, and fewer cells than usual."""
    last_lines = text.rsplit("\n", 6)[1:] or [""]
    *earlier, last = (next(csv.reader([line[:9999]], delimiter=delimiter), []) for line in last_lines)
    widths = {len(row) for row in earlier}
    is_data = len(last) > 1 and last[-1][-1:].isdigit()
    return delimiter != " " and is_data and len(widths) == 1 and len(last) < widths.pop()


def _sheet(numbered: list[tuple[int, list[str]]], text: str, delimiter: str) -> Sheet:
    texts = text.split("\n") if delimiter == " " else ()
    return Sheet([row for _, row in numbered], [line for line, _ in numbered], delimiter, texts)


def _middle(content: bytes) -> tuple[int, int]:
    start = 0
    stop = len(content)
    for _ in range(_HEAD):
        start = content.index(b"\n", start) + 1
    for _ in range(_TAIL):
        stop = content.rindex(b"\n", 0, stop)
    return start, stop + 1


def _tidied(content: bytes) -> str:
    """Return the text without lines of blanks, or the fences of a pasted table."""
    return re.sub(r"(?m)^(?:[ \t]+|```\w*)$", "", content.decode(errors="replace"))


def _bulk(content: bytes, start: int, rows: int, delimiter: str, sample: list[list[str]]) -> list[Cells]:
    """Let pandas split so many rows into columns. Return nothing if they are not as regular as the sample."""
    width = max(map(len, sample))
    if width == 0:
        return []
    sizes = [max(len(row[c].encode()) for row in sample if c < len(row)) for c in range(width)]
    check_extent(rows, rows * width)
    if (b'"' in content and b'\n""\n' in content) or b"\0" in content:
        return []
    for spare in (4, 32, LONGEST):
        widths = [min((size + spare) // 4 * 4 + 4, LONGEST) for size in sizes]
        checks.fits_in_memory(_BYTES_IN_PANDAS * rows * sum(widths), "Reading it", TOO_LARGE)
        stream = io.BytesIO(content)
        stream.seek(start)
        frame = pd.read_csv(
            stream, sep=r"\s+" if delimiter == " " else delimiter, header=None, names=range(width),
            dtype={c: f"S{size}" for c, size in enumerate(widths)}, na_filter=False, skip_blank_lines=False,
            nrows=rows, skipinitialspace=True, engine="c",
        )  # fmt: skip
        columns = [np.asarray(frame.pop(c).to_numpy(), f"S{size}") for c, size in enumerate(widths)]
        longest = [int(np.strings.str_len(each).max()) for each in columns]
        if all(found < size or size == LONGEST for found, size in zip(longest, widths, strict=True)):
            break
    cells = [_stripped(columns.pop(0).astype(f"S{max(size, 1)}")) for size in longest]
    usual_last = Counter(map(len, sample)).most_common(1)[0][0] - 1
    has_shifted_cells = delimiter == " " and (cells[0].filled & ~cells[usual_last].filled).any()
    spans_lines = b'"' in content and any(np.strings.find(each.values, b"\n").max() >= 0 for each in cells)
    has_longer_rows = not isinstance(frame.index, pd.RangeIndex)  # pandas makes an index of the excess
    return [] if has_shifted_cells or spans_lines or has_longer_rows else cells


def _stripped(values: np.ndarray) -> Cells:
    letters = values.view(np.uint8)
    has_blanks = (letters == ord(" ")).any() or (letters == ord("\t")).any()
    return Cells(np.strings.strip(values) if has_blanks else values)


class _UnsplitError(ValueError):
    pass


def _split(text: str, delimiter: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    if '"' in text:  # a comment's quotation mark need not be closed
        text = re.sub(
            r"(?m)^[#%] .*",
            lambda line: line[0].replace('"', "'") if line[0].count('"') % 2 else line[0],
            text,
        )
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _swallows_rows(row, delimiter):
                raise _UnsplitError(
                    f"a quotation mark on line {first + line} is not closed. Remove or close it."
                )
            yield first + line, [cell.strip() for cell in row]
            line = reader.line_num
    except csv.Error as error:
        raise _UnsplitError(
            f"line {first + line} cannot be split into cells ({error}). Check its quotation marks."
        ) from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Tell whether an open quotation mark has taken in rows of data.

    A note may run over several lines, but those do not hold numbers or dates of their own.
    """
    inner = [line for cell in row for line in cell.split("\n")[1:] if line.strip()]
    typed = [line for line in inner if any(kind_of(part.strip()) in TYPED for part in line.split(delimiter))]
    return len(typed) > len(inner) / 2


def _delimiter(text: str, decimal: str | None) -> str:
    """Return the delimiter under which most lines split into equally many numbers and dates."""
    lines = [line for line in text.split("\n") if line.strip() and not COMMENT.match(line.lstrip())]
    lines = lines[:100] + lines[100 :: max(1, len(lines) // 200)]

    def cells(line: str, delimiter: str) -> list[str]:
        return next(_split(line[:2000], delimiter), (0, []))[1]

    def merit(delimiter: str) -> float:
        rows = [cells(line, delimiter) for line in lines if delimiter in line or delimiter == " "]
        rows = [row for row in rows if any(kind_of(cell) in TYPED for cell in row)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0) / max(len(lines), 1)

    merits = {delimiter: merit(delimiter) for delimiter in "\t;|, "}
    best = max(merits.values())
    whole = [kind_of(line.strip().strip('"')) in (None, "number", "measure") for line in lines]
    if best == 0 or sum(whole) > 2 * best * len(lines):
        return _NO_DELIMITER
    delimiter = next(each for each, value in merits.items() if value >= _NEARLY_AS_GOOD * best)
    # "1,5" and "1 234" are single numbers if the header has a single name.
    if delimiter in ", " and any(whole) and all(whole[whole.index(True) :]):
        first = whole.index(True)
        header_is_single = first > 0 and len(cells(lines[first - 1], delimiter)) == 1
        splits_only_some = merits[delimiter] * len(lines) < _NEARLY_ALL * (len(lines) - first)
        if header_is_single or decimal == delimiter or splits_only_some:
            return _NO_DELIMITER
    return delimiter
