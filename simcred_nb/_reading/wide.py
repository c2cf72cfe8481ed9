"""Tables whose times run across the columns: a row per series, or a grid of years by months."""

import re
from dataclasses import replace

import numpy as np

from .cells import Cells
from .date_forms import MONTHS, month_number
from .kinds import NUMERIC, is_year, kind_of
from .series_keys import choose_rows, refuse_several
from .sheet import check_extent
from .table import Table, table_of

_FEWEST = 3
_MOST_LINES = 60
_LONGEST_STEP = 10  # years between two headings


def _part_of_time(cell: str) -> str | None:
    """Return the name of the column that this heading would be a value of."""
    if is_year(cell) or kind_of(cell) == "date":
        return "time"
    if kind_of(cell) == "clock":
        return "clock"
    if month_number(cell):
        return "month"
    return "quarter" if re.fullmatch(r"(Q|Qtr ?)[1-4]", cell, re.IGNORECASE) else None


def _headings(row: list[str]) -> tuple[str, list[int]]:
    parts = [_part_of_time(cell) for cell in row]
    part = max(("time", "month", "quarter", "clock"), key=parts.count)
    return part, [c for c, each in enumerate(parts) if each == part]


def header_of_times(rows: list[list[str]], filled: list[int]) -> int | None:
    """Return the row that is a header of times, if any is.

    A header of years or dates looks like a row of data, but no other row is like it.
    """

    def is_series_of_times(row: list[str]) -> bool:
        part, places = _headings(row)
        steps = np.diff([int(row[c]) for c in places if is_year(row[c])])
        are_all_years = len(steps) >= len(places) - 1
        are_in_step = 0 < np.abs(steps).max(initial=0) <= _LONGEST_STEP and len(set(np.sign(steps))) == 1
        are_distinct = len({row[c] for c in places}) == len(places)
        are_times = part in ("time", "clock") and len(places) >= _FEWEST
        return are_times and are_distinct and (are_in_step or not are_all_years)

    for at, k in enumerate(filled[:_MOST_LINES]):
        later = [rows[each] for each in filled[at + 1 : at + 6]]
        if is_series_of_times(rows[k]):
            places = _headings(rows[k])[1]
            numbers = any(c < len(row) and kind_of(row[c]) in NUMERIC for row in later for c in places)
            measured = any(kind_of(cell) == "number" for c, cell in enumerate(rows[k]) if c not in places)
            return k if numbers and not measured and not any(map(is_series_of_times, later)) else None
    return None


def melted(table: Table) -> Table:
    """Return a wide table with a row for each time, as other tables have; and any other as it is."""
    options = table.options
    table = _with_month_names(table)
    part, places = _headings(table.names)
    is_a_column_wanted = any(str(each) in table.names or isinstance(each, int) for each in options.columns)
    if len(places) < _FEWEST or is_a_column_wanted:
        return table
    others = [c for c in table.filled if c not in places]
    years = [c for c in others if table.kinds[c] == "number" and all(map(is_year, table.columns[c].sample()))]
    months = [
        c for c in others if table.kinds[c] == "text" and all(map(month_number, table.columns[c].sample()))
    ]
    dated = [c for c in others if table.kinds[c] == "date"]
    names = dict(enumerate(table.names))
    if part == "time" and months:
        part = "year"
        names[months[0]] = "month"
    elif part in ("month", "quarter") and years:
        names[years[0]] = "year"
    else:
        is_days_by_hours = part == "clock" and dated
        has_its_own_dates = dated and dated[0] == others[0]
        is_series_by_times = part == "time" and not has_its_own_dates
        if not (is_days_by_hours or is_series_by_times):
            return table
    # Annual means and the like stand to the right of the times.
    keys = [c for c in others if c < places[0] or not table.is_numeric(c)]
    described = _with_keys_apart({names[c]: table.columns[c] for c in keys})
    numbered = table_of(
        [*described, "row"],
        [*described.values(), Cells(np.arange(len(table.lines)))],
        table.lines,
        None,
        options,
    )
    chosen = choose_rows(numbered)
    if part == "time" and not (options.each or options.repeated) and len(chosen.lines) > 1:
        refuse_several(chosen, np.zeros(len(chosen.lines), int), list(range(len(described))), surely=True)
    rows = chosen.columns[-1].values
    check_extent(0, len(rows) * len(places))
    values = np.column_stack([table.columns[c].values[rows] for c in places]).ravel()
    each_row = np.repeat(np.arange(len(rows)), len(places))
    headings = Cells.of(table.names[c] for c in places)[np.tile(np.arange(len(places)), len(rows))]
    columns = [*(cells[each_row] for cells in chosen.columns[:-1]), headings, Cells(values)]
    long = table_of([*described, part, "value"], columns, chosen.lines[each_row], table.delimiter, options)
    return replace(long, melted=True)


def _with_month_names(table: Table) -> Table:
    """Name the columns of a grid of years by months, where those are numbered or not named at all."""
    if table.options.columns or len(table.names) not in (13, 14):  # the year, its months, and perhaps a total
        return table
    years = table.columns[0].sample()
    if not years or not all(map(is_year, years)) or len(set(years)) < len(years):
        return table
    are_numbered = [name.lstrip("0M") for name in table.names[1:13]] == [str(month) for month in range(1, 13)]
    if not table.has_header and all(map(table.is_numeric, range(13))):
        table.options.note(
            "read the 12 numbers after each year as its months. column= reads one column instead."
        )
    elif not are_numbered:
        return table
    return replace(table, names=[table.names[0], *MONTHS, *table.names[13:]])


def _with_keys_apart(keys: dict[str, Cells]) -> dict[str, Cells]:
    """Split the keys that Eurostat packs into one column, named like unit,geo\\TIME_PERIOD."""
    apart: dict[str, Cells] = {}
    for name, cells in keys.items():
        names = name.partition("\\")[0].split(",")
        parts = [cells.text(row).split(",") for row in range(len(cells))] if "\\" in name else []
        if parts and all(len(each) == len(names) for each in parts):
            apart |= dict(zip(names, map(Cells.of, zip(*parts, strict=True)), strict=True))
        else:
            apart[name] = cells
    return apart
