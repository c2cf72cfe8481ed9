"""Where positions lie on the page, and how the axis is labelled."""

from contextlib import suppress
from typing import Any

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..._input.series import Axis, are_positions, label_text, ordered_axis
from ..._reading.locating import Locator, is_label
from ..._support.checks import Floats, Ints
from ..._support.session import warn
from .style import literal, width_share

_FINEST_GAP = 1 / 4000  # of the width; nothing narrower can be seen
_FINEST_RUN = 1 / 750  # about a pixel; a shorter line may not be drawn at all
_MOST_NAMES = 60
_MOST_TEXT_TICKS = 6  # on axes of full width
_DATE_WIDTH = 1.2  # in matplotlib's room for one tick, which is three times the font's size
_UNEVEN = 0.15  # of the usual gap between ticks, by which one may be shorter
_INSET = 0.15  # of a position, at each side of one that is only a name


class _RoomyDateLocator(mdates.AutoDateLocator):
    """It leaves out the ticks whose labels would collide, and keeps the roundest dates."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        ticks = np.asarray(super().__call__())
        if len(ticks) < 2:
            return ticks
        needed = _DATE_WIDTH * np.ptp(axis.get_view_interval()) / max(axis.get_tick_space(), 1)
        usual_gap = np.median(np.diff(ticks))
        # Every k-th tick, though months and years differ a little in length.
        least_gap = (np.ceil(needed / usual_gap) - _UNEVEN) * usual_gap
        roundest = min(ticks, key=_unroundness)
        kept: list[float] = []
        for tick in sorted(ticks, key=lambda tick: (_unroundness(tick), abs(tick - roundest))):
            if all(abs(tick - other) >= least_gap for other in kept):
                kept.append(tick)
        return np.sort(kept)


def _unroundness(tick: float) -> tuple[bool, ...]:
    """Return a key that sorts new years before other months, those before other days, and so on."""
    time = mdates.num2date(tick)
    return time.second > 0, time.minute > 0, time.hour > 0, time.day > 1, time.month > 1


def _guessed_date(mark: Any) -> pd.Timestamp | None:
    """Return what pandas makes of a date such as 01/02/24. A mark only points, so a guess may do."""
    with suppress(ValueError, TypeError):
        if is_label(mark) and not pd.isna(guess := pd.Timestamp(mark)):
            return guess.tz_localize(None)
    return None


class TimeAxis:
    def __init__(self, axis: Axis, window: tuple[int, int]) -> None:
        self.axis = axis
        self.window = window
        self._scale = ordered_axis(axis.labels)
        if self._scale is not None and self._scale.dtype.kind == "m":
            self._scale = None
        if isinstance(self._scale, pd.DatetimeIndex):
            self.x = np.asarray(mdates.date2num(self._scale.tz_localize(None).to_numpy()), float)
        else:
            self.x = np.asarray(range(len(axis.labels)) if self._scale is None else self._scale, float)
        x = self.x
        ends = (2 * x[0] - x[1], 2 * x[-1] - x[-2]) if len(x) > 1 else (x[0] - 1, x[0] + 1)
        padded = np.concatenate(([ends[0]], x, [ends[1]]))
        self.edges = (padded[1:] + padded[:-1]) / 2
        self.limits = float(self.edges[window[0]]), float(self.edges[window[1]])

    def runs(self, points: Ints) -> Floats:
        """Return a row (left, right) for each unbroken stretch of the sorted points."""
        points = points[(points >= self.window[0]) & (points < self.window[1])]
        if len(points) == 0:
            return np.empty((0, 2))
        left = self.edges[points]
        right = self.edges[points + 1]
        if not self.axis.ordered:  # neighbours on the page are not neighbours in any other sense
            return np.column_stack([left + _INSET, right - _INSET])
        width = self.limits[1] - self.limits[0]
        broken = left[1:] - right[:-1] > _FINEST_GAP * width
        left = left[np.append(True, broken)]
        right = right[np.append(broken, True)]
        wider = np.maximum(_FINEST_RUN * width - (right - left), 0) / 2
        return np.column_stack([left - wider, right + wider])

    def place(self, mark: Any) -> float:
        """Return where on the axis a position or a label lies. A date may lie between two rows."""
        if isinstance(mark, float | np.floating):  # among marks, only an integer is a position
            mark = str(mark)
        is_dated = isinstance(self._scale, pd.DatetimeIndex)
        locator = Locator(self.axis.labels, "marks")
        try:
            located = locator.locate(mark)
        except ValueError:
            if not is_dated or (guess := _guessed_date(mark)) is None:
                raise
            warn(f"marks has {mark!r}, which is unclear, and is read as {label_text(guess)}.")
            located = locator.locate(guess)
        if is_dated and located.time is not None:
            return float(mdates.date2num(located.time))
        if len(located.rows):
            return float(self.x[located.start])
        if self._scale is not None and self.edges[0] <= located.time <= self.edges[-1]:
            return float(located.time)
        raise ValueError(f"marks has {mark!r}, which is no label of the series. {locator.extent}")

    def label(self, ax: Axes) -> None:
        labels = self.axis.labels
        ax.set_xlim(*self.limits)
        if isinstance(self._scale, pd.DatetimeIndex):
            locator = _RoomyDateLocator()
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
        elif not self.axis.ordered and len(labels) <= _MOST_NAMES:
            names = [literal(name, 24) for name in labels]
            ax.set_xticks(self.x, names, rotation=40, ha="right", rotation_mode="anchor")
        elif self._scale is None:
            ax.xaxis.set_major_locator(
                MaxNLocator(max(round(_MOST_TEXT_TICKS * width_share(ax)), 2), integer=True)
            )
            ax.xaxis.set_major_formatter(
                FuncFormatter(
                    lambda x, _: literal(label_text(labels[int(x)]), 20) if 0 <= x < len(labels) else ""
                )
            )
        elif self._scale.dtype.kind in "iu":
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
            ax.ticklabel_format(axis="x", useOffset=False)
        if ax.get_subplotspec() is None or ax.get_subplotspec().is_last_row():  # type: ignore[union-attr]
            ax.set_xlabel(literal(labels.name or ("position" if are_positions(labels) else "")))
