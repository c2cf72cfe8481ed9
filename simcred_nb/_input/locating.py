"""From a date or another label, as a user writes it, to rows."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .series import label_text, ordered_axis


def is_label(value: Any) -> bool:
    """A number is a position. So a year must be text to be a label."""
    return isinstance(value, str | date | np.datetime64 | pd.Period)


def rows_of(label: Any, labels: pd.Index) -> range:
    """A day or a month stands for all its rows. If it has none, the empty range lies in its place."""
    scale = ordered_axis(labels)
    try:
        if scale is None or scale.dtype.kind == "m":
            position = [*map(label_text, labels)].index(label_text(label).strip())
            return range(position, position + 1)
        scale, low, high = _dates(label, scale) if scale.dtype.kind == "M" else (scale, *[float(label)] * 2)
    except (ValueError, TypeError):
        given, example = label_text(label), label_text(labels[-1])
        raise ValueError(f"{given!r:.40} is no time of this series. Write it like {example:.40}.") from None
    inside = np.flatnonzero((low <= scale) & (scale <= high))
    return range(inside[0], inside[-1] + 1) if len(inside) else range(*[int(np.sum(scale < low))] * 2)


def _dates(label: Any, scale: pd.Index) -> tuple[pd.Index, pd.Timestamp, pd.Timestamp]:
    """Without a zone of its own, a label is read by the series' local clock."""
    if isinstance(label, str) and not re.match(r"\s*\d{4}(\D|$)", label):
        raise ValueError("01/02/2024 could be in January or February.")
    if isinstance(label, str) and re.search(r":\d\d.*[Z+-]", label):
        label = pd.Timestamp(label)
    if isinstance(label, str | pd.Period) or type(label) is date:
        period = label if isinstance(label, pd.Period) else pd.Period(str(label).strip())
        return scale.tz_localize(None), period.start_time, period.end_time
    instant = pd.Timestamp(label)
    return scale if instant.tz else scale.tz_localize(None), instant, instant
