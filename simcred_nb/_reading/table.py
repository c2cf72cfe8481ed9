"""Finding the table among the rows: titles above it, its header, notes below it."""

from collections import Counter
from typing import NamedTuple

from .dates import looks_like_clock_time, looks_like_date
from .numbers import is_missing, looks_like_number
from .rows import Rows

_SAMPLE = 400


class Table(NamedTuple):
    names: list[str]
    kinds: list[str]  # "number", "date", "clock" or "text"
    columns: list[list[str]]
    lines: list[int]
    has_header: bool


def _kind(cell: str) -> str | None:
    if is_missing(cell):
        return None
    if looks_like_number(cell):
        return "number"
    return "date" if looks_like_date(cell) else "clock" if looks_like_clock_time(cell) else "text"


def find_table(rows: Rows, wanted: list[str], keep_blank: bool, notes: list[str]) -> Table:
    cells = rows.cells
    filled = [k for k, row in enumerate(cells) if any(row) or row == [""]]
    spaced = filled[:: max(1, len(filled) // _SAMPLE)]
    sample = [cells[k] for k in spaced if any(_kind(cell) in ("number", "date") for cell in cells[k])]
    if not sample:
        raise ValueError("it holds no numbers." if filled else "it is empty.")
    width = Counter(len(row) for row in sample[::-1]).most_common(1)[0][0]
    kinds = [
        _column_kind([row[c] for row in sample if c < len(row)]) for c in range(max(width, *map(len, sample)))
    ]
    typed = [c for c, kind in enumerate(kinds[:width]) if kind in ("number", "date")]
    if not typed:
        raise ValueError("it has no column of numbers.")
    key = next((c for c in typed if kinds[c] == "date"), typed[0])

    def kind_at(k: int, c: int) -> str | None:
        return _kind(cells[k][c]) if c < len(cells[k]) else None

    def is_data(k: int) -> bool:
        if kind_at(k, key) is not None:
            return kind_at(k, key) == kinds[key]
        return all(kind_at(k, c) in (None, kinds[c]) for c in typed) and (
            len(cells[k]) >= width or len(typed) == 1 == width
        )

    start = next(
        i for i, k in enumerate(filled) if (is_data(k) and any(cells[k])) or (cells[k] == [""] and i > 0)
    )
    if (
        start == 0
        and len(typed) > 1
        and not cells[filled[0]][0]
        and kinds[0] is not None
        and all(cells[k][0] for k in filled[1:])
    ):
        start = 1  # a header whose first name is blank, as R and pandas write it
    stop = len(filled)
    while (
        width > 1
        and stop - 1 > start
        and not is_data(filled[stop - 1])
        and _is_footer(cells[filled[stop - 1]], key)
    ):
        stop -= 1
    header = _header_row(cells, filled[:start], width, wanted)
    for place, left_out in (("above", [k for k in filled[:start] if k != header]), ("below", filled[stop:])):
        if left_out := [k for k in left_out if any(cells[k])]:
            listed = ", ".join(str(rows.lines[k]) for k in left_out[:10]) + ", ..." * (len(left_out) > 10)
            notes.append(
                f"left out line {listed} {place} the table, starting "
                f"{' '.join(cells[left_out[0]]).strip()!r:.50}."
            )

    body = _body(
        rows,
        filled[start:stop],
        header,
        keep_blank,
        one_column=sum(kind is not None for kind in kinds) == 1,
        notes=notes,
    )
    names = [] if header is None else cells[header]
    width = max(width, len(names))
    for k in body:
        if any(cells[k][width:]) and rows.delimiter is not None:
            raise ValueError(
                f"line {rows.lines[k]} has {len(cells[k])} cells where the table has {width}. "
                "Put quotation marks around numbers that contain the delimiter."
            )
    if (
        header is not None
        and len(names) == width - 1
        and rows.delimiter is not None
        and any(row[-1] for row in sample)
    ):
        if kinds[0] == "number" and rows.delimiter == "," and len({cells[k][0] for k in body}) < len(body):
            raise ValueError(
                f"the header on line {rows.lines[header]} has fewer cells than the rows. Quote "
                "numbers with commas."
            )
        names = ["", *names]  # R leaves the row names unnamed
    columns = [[cells[k][c] if c < len(cells[k]) else "" for k in body] for c in range(width)]
    used = [c for c in range(width) if any(columns[c])]
    names = _distinct(
        [
            (names[c].lstrip("#").strip() if c == 0 and names[c] != "#" else names[c])
            if c < len(names)
            else ""
            for c in used
        ]
    )
    kinds_used = [
        _column_kind(columns[c][:: max(1, len(body) // _SAMPLE)]) or _column_kind(columns[c]) or "text"
        for c in used
    ]
    return Table(
        names, kinds_used, [columns[c] for c in used], [rows.lines[k] for k in body], header is not None
    )


def _column_kind(cells: list[str]) -> str | None:
    counts = Counter(kind for cell in cells if (kind := _kind(cell)))
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default=None)


def _is_footer(row: list[str], key: int) -> bool:
    """Words, such as "Total" or "Source: ...", and not a mistyped number or date."""
    return not (row[key] if key < len(row) else "").lstrip("+-")[:1].isdigit()


def _header_row(cells: list[list[str]], above: list[int], width: int, wanted: list[str]) -> int | None:
    """The row that holds a wanted name; else the last one wide enough, unless it only gives units."""
    for k in reversed(above):
        if set(wanted) & set(cells[k]):
            return k
    named = {k: sum(map(bool, cells[k])) for k in above if len(cells[k]) >= width - 1}
    named = {
        k: count for k, count in named.items() if count and not all(cell[:1] in "([" for cell in cells[k])
    }
    fullest = min(max(named.values(), default=0), width)
    header = next((k for k in reversed(named) if named[k] >= fullest), None)
    return None if header is not None and width > 1 and len(cells[header]) == 1 else header


def _body(
    rows: Rows, span: list[int], header: int | None, keep_blank: bool, one_column: bool, notes: list[str]
) -> list[int]:
    """The table's rows, without empty ones, comments and repeats of the header."""
    cells, body = rows.cells, []
    skipped: dict[str, list[int]] = {"empty": [], "comment or repeated header": []}
    for k in range(span[0], span[-1] + 1):
        row = cells[k]
        if (
            not any(row)
            and not keep_blank
            and not (one_column and row == [""] and rows.delimiter is not None)
        ):
            skipped["empty"].append(rows.lines[k])
        elif row and (
            (row[0][:1] == "#" and not is_missing(row[0])) or (header is not None and row == cells[header])
        ):
            skipped["comment or repeated header"].append(rows.lines[k])
        else:
            body.append(k)
    for what, lines in skipped.items():
        if lines:
            remedy = " If they are missing values, set blank='missing'." if what == "empty" else ""
            notes.append(
                f"left out {len(lines)} {what} row{'s' * (len(lines) > 1)}, the first on line "
                f"{lines[0]}.{remedy}"
            )
    return body


def _distinct(names: list[str]) -> list[str]:
    result: list[str] = []
    for place, name in enumerate(names):
        name = name or ("value" if len(names) == 1 else f"column {place}")
        result.append(f"{name} ({place})" if name in result else name)
    return result
