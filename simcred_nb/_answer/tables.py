"""The answer as tables: changes and turns, and the stretches between them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._inference.fitted import Fit
from .._inference.paths import paths_of, summarised
from .._input.series import Gauge, label_text, with_labels
from .._models.paths import COEFFICIENT
from .._support.checks import Floats
from .._support.lazy import once_per_object
from .min_size import MinSize
from .outline import Outlined, Turn
from .peaks import Peak, likely_peaks
from .sizes import Move, listed
from .values import usual_values

_WHEN = {"first": int, "last": int, "most_probable": int, "probability": float}
_SIZE = ["before", "after", "size", "size_low", "size_high"]
_LEAST_SURE_SHARE = 0.25  # of a segment; if less of it is sure, all of it is measured
_ROUNDING = 1e-9  # of a level


def changes_table(fit: Fit, min_size: MinSize | None = None) -> pd.DataFrame:
    changes = listed(fit, min_size)
    table = _when(fit, [each.peak for each in changes])
    table["happened"] = np.array([each.peak.happened for each in changes], float)
    table["kind"] = pd.Series([own[0].kind if own else "unknown" for _, own in changes], dtype=str)
    return _with_moves(fit, table, [each.moves for each in changes])


def turns_table(outline: Outlined) -> pd.DataFrame:
    table = _when(outline.fit, outline.turns)
    table["kind"] = pd.Series([turn.kind for turn in outline.turns], dtype=str)
    table["abrupt"] = np.array([outline.abrupt(turn) for turn in outline.turns], float)
    table = _with_moves(outline.fit, table, [turn.moves for turn in outline.turns])
    table["happened"] = np.array([turn.happened for turn in outline.turns], float)
    return table


def phases_table(outline: Outlined) -> pd.DataFrame:
    fit = outline.fit
    phases = [phase for each in outline.phases for phase in each]
    table = pd.DataFrame(
        [(each.first, each.last, each.kind) for each in phases], columns=["first", "last", "kind"]
    )
    table = _with_moves(fit, with_labels(table, fit.series.labels), [[phase.course] for phase in phases])
    table["level"] = [float(on_dial(fit.axis.gauges[each.course.column], each.level)) for each in phases]
    table["spread"] = [phase.spread for phase in phases]
    table[["slope", "slope_low", "slope_high"]] = [phase.slope for phase in phases]
    table = table.rename(columns={"before": "start", "after": "end"})
    return table.drop(columns="columns_moved", errors="ignore")


def _when(fit: Fit, rows: Sequence[Peak | Turn]) -> pd.DataFrame:
    cells = [(row.first, row.last, row.most_probable, row.probability) for row in rows]
    table = pd.DataFrame(cells, columns=list(_WHEN)).astype(_WHEN)
    return with_labels(table, fit.series.labels)


def on_dial(gauge: Gauge, values: Any) -> Floats:
    """Bring angles within one full turn, as the data have them."""
    return gauge.number(gauge.point(np.array(values)))


def _with_moves(fit: Fit, table: pd.DataFrame, moves: list[list[Move]]) -> pd.DataFrame:
    """Add columns with the numbers of each row's first move."""
    gauges = fit.axis.gauges
    unknown = Move(0, "unknown", None, np.nan, np.nan, np.nan, np.nan, np.nan)
    leading = [own[0] if own else unknown for own in moves]
    numbers = np.array([(move.before, move.after, move.size, move.low, move.high) for move in leading])
    numbers = numbers.reshape(-1, len(_SIZE))
    for row, move in zip(numbers, leading, strict=True):
        if move.kind == "level":
            row[:2] = on_dial(gauges[move.column], [move.before, move.after])
    columns: dict[str, Any] = dict(zip(_SIZE, numbers.T, strict=True))
    if any(gauge.categories for gauge in gauges) or any(move.kind == "share" for move in leading):
        names = [category_name(gauges[move.column], move.category) for move in leading]
        columns["category"] = pd.Series(names, dtype=str)
    if fit.has_regressors:
        columns["regressor"] = pd.Series([move.regressor for move in leading], dtype=str)
    if len(gauges) > 1:
        columns["column"] = pd.Series([gauges[move.column].name for move in leading], dtype=str)
        moved = [", ".join(dict.fromkeys(gauges[move.column].name for move in own)) for own in moves]
        columns["columns_moved"] = pd.Series(moved, dtype=str)
    return pd.concat([table, pd.DataFrame(columns)], axis=1)


def category_name(gauge: Gauge, value: float | None) -> str:
    return "" if value is None else gauge.categories.get(value, label_text(float(value)))


@once_per_object
def segments_table(fit: Fit) -> pd.DataFrame:
    """Describe each stretch between the likeliest places of its changes, measured where it is sure to lie."""
    peaks = likely_peaks(fit)
    gauges = fit.axis.gauges
    times = fit.series.times
    values = usual_values(fit)
    levels = np.column_stack([_mean(fit, k, "level") for k in range(len(gauges))])
    coefficients = [
        {COEFFICIENT + name: _mean(fit, k, COEFFICIENT + name) for name in gauge.regressors}
        for k, gauge in enumerate(gauges)
    ]
    spans = pairwise([0, *(peak.most_probable for peak in peaks), fit.n])
    sure = zip([0, *(peak.last for peak in peaks)], [*(peak.first for peak in peaks), fit.n], strict=True)
    rows = []
    for (start, stop), (low, high) in zip(spans, sure, strict=True):
        whole = slice(start, stop)
        inner = slice(low, high) if high - low >= _LEAST_SURE_SHARE * (stop - start) else whole
        for k, gauge in enumerate(gauges):
            row: dict[str, Any] = {"first": start, "last": stop - 1}
            if len(gauges) > 1:
                row["column"] = gauge.name
            row["count"] = int(np.sum(~np.isnan(gauge.y[whole])))
            if gauge.categories:
                row |= dict.fromkeys(["level", "slope", "spread"], np.nan)
                for value, name in gauge.categories.items():
                    row[f"share of {name}"] = np.sum(gauge.y[whole] == value) / max(row["count"], 1)
            else:
                residuals = gauge.near(values[inner, k] - levels[inner, k], 0.0)
                row |= _described(
                    gauge,
                    times[inner],
                    levels[inner, k],
                    residuals[~np.isnan(residuals)],
                    times[whole].mean(),
                )
            row |= {name: path[inner].mean() for name, path in coefficients[k].items()}
            rows.append(row)
    return with_labels(pd.DataFrame(rows), fit.series.labels)


def _mean(fit: Fit, k: int, trait: str) -> Floats:
    """Return the mean of the draws at every position."""
    paths = paths_of(fit)
    gauge = fit.axis.gauges[k]
    draws = paths.columns[k][trait]
    mean = gauge.point(draws).mean(axis=0) if gauge.period else summarised(draws)[0]
    return gauge.number(np.interp(np.arange(fit.n), paths.places, mean))


def _described(
    gauge: Gauge, times: Floats, level: Floats, residuals: Floats, middle: float
) -> dict[str, float]:
    level = np.unwrap(level, period=gauge.period) if gauge.period else level
    offsets = times - times.mean()
    slope = float(offsets @ (level - level.mean()) / (offsets @ offsets)) if np.ptp(times) else 0.0
    if abs(slope) * np.ptp(times) < _ROUNDING * np.abs(level).max():
        slope = 0.0
    at_middle = level.mean() + slope * (middle - times.mean())
    spread = float(np.sqrt(residuals @ residuals / (len(residuals) - 1))) if len(residuals) > 1 else np.nan
    return {"level": float(gauge.number(gauge.point(at_middle))), "slope": slope, "spread": spread}
