"""Finding the table in a sheet: titles above it, its header, notes below it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat

import numpy as np

from .cells import Cells
from .extent import cell_at, extent
from .header import find_header
from .kinds import TYPED, commonest_kind, kind_of
from .merged import filled_down
from .options import Options
from .sections import chosen_section
from .sheet import Sheet
from .table import Table, table_of
from .text import COMMENT
from .wide import header_of_times, melted

_SAMPLE = 400
_MOST_LINES_TOLD = 10
_QUOTE_THEM = "Put quotation marks around numbers that contain the delimiter."


def find_table(sheet: Sheet, options: Options) -> Table:
    sheet = _tidied(chosen_section(sheet, options), options)
    filled = [k for k, row in enumerate(sheet.rows) if any(row)]
    plain = [k for k in filled if not _is_comment(sheet, k)]
    header = header_of_times(sheet.rows, plain)
    below = [k for k in plain if header is None or k > header]
    kinds = _typical_row([sheet.rows[k] for k in below[:: max(1, len(below) // _SAMPLE)]], options)
    start, stop = extent([sheet.rows[k] for k in below], kinds, sheet.delimiter == " ", header is not None)
    first = below[start]
    last = below[stop - 1]

    above = [k for k in filled if k < first]
    if header is None:
        wanted = [each for each in options.columns if isinstance(each, str)]
        header, names = find_header(sheet, above, kinds, wanted)
    else:
        names = sheet.rows[header]
    titles = [k for k in above if k != header]
    _note_left_out(sheet, titles, "above", options)
    _note_left_out(sheet, [k for k in filled if k > last], "below", options)

    columns, lines = _columns(sheet, first, last + 1, kinds)
    header_row = [] if header is None else sheet.rows[header]
    columns, lines = _body(columns, lines, header_row, [sheet.rows[k] for k in titles], options)
    if sheet.delimiter is not None:
        names = _aligned_names(
            sheet, columns, names or _names_after_row_names(sheet, above, columns), len(kinds)
        )
        columns = _without_remarks(columns, lines, max(len(kinds), len(names)), sheet.delimiter, options)
    names = [cell_at(names, c) for c in range(len(columns))]
    while len(columns) > 1 and not names[-1] and not columns[-1].filled.any():
        del names[-1], columns[-1]
    table = replace(table_of(names, columns, lines, sheet.delimiter, options), has_header=any(names))
    return melted(filled_down(table))


def _tidied(sheet: Sheet, options: Options) -> Sheet:
    """Spell the missing values as NA, and keep AM or PM with its time."""
    rows = sheet.rows
    if options.missing:
        rows = [_with_missing_marked(row, options.missing) for row in rows]
    if sheet.delimiter:  # a lone "" is how pandas writes a missing value in a file of one column
        rows = [["NA"] if row == [""] else row for row in rows]
    if sheet.delimiter == " ":
        rows = _with_noon_attached(rows)
    return sheet._replace(rows=rows)


def _with_missing_marked(row: list[str], spellings: Sequence[str]) -> list[str]:
    """Write NA for these spellings.

    A header stays as it is, since it may hold the same spelling, as MM does for the month.
    """
    marked = ["NA" if cell in spellings else cell for cell in row]
    if marked == row:
        return row
    kinds = {kind_of(cell) for cell in marked}
    is_header = "text" in kinds and kinds.isdisjoint(TYPED)
    return row if is_header else marked


def _is_comment(sheet: Sheet, k: int) -> bool:
    row = sheet.rows[k]
    is_name = row[0] in ("#", "%") and sheet.delimiter != " " and any(row[1:])
    return COMMENT.match(row[0]) is not None and not is_name


def _with_noon_attached(rows: list[list[str]]) -> list[list[str]]:
    noon = re.compile(r"(?<=:\d\d)\x1f(?=[AP]M\b)")
    return [noon.sub(" ", "\x1f".join(row)).split("\x1f") if {"AM", "PM"} & set(row) else row for row in rows]


def _typical_row(rows: list[list[str]], options: Options) -> list[str | None]:
    """Return the kind of each cell in a row of data."""
    sample = [row for row in rows if any(kind_of(cell) in TYPED for cell in row)]
    if not (sample or (options.categories and rows)):
        raise ValueError("it holds no numbers." if rows else "it is empty.")
    sample = sample or rows
    width = Counter(len(row) for row in sample[::-1]).most_common(1)[0][0]
    kinds = [commonest_kind(cell_at(row, c) for row in sample[:: 1 + width // 50]) for c in range(width)]
    if not (options.categories or any(kind in TYPED for kind in kinds)):
        raise ValueError("it has no column of numbers.")
    return kinds


def _note_left_out(sheet: Sheet, indices: list[int], place: str, options: Options) -> None:
    if indices:
        listed = ", ".join(str(sheet.lines[k]) for k in indices[:_MOST_LINES_TOLD])
        if len(indices) > _MOST_LINES_TOLD:
            listed += ", ..."
        opening = " ".join(sheet.rows[indices[0]]).strip()
        options.note(f"left out line {listed} {place} the table, starting {opening!r:.50}.")


def _columns(sheet: Sheet, first: int, end: int, kinds: list[str | None]) -> tuple[list[Cells], np.ndarray]:
    rows = _realigned(sheet, first, end, kinds) if sheet.delimiter == " " else sheet.rows[first:end]
    columns = [
        Cells.of(cell_at(row, c) for row in rows) for c in range(max(len(sheet.bulk), *map(len, rows)))
    ]
    lines = np.array(sheet.lines[first:end])
    at = sheet.bulk_at - first
    if not sheet.bulk or end < sheet.bulk_at:
        return columns, lines
    if not 0 < at <= len(rows):
        raise ValueError("its rows of data do not run through its middle. Keep one table in the file.")
    empty = np.zeros(len(sheet.bulk[0]), "S1")
    middles = chain((cells.values for cells in sheet.bulk), repeat(empty))
    joined = [
        Cells(np.concatenate([cells.values[:at], middle, cells.values[at:]]))
        for cells, middle in zip(columns, middles, strict=False)
    ]
    return joined, np.concatenate([lines[:at], sheet.bulk_lines, lines[at:]])


def _realigned(sheet: Sheet, first: int, end: int, kinds: list[str | None]) -> list[list[str]]:
    """Put back the empty cells, which between spaces leave no trace but for where the others stand."""
    rows = sheet.rows[first:end]
    width = len(kinds)
    least = max((c for c, kind in enumerate(kinds, 1) if kind != "text"), default=1)  # words may be left off
    full_row = next((k for k in range(first, end) if len(sheet.rows[k]) == width), None)
    if full_row is None:
        return rows
    for k, row in enumerate(rows, first):
        if len(row) == width:
            full_row = k
        elif len(row) < least and any(kind_of(cell) in TYPED for cell in row) and not _is_comment(sheet, k):
            rows[k - first] = _placed_under(sheet, k, full_row)
    return rows


def _placed_under(sheet: Sheet, k: int, full_row: int) -> list[str]:
    """Give each cell of row k the column of the one cell that it overlaps in the full row."""
    row = sheet.rows[k]
    width = len(sheet.rows[full_row])
    own, usual = ([word.span() for word in re.finditer(r"\S+", sheet.texts[each])] for each in (k, full_row))
    overlaps = [
        [c for c, (low, high) in enumerate(usual) if low < stop and start < high] for start, stop in own
    ]
    places = [each[0] for each in overlaps if len(each) == 1]
    is_padded = re.search(r"\S\s\s+\S", sheet.texts[full_row]) is not None
    if not is_padded or len(places) < len(overlaps) or len(set(places)) != len(row):
        raise ValueError(
            f"line {sheet.lines[k]} has {len(row)} cells, not {width}. Write NA for a missing value."
        )
    cells = dict(zip(places, row, strict=True))
    return [cells.get(c, "") for c in range(width)]


def _body(
    columns: list[Cells], lines: np.ndarray, header: list[str], above: list[list[str]], options: Options
) -> tuple[list[Cells], np.ndarray]:
    """Drop empty rows, comments, and repeats of the header or of the marked lines above it."""
    opening = columns[0].values
    empty = ~np.any([cells.filled for cells in columns], axis=0) & (options.blank == "skip")
    other = np.zeros(len(lines), np.bool_)
    for row in np.flatnonzero(np.isin(opening.astype("S1"), [b"#", b"%", b"/", b";"])):
        text = columns[0].text(row)
        other[row] = COMMENT.match(text) is not None or any(text == each[0] for each in above)
    named = [(cells, name.encode()) for cells, name in zip(columns, header, strict=False) if name]
    if len(named) > 1 and kind_of(header[0]) in ("clock", "date"):
        del named[0]  # a repeated header may open with the time of its own block
    if named:
        first_cells, first_name = named[0]
        alike = np.flatnonzero(first_cells.values == first_name)
        other[alike] |= np.all([cells.values[alike] == name for cells, name in named], axis=0)
    if empty.any():
        options.note(
            f"left out {empty.sum()} empty row(s), from line {lines[empty][0]}. "
            "If they are gaps, set blank='missing'."
        )
    if other.any():
        options.note(f"left out {other.sum()} comment(s) or repeated header(s), from line {lines[other][0]}.")
    kept = ~(empty | other)
    if kept.all():
        return columns, lines
    if not kept.any():
        raise ValueError("it holds no numbers.")
    return [cells[kept] for cells in columns], lines[kept]


def _names_after_row_names(sheet: Sheet, above: list[int], columns: Sequence[Cells]) -> list[str]:
    """Return the names in a file from R.

    R's write.table may leave its row numbers unnamed, and the names without quotation marks.
    """
    if sheet.delimiter != " " or len(above) != 1:
        return []
    names = sheet.rows[above[0]]
    counts_rows = columns[0].text(0) == "1" and columns[0].text(-1) == str(len(columns[0]))
    return names if counts_rows and len(names) == len(columns) - 1 else []


def _aligned_names(sheet: Sheet, columns: list[Cells], names: list[str], width: int) -> list[str]:
    if not names or len(names) >= width or not columns[width - 1].filled.any():
        return names
    if sheet.delimiter == ",":
        raise ValueError(f"its header has {len(names)} cells, but its rows have {width}. {_QUOTE_THEM}")
    return ["", *names]


def _without_remarks(
    columns: list[Cells], lines: np.ndarray, width: int, delimiter: str, options: Options
) -> list[Cells]:
    """Drop the cells beyond the table's width.

    Words may follow a row between spaces. Anything else there may be part of a number that was split.
    """
    longer = np.flatnonzero(np.any([cells.filled for cells in columns[width:]], axis=0))
    if len(longer):
        for row in longer:
            if delimiter != " " or kind_of(columns[width].text(row)) != "text":
                count = max(c for c, cells in enumerate(columns, 1) if cells.text(row))
                raise ValueError(f"line {lines[row]} has {count} cells, not {width}. {_QUOTE_THEM}")
        options.note(
            f"left out the remarks after {len(longer)} row(s), "
            f"such as {columns[width].text(longer[0])!r} on line {lines[longer[0]]}."
        )
    return columns[:width]
