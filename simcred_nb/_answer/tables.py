"""The answer as tables: the changes, and the stretches between them."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._inference.fitted import Fit
from .._inference.level import mean_level
from .._inference.scores import per_column
from .._input.series import Gauge, label_text
from .._models.base import has_season, option
from .._regions.nested import with_labels
from .._support.checks import Floats
from .._support.lazy import once_per_object
from .peaks import likely_peaks
from .sizes import Move, moves

_WHEN = {"first": int, "last": int, "most_probable": int, "probability": float}
_SIZE = ["before", "after", "size", "size_low", "size_high"]


@once_per_object
def changes_table(fit: Fit) -> pd.DataFrame:
    peaks, gauges = likely_peaks(fit), fit.axis.gauges
    table = pd.DataFrame([peak[:4] for peak in peaks], columns=list(_WHEN)).astype(_WHEN)
    table = with_labels(table, fit.series.labels)
    table["happened"] = np.array([peak.happened for peak in peaks], float)
    unknown = Move(0, "unknown", None, *[np.nan] * 5)
    leading = [own[0] if own else unknown for own in moves(fit)]
    table["kind"] = pd.Series([move.kind for move in leading], dtype=str)
    numbers = [(move.before, move.after, move.size, move.low, move.high) for move in leading]
    table[_SIZE] = np.array(numbers, float).reshape(-1, len(_SIZE))
    for row, move in enumerate(leading):
        if move.kind == "level" and (gauge := gauges[move.column]).period:
            table.loc[row, ["before", "after"]] = gauge.number(
                gauge.point(np.array([move.before, move.after]))
            )
    if any(gauge.categories for gauge in gauges) or (table.kind == "share").any():
        table["category"] = pd.Series(
            [category_name(gauges[move.column], move.category) for move in leading], dtype=str
        )
    if len(gauges) > 1:
        table["column"] = pd.Series([gauges[move.column].name for move in leading], dtype=str)
        moved = [", ".join(dict.fromkeys(gauges[move.column].name for move in own)) for own in moves(fit)]
        table["columns_moved"] = pd.Series(moved, dtype=str)
    return table


def category_name(gauge: Gauge, value: float | None) -> str:
    return "" if value is None else gauge.categories.get(value, label_text(float(value)))


@once_per_object
def level_without_season(fit: Fit) -> Floats:
    return mean_level(fit, _samples(fit), np.uint64(0), seasonal=False)


def _samples(fit: Fit) -> int:
    return 100 if fit.n <= 5000 else 10


@once_per_object
def segments_table(fit: Fit) -> pd.DataFrame:
    """A stretch runs to the likeliest places of its changes, and is measured where it is sure to lie."""
    peaks, gauges, times = likely_peaks(fit), fit.axis.gauges, fit.series.times
    models, levels = per_column(fit.heaviest.model, fit.series), level_without_season(fit)
    fitted = mean_level(fit, _samples(fit), np.uint64(0)) if any(map(has_season, models)) else levels
    spans = pairwise([0, *(peak.most_probable for peak in peaks), fit.n])
    sure = zip([0, *(peak.last for peak in peaks)], [*(peak.first for peak in peaks), fit.n], strict=True)
    usual = [~np.isin(np.arange(fit.n), option(model, "outliers", ())) for model in models]
    rows = []
    for (start, stop), (low, high) in zip(spans, sure, strict=True):
        whole = slice(start, stop)
        inner = slice(low, high) if high - low >= (stop - start) / 4 else whole
        for k, gauge in enumerate(gauges):
            row: dict[str, Any] = {"first": start, "last": stop - 1}
            row |= {"column": gauge.name} if len(gauges) > 1 else {}
            row["count"] = int(np.sum(~np.isnan(gauge.y[whole])))
            if gauge.categories:
                row |= dict.fromkeys(["level", "slope", "spread"], np.nan)
                for value, name in gauge.categories.items():
                    row[f"share of {name}"] = np.sum(gauge.y[whole] == value) / max(row["count"], 1)
            else:
                residuals = gauge.near(gauge.y[inner] - fitted[inner, k], 0.0)[usual[k][inner]]
                row |= _described(
                    gauge,
                    times[inner],
                    levels[inner, k],
                    residuals[~np.isnan(residuals)],
                    times[whole].mean(),
                )
            rows.append(row)
    return with_labels(pd.DataFrame(rows), fit.series.labels)


def _described(
    gauge: Gauge, times: Floats, level: Floats, residuals: Floats, middle: float
) -> dict[str, float]:
    level = np.unwrap(level, period=gauge.period) if gauge.period else level
    offsets = times - times.mean()
    slope = float(offsets @ (level - level.mean()) / (offsets @ offsets)) if np.ptp(times) else 0.0
    return {
        "level": float(gauge.number(gauge.point(level.mean() + slope * (middle - times.mean())))),
        "slope": slope,
        "spread": float(np.sqrt(residuals @ residuals / (len(residuals) - 1)))
        if len(residuals) > 1
        else np.nan,
    }
