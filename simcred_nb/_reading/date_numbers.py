"""Dates that are written as one number."""

import re

import numpy as np

from .._support.checks import Floats, Ints
from .dates import calendar, in_order, weeks, with_century


def dates_from_numbers(values: Floats, name: str) -> np.ndarray | None:
    """20240131 with or without its hour; 202401; a spreadsheet's day number; or the time since 1970."""
    if values.max() > 9e18:
        return None
    if (wall := _dotted_months(values)) is not None:
        return wall
    length, whole = len(f"{values.max():.0f}"), values.clip(0).astype(np.int64)
    year, rest = np.divmod(whole, 10 ** max(length - 4, 0))
    if (
        (whole == values).all()
        and year.min() >= 1700
        and year.max() <= 2200
        and length in (6, 7, 8, 10, 12, 14)
    ):
        if length == 6:
            wall = weeks(year, rest) if "week" in name else calendar(year, rest)
        elif length == 7:
            wall = calendar(year, (rest >= 1) & (rest <= 366)) + (rest - 1).astype("m8[D]")
        else:
            month, day, hour, minute, second = (
                rest * 10 ** (14 - length) // 100**k % 100 for k in range(4, -1, -1)
            )
            exists = (hour <= 24) & (minute < 60) & (second < 60)
            wall = calendar(year, month * exists, day) + (3600 * hour + 60 * minute + second).astype("m8[s]")
        if not np.isnat(wall).any():
            return wall
    if (
        re.search("dat(e|um)", name)
        and not re.search("jul", name)
        and values.min() > 10_000
        and values.max() < 80_000
    ):
        return np.datetime64("1899-12-30", "us") + np.round(values * 86400).astype(np.int64).astype("m8[s]")
    is_date = re.search("dat(e|um)|fecha|yy", name) and (whole == values).all() and 5 < length <= 8
    if is_date and (wall := _in_the_only_order(whole)) is not None:
        return wall
    for per_second in (1, 1e3, 1e6, 1e9):
        if values.min() / per_second > 3e8 and values.max() / per_second < 4.2e9:
            return np.round(values * (1e6 / per_second)).astype(np.int64).view("M8[us]")
    return None


def _dotted_months(values: Floats) -> np.ndarray | None:
    """2024.01 or 01.2024. Decimal years would not all lie in the first eighth of their year."""
    if not 1 < values.min() < values.max() < 2200:
        return None
    whole, hundredths, rest = values.astype(np.int64), values % 1 * 100, values % 1 * 10_000
    for year, month in ((whole, hundredths), (rest, whole)):
        if (
            np.allclose([year, month], np.round([year, month]), 0, 1e-6)
            and 1700 < year.min() <= year.max() < 2200
        ):
            wall = calendar(np.round(year), np.round(month).astype(np.int64))
            return None if np.isnat(wall).any() or np.ptp(month) < 0.5 else wall
    return None


def _in_the_only_order(whole: Ints) -> np.ndarray | None:
    """31012024, 01312024, 240131 and the like, if just one reading puts the rows in order."""
    if whole.max() > 999_999:
        a, b, year = whole // 10**6, whole // 10**4 % 100, whole % 10**4
        readings = [(year, b, a), (year, a, b)] if 1700 < year.min() <= year.max() < 2200 else []
    else:
        a, b, c = whole // 10**4, whole // 100 % 100, whole % 100
        first, last = with_century(a), with_century(c)
        readings = [(first, b, c), (last, b, a), (last, a, b)]
    found = [wall for parts in readings if not np.isnat(wall := calendar(*parts)).any() and in_order(wall)]
    return found[0] if len(found) == 1 else None
