"""Where positions lie on the page, and how the axis is labelled."""

from typing import Any

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..._input.series import Axis, are_positions, label_text, ordered_axis
from ..._support.checks import Floats, Ints
from .style import literal

_FINEST_GAP = 1 / 4000  # of the width; nothing narrower can be seen
_FINEST_RUN = 1 / 750  # about a pixel; a shorter line may not be drawn at all
_MOST_NAMES = 60


class TimeAxis:
    def __init__(self, axis: Axis, window: tuple[int, int]) -> None:
        self.axis, self.window = axis, window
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
        """A row (left, right) for each unbroken stretch of the sorted points."""
        points = points[(points >= self.window[0]) & (points < self.window[1])]
        if len(points) == 0:
            return np.empty((0, 2))
        left, right = self.edges[points], self.edges[points + 1]
        if not self.axis.ordered:  # neighbours on the page are not neighbours in any other sense
            return np.column_stack([left + 0.15, right - 0.15])
        width = self.limits[1] - self.limits[0]
        broken = left[1:] - right[:-1] > _FINEST_GAP * width
        left, right = left[np.append(True, broken)], right[np.append(broken, True)]
        wider = np.maximum(_FINEST_RUN * width - (right - left), 0) / 2
        return np.column_stack([left - wider, right + wider])

    def locate(self, mark: Any) -> float:
        """A whole number is a position; anything else is a label."""
        if isinstance(mark, int | np.integer):
            if not 0 <= mark < len(self.x):
                raise ValueError(f"marks must be positions from 0 to {len(self.x) - 1}, got {mark}.")
            return float(self.x[mark])
        if isinstance(self._scale, pd.DatetimeIndex):
            return float(mdates.date2num(pd.Timestamp(mark).tz_localize(None)))
        if mark not in self.axis.labels:
            raise ValueError(f"marks must be positions or labels of the series, got {mark!r}.")
        return float(self.x[np.argmax(self.axis.labels == mark)])

    def label(self, ax: Axes) -> None:
        labels = self.axis.labels
        ax.set_xlim(*self.limits)
        if isinstance(self._scale, pd.DatetimeIndex):
            locator = mdates.AutoDateLocator()
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
        elif not self.axis.ordered and len(labels) <= _MOST_NAMES:
            names = [literal(name, 24) for name in labels]
            ax.set_xticks(self.x, names, rotation=40, ha="right", rotation_mode="anchor")
        elif self._scale is None:
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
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
