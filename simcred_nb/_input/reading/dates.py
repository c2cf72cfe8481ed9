"""Dates as people write them."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

_TIME = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[ap]m)?(?:\s?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?))?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_YEAR_LAST = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_QUARTER = re.compile(r"(\d{4})[ -]?q([1-4])|q([1-4])[ /-]?(\d{4})", re.IGNORECASE)
_SHORT_MONTH = re.compile(r"[a-z]{3}-\d\d", re.IGNORECASE)
_FORMS = (
    r"\d{4}[/.-]\d\d?[/.-]\d\d?",
    _YEAR_LAST.pattern,
    r"\d{4}[/-]\d\d|\d\d?/\d{4}",
    rf"(?:[a-z]{{3,9}},? )?(?:{_DAY}[ /-]?{_MONTH}|{_MONTH} {_DAY}),?[ /-]?(?:\d{{4}}|\d\d)",
    rf"{_MONTH}[ -](?:\d{{4}}|\d\d)|\d{{4}}[ -]{_MONTH}(?:[ -]\d\d?)?",
    _QUARTER.pattern,
)
_DATE = re.compile(rf"(?:{'|'.join(_FORMS)})(?:(?:t|,?\s+){_TIME})?", re.IGNORECASE)
_CLOCK = re.compile(_TIME, re.IGNORECASE)


def looks_like_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def looks_like_clock_time(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def parse_dates(cells: Sequence[str], lines: Sequence[int], dayfirst: bool | None) -> pd.DatetimeIndex:
    standard = list(cells) if re.match(r"\d{4}-\d\d-\d\d", cells[0]) else []
    dates = _converted(standard, "ISO8601")
    if not standard or dates.hasnans:
        dayfirst = _day_comes_first(cells, lines) if dayfirst is None else dayfirst
        standard = [_year_first(cell, dayfirst) if looks_like_date(cell) else "" for cell in cells]
        dates = _converted(standard, "ISO8601")
        if dates.hasnans:  # month names, or clock times with am and pm
            dates = _converted(standard, "mixed")
    if dates.hasnans:
        k = int(np.argmax(dates.isna()))
        raise ValueError(
            f"{cells[k]!r:.40} on line {lines[k]} is not a date. Correct it, check dayfirst=, "
            "or use index=False to number the rows."
        )
    return dates.as_unit("us")


def dates_from_numbers(values: np.ndarray) -> pd.DatetimeIndex | None:
    """20240131, or a spreadsheet's day number."""
    if ((values > 15000101) & (values < 22000101)).all():
        dates = _converted([f"{value:.0f}" for value in values], "%Y%m%d")
        return None if dates.hasnans else dates.as_unit("us")
    if ((values > 10_000) & (values < 80_000)).all():
        return (
            pd.DatetimeIndex(pd.to_datetime(values, unit="D", origin="1899-12-30")).round("s").as_unit("us")
        )
    return None


def _converted(cells: list[str], layout: str) -> pd.DatetimeIndex:
    with warnings.catch_warnings():
        warnings.simplefilter("error", FutureWarning)
        try:
            return pd.DatetimeIndex(pd.to_datetime(cells, format=layout, errors="coerce"))
        except (ValueError, FutureWarning):  # offsets that change with summer time
            return pd.DatetimeIndex(pd.to_datetime(cells, format=layout, errors="coerce", utc=True))


def _day_comes_first(cells: Sequence[str], lines: Sequence[int]) -> bool:
    found = [(k, match) for k, cell in enumerate(cells) if (match := _YEAR_LAST.match(cell))]
    for _, match in found:
        if max(int(match[1]), int(match[3])) > 12:
            return int(match[1]) > 12
    for k, match in found:
        if int(match[1]) != int(match[3]) and match[2] != ".":  # nobody writes month.day.year
            raise ValueError(
                f"{cells[k]!r} on line {lines[k]} may have the day or the month first. "
                "Settle it with dayfirst=True or dayfirst=False."
            )
    return True


def _year_first(cell: str, dayfirst: bool) -> str:
    if match := _YEAR_LAST.match(cell):
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        if int(month) > 12:
            return ""
        return f"{_full_year(match[4])}-{month:0>2}-{day:0>2}{cell[match.end() :].removeprefix(',')}"
    if match := _QUARTER.fullmatch(cell):
        return f"{match[1] or match[4]}-{3 * int(match[2] or match[3]) - 2:02}-01"
    return f"1 {cell[:3]} {_full_year(cell[4:])}" if _SHORT_MONTH.fullmatch(cell) else cell


def _full_year(year: str) -> int:
    """Two digits are 1969 to 2068, as in POSIX."""
    return int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
