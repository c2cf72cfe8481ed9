"""Finding the table in a sheet: titles above it, its header, notes below it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .cells import Cells
from .header import find_header
from .kinds import TYPED, commonest_kind, is_year, kind_of
from .merged import filled_down
from .numbers import is_missing
from .options import Options
from .sections import chosen_section
from .sheet import Sheet
from .table import Table, table_of
from .text import COMMENT
from .wide import header_of_times, melted

_SAMPLE = 400
_SPOILED_NUMBER = re.compile(r".*\d[.,]\d+\s*\S?|[+-]?inf(inity)?|[\d.,+-]{2,}\S?", re.IGNORECASE)


def find_table(sheet: Sheet, options: Options) -> Table:
    sheet = chosen_section(sheet, options)
    rows = sheet.rows
    if options.missing:  # a header may hold the same spelling, as MM does for the month
        spelt = [["NA" if cell in options.missing else cell for cell in row] for row in rows]
        rows = [
            new
            if new == old
            or all(kind_of(cell) != "text" for cell in new)
            or any(kind_of(cell) in TYPED for cell in new)
            else old
            for old, new in zip(rows, spelt, strict=True)
        ]
    # A lone "" is how pandas writes a missing value in a file of one column.
    rows = [["NA"] if row == [""] and sheet.delimiter else row for row in rows]
    sheet = sheet._replace(rows=_with_noon_attached(rows) if sheet.delimiter == " " else rows)
    filled = [k for k, row in enumerate(sheet.rows) if any(row)]
    plain = [k for k in filled if not _is_comment(sheet, k)]
    header = header_of_times(sheet.rows, plain)
    below = [k for k in plain if header is None or k > header]
    kinds = _typical_row([sheet.rows[k] for k in below[:: max(1, len(below) // _SAMPLE)]], options)
    start, stop = _extent([sheet.rows[k] for k in below], kinds, sheet.delimiter == " ", header is not None)
    first, last, wanted = (
        below[start],
        below[stop - 1],
        [each for each in options.columns if isinstance(each, str)],
    )
    above = [k for k in filled if k < first]
    header, names = (
        find_header(sheet, above, kinds, wanted) if header is None else (header, sheet.rows[header])
    )
    _note_left_out(sheet, [k for k in above if k != header], "above", options)
    _note_left_out(sheet, [k for k in filled if k > last], "below", options)
    columns, lines = _columns(sheet, first, last + 1, kinds)
    columns, lines = _body(
        columns,
        lines,
        [] if header is None else sheet.rows[header],
        [sheet.rows[k] for k in above if k != header],
        options,
    )
    if sheet.delimiter is not None:
        names = _aligned_names(
            sheet, columns, lines, names or _names_after_row_names(sheet, above, columns), len(kinds)
        )
        columns = _without_remarks(columns, lines, max(len(kinds), len(names)), sheet.delimiter, options)
    names = [*names, *[""] * (len(columns) - len(names))][: len(columns)]
    while len(columns) > 1 and not names[-1] and not columns[-1].filled.any():
        names, columns = names[:-1], columns[:-1]
    table = replace(table_of(names, columns, lines, sheet.delimiter, options), has_header=any(names))
    return melted(filled_down(table))


def _cell(row: list[str], c: int) -> str:
    return row[c] if c < len(row) else ""


def _is_comment(sheet: Sheet, k: int) -> bool:
    row = sheet.rows[k]
    is_name = row[0] in ("#", "%") and sheet.delimiter != " " and any(row[1:])
    return COMMENT.match(row[0]) is not None and not is_name


def _with_noon_attached(rows: list[list[str]]) -> list[list[str]]:
    noon = re.compile(r"(?<=:\d\d)\x1f(?=[AP]M\b)")
    return [noon.sub(" ", "\x1f".join(row)).split("\x1f") if {"AM", "PM"} & set(row) else row for row in rows]


def _typical_row(rows: list[list[str]], options: Options) -> list[str | None]:
    """The kind of each cell in a row of data."""
    sample = [row for row in rows if any(kind_of(cell) in TYPED for cell in row)]
    if not (sample or (options.categories and rows)):
        raise ValueError("it holds no numbers." if rows else "it is empty.")
    sample = sample or rows
    width = Counter(len(row) for row in sample[::-1]).most_common(1)[0][0]
    kinds = [commonest_kind(_cell(row, c) for row in sample[:: 1 + width // 50]) for c in range(width)]
    if not (options.categories or any(kind in TYPED for kind in kinds)):
        raise ValueError("it has no column of numbers.")
    return kinds


def _extent(rows: list[list[str]], kinds: list[str | None], spaced: bool, wide: bool) -> tuple[int, int]:
    """Where the data start and stop. A spoiled value stays inside, to be reported and not skipped."""
    typed = [c for c, kind in enumerate(kinds) if kind in TYPED]
    if not typed:  # words alone, under a name
        return min(1, len(rows) - 1), len(rows)
    dated = [c for c in typed if kinds[c] == "date"]
    key = (
        max(dated, key=lambda c: sum(bool(_cell(row, c)) for row in rows))
        if len(dated) > 1
        else [*dated, *typed][0]
    )

    def fits(row: list[str], c: int) -> bool:
        kind = kind_of(row[c])
        return (
            kind == kinds[c]
            or (kinds[c], kind) == ("truth", "number")
            or (kinds[c] == "date" and is_year(row[c]))
        )

    def is_data(row: list[str]) -> bool:
        found = [c for c in typed if kind_of(_cell(row, c))]
        if spaced and len(row) <= len(kinds) / 2 and len(kinds) > 4:
            return False
        return fits(row, key) if key in found else bool(found) and all(fits(row, c) for c in found)

    def may_be_data(row: list[str]) -> bool:
        cell = _cell(row, key)
        labelled = (
            key > 0
            and len(row) == len(kinds)
            and bool(row[0])
            and (bool(cell) or sum(map(bool, row)) > 1 or key == 1)
        )
        gap = is_missing(cell) and (len(kinds) == 1 or labelled)
        return gap or (len(row) == len(kinds) and _SPOILED_NUMBER.fullmatch(cell) is not None)

    def is_header(row: list[str]) -> bool:
        return len(typed) > 1 and all(kind_of(_cell(row, c)) == "text" for c in typed[not row[0] :])

    data = (k for k, row in enumerate(rows) if is_data(row))
    if (start := next(data, None)) is None:
        raise ValueError("its rows have no layout in common.")
    # Facts about the data may stand above their header, and look like data.
    later = [
        k
        for k in range(start, min(start + 4, len(rows) - 2))
        if is_header(rows[k]) and rows[k] not in rows[:start]
    ]
    start = next((k for k in data if k > later[-1]), start) if later else start
    while start > 0 and may_be_data(rows[start - 1]) and not is_header(rows[start - 1]):
        start -= 1
    if (
        start == 0
        and not wide
        and min(len(typed), len(rows)) > 1
        and not rows[0][0]
        and all(row[0] for row in rows[1:])
    ):
        start = 1  # a header whose first name is blank, as pandas writes it

    def may_be_spoiled(row: list[str]) -> bool:
        return (
            _cell(row, key)[:1].isdigit()
            and len(row[key].split()) < 3
            and sum(map(bool, row)) > (len(kinds) / 2 if spaced else 1)
        )

    # Where a date is written once for several rows, the label beside it shows which rows continue it.
    labels = {_cell(row, key + 1) for row in rows[start : (start + len(rows)) // 2] if not _cell(row, key)}

    def ends_the_data(row: list[str]) -> bool:
        continues = _cell(row, key + 1) in labels and kind_of(_cell(row, key + 1)) in ("text", "clock")
        totals = kinds[key] == "date" and not _cell(row, key) and not continues
        return len(kinds) == 1 or (not totals and (is_data(row) or may_be_data(row) or may_be_spoiled(row)))

    # A new title above a header begins another table.
    titles = (
        k for k in range(start, len(rows) - 2) if sum(map(bool, rows[k])) == 1 and rows[k] not in rows[:start]
    )
    stop = next((k for k in titles if is_header(rows[k + 1]) and not is_data(rows[k])), len(rows))
    while stop > start + 1 and not ends_the_data(rows[stop - 1]):
        stop -= 1
    return start, stop


def _note_left_out(sheet: Sheet, indices: list[int], place: str, options: Options) -> None:
    if indices:
        listed = ", ".join(str(sheet.lines[k]) for k in indices[:10]) + ", ..." * (len(indices) > 10)
        opening = " ".join(sheet.rows[indices[0]]).strip()
        options.note(f"left out line {listed} {place} the table, starting {opening!r:.50}.")


def _columns(sheet: Sheet, first: int, end: int, kinds: list[str | None]) -> tuple[list[Cells], np.ndarray]:
    rows = _realigned(sheet, first, end, kinds) if sheet.delimiter == " " else sheet.rows[first:end]
    columns = [Cells.of(_cell(row, c) for row in rows) for c in range(max(len(sheet.bulk), *map(len, rows)))]
    lines, at = np.array(sheet.lines[first:end]), sheet.bulk_at - first
    if not sheet.bulk or end < sheet.bulk_at:
        return columns, lines
    if not 0 < at <= len(rows):
        raise ValueError("its rows of data do not run through its middle. Keep one table in the file.")
    middles = [*(cells.values for cells in sheet.bulk), *[np.zeros(len(sheet.bulk[0]), "S1")] * len(columns)]
    joined = [
        Cells(np.concatenate([cells.values[:at], middle, cells.values[at:]]))
        for cells, middle in zip(columns, middles, strict=False)
    ]
    return joined, np.concatenate([lines[:at], sheet.bulk_lines, lines[at:]])


def _realigned(sheet: Sheet, first: int, end: int, kinds: list[str | None]) -> list[list[str]]:
    """Between spaces an empty cell leaves no trace, but for where the others stand."""
    rows, model, width = sheet.rows[first:end], None, len(kinds)
    least = max((c for c, kind in enumerate(kinds, 1) if kind != "text"), default=1)  # words may be left off
    full = [k for k in range(first, end) if len(sheet.rows[k]) == width]
    for k, row in enumerate(rows, first):
        model = k if len(row) == width else model or next(iter(full), None)
        if (
            0 < len(row) < least
            and model is not None
            and not _is_comment(sheet, k)
            and any(kind_of(cell) in TYPED for cell in row)
        ):
            own, usual = (
                [word.span() for word in re.finditer(r"\S+", sheet.texts[each])] for each in (k, model)
            )
            places = [
                [c for c, (low, high) in enumerate(usual) if low < stop and start < high]
                for start, stop in own
            ]
            padded = re.search(r"\S\s\s+\S", sheet.texts[model]) is not None
            if (
                not padded
                or any(len(each) != 1 for each in places)
                or len({each[0] for each in places}) != len(row)
            ):
                raise ValueError(
                    f"line {sheet.lines[k]} has {len(row)} cells, not {width}. Write NA for a missing value."
                )
            cells = dict(zip((each[0] for each in places), row, strict=True))
            rows[k - first] = [cells.get(c, "") for c in range(width)]
    return rows


def _body(
    columns: list[Cells], lines: np.ndarray, header: list[str], above: list[list[str]], options: Options
) -> tuple[list[Cells], np.ndarray]:
    """Without empty rows, comments, and repeats of the header or of the marked lines above it."""
    opening = columns[0].values
    empty = ~np.any([cells.filled for cells in columns], axis=0) & (options.blank == "skip")
    other = np.zeros(len(lines), np.bool_)
    for row in np.flatnonzero(np.isin(opening.astype("S1"), [b"#", b"%", b"/", b";"])):
        text = columns[0].text(row)
        other[row] = COMMENT.match(text) is not None or any(text == each[0] for each in above)
    named = [(cells, name.encode()) for cells, name in zip(columns, header, strict=False) if name]
    # A repeated header may open with the time of its own block.
    named = named[len(named) > 1 and kind_of(header[0]) in ("clock", "date") :]
    if named and (alike := np.flatnonzero(named[0][0].values == named[0][1])).size:
        other[alike] |= np.all([cells.values[alike] == name for cells, name in named], axis=0)
    if empty.any():
        options.note(
            f"left out {empty.sum()} empty row(s), from line {lines[empty][0]}. "
            "If they are gaps, set blank='missing'."
        )
    if other.any():
        options.note(f"left out {other.sum()} comment(s) or repeated header(s), from line {lines[other][0]}.")
    if (kept := ~(empty | other)).all():
        return columns, lines
    if not kept.any():
        raise ValueError("it holds no numbers.")
    return [cells[kept] for cells in columns], lines[kept]


def _names_after_row_names(sheet: Sheet, above: list[int], columns: Sequence[Cells]) -> list[str]:
    """R's write.table may leave its row numbers unnamed, and the names without quotation marks."""
    if sheet.delimiter != " " or len(above) != 1 or len(names := sheet.rows[above[0]]) != len(columns) - 1:
        return []
    return names if [columns[0].text(0), columns[0].text(-1)] == ["1", str(len(columns[0]))] else []


