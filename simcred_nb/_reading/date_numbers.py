"""Dates that are written as one number."""

import re

import numpy as np

from .._support.checks import Floats
from .dates import calendar, in_order, weeks, with_century

LARGEST_WHOLE = 9e18  # that 64 bits hold

# Numbers are dates only within these ranges. Wider ones would take in more measurements.
_EARLIEST_YEAR = 1700
_LATEST_YEAR = 2200
_EARLIEST_DAY = 10_000  # of a spreadsheet: 1927
_LATEST_DAY = 80_000  # 2119
_EARLIEST_SECOND = 3e8  # since 1970: 1979
_LATEST_SECOND = 4.2e9  # 2103

_SPREADSHEET_ORIGIN = np.datetime64("1899-12-30", "us")
_PACKED_LENGTHS = (6, 7, 8, 10, 12, 14)  # digits, from the year down to a month, a day or a second


def dates_from_numbers(values: Floats, name: str) -> np.ndarray | None:
    """Return the dates that the numbers of a column with this name stand for, if they do."""
    if values.max() > LARGEST_WHOLE:
        return None
    for reading in (_dotted_months, _year_first, _spreadsheet_days, _in_the_only_order, _since_1970):
        wall = reading(values, name)
        if wall is not None:
            return wall
    return None


def _are_whole(values: Floats) -> bool:
    return bool((values.clip(0).astype(np.int64) == values).all())


def _are_years(years: np.ndarray) -> bool:
    return bool(years.min() > _EARLIEST_YEAR and years.max() < _LATEST_YEAR)


def _most_digits(values: Floats) -> int:
    return len(f"{values.max():.0f}")


def _dotted_months(values: Floats, name: str) -> np.ndarray | None:
    """Read 2024.01 or 01.2024. Decimal years would not all lie in the first eighth of their year."""
    if not 1 < values.min() < values.max() < _LATEST_YEAR:
        return None
    whole = values.astype(np.int64)
    fraction = values % 1
    for year, month in ((whole, fraction * 100), (fraction * 10_000, whole)):
        are_whole = np.allclose([year, month], np.round([year, month]), rtol=0, atol=1e-6)
        if are_whole and _are_years(year):
            months = np.round(month).astype(np.int64)
            wall = calendar(np.round(year), months)
            return None if np.isnat(wall).any() or np.ptp(months) == 0 else wall
    return None


def _year_first(values: Floats, name: str) -> np.ndarray | None:
    """Read 202401, 2024031, or 20240131 with or without its time."""
    length = _most_digits(values)
    if not _are_whole(values) or length not in _PACKED_LENGTHS:
        return None
    year, rest = np.divmod(values.astype(np.int64), 10 ** (length - 4))
    if year.min() < _EARLIEST_YEAR or year.max() > _LATEST_YEAR:
        return None
    exists = np.ones(len(values), np.bool_)
    if length == 6:
        wall = weeks(year, rest) if "week" in name else calendar(year, rest)
    elif length == 7:
        exists = (rest >= 1) & (rest <= 366)
        wall = calendar(year, 1) + (rest - 1).astype("m8[D]")
    else:
        down_to_seconds = rest * 10 ** (14 - length)
        month, day, hour, minute, second = (down_to_seconds // 100**k % 100 for k in range(4, -1, -1))
        exists = (hour <= 24) & (minute < 60) & (second < 60)
        wall = calendar(year, month, day) + (3600 * hour + 60 * minute + second).astype("m8[s]")
    return wall if exists.all() and not np.isnat(wall).any() else None


def _spreadsheet_days(values: Floats, name: str) -> np.ndarray | None:
    is_named = re.search("dat(e|um)", name) and "jul" not in name  # Julian days have another origin
    if not is_named or values.min() <= _EARLIEST_DAY or values.max() >= _LATEST_DAY:
        return None
    return _SPREADSHEET_ORIGIN + np.round(values * 86400).astype(np.int64).astype("m8[s]")


def _in_the_only_order(values: Floats, name: str) -> np.ndarray | None:
    """Read 31012024, 01312024, 240131 and the like, if just one reading puts the rows in order."""
    length = _most_digits(values)
    if not re.search("dat(e|um)|fecha|yy", name) or not _are_whole(values) or not 6 <= length <= 8:
        return None
    whole = values.astype(np.int64)
    if length > 6:
        front, year = np.divmod(whole, 10_000)
        first, second = np.divmod(front, 100)
        readings = [(year, second, first), (year, first, second)] if _are_years(year) else []
    else:
        front, third = np.divmod(whole, 100)
        first, second = np.divmod(front, 100)
        year = with_century(third)
        readings = [(with_century(first), second, third), (year, second, first), (year, first, second)]
    walls = [calendar(*parts) for parts in readings]
    found = [wall for wall in walls if not np.isnat(wall).any() and in_order(wall)]
    return found[0] if len(found) == 1 else None


def _since_1970(values: Floats, name: str) -> np.ndarray | None:
    for per_second in (1, 1e3, 1e6, 1e9):
        if values.min() / per_second > _EARLIEST_SECOND and values.max() / per_second < _LATEST_SECOND:
            return np.round(values * (1e6 / per_second)).astype(np.int64).view("M8[us]")
    return None
