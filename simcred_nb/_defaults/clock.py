"""When the values were taken: their spacing, and their place in the cycles of the calendar."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._input.series import Series, ordered_axis
from .._support.checks import Floats

CALENDAR = ("hour", "day", "week", "month", "year")
SYNONYMS = {
    "hourly": "hour",
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "yearly": "year",
    "annual": "year",
}

_MOST_HARMONICS = 48  # more follow a sharper pattern, and take longer
_ROWS_PER_HARMONIC = 6  # at least; with fewer, the pattern would be fitted to noise
_ROWS_PER_PHASE = 1.9  # at least, for each phase to get a level of its own: about two cycles
_PHASE_DIGITS = 7
_LEAST_TURNS = 1e-9  # so that rows of one time do not divide by zero

_EVEN_SPACING = 0.12  # by this share a gap may differ from a whole step, as February does
_MOSTLY = 0.9  # of the gaps must be whole steps, for all to be rounded
_REPEATED_TIMES = 0.05  # of the rows, from which rows of one time may share noise


class Cycle(NamedTuple):
    name: str
    phases: Floats  # of each row, in turns
    harmonics: np.ndarray
    rows: float  # in one turn, on average


def cycle_of(name: str, turns: Floats, most_harmonics: int = _MOST_HARMONICS) -> Cycle:
    """Return the cycle that has gone round `turns` times at each row.

    Few distinct phases, such as five trading days, are spread evenly, so that each gets its own level.
    """
    n = len(turns)
    phases = np.round(turns % 1, _PHASE_DIGITS) % 1
    distinct, ranks = np.unique(phases, return_inverse=True)
    if len(distinct) <= min(2 * most_harmonics + 1, n / _ROWS_PER_PHASE):
        phases = ranks / len(distinct)
    rows = n / max(float(np.ptp(turns)), _LEAST_TURNS)
    resolvable = min(len(distinct) // 2, max(round(rows), 3))
    affordable = min(most_harmonics, max(n // _ROWS_PER_HARMONIC, 1))
    return Cycle(name, phases, np.arange(1, min(resolvable, affordable) + 1), rows)


class Clock:
    """The times of a series' rows.

    step: the usual spacing of the rows.
    steps: the time of each row, in that spacing. If the clock is `regular`, it is the row number.
    repeats: whether rows often share a time.
    calendar: the cycles of the calendar that the dates could show.
    """

    def __init__(self, series: Series) -> None:
        self.times = series.times
        gaps = np.diff(series.times)
        self.step = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
        is_usual = np.abs(gaps / self.step - 1) < _EVEN_SPACING
        if is_usual.any():
            self.step = float(np.mean(gaps[is_usual]))
        self.regular = bool(is_usual.all())
        self.repeats = bool(np.mean(np.append(gaps == 0, False)) > _REPEATED_TIMES)

        spans = gaps / self.step
        is_whole = np.abs(spans - np.round(spans)) < _EVEN_SPACING
        is_on_a_grid = np.mean(np.append(is_whole, True)) > _MOSTLY
        self.steps = np.append(0.0, np.cumsum(np.round(spans) if is_on_a_grid else spans))
        self.longest_gap = float(np.diff(self.steps).max(initial=1))

        self.calendar: list[Cycle] = []
        axis = ordered_axis(series.labels)
        if axis is not None and axis.dtype.kind == "M":
            cycles = _calendar(pd.DatetimeIndex(axis).tz_localize(None), self.step)
            self.calendar = [cycle for cycle in cycles if len(cycle.harmonics)]

    def counts(self) -> list[Floats]:
        """Return the ways to count a period: in time, and in rows where that differs."""
        return [self.steps] if self.regular else [self.steps, np.arange(len(self.steps), dtype=float)]


def _calendar(dates: pd.DatetimeIndex, step: float) -> Iterator[Cycle]:
    """Yield the cycles of the local clock that have several rows in a turn, and turn two to four times.

    `step` is in days.
    """
    days = np.array((dates - dates[0].normalize()) / pd.Timedelta(days=1), float)
    months = np.array(12 * dates.year + dates.month, float)
    span = days[-1] - days[0] + step

    # Each limit leaves room for uneven spacing.
    has_rows_within_hours = step < 1 / 48
    has_rows_within_days = step < 0.6
    has_rows_within_months = step < 20
    has_rows_within_years = step < 200
    is_monthly_or_coarser = step > 27
    spans_four_hours = span >= 4 / 24
    spans_two_days = span >= 1.99
    spans_two_weeks = span >= 13.9
    spans_three_weeks = span >= 20
    spans_four_months = span >= 120
    spans_two_years = span >= 700

    if has_rows_within_hours and spans_four_hours:
        yield cycle_of("the hour", 24 * days, most_harmonics=15)
    if has_rows_within_days and spans_two_days:
        yield cycle_of("the day", days)
    if has_rows_within_days and spans_two_weeks:
        week = cycle_of("the week", days / 7, most_harmonics=84)
        yield week._replace(harmonics=week.harmonics[week.harmonics % 7 > 0])  # the others are the day's
    elif has_rows_within_months and spans_three_weeks:
        yield cycle_of("the week", np.floor(days) / 7)
    if has_rows_within_months and spans_four_months:
        day = np.where(dates.day <= 25, dates.day, 31 + dates.day - dates.days_in_month)  # month ends line up
        yield cycle_of("the month", months + (day - 1) / 31, most_harmonics=15)
    if has_rows_within_years and spans_two_years:
        by_day = np.array(dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year), float)
        yield cycle_of("the year", months / 12 if is_monthly_or_coarser else by_day, most_harmonics=26)
