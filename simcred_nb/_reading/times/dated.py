"""Dates from a column of them, from columns of their parts, or from a column of numbers."""

import re

import numpy as np
import pandas as pd

from ..._input.series import EARLIEST_YEAR
from ..._support.checks import Floats
from ..date_numbers import dates_from_numbers
from ..dates import FREQUENCIES, calendar, in_order, parse_stamps, refuse_torn_days, weeks, with_century
from ..table import Table
from . import names
from .columns import Times, has_repeats
from .names import is_unnamed, plain_name
from .parts import WHOLE_YEAR, Part, find_part
from .time_of_day import with_time_of_day

_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")
_LONG_NUMBER = re.compile(r"\d{5}|.*e|\d+[.,]\d")  # unlike a year or a short count

# Numbers without a telling name are dates only if most of their steps are about equal. Laxer limits would
# take a meter's readings for dates.
_SAME_STEP = 0.11  # of the usual step, by which February falls short
_LONGEST_STAMP_STEP = 8 * 864e8  # microseconds; times since 1970 are seldom more than a week apart
_LARGEST_COUNTER = 1e6
_LEAST_STAMP = 1e9


def from_dates(table: Table, c: int, others: list[int]) -> Times:
    cells = table.columns[c]
    if not cells.is_text:
        return Times(pd.DatetimeIndex(cells.values).as_unit("us"), [c])
    stamps = parse_stamps(cells, table.lines, table.options, weekly="week" in plain_name(table, c))
    times = with_time_of_day(table, stamps.wall, [c], others, stamps.offsets, stamps.frequencies)
    if table.options.dayfirst is None and _DOTTED.match(example := cells.sample(1)[0]):
        refuse_torn_days(times.labels, example)
    return times


def from_parts(table: Table, others: list[int], index: int | None) -> Times | None:
    """Join a column of years with those of finer parts. The years are in column `index`, if that is given."""
    year = _years(table, others, index)
    if year is None:
        return None
    rest = [c for c in others if c != year.column]
    # A column beside the year is a part of it only where the year alone is not enough, or the name is plain.
    needs_more = has_repeats(year.values)
    if index is not None and not needs_more:
        return None
    month = find_part(table, "month", rest, unnamed=year.column + 1 if needs_more else None)
    if month and (needs_more or plain_name(table, month.column) == "month"):
        return _from_months(table, year, month, [c for c in rest if c != month.column])
    if not needs_more:
        return None
    if day := find_part(table, "day of year", rest):
        wall = calendar(year.values, 1) + (day.values - 1).astype("m8[D]")
        return with_time_of_day(table, wall, [year.column, day.column], rest)
    if week := find_part(table, "week", rest):
        return Times(pd.DatetimeIndex(weeks(year.values, week.values)), [year.column, week.column])
    if quarter := find_part(table, "quarter", rest):
        return _with_annual(year.values, 3 * quarter.values - 2, "quarterly", [year.column, quarter.column])
    return None


def _years(table: Table, others: list[int], index: int | None) -> Part | None:
    among = others if index is None else [index]
    year = find_part(table, "year", among, unnamed=next(iter(among), None))
    if year is None or (is_unnamed(table, year.column) and year.values.min() < EARLIEST_YEAR):
        return None
    if year.values.max() < 100 and plain_name(table, year.column) in ("yy", "yr"):
        year = year._replace(values=with_century(year.values))
    has_four_digits = year.values.min() >= 1000
    return year if has_four_digits else None


def _from_months(table: Table, year: Part, month: Part, rest: list[int]) -> Times:
    used = [year.column, month.column]
    needs_more = has_repeats(calendar(year.values, month.values)[month.values < WHOLE_YEAR])
    if day := find_part(table, "day", rest, unnamed=month.column + 1 if needs_more else None):
        wall = calendar(year.values, month.values, day.values)
        return with_time_of_day(table, wall, [*used, day.column], rest)
    months = month.values
    if table.is_numeric(month.column):  # a plain 13 may be the last of a calendar of four-week periods
        months = np.where(months == WHOLE_YEAR, 0, months)
    return _with_annual(year.values, months, "monthly", used)


def _with_annual(year: np.ndarray, month: np.ndarray, frequency: str, columns: list[int]) -> Times:
    """Return times of that frequency, among which month 13 stands for the whole year."""
    is_annual = month == WHOLE_YEAR
    wall = calendar(year, np.where(is_annual, 1, month))
    frequencies = np.where(is_annual, FREQUENCIES.index("yearly"), FREQUENCIES.index(frequency))
    return Times(pd.DatetimeIndex(wall), columns, frequencies)


def from_digits(table: Table, c: int, others: list[int], asked: bool = False) -> Times | None:
    """Read numbers such as 20240131 as dates.

    A column that is neither `asked` for nor named like a time must come first, and must step like one.
    """
    name = plain_name(table, c)
    is_meant = asked or names.DATE.fullmatch(name) is not None
    if table.kinds[c] != "number" or not (is_meant or c == others[0]):
        return None
    values = table.plain_numbers(c) if _LONG_NUMBER.match(table.columns[c].sample(1)[0]) else None
    if values is None:
        return None
    are_packed_months = name in ("yyyymm", "yearmonth") and values.min() > 1000_00
    if are_packed_months and (values % 100).max() == WHOLE_YEAR:
        return _with_annual(*np.divmod(values.astype(np.int64), 100), "monthly", [c])
    wall = dates_from_numbers(values, name)
    if wall is None or not (is_meant or _step_like_dates(values, wall, name)):
        return None
    return with_time_of_day(table, wall, [c], others)


def _step_like_dates(values: Floats, wall: np.ndarray, name: str) -> bool:
    steps = np.diff(wall).astype(float)
    if len(steps) < 2 or not in_order(wall):
        return False
    usual = np.median(steps)
    is_steady = np.mean(np.abs(steps - usual) < _SAME_STEP * abs(usual)) > 0.5
    goes_by_ones = values.max() < _LARGEST_COUNTER and (np.abs(np.diff(values)) == 1).all()
    is_a_counter = goes_by_ones and names.COUNTER.fullmatch(name)
    is_too_sparse = values.max() >= _LEAST_STAMP and abs(usual) >= _LONGEST_STAMP_STEP
    return bool(is_steady and not is_a_counter and not is_too_sparse)
