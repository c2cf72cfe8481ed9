"""From a column of dates to times, and from their parts to times."""

import datetime
import zoneinfo
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Ints
from .cells import Cells
from .date_forms import ZONES, Form, form_of, month_number
from .options import CHOICES, Options, UnsettledError

FREQUENCIES = CHOICES["frequency"]
NO_ZONE = -9999  # among offsets from UTC, in minutes
_USUAL_ZONES = [
    "Europe/London",
    "Europe/Berlin",
    "Europe/Helsinki",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Australia/Sydney",
    "Pacific/Auckland",
]
_SWITCHES_TRIED = 20  # between offsets, before a zone is tried on all rows
_YEARS_AHEAD = 10  # beyond which a two-digit year is doubted
_TORN = 5  # times the longest gap that the other order of day and month would leave


class Stamps(NamedTuple):
    """Each row has its time on the wall clock, or NaT; its offset from UTC; and its frequency's number."""

    wall: np.ndarray
    offsets: np.ndarray
    frequencies: np.ndarray


def calendar(year: np.ndarray, month: np.ndarray | int, day: np.ndarray | int = 1) -> np.ndarray:
    """Return the dates with these parts, and NaT where there is no such date."""
    months = ((year.astype(np.int64) - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + np.asarray(day - 1, "m8[D]")
    exists = (year > 0) & (year < 10_000) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(exists, days, np.datetime64("NaT", "D")).astype("M8[us]")


def weeks(year: np.ndarray, week: np.ndarray) -> np.ndarray:
    """Return the first day of each week.

    Those are ISO's Mondays. If week 53 rules them out, they are the Sundays of American health reports, or
    else every seventh day.
    """
    fourth = calendar(year, 1, 4)  # of January, which always lies in week 1
    whole = np.asarray(7 * (week - 1), "m8[D]")
    weekday = fourth.astype("M8[D]").astype(np.int64) + 3  # modulo 7, from Monday
    monday = fourth - (weekday % 7).astype("m8[D]")
    sunday = fourth - ((weekday + 1) % 7).astype("m8[D]")
    for start in (monday, sunday):
        middle = start + whole + np.timedelta64(3, "D")
        if (middle.astype("M8[Y]") == fourth.astype("M8[Y]")).all():
            return start + whole
    first_week = 1 if week.min() > 0 else 0
    start = calendar(year, 1, 1) + np.asarray(np.minimum(7 * (week - first_week), 364), "m8[D]")
    if week.min() == 0:  # week 53 would fall onto week 52
        start[week == 53] += np.timedelta64(1, "h")
    return np.where((week >= 0) & (week <= 53), start, np.datetime64("NaT", "us"))


def parse_stamps(
    cells: Cells, lines: Ints, options: Options, *, clock: bool = False, weekly: bool = False
) -> Stamps:
    """Read a column of dates, with their times if they have any.

    With `clock`, the cells are times of day, and come back as times of 1 January 1970.

    With `weekly`, 2020-11 is a week.
    """
    parts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(cells), np.int16))
    since_midnight = np.zeros(len(cells), np.int64)
    offsets = np.full(len(cells), NO_ZONE, np.int16)
    frequencies = np.zeros(len(cells), np.int8)
    known = np.zeros(len(cells), np.bool_)
    for shape, rows, digits in cells.shapes():
        form = form_of(shape, clock=clock)
        if form is None:
            continue
        is_time_of_day = not form.frequency
        if is_time_of_day != clock:
            continue
        if weekly and form.frequency == "monthly" and "month" in form.digits:
            form = Form("weekly", {"year": form.digits["year"], "week": form.digits["month"]}, {})
        own = {name: _whole(digits[:, at][:, :6]) for name, at in form.digits.items()}
        since_midnight[rows], offsets[rows], known[rows] = _time_of_day(form, own)
        frequencies[rows] = FREQUENCIES.index(form.frequency or "daily")
        for name, values in _date_parts(form, own).items():
            parts[name][rows] = values
    days = np.datetime64(0, "us") if clock else _days(parts, frequencies, known, cells, lines, options)
    wall = days + since_midnight.view("m8[us]")
    wall[~known] = np.datetime64("NaT", "us")
    if _are_ends_of_periods(offsets[known], since_midnight[known]):
        offsets[:] = NO_ZONE
    return Stamps(wall, offsets, frequencies)


