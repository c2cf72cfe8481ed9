"""A user's data as numbers, with the labels that plots and tables show."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .._support.session import warn
from .frames import as_frame

LARGEST_VALUE = 1e100  # whose square is still finite
# Plain numbers between these are taken for years. A wider range would take in more measurements.
EARLIEST_YEAR = 1500
_LATEST_YEAR = 2200
#: What `with_labels` may add to a table.
LABEL_COLUMNS = ("first_label", "last_label", "most_probable_label")


@dataclass(frozen=True, eq=False)
class Series:
    """`values` has a row per position and a column per variable; NaN is a missing value."""

    values: Floats
    labels: pd.Index
    names: tuple[str, ...]
    #: For each column of categories, by its number: the name that each of its values stands for.
    categories: Mapping[int, Mapping[float, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Leave out what is cached, so that equal series pickle alike."""
        return Series, (self.values, self.labels, self.names, self.categories)

    @cached_property
    def times(self) -> Floats:
        """The times are days for dates and durations, the index itself for numbers, and else positions."""
        axis = ordered_axis(self.labels)
        if axis is None:
            return np.arange(len(self), dtype=float)
        if axis.dtype.kind in "mM":
            return np.array((axis - axis[0]) / pd.Timedelta(days=1), dtype=float)
        return np.array(axis, dtype=float)

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, index=self.labels, columns=list(self.names), copy=True)


class Gauge(NamedTuple):
    """One column as pictures and sentences show it."""

    name: str
    y: Floats  # divided by its trials or exposure, if it has them
    categories: Mapping[float, str] = {}
    sd: Floats | None = None
    period: float | None = None
    per: str = ""  # "trials" or "exposure"
    regressors: tuple[str, ...] = ()

    def point(self, values: Floats) -> np.ndarray:
        """Return the values in a form that can be averaged: angles become complex numbers."""
        return np.exp(2j * np.pi * values / self.period) if self.period else values

    def number(self, points: np.ndarray) -> Floats:
        """Undo `point`. Angles lie about 0 if the data have negative ones, and else above it."""
        if not self.period:
            return points
        angles = np.angle(points) * self.period / (2 * np.pi)
        return angles if np.nanmin(self.y) < 0 else angles % self.period

    def near(self, values: Floats, centre: Floats | float) -> Floats:
        """Bring angles within half a turn of the centre. Other values stay as they are."""
        if not self.period:
            return values
        return centre + (values - centre + self.period / 2) % self.period - self.period / 2


@dataclass(frozen=True, eq=False)
class Axis:
    """What positions stand for: a series' time points, or named items that have no order."""

    labels: pd.Index
    series: Series | None = None
    ordered: bool = True
    known_gauges: tuple[Gauge, ...] = ()

    @classmethod
    def of(cls, series: Series) -> "Axis":
        return cls(series.labels, series)

    @property
    def gauges(self) -> tuple[Gauge, ...]:
        series = self.series
        if self.known_gauges or series is None:
            return self.known_gauges
        columns = enumerate(zip(series.names, series.values.T, strict=True))
        return tuple(Gauge(name, y, series.categories.get(k, {})) for k, (name, y) in columns)


def time_axis(labels: pd.Index) -> pd.Index | None:
    """Return the labels as numbers or dates, if they are."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if labels.dtype == object and labels.inferred_type == "date":
        return pd.DatetimeIndex(labels)
    return labels if labels.dtype.kind in "iufmM" else None


def ordered_axis(labels: pd.Index) -> pd.Index | None:
    """Return the labels as numbers or dates, or None where they are not, or do not rise."""
    axis = time_axis(labels)
    usable = axis is not None and axis.is_monotonic_increasing and (len(axis) < 2 or axis[0] != axis[-1])
    return axis if usable else None


def are_positions(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iu" and labels.equals(pd.RangeIndex(len(labels)))


def are_years(values: np.ndarray) -> bool:
    return bool(len(values) and values.min() > EARLIEST_YEAR and values.max() < _LATEST_YEAR)


def label_text(label: Any) -> str:
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.date().isoformat()
    return f"{label:.10g}" if isinstance(label, float) else str(label)


def position_text(labels: pd.Index, position: int) -> str:
    return f"position {position}" if are_positions(labels) else label_text(labels[position])


def with_labels(table: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    if not are_positions(labels):
        for column in table.columns.intersection(["first", "last", "most_probable"]):
            table[f"{column}_label"] = labels[table[column]]
    return table


def as_series(y: Any, *, text: bool = False) -> Series:
    """Check and convert a user's data. With `text`, words are categories even without that dtype."""
    if isinstance(y, Series):
        return y
    frame = as_frame(y)
    if frame.size == 0:
        raise ValueError("y is empty. Give at least one number.")
    names = tuple(str(name) for name in frame.columns)
    columns = []
    categories = {}
    for k, name in enumerate(names):
        column, found = _coded(frame.iloc[:, k], text)
        columns.append(_numbers(column, "y" if len(names) == 1 else f"Column {name!r} of y"))
        if found:
            categories[k] = found
    if isinstance(frame.index, pd.DatetimeIndex) and not frame.index.is_monotonic_increasing:
        warn(
            "The dates of y are not in increasing order. Rows are taken as given, equally spaced; "
            "use y.sort_index() to put them in time order."
        )
    values = np.column_stack(columns)
    values.flags.writeable = False
    return Series(values, frame.index.to_flat_index(), names, categories)


def _coded(column: pd.Series, text: bool) -> tuple[pd.Series, dict[float, str]]:
    """Return the column's codes, and the name of each.

    Categories that are numbers keep their values, and others are numbered from 0 in their order.
    """
    if not isinstance(column.dtype, pd.CategoricalDtype):
        if not text or column.dtype.kind != "O":
            return column, {}
        column = column.astype("category")
    kinds = column.cat.categories
    numbers = pd.to_numeric(kinds.astype(object), errors="coerce") if kinds.dtype.kind in "biufO" else None
    if numbers is None or numbers.hasnans or not numbers.is_unique:
        codes = column.cat.codes
        return codes.where(codes >= 0), {float(code): label_text(kind) for code, kind in enumerate(kinds)}
    names = {float(number): label_text(kind) for number, kind in zip(numbers, kinds, strict=True)}
    return column, {} if column.cat.ordered else names


def _numbers(column: pd.Series, name: str) -> Floats:
    if column.dtype.kind in "mMc":
        raise ValueError(f"{name} must hold real numbers, got {column.dtype}. Dates belong in the index.")
    if column.dtype.kind not in "biuf":
        column = column.astype(object)
        converted = pd.to_numeric(column, errors="coerce")
        wrong = (converted.isna() & column.notna()).to_numpy()
        if wrong.any():
            at = int(np.argmax(wrong))
            raise ValueError(
                f"{name} must be numeric, got {column.iloc[at]!r:.40} at position {at}. "
                'Write missing values as NaN; or for categories, use model="Categorical".'
            )
        column = converted
    values = column.to_numpy(dtype=float, na_value=np.nan)
    huge = np.abs(values) > LARGEST_VALUE
    if huge.any():
        at = int(np.argmax(huge))
        problem = "an infinite value" if np.isinf(values[at]) else f"a value beyond {LARGEST_VALUE:g}"
        raise ValueError(f"{name} has {problem}, {values[at]}, at position {at}. Replace it with NaN.")
    if np.isnan(values).all():
        raise ValueError(f"{name} has only missing values. Give at least one number.")
    return values
