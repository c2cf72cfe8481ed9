"""When the values were taken: their spacing, and their place in the cycles of the calendar."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._input.series import Series, ordered_axis
from .._support.checks import Floats

_MOST_HARMONICS = 48
CALENDAR = ("hour", "day", "week", "month", "year")
SYNONYMS = dict(zip(("hourly", "daily", "weekly", "monthly", "yearly"), CALENDAR, strict=True)) | {
    "annual": "year"
}


class Cycle(NamedTuple):
    name: str
    phases: Floats  # of each row, in turns
    harmonics: np.ndarray
    rows: float  # in one turn, on average


def cycle_of(name: str, turns: Floats, most_harmonics: int = _MOST_HARMONICS) -> Cycle:
    """Few distinct phases, such as five trading days, are spread evenly, so that each gets its own level."""
    phases = np.round(turns % 1, 7) % 1
    distinct, ranks = np.unique(phases, return_inverse=True)
    if len(distinct) <= min(2 * most_harmonics + 1, len(turns) / 1.9):
        phases = ranks / len(distinct)
    rows = len(turns) / max(float(np.ptp(turns)), 1e-9)
    harmonics = min(most_harmonics, len(distinct) // 2, max(len(turns) // 6, 1), max(round(rows), 3))
    return Cycle(name, phases, np.arange(1, harmonics + 1), rows)


class Clock:
    """`steps` counts time in the usual spacing of the rows, `step`. If `regular`, it is the row number."""

    def __init__(self, series: Series) -> None:
        self.times, gaps = series.times, np.diff(series.times)
        self.step = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
        if (usual := np.abs(gaps / self.step - 1) < 0.12).any():
            self.step = float(np.mean(gaps[usual]))
        whole = np.round(gaps / self.step)
        on_a_grid = np.mean(np.append(np.abs(gaps / self.step - whole) < 0.12, True)) > 0.9  # as months are
        self.steps = np.append(0.0, np.cumsum(whole if on_a_grid else gaps / self.step))
        self.regular, self.repeats = bool(usual.all()), bool(np.mean(np.append(gaps == 0, False)) > 0.05)
        self.longest_gap = float(np.diff(self.steps).max(initial=1))
        axis = ordered_axis(series.labels)
        is_dated = axis is not None and axis.dtype.kind == "M"
        self.calendar = (
            list(_calendar(pd.DatetimeIndex(axis).tz_localize(None), self.step)) if is_dated else []
        )
        self.calendar = [cycle for cycle in self.calendar if len(cycle.harmonics)]

    def counts(self) -> list[Floats]:
        """The ways to count a period: in time, and in rows where that differs."""
        return [self.steps] if self.regular else [self.steps, np.arange(len(self.steps), dtype=float)]


def _calendar(dates: pd.DatetimeIndex, step: float) -> Iterator[Cycle]:
    """By the local clock. `step` is in days."""
    days = np.array((dates - dates[0].normalize()) / pd.Timedelta(days=1), float)
    span = days[-1] - days[0] + step
    months = np.array(12 * dates.year + dates.month, float)
    if step < 1 / 48 and span >= 4 / 24:
        yield cycle_of("the hour", 24 * days, 15)
    if step < 0.6 and span >= 1.99:
        yield cycle_of("the day", days)
    if step < 0.6 and span >= 13.9:
        week = cycle_of("the week", days / 7, 84)
        yield week._replace(harmonics=week.harmonics[week.harmonics % 7 > 0])  # the others are the day's
    elif step < 20 and span >= 20:
        yield cycle_of("the week", np.floor(days) / 7)
    if step < 20 and span >= 120:
        day = np.where(dates.day <= 25, dates.day, 31 + dates.day - dates.days_in_month)  # month ends line up
        yield cycle_of("the month", months + (day - 1) / 31, 15)
    if step < 200 and span >= 700:
        by_day = dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year)
        yield cycle_of("the year", months / 12 if step > 27 else np.array(by_day, float), 26)