def _are_ends_of_periods(offsets: np.ndarray, since_midnight: Ints) -> bool:
    """Tell whether the offsets are in fact the ends of periods.

    In 05:00-06:00 the second time may be an offset from UTC. Only an end moves with its start.
    """
    if len(offsets) == 0 or offsets.min() == NO_ZONE or offsets.max() > 0:
        return False
    lengths = (-offsets - since_midnight // 60_000_000) % (24 * 60)
    is_no_zone = offsets.min() < -12 * 60
    return bool(is_no_zone or len(np.unique(lengths)) < len(np.unique(offsets)))


def _whole(digits: np.ndarray) -> Ints:
    total = np.zeros(len(digits), np.int64)
    for column in digits.T:
        total = 10 * total + column - ord("0")
    return total


def _time_of_day(form: Form, own: dict[str, Any]) -> tuple[Ints, Ints, np.ndarray]:
    """Return the microseconds since midnight, the offset from UTC, and whether there is such a time."""
    hours, minutes, seconds = (own.get(name, 0) for name in ("hours", "minutes", "seconds"))
    has_twelve_hours = "noon" in form.words
    last_minute = 12 * 60 + 59 if has_twelve_hours else 24 * 60
    exists = (hours * 60 + minutes <= last_minute) & (minutes < 60) & (seconds <= 60)
    if has_twelve_hours:
        hours = hours % 12 + (12 if form.words["noon"] == "p" else 0)
    at = form.digits.get("fraction", slice(0, 0))
    fraction = own.get("fraction", 0) * 10 ** max(6 - (at.stop - at.start), 0)
    offset: Any = 60 * ZONES[form.words["zone"]] if "zone" in form.words else NO_ZONE
    if "sign" in form.words:
        offset = (60 * own["ahead"] + own.get("ahead_minutes", 0)) * (1 if form.words["sign"] == "+" else -1)
    return ((hours * 60 + minutes) * 60 + seconds) * 10**6 + fraction, offset, exists


def _date_parts(form: Form, own: dict[str, Ints]) -> dict[str, Ints | int]:
    parts: dict[str, Ints | int] = {
        name: own[name] for name in own.keys() & {"year", "first", "second", "week", "until"}
    }
    month: Ints | int = month_number(form.words.get("name", "")) or own.get("month", 1)
    for name, length in (("quarter", 3), ("half", 6)):
        if name in own:
            month = length * (own[name] - 1) + 1
    at = form.digits.get("year", slice(0, 4))
    flags = {
        "short": at.stop - at.start == 2,
        "swappable": "first" in own,
        "dotted": form.words.get("mark") == ".",
        "by_week": "week" in own,
    }
    days = own.get("day", own.get("weekday", 1))
    return parts | {"month": month, "day": days} | {name: 1 for name, holds in flags.items() if holds}


def _days(
    parts: dict[str, np.ndarray],
    frequencies: np.ndarray,
    known: np.ndarray,
    cells: Cells,
    lines: Ints,
    options: Options,
) -> np.ndarray:
    year = parts["year"]
    month = parts["month"]
    day = parts["day"]
    if "until" in parts:
        known &= (parts["until"] == 0) | (parts["until"] % 100 == (year + 1) % 100)
    if "until" in parts or _is_fiscal(year[known], month[known], frequencies[known]):
        example = int(np.argmax(known))
        options.note(
            f"read {cells.text(example)!r} and the like as years that span two, labelled by the first."
        )
        month[:] = 1
        frequencies[:] = FREQUENCIES.index("yearly")
    if "swappable" in parts:
        first = parts["first"]
        second = parts["second"]
        rows = parts["swappable"] > 0
        if _year_comes_first(parts, options):
            year, month, day = first, second, year
        else:
            dayfirst = _day_comes_first(parts, cells, lines) if options.dayfirst is None else options.dayfirst
            day[rows], month[rows] = (first[rows], second[rows]) if dayfirst else (second[rows], first[rows])
    if "short" in parts:
        if _lacks_years(year[known], month[known], frequencies[known]):
            row = int(np.argmax(known))
            problem = f"its dates have no year, such as {cells.text(row)!r} on line {lines[row]}."
            raise UnsettledError(problem, "Add it, or use index=False to number the rows.", "index")
        year = _full_years(year, parts["short"] > 0, options)
    if "by_week" not in parts:
        return calendar(year, month, day)
    days = calendar(year, month, day)
    rows = parts["by_week"] > 0
    days[rows] = weeks(year[rows], parts["week"][rows]) + (day[rows] - 1).astype("m8[D]")
    return days


def _is_fiscal(year: np.ndarray, month: np.ndarray, frequencies: np.ndarray) -> bool:
    """Tell whether the dates are years that span two. 2011-12 is December only among other months."""
    follows = (month == (year + 1) % 100) & (frequencies == FREQUENCIES.index("monthly"))
    if len(year) == 0 or not follows.all():
        return False
    may_be_one_month = np.ptp(year) == 0 and 1 <= month[0] <= 12
    return not may_be_one_month


def _lacks_years(year: np.ndarray, month: np.ndarray, frequencies: np.ndarray) -> bool:
    """Tell whether the dates are days without a year, as Jan 30, Jan 31 and then Feb 01 are."""
    monthly = len(year) > 2 and (frequencies == FREQUENCIES.index("monthly")).all()
    if not monthly or in_order(12 * year + month):
        return False
    if year.min() < 1 or not 28 <= year.max() <= 31:
        return False
    days_apart = np.abs(np.diff(31 * month + year))
    are_days_close = np.mean(days_apart[days_apart > 0] <= 10) > 0.9
    return bool(are_days_close and np.ptp(month) > 0)


def in_order(values: np.ndarray | pd.Index) -> bool:
    index = pd.Index(values)
    return index.is_monotonic_increasing or index.is_monotonic_decreasing


def _year_comes_first(parts: dict[str, np.ndarray], options: Options) -> bool:
    """Tell whether two-digit years stand first, as they do in 23/03/14 and then 23/03/15."""
    first = parts["first"]
    second = parts["second"]
    last = parts["year"]
    if "short" not in parts or not parts["short"].all() or options.dayfirst is not None:
        return False
    dates = calendar(2000 + first, second, last)
    if np.isnat(dates).any() or not in_order(dates):
        return False
    otherwise = [calendar(2000 + last, month, day) for month, day in ((first, second), (second, first))]
    if any(in_order(each) for each in otherwise):
        if np.ptp(last) > 0 and np.ptp(first) == 0:
            options.note(
                "read the last part of its dates as the year. If the year comes first, write it in full."
            )
        return False
    options.note("read its dates as year/month/day, the only way in which they are in order.")
    return True


def _day_comes_first(parts: dict[str, np.ndarray], cells: Cells, lines: Ints) -> bool:
    first = parts["first"]
    second = parts["second"]
    telling = np.maximum(first, second) > 12
    if telling.any():
        return bool(first[np.argmax(telling)] > 12)
    doubtful = (first != second) & (parts["dotted"] == 0)  # few write month.day.year
    if doubtful.any():
        row = int(np.argmax(doubtful))
        raise UnsettledError(
            f"{cells.text(row)!r} on line {lines[row]} may have the day or the month first.",
            "Settle it with dayfirst=True or dayfirst=False.",
            "dayfirst",
        )
    return True


def refuse_torn_days(times: pd.DatetimeIndex, example: str) -> None:
    """Refuse dotted dates that seem to have the month first.

    Dotted dates are read day first. But rows that run through the night do not then leap by a month.
    """
    times = times.dropna().tz_localize(None).unique().sort_values()
    if len(times) < 3 or times.day.max() > 12:
        return
    swapped = calendar(times.year.to_numpy(), times.day.to_numpy(), times.month.to_numpy())
    swapped = np.sort(swapped + (times - times.normalize()).to_numpy())
    gaps = np.diff(times.to_numpy())
    day = np.timedelta64(1, "D")
    if np.median(gaps) < day and _TORN * np.diff(swapped).max() < gaps.max():
        raise UnsettledError(
            f"read with the day first, dates such as {example!r} tear its rows a month apart.",
            "If the month comes first, set dayfirst=False; and otherwise dayfirst=True.",
            "dayfirst",
        )


def with_century(year: np.ndarray) -> np.ndarray:
    return year + np.where(year >= 69, 1900, 2000)


def _full_years(year: np.ndarray, short: np.ndarray, options: Options) -> np.ndarray:
    """Take two-digit years as 1969 to 2068, as POSIX does, unless that tears ordered rows apart."""
    full = np.where(short, with_century(year), year)
    joined = np.unwrap(full, period=100)
    this_year = datetime.date.today().year
    if short.all() and not in_order(full) and in_order(joined):
        full = joined - 100 * ((joined.max() - this_year - _YEARS_AHEAD) // 100 + 1)
        options.note(
            f"read its two-digit years as {full.min()} to {full.max()}, which keeps the rows in order."
        )
    elif full[short].max() > this_year + _YEARS_AHEAD:
        options.note(
            f"read its two-digit years as 1969 to 2068, which gives {full[short].max()}. "
            "If that is wrong, write them in full."
        )
    return full


def zoned(wall: np.ndarray, offsets: np.ndarray, options: Options) -> pd.DatetimeIndex:
    """Give the times their zone.

    Where offsets change with summer time, a zone is found that gives back the clock times as written.
    """
    local = pd.DatetimeIndex(wall)
    if (offsets == NO_ZONE).any():
        if (offsets != NO_ZONE).any():
            options.note("only some of its times have a zone, so all are read as their clock shows them.")
        return local
    if np.ptp(offsets) == 0:
        return local.tz_localize(datetime.timezone(datetime.timedelta(minutes=int(offsets[0]))))
    instants = pd.DatetimeIndex(wall - offsets.astype("m8[m]")).tz_localize("UTC")
    tried = np.flatnonzero(np.diff(offsets))[:_SWITCHES_TRIED]
    tried = np.concatenate([tried, tried + 1])

    def shows_as_written(zone: zoneinfo.ZoneInfo, rows: np.ndarray | slice) -> bool:
        return instants[rows].tz_convert(zone).tz_localize(None).equals(local[rows])

    for zone in _zones():
        if shows_as_written(zone, tried) and shows_as_written(zone, slice(None)):
            return instants.tz_convert(zone)
    if (local == local.normalize()).all():
        return local
    options.note("its times are in several zones, and have been converted to UTC.")
    return instants


def _zones() -> Iterator[zoneinfo.ZoneInfo]:
    available = zoneinfo.available_timezones()
    return (
        zoneinfo.ZoneInfo(name)
        for name in [*_USUAL_ZONES, *sorted(available)]
        if name in available and "/" in name
    )
