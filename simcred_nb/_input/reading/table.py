"""Finding the table among the rows: titles above it, its header, notes below it."""

import re
from collections import Counter
from typing import NamedTuple

from .dates import looks_like_clock_time, looks_like_date
from .numbers import is_missing, looks_like_number
from .rows import Rows

_SAMPLE = 400
_TYPED = ("number", "date")
_SPOILED_NUMBER = re.compile(r".*\d[.,]\d+\s*\S?|[+-]?inf(inity)?|[\d.,+-]{2,}\S?", re.IGNORECASE)


class Table(NamedTuple):
    names: list[str]
    kinds: list[str]  # "number", "date", "clock" or "text"
    columns: list[list[str]]
    lines: list[int]
    has_header: bool


def find_table(rows: Rows, wanted: list[str], keep_blank: bool, notes: list[str]) -> Table:
    cells = rows.cells
    # A lone "" is how pandas writes a missing value in a file of one column.
    filled = [k for k, row in enumerate(cells) if any(row) or (row == [""] and rows.delimiter is not None)]
    kinds = _typical_row([cells[k] for k in _spread(filled)])
    start, stop = _extent([cells[k] for k in filled], kinds)
    header = _header_row(cells, filled[:start], len(kinds), wanted)
    _note_left_out(rows, [k for k in filled[:start] if k != header], "above", notes)
    _note_left_out(rows, filled[stop:], "below", notes)
    body = _body(rows, filled[start:stop], header, keep_blank, len(kinds) == 1, notes)

    names = [] if header is None else cells[header]
    width = max(len(kinds), len(names))
    if rows.delimiter is not None:
        names = _aligned_names(rows, body, names, width)
    columns = {c: [_cell(cells[k], c) for k in body] for c in range(width)}
    used = {c: column for c, column in columns.items() if any(column)}
    return Table(
        _distinct([_cell(names, c).removeprefix("# ") for c in used]),
        [_column_kind(_spread(column)) or _column_kind(column) or "text" for column in used.values()],
        list(used.values()),
        [rows.lines[k] for k in body],
        header is not None,
    )


def _cell(row: list[str], c: int) -> str:
    return row[c] if c < len(row) else ""


def _spread(items: list) -> list:
    return items[:: max(1, len(items) // _SAMPLE)]


def _kind(cell: str) -> str | None:
    if is_missing(cell):
        return None
    if looks_like_number(cell):
        return "number"
    return "date" if looks_like_date(cell) else "clock" if looks_like_clock_time(cell) else "text"


def _column_kind(cells: list[str]) -> str | None:
    counts = Counter(kind for cell in cells if (kind := _kind(cell)))
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default=None)


def _typical_row(rows: list[list[str]]) -> list[str | None]:
    """The kind of each cell in a row of data."""
    sample = [row for row in rows if any(_kind(cell) in _TYPED for cell in row)]
    if not sample:
        raise ValueError("it holds no numbers." if rows else "it is empty.")
    width = Counter(len(row) for row in sample[::-1]).most_common(1)[0][0]
    kinds = [_column_kind([_cell(row, c) for row in sample]) for c in range(width)]
    if not any(kind in _TYPED for kind in kinds):
        raise ValueError("it has no column of numbers.")
    return kinds


def _extent(rows: list[list[str]], kinds: list[str | None]) -> tuple[int, int]:
    """Where the data start and stop. A spoiled value stays inside, to be reported and not skipped."""
    typed = [c for c, kind in enumerate(kinds) if kind in _TYPED]
    key = next((c for c in typed if kinds[c] == "date"), typed[0])

    def is_data(row: list[str]) -> bool:
        found = {c: kind for c in typed if (kind := _kind(_cell(row, c)))}
        if key in found:
            return found[key] == kinds[key]
        return bool(found) and all(kind == kinds[c] for c, kind in found.items())

    def may_be_data(row: list[str]) -> bool:
        cell = _cell(row, key)
        gap = is_missing(cell) and (len(kinds) == 1 or (key > 0 and len(row) == len(kinds) and bool(row[0])))
        return gap or (len(row) == len(kinds) and _SPOILED_NUMBER.fullmatch(cell) is not None)

    start = next(k for k, row in enumerate(rows) if is_data(row))
    while start > 0 and may_be_data(rows[start - 1]):
        start -= 1
    if start == 0 and min(len(typed), len(rows)) > 1 and not rows[0][0] and all(row[0] for row in rows[1:]):
        start = 1  # a header whose first name is blank, as pandas writes it
    stop = len(rows)
    while (
        len(kinds) > 1
        and stop > start + 1
        and not (is_data(last := rows[stop - 1]) or may_be_data(last) or _cell(last, key)[:1].isdigit())
    ):
        stop -= 1
    return start, stop


def _header_row(cells: list[list[str]], above: list[int], width: int, wanted: list[str]) -> int | None:
    """The row that holds a wanted name; else the last of the fullest, unless it only gives units."""
    for k in reversed(above):
        if set(wanted) & set(cells[k]):
            return k
    wide = [k for k in above if len(cells[k]) >= max(width - 1, min(width, 2))]
    named = {
        k: min(sum(map(bool, cells[k])), width)
        for k in wide
        if not all(cell[:1] in "([" for cell in cells[k])
    }
    return max(reversed(named), key=named.__getitem__, default=None)


def _note_left_out(rows: Rows, indices: list[int], place: str, notes: list[str]) -> None:
    if indices := [k for k in indices if any(rows.cells[k])]:
        listed = ", ".join(str(rows.lines[k]) for k in indices[:10]) + ", ..." * (len(indices) > 10)
        opening = " ".join(rows.cells[indices[0]]).strip()
        notes.append(f"left out line {listed} {place} the table, starting {opening!r:.50}.")


def _body(
    rows: Rows, span: list[int], header: int | None, keep_blank: bool, one_column: bool, notes: list[str]
) -> list[int]:
    """The table's rows, without empty ones, comments and repeats of the header."""
    body, empty, other = [], [], []
    for k in range(span[0], span[-1] + 1):
        row = rows.cells[k]
        if (
            not any(row)
            and not keep_blank
            and not (one_column and row == [""] and rows.delimiter is not None)
        ):
            empty.append(rows.lines[k])
        elif row and (row[0].startswith("# ") or (header is not None and row == rows.cells[header])):
            other.append(rows.lines[k])
        else:
            body.append(k)
    if empty:
        notes.append(
            f"left out {len(empty)} empty row(s), from line {empty[0]}. If they are gaps, set "
            "blank='missing'."
        )
    if other:
        notes.append(f"left out {len(other)} comment(s) or repeated header(s), from line {other[0]}.")
    return body


def _aligned_names(rows: Rows, body: list[int], names: list[str], width: int) -> list[str]:
    """Refuse rows that a delimiter inside a number has split, which would shift or cut values."""
    remedy = "Put quotation marks around numbers that contain the delimiter."
    for k in body:
        if any(rows.cells[k][width:]):
            raise ValueError(f"line {rows.lines[k]} has {len(rows.cells[k])} cells, not {width}. {remedy}")
    if not names or len(names) == width or not any(_cell(rows.cells[k], width - 1) for k in body):
        return names
    if rows.delimiter == ",":
        raise ValueError(f"its header has {len(names)} cells, but its rows have {width}. {remedy}")
    return ["", *names]  # R's write.table leaves the row names unnamed


def _distinct(names: list[str]) -> list[str]:
    result: list[str] = []
    for place, name in enumerate(names):
        name = name or ("value" if len(names) == 1 else f"column {place}")
        result.append(f"{name} ({place})" if name in result else name)
    return result
