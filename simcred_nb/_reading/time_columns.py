"""Which columns say when each row was measured."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .date_forms import SUMMARY, ZONES, form_of, month_number
from .date_numbers import dates_from_numbers
from .dates import (
    FREQUENCIES,
    NO_ZONE,
    calendar,
    in_order,
    parse_stamps,
    refuse_torn_days,
    weeks,
    with_century,
    zoned,
)
from .series_keys import separating
from .table import Table

_UNIT = r"( ?[(\[].*)?"
_PART_NAMES = {
    "year": r"(calendar |mmwr |iso |epi )?(year|yr|yyyy|yy|jahr|a[nñ]o|ann[eé]e)",
    "month": r"month|mon?|mm|mn|mth|monat|mes|mois|period|seas|season",
    "day": r"day|dy|dd|da|dom|day of month|tag|d[ií]a|jour",
    "day of year": r"doy|jday|yday|day of year|julian day|day",
    "week": r"(mmwr |iso |epi )?(week|wk|ww|woche|kw)( ?(no|number|num))?",
    "quarter": r"quarter|qtr|q|quartal|period",
    "hour": r"hour( ending)?|hr|hh|he|stunde",
    "minute": r"minute|min|mi|mm|mn",
    "second": r"second|sec|ss",
}
UNKNOWN = 99  # as a week or a month
_RANGES = {"year": (0, 2300), "month": (1, 13), "day": (1, 31), "day of year": (1, 366), "week": (0, 53)}
_RANGES |= {"quarter": (1, 5), "hour": (0, 24), "minute": (0, 59), "second": (0, 60)}
_DATE_NAME = re.compile(
    r"(.* )?(date|datum|fecha|datetime|timestamp|epoch|unix ?time|"
    r"(yy)?yymm(dd)?(hh)?(mm)?|yearmonth|yearweek|epiweek)( .*)?"
    r"|(time|ts|dt|t|ds|zeit|day|month|week|period|time period|"
    r"created at|(open|start|end|event) time)( (utc|s|ms|ns))?" + _UNIT
)
_CLOCK_NAME = re.compile(r"(.* )?(time|(uhr)?zeit|hh ?mm( ?ss)?|hr ?mn|hour)" + _UNIT)
_COUNTER_NAME = re.compile(
    r"(t|x|#|no\.?|id|index|obs|position|step|period|day|week|month|quarter|year|time|timestamp|date|datum|jahr"
    r"|yr|time period|(dec(imal)?|frac(tional)?) ?(date|year)|(year|date) ?(dec(imal)?|frac(tion)?)|m?jd)"
    + _UNIT
)
_ROW_NUMBER_NAME = re.compile(r"(x|#|no\.?|id|index|obs|position)" + _UNIT)
_ELAPSED_NAME = re.compile(r"time|zeit|elapsed|\b(seconds?|minutes?|hours?|days|weeks?|months|years)\b")
_OF_A_PERSON = re.compile(r"birth|\b(born|dob)\b|geburt|naissance|nacimiento")
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")
_CYCLING = ("month", "day", "week", "quarter", "hour")
_NEARLY_ALL = 0.9  # of the rows
_MOSTLY = 0.7  # of the steps from row to row, which go one way in a cycle; in shuffled rows half of them do


class Times(NamedTuple):
    """`labels` has NaT or NaN where a row has no valid time. `frequencies` are numbers into FREQUENCIES."""

    labels: pd.Index
    columns: list[int]
    frequencies: np.ndarray | None = None


def _name(table: Table, c: int) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table.names[c]) if len(table.names[c]) > 4 else table.names[c]
    return re.sub(r"[_.](?=\w)", " ", words).lower().strip("_ ")


def _is_unnamed(table: Table, c: int) -> bool:
    return table.names[c] == f"column {c}"


def find_times(table: Table, chosen: list[int], index: int | None) -> Times | None:
    """Of the column `index`, or else of those that are not `chosen` as values."""
    others = [c for c in table.filled if c not in chosen]
    dated = [c for c in others if _is_date(table, c)]
    if index is None and (dated := [c for c in dated if not _OF_A_PERSON.search(_name(table, c))]):
        index = _likeliest_dates(table, dated, others)
    if index is not None and _is_date(table, index):
        return _from_dates(table, index, others)
    if index is not None:
        whole = _from_parts(table, others, index) or _from_digits(table, index, others, asked=True)
        return whole or _as_they_are(table, index)
    if len(table.filled) == 1 or not others:
        return None
    durations = [
        c for c in others[1:] if table.kinds[c] == "clock" and not _CLOCK_NAME.fullmatch(_name(table, c))
    ]
    # The only numbers are the values.
    spare = sum(map(table.is_numeric, table.filled)) + len(durations) > 1 or bool(chosen)
    found = _from_parts(table, others, None) if spare else None
    if found and not chosen and not any(table.is_numeric(c) for c in others if c not in found.columns):
        found = None
    found = found or next(filter(None, (_from_digits(table, c, others) for c in others if spare)), None)
    return found or next((_as_they_are(table, c) for c in _counters(table, others, spare)), None)


def _likeliest_dates(table: Table, dated: list[int], others: list[int]) -> int:
    """The first that varies, unlike the date of a download. Complete and ordered ones are preferred.

    So of a period's start and end it is the start.
    """
    counts = {c: len(set(table.columns[c].sample())) for c in dated}
    varying = [c for c in dated if counts[c] >= 0.5 * max(counts.values())]

    def merit(c: int) -> tuple[bool, bool]:
        try:  # on a copy of the options, so that nothing is noted twice
            labels = _from_dates(replace(table, options=replace(table.options)), c, others).labels
        except ValueError:  # whether the day comes first is asked later
            return True, True
        return labels.notna().mean() > _NEARLY_ALL, in_order(labels.dropna())

    return max(varying, key=merit) if len(varying) > 1 else varying[0]


def is_plainly_time(table: Table, times: Times, counters: bool) -> bool:
    """Whether the labels may reorder the rows. With `counters`, a running number such as an id may too."""
    labels = times.labels
    name = _name(table, times.columns[0])
    if labels.dtype.kind not in "iuf" or are_years(labels.to_numpy()):
        return True
    if re.fullmatch(f"{'|'.join(_PART_NAMES[part] for part in _CYCLING)}", name) and len(labels) > 2:
        steps = np.diff(labels.to_numpy(float))
        starts_over = not in_order(labels) and max(np.mean(steps >= 0), np.mean(steps <= 0)) > _MOSTLY
        if starts_over:
            return False
    if _ROW_NUMBER_NAME.fullmatch(name) or _is_unnamed(table, times.columns[0]):
        return counters
    return bool(_COUNTER_NAME.fullmatch(name) or _DATE_NAME.fullmatch(name) or _ELAPSED_NAME.search(name))


def _is_date(table: Table, c: int) -> bool:
    """18.00.00 might be a date, if it were not for its zeros."""
    if table.kinds[c] != "date":
        return False
    dotted = [re.fullmatch(r"\d\d?\.(\d\d)\.\d\d", cell) for cell in table.columns[c].sample(50)]
    return not all(dotted) or all(1 <= int(match[1]) <= 12 for match in dotted if match)


def _is_clock(table: Table, c: int) -> bool:
    return table.kinds[c] == "clock" or (table.kinds[c] == "date" and not _is_date(table, c))


def _from_dates(table: Table, c: int, others: list[int]) -> Times:
    if not table.columns[c].is_text:
        return Times(pd.DatetimeIndex(table.columns[c].values).as_unit("us"), [c])
    wall, offsets, frequencies = parse_stamps(
        table.columns[c], table.lines, table.options, weekly="week" in _name(table, c)
    )
    times = _with_time_of_day(table, wall, [c], others, offsets, frequencies)
    if table.options.dayfirst is None and _DOTTED.match(example := table.columns[c].sample(1)[0]):
        refuse_torn_days(times.labels, example)
    return times


def _with_time_of_day(
    table: Table, wall: np.ndarray, used: list[int], others: list[int],
    offsets: np.ndarray | None = None, frequencies: np.ndarray | None = None,
) -> Times:  # fmt: skip
    others = [c for c in others if c not in used]
    valid = ~np.isnat(wall)
    offsets = np.full(len(wall), NO_ZONE) if offsets is None else offsets
    if not (wall[valid].view(np.int64) % 86_400_000_000).any():
        clocks = [
            c
            for c in others
            if _is_clock(table, c) and (abs(c - used[-1]) == 1 or _DATE_NAME.fullmatch(_name(table, c)))
        ]
        clocks.sort(key=lambda c: c < used[-1])
        # Sunrise is a time of day too, but not that of the row.
        if clocks and (
            table.names[clocks[0]] == "clock"
            or re.search("time|zeit|hour|hora|heure|^column|^utc", _name(table, clocks[0]))
            or _repeats(wall)
        ):
            time, own, _ = parse_stamps(table.columns[clocks[0]], table.lines, table.options, clock=True)
            wall = wall + (time - np.datetime64(0, "us"))
            offsets = np.maximum(offsets, own)
            used = [*used, clocks[0]]
        else:
            wall, used = _with_numbered_time(table, wall, used, others)
    for c in others:
        if (
            table.kinds[c] == "text"
            and re.search(r"\btz|zone", _name(table, c))
            and (offsets == NO_ZONE).all()
        ):
            codes, names = table.columns[c].distinct()
            if len(names) > 1 and all(name.lower() in ZONES for name in names):
                offsets = np.array([60 * ZONES[name.lower()] for name in names])[codes]
                used = [*used, c]
    labels = zoned(wall, offsets, table.options) if not np.isnat(wall).any() else pd.DatetimeIndex(wall)
    return Times(labels, used, frequencies)


def _repeats(values: np.ndarray) -> bool:
    return not pd.Index(values).is_unique


def _with_numbered_time(
    table: Table, wall: np.ndarray, used: list[int], others: list[int]
) -> tuple[np.ndarray, list[int]]:
    """Hours count while times repeat, or where they go on from the parts before. "min" may be a value."""
    for part, unit in (("hour", "h"), ("minute", "m"), ("second", "s")):
        free = [c for c in others if c not in used]
        goes_on = [c for c in free if c == used[-1] + 1 < table.filled[-1]]
        found = _part(
            table,
            part,
            free
            if _repeats(wall)
            else [c for c in goes_on if len(used) > 1 and _name(table, c) not in ("min", "sec")],
        )
        if found is None:
            break
        wall = wall + found[1].astype(f"m8[{unit}]")
        used = [*used, found[0]]
    for c in others if _repeats(wall) else []:
        digits = table.plain_numbers(c) if c not in used and _CLOCK_NAME.fullmatch(_name(table, c)) else None
        if digits is not None and not (digits % 1).any() and digits.min() >= 0:
            hhmmss = digits.astype(int)
            if digits.max() <= 24:  # hours alone
                hhmmss = hhmmss * 10_000
            elif digits.max() <= 2400:  # hours and minutes
                hhmmss = hhmmss * 100
            hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
            if max(minutes.max(), seconds.max()) < 60 and hhmmss.max() <= 240_000:
                return wall + (3600 * hours + 60 * minutes + seconds).astype("m8[s]"), [*used, c]
    return wall, used


def _part(
    table: Table, part: str, among: list[int], unnamed: int | None = None
) -> tuple[int, np.ndarray] | None:
    """The column named like that part of a date, or the one `unnamed` if it has no name, whose values fit."""
    for c in among:
        if re.fullmatch(f"({_PART_NAMES[part]}){_UNIT}", _name(table, c)) or (
            c == unnamed and _is_unnamed(table, c)
        ):
            values = table.plain_numbers(c)
            if table.kinds[c] == "text" and part in ("month", "quarter", "week"):
                codes, names = table.columns[c].distinct()
                numbered = [
                    re.fullmatch(rf"(?:{part}|{part[0]}|qtr) ?(\d\d?)", name, re.IGNORECASE) for name in names
                ]
                numbers = [
                    int(match[1]) if match else _named_part(part, name) or -1
                    for match, name in zip(numbered, names, strict=True)
                ]
                values = np.array(numbers)[codes]
            elif _name(table, c).startswith("seas"):
                continue
            low, high = _RANGES[part]
            unknown = (
                UNKNOWN
                if part in ("month", "week") and values is not None and np.median(values) < UNKNOWN
                else low
            )
            if (
                values is not None
                and (((values >= low) & (values <= high) | (values == unknown)) & (values % 1 == 0)).all()
            ):
                return c, values.astype(np.int64)
    return None


def _named_part(part: str, name: str) -> int | None:
    """A season such as DJF stands at its middle month. A whole year is month 13, or quarter 5."""
    if part != "week" and SUMMARY.search(name):
        return _RANGES[part][1]
    season = "DJFMAMJJASONDJ".find(name) + 1 if len(name) == 3 else None
    return (month_number(name) or season) if part == "month" else None


def _with_annual(year: np.ndarray, month: np.ndarray, frequency: str, columns: list[int]) -> Times:
    """Labour and energy statistics write the whole year as month 13."""
    wall = calendar(year, np.where(month == 13, 1, month))
    return Times(pd.DatetimeIndex(wall), columns, np.where(month == 13, 0, FREQUENCIES.index(frequency)))


def _from_parts(table: Table, others: list[int], index: int | None) -> Times | None:
    year_at = _part(
        table, "year", others if index is None else [index], others[0] if index is None and others else index
    )
    if year_at is None or (_is_unnamed(table, year_at[0]) and year_at[1].min() < 1500):
        return None
    (c, year), rest = year_at, [each for each in others if each != year_at[0]]
    if year.max() < 100 and _name(table, c) in ("yy", "yr"):
        year = with_century(year)
    # A column beside the year is a part of it only where the year alone is not enough, or the name is plain.
    following = c + 1 if _repeats(year) else None
    if year.min() < 1000 or (index is not None and following is None):
        return None
    if (month := _part(table, "month", rest, following)) and (following or _name(table, month[0]) == "month"):
        rest.remove(month[0])
        wall = calendar(year, month[1])
        if day := _part(table, "day", rest, month[0] + 1 if _repeats(wall[month[1] < 13]) else None):
            return _with_time_of_day(table, calendar(year, month[1], day[1]), [c, month[0], day[0]], rest)
        # A plain 13 may be the last of a calendar of four-week periods.
        months = np.where(table.is_numeric(month[0]) & (month[1] == 13), 0, month[1])
        return _with_annual(year, months, "monthly", [c, month[0]])
    if following and (day := _part(table, "day of year", rest)):
        return _with_time_of_day(table, calendar(year, 1) + (day[1] - 1).astype("m8[D]"), [c, day[0]], rest)
    if following and (week := _part(table, "week", rest)):
        return Times(pd.DatetimeIndex(weeks(year, week[1])), [c, week[0]])
    if following and (quarter := _part(table, "quarter", rest)):
        return _with_annual(year, 3 * quarter[1] - 2, "quarterly", [c, quarter[0]])
    return None


def _from_digits(table: Table, c: int, others: list[int], asked: bool = False) -> Times | None:
    """A column that is not named like a time must come first, be in order and mostly keep one step."""
    named = _DATE_NAME.fullmatch(_name(table, c)) is not None
    if table.kinds[c] != "number" or not (named or asked or c == others[0]):
        return None
    if (
        not re.match(r"\d{5}|.*e|\d+[.,]\d", table.columns[c].sample(1)[0])
        or (values := table.plain_numbers(c)) is None
    ):
        return None
    if _name(table, c) in ("yyyymm", "yearmonth") and values.min() > 100_000 and (values % 100).max() == 13:
        return _with_annual(*np.divmod(values.astype(np.int64), 100), "monthly", [c])
    if (wall := dates_from_numbers(values, _name(table, c))) is None:
        return None
    steps = np.diff(wall).astype(float)
    steady = (
        len(steps) > 1
        and in_order(wall)
        and np.mean(np.abs(steps - np.median(steps)) < 0.11 * np.abs(np.median(steps))) > 0.5
    )
    counts = (
        values.max() < 1e6
        and (np.abs(np.diff(values)) == 1).all()
        and _COUNTER_NAME.fullmatch(_name(table, c))
        and not named
    )
    if not (
        named
        or asked
        or (steady and not counts and (values.max() < 1e9 or abs(np.median(steps)) < 8 * 864e8))
    ):
        return None
    return _with_time_of_day(table, wall, [c], others)


def _counters(table: Table, others: list[int], spare: bool) -> Iterator[int]:
    """Columns that put the rows in order, or name them, without being dates."""
    first = table.filled[0]
    for c in others if spare else []:
        if table.kinds[c] == "number" and _COUNTER_NAME.fullmatch(name := _name(table, c)):
            is_year = re.search("year|yr|jahr|date|period|time", name) and all(
                re.match(r"[12]\d{3}\b", cell) for cell in table.columns[c].sample()
            )
            values = table.plain_numbers(c)
            if (
                is_year
                or _runs_one_way(values)
                or (c == first and len(name) > 2 and not _are_measured(values))
            ):
                yield c
    if others[0] == first and not table.is_numeric(first):
        codes, distinct = table.columns[first].codes()
        if len(distinct) == len(codes) or (_is_clock(table, first) and separating(table, codes, others[1:])):
            yield first
    elif others[0] == first and spare and (values := table.plain_numbers(first)) is not None:
        steps = np.diff(values)
        years = are_years(values) and in_order(values) and not _repeats(values)
        usual = np.median(steps) if len(steps) > 1 else 0.0
        if usual and (
            np.allclose(steps, steps[0]) or (years and np.mean(np.abs(steps / usual - 1) < 0.12) > 0.7)
        ):
            yield first


def are_years(values: np.ndarray) -> bool:
    return bool(len(values) and values.min() > 1500 and values.max() < 2200)


def _are_measured(values: Floats | None) -> bool:
    """A column called "time" may hold durations. Shuffled times would fall into even steps when sorted."""
    if values is None:
        return False
    distinct, counts = np.unique(values, return_counts=True)
    steps = np.diff(distinct)
    return len(steps) > 2 and bool(
        np.mean(np.isclose(steps, np.median(steps)) & (counts[1:] == np.median(counts))) < 0.7
    )


def _runs_one_way(values: Floats | None) -> bool:
    """Throughout, or again and again from one start, as in a long table."""
    if values is None or np.ptp(values) == 0:
        return False
    rises = np.diff(values) * np.sign(np.median(np.diff(values)) or values[-1] - values[0])
    return bool(np.mean(rises < 0) < 0.3 and (values[1:][rises < 0] == values[0]).all())


def _as_they_are(table: Table, c: int) -> Times:
    if table.kinds[c] == "number":
        times = table.numbers(c)
        whole = ((times == np.round(times)) & (np.abs(times) < 9e18)).all()
        return Times(pd.Index(times.astype(np.int64) if whole else times), [c])
    codes, texts = table.columns[c].distinct()
    if _is_clock(table, c) and all(form_of(text, clock=True) or SUMMARY.search(text) for text in texts[:50]):
        since = parse_stamps(table.columns[c], table.lines, table.options, clock=True).wall - np.datetime64(
            0, "us"
        )
        valid = ~np.isnat(since)
        midnights = np.cumsum(np.diff(since[valid], prepend=since[valid][:1]) < np.timedelta64(-20, "h"))
        since[valid] += midnights.astype("m8[D]")
        if in_order(since[valid]) and all(SUMMARY.search(texts[k]) for k in np.unique(codes[~valid])):
            return Times(pd.TimedeltaIndex(since), [c])
    return Times(pd.Index(texts)[codes], [c])


def unused_times(table: Table, used: list[int], ordered: bool) -> Iterator[int]:
    """Columns that look like time. Once the rows have their order, a mere year or weekday adds nothing."""
    for c in table.filled:
        if c in used or len(set(sample := table.columns[c].sample(97))) < 2:
            continue
        name = _name(table, c)
        named = _DATE_NAME.fullmatch(name) or any(
            re.fullmatch(_PART_NAMES[part], name)
            for part in ("year", "month", "day", "week", "quarter", "hour")
        )
        worded = table.kinds[c] == "text" and all(
            re.search(r"(?<!\d)(19|20)\d\d(?!\d)|\d[/:]\d", cell) or month_number(cell[:3]) for cell in sample
        )
        values = table.plain_numbers(c) if not ordered else None
        stamped = values is not None and in_order(values) and dates_from_numbers(values, "") is not None
        dated = sum(bool(re.fullmatch(r"(19|20)\d\d([01]\d([0-3]\d)?)?", cell)) for cell in sample)
        stamped |= c == table.filled[0] and dated > 0.7 * len(sample)
        if table.kinds[c] in ("date", "clock") or (not ordered and (named or worded or stamped)):
            yield c
