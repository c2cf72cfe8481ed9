"""Adding to a column of dates the time of day and the zone that other columns hold."""

import numpy as np
import pandas as pd

from ..._support.checks import Floats
from ..date_forms import ZONES
from ..dates import NO_ZONE, parse_stamps, zoned
from ..table import Table
from . import names
from .columns import Times, has_repeats, is_clock
from .names import plain_name
from .parts import find_part

_MICROSECONDS_IN_A_DAY = 86_400_000_000
_ALSO_VALUES = ("min", "sec")  # names that may as well stand for a minimum or a duration


def with_time_of_day(
    table: Table,
    wall: np.ndarray,
    used: list[int],
    others: list[int],
    offsets: np.ndarray | None = None,
    frequencies: np.ndarray | None = None,
) -> Times:
    """Complete the times `wall`, which came from the columns `used`, with what the `others` hold."""
    others = [c for c in others if c not in used]
    if offsets is None:
        offsets = np.full(len(wall), NO_ZONE)
    since_midnight = wall[~np.isnat(wall)].view(np.int64) % _MICROSECONDS_IN_A_DAY
    if not since_midnight.any():
        clock = _clock_column(table, wall, used[-1], others)
        if clock is None:
            wall, used = _with_numbered_parts(table, wall, used, others)
            wall, used = _with_packed_digits(table, wall, used, others)
        else:
            stamps = parse_stamps(table.columns[clock], table.lines, table.options, clock=True)
            wall = wall + (stamps.wall - np.datetime64(0, "us"))
            offsets = np.maximum(offsets, stamps.offsets)
            used = [*used, clock]
    if (offsets == NO_ZONE).all():
        offsets, used = _with_named_zones(table, offsets, used, others)
    labels = pd.DatetimeIndex(wall) if np.isnat(wall).any() else zoned(wall, offsets, table.options)
    return Times(labels, used, frequencies)


def _clock_column(table: Table, wall: np.ndarray, date: int, others: list[int]) -> int | None:
    """Return the column with each row's own time of day, preferring one that follows the `date`."""
    clocks = [
        c
        for c in others
        if is_clock(table, c) and (abs(c - date) == 1 or names.DATE.fullmatch(plain_name(table, c)))
    ]
    if not clocks:
        return None
    clock = min(clocks, key=lambda c: c < date)
    is_named = table.names[clock] == "clock" or names.OF_THE_ROW.search(plain_name(table, clock))
    return clock if is_named or has_repeats(wall) else None


def _with_numbered_parts(
    table: Table, wall: np.ndarray, used: list[int], others: list[int]
) -> tuple[np.ndarray, list[int]]:
    """Add hours, minutes and seconds while times repeat, or where they go on from the parts before."""
    for part, unit in (("hour", "h"), ("minute", "m"), ("second", "s")):
        among = [c for c in others if c not in used]
        if not has_repeats(wall):
            among = [c for c in among if _goes_on(table, used, c)]
        found = find_part(table, part, among)
        if found is None:
            break
        wall = wall + found.values.astype(f"m8[{unit}]")
        used = [*used, found.column]
    return wall, used


def _goes_on(table: Table, used: list[int], c: int) -> bool:
    follows_other_parts = len(used) > 1 and c == used[-1] + 1
    may_be_values = c == table.filled[-1] or plain_name(table, c) in _ALSO_VALUES
    return follows_other_parts and not may_be_values


def _with_packed_digits(
    table: Table, wall: np.ndarray, used: list[int], others: list[int]
) -> tuple[np.ndarray, list[int]]:
    """Add a time that is written as one number, such as 1830, if times repeat without it."""
    if not has_repeats(wall):
        return wall, used
    for c in others:
        if c in used or not names.CLOCK.fullmatch(plain_name(table, c)):
            continue
        digits = table.plain_numbers(c)
        if digits is not None and (time := _since_midnight(digits)) is not None:
            return wall + time, [*used, c]
    return wall, used


def _since_midnight(digits: Floats) -> np.ndarray | None:
    if (digits % 1).any() or digits.min() < 0:
        return None
    hhmmss = digits.astype(int)
    if digits.max() <= 24:  # hours alone
        hhmmss = hhmmss * 10_000
    elif digits.max() <= 2400:  # hours and minutes
        hhmmss = hhmmss * 100
    hours, mmss = np.divmod(hhmmss, 10_000)
    minutes, seconds = np.divmod(mmss, 100)
    if minutes.max() >= 60 or seconds.max() >= 60 or hhmmss.max() > 24_00_00:
        return None
    return (3600 * hours + 60 * minutes + seconds).astype("m8[s]")


def _with_named_zones(
    table: Table, offsets: np.ndarray, used: list[int], others: list[int]
) -> tuple[np.ndarray, list[int]]:
    """Take the offsets from a column that changes between zones such as EST and EDT."""
    for c in others:
        if table.kinds[c] == "text" and names.ZONE.search(plain_name(table, c)):
            codes, zones = table.columns[c].distinct()
            if len(zones) > 1 and all(zone.lower() in ZONES for zone in zones):
                return np.array([60 * ZONES[zone.lower()] for zone in zones])[codes], [*used, c]
    return offsets, used