_QUOTE_THEM = "Put quotation marks around numbers that contain the delimiter."


def _aligned_names(
    sheet: Sheet, columns: list[Cells], lines: np.ndarray, names: list[str], width: int
) -> list[str]:
    if not names or len(names) >= width or not columns[width - 1].filled.any():
        return names
    if sheet.delimiter == ",":
        raise ValueError(f"its header has {len(names)} cells, but its rows have {width}. {_QUOTE_THEM}")
    return ["", *names]


def _without_remarks(
    columns: list[Cells], lines: np.ndarray, width: int, delimiter: str, options: Options
) -> list[Cells]:
    """Words may follow a row between spaces. Anything else there may be part of a number that was split."""
    if (
        len(columns) > width
        and (longer := np.flatnonzero(np.any([cells.filled for cells in columns[width:]], axis=0))).size
    ):
        for row in longer:
            if delimiter != " " or kind_of(columns[width].text(row)) != "text":
                count = max(c for c, cells in enumerate(columns, 1) if cells.text(row))
                raise ValueError(f"line {lines[row]} has {count} cells, not {width}. {_QUOTE_THEM}")
        options.note(
            f"left out the remarks after {len(longer)} row(s), "
            f"such as {columns[width].text(longer[0])!r} on line {lines[longer[0]]}."
        )
    return columns[:width]
