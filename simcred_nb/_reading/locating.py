"""From the positions and labels that a user gives to rows of a series.

Numbers are always positions. Text, dates and anything else are labels, so the year 1899 is "1899".
"""

from bisect import bisect_left, bisect_right
from datetime import date
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.series import are_positions, label_text, time_axis
from .._support import checks
from .._support.checks import Ints
from .._support.lazy import lazy


class Located(NamedTuple):
    """Where a position or a label lies in a series."""

    rows: Ints  # all that have the label; there may be none
    start: int  # the first of those, or else the first row after the label
    stop: int  # the row after the last of those, or else `start`
    time: Any = None  # at which a label of a number or a date begins, by the series' own clock


def is_label(value: Any) -> bool:
    is_number = isinstance(value, Number | np.bool_) and not isinstance(value, np.timedelta64)
    return not is_number and not isinstance(value, list | np.ndarray | range | None)


class Locator:
    """A locator finds rows among the `labels` of a series, for the argument called `name`."""

    def __init__(self, labels: pd.Index, name: str) -> None:
        self._labels = labels
        self._name = name

    def locate(self, value: Any) -> Located:
        """Find one position or label. A year or a day stands for all its rows."""
        if not is_label(value):
            (position,) = self.numbered([value], len(self._labels)).tolist()
            return Located(np.array([position]), position, position + 1)
        if self._scale is None:
            return self._by_text(value)
        return self._by_time(value)

    def positions(self, points: Any) -> Ints:
        """Find one position or label, or any collection of them. Each label must have a row."""
        items = listed(points)
        if getattr(items, "dtype", np.dtype(object)).kind in "biuf" or not any(map(is_label, items)):
            return self.numbered(items, len(self._labels))
        numbers = [each for each in items if not is_label(each)]
        labelled = [self._rows(each) for each in items if is_label(each)]
        return np.concatenate([self.numbered(numbers, len(self._labels)), *labelled])

    def mask(self, points: Any) -> np.ndarray:
        """Return for each row whether it is among the points."""
        is_given = np.zeros(len(self._labels), np.bool_)
        is_given[self.positions(points)] = True
        return is_given

    def stretch(self, first: Any, last: Any) -> tuple[int, int]:
        """Return the start and the stop of the rows from `first` to `last`, both included."""
        return self._checked_stretch(self.locate(first).start, self.locate(last).stop, first, last)

    def window(self, bounds: Any) -> tuple[int, int]:
        """Return the start and the stop of a pair (a, b), or of one label.

        A position b is left out, as in a slice, and a label b is included.
        """
        n = len(self._labels)
        if bounds is None:
            return 0, n
        if is_label(bounds) and _is_single(bounds):
            return self.stretch(bounds, bounds)
        if _is_single(bounds) or len(pair := list(bounds)) != 2:
            raise ValueError(f"window must be a pair (a, b) of positions or labels, got {bounds!r:.60}.")
        first, end = pair
        self._refuse_numbers_meant_as_labels([each for each in pair if not is_label(each)], n + 1)
        start = self.locate(first).start if is_label(first) else checks.whole("window's start", first)
        stop = self.locate(end).stop if is_label(end) else checks.whole("window's end", end)
        if stop > n or (start >= stop and not any(map(is_label, pair))):
            raise ValueError(f"window must be (a, b) with 0 <= a < b <= {n}, got {bounds!r}.")
        return self._checked_stretch(start, stop, first, end)

    def numbered(self, numbers: Any, count: int) -> Ints:
        """Check positions below `count`."""
        try:
            return checks.positions(self._name, numbers, count)
        except ValueError:
            self._refuse_numbers_meant_as_labels(numbers, count)
            raise

    @property
    def extent(self) -> str:
        return f"The series runs from {label_text(self._labels[0])} to {label_text(self._labels[-1])}."

    def _checked_stretch(self, start: int, stop: int, first: Any, last: Any) -> tuple[int, int]:
        if start >= stop:
            stretch = f"from {label_text(first):.40} to {label_text(last):.40}"
            raise ValueError(f"{self._name} holds no row {stretch}. {self.extent}")
        return start, stop

    def _refuse_numbers_meant_as_labels(self, numbers: Any, count: int) -> None:
        if self._scale is None or are_positions(self._labels):
            return
        for number in numbers:
            if not isinstance(number, Number) or number in range(count):
                continue
            text = label_text(number)
            if self._is_within_the_series(text):
                raise ValueError(
                    f"{self._name} has {text}, but a number is a position from 0 to {len(self._labels) - 1}. "
                    f'For the label, write it as text: "{text}".'
                ) from None

    def _is_within_the_series(self, label: str) -> bool:
        try:
            located = self.locate(label)
        except ValueError:
            return False
        return located.start < len(self._labels) and located.stop > 0

    def _rows(self, label: Any) -> Ints:
        located = self.locate(label)
        if len(located.rows):
            return located.rows
        hint = self.extent
        if 0 < located.start < len(self._labels):
            before, after = map(label_text, self._labels[located.start - 1 : located.start + 1])
            hint = f"The nearest are {before} and {after}."
        raise ValueError(f"{self._name} names {label_text(label)}, but y has no row at that time. {hint}")

    def _unknown(self, label: Any, cause: str) -> ValueError:
        example = label_text(self._labels[-1])
        return ValueError(f"{self._name}: {label_text(label)!r:.40} {cause}. Write it like {example:.40}.")

    @lazy
    def _scale(self) -> pd.Index | None:
        """The scale is the labels as numbers, dates or durations, if they all are."""
        scale = time_axis(self._labels)
        return None if scale is None or scale.hasnans else scale

    @lazy
    def _texts(self) -> np.ndarray:
        return np.array([label_text(each).strip() for each in self._labels])

    def _by_text(self, label: Any) -> Located:
        rows = np.flatnonzero(self._texts == label_text(label).strip())
        if len(rows) == 0:
            raise self._unknown(label, "is no label of this series")
        return Located(rows, int(rows[0]), int(rows[-1]) + 1)

    @lazy
    def _by_local_clock(self) -> tuple[pd.Index, Ints]:
        """These are the sorted times, and the row of each. Clocks that are put back repeat an hour."""
        scale: Any = self._scale
        local = scale.tz_localize(None) if scale.dtype.kind == "M" else scale
        return local.sort_values(return_indexer=True)

    @lazy
    def _by_instant(self) -> tuple[pd.Index, Ints]:
        scale: Any = self._scale
        return scale.sort_values(return_indexer=True)

    def _by_time(self, label: Any) -> Located:
        from .typed_dates import AmbiguousDateError

        try:
            start, stop = _span(label, self._by_instant[0].dtype.kind)
            has_zone = getattr(start, "tz", None) is not None
            times, order = self._by_instant if has_zone else self._by_local_clock
            low = bisect_left(times, start)
            high = bisect_right(times, start) if stop is None else bisect_left(times, stop)
        except AmbiguousDateError:
            raise self._unknown(label, "may have the day or the month first") from None
        except (ValueError, TypeError, OverflowError):
            raise self._unknown(label, "is no time of this series") from None
        if has_zone:
            start = start.tz_convert(times.tz).tz_localize(None)
        rows = np.sort(order[low:high])
        if len(rows) == 0:
            neighbours = order[max(low - 1, 0) : low + 1]
            rows = neighbours[[self._covers(row, label, start) for row in neighbours]][:1]
        if len(rows) == 0:
            return Located(rows, low, low, start)
        return Located(rows, int(rows[0]), int(rows[-1]) + 1, start)

    def _covers(self, row: int, label: Any, time: Any) -> bool:
        """Tell whether the label falls within this row.

        A row's period holds the days in it, and a row's number is also meant when rounded as shown.
        """
        own = self._labels[row]
        if isinstance(own, pd.Period):
            return bool(own.start_time <= time <= own.end_time)
        return label_text(own) == label_text(label).strip()


def listed(points: Any) -> Any:
    """Return a collection of positions or labels that can be read more than once."""
    if _is_single(points):
        return [points]
    if isinstance(points, range):
        return np.arange(points.start, points.stop, points.step)
    return points if isinstance(points, np.ndarray | pd.Index | pd.Series) else list(points)


def _is_single(value: Any) -> bool:
    return isinstance(value, str) or not np.iterable(value)


def _span(label: Any, kind: str) -> tuple[Any, Any]:
    """Return where a label begins on a scale of NumPy's `kind`, and where it ends; None for one instant."""
    from .typed_dates import span_of_period, time_span

    if kind == "M" and isinstance(label, pd.Period):
        return span_of_period(label)
    if kind == "M" and (isinstance(label, str) or _has_no_time_of_day(label)):
        return time_span(str(label).strip())
    if kind == "M":
        point = pd.Timestamp(label)
    elif kind == "m":
        point = _duration(label)
    else:
        point = pd.to_numeric(str(label).strip())
    if pd.isna(point):
        raise ValueError("It stands for no time.")
    return point, None


def _has_no_time_of_day(label: Any) -> bool:
    if isinstance(label, np.datetime64):
        return np.datetime_data(label.dtype)[0] in ("Y", "M", "D")
    return type(label) is date


def _duration(label: Any) -> pd.Timedelta:
    if isinstance(label, str) and label.strip().replace(".", "").isdecimal():
        raise ValueError("pandas would take a bare number for nanoseconds.")
    return pd.Timedelta(label)
