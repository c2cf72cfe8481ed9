"""How features, regions and samples look in Jupyter."""

from typing import Any

import numpy as np
import pandas as pd

from .._input.series import LABEL_COLUMNS, label_text
from .._models.paths import COEFFICIENT
from .._support.html import table_html, text

_MOST_ROWS = 60
_ENDS = ["before", "after", "start", "end"]
_QUANTITIES = [*_ENDS, "size", "size_low", "size_high", "level", "slope", "slope_low", "slope_high", "spread"]
FEATURES_KEY = (
    "A feature is one peak's part of this region. Its importance is the peak's height, the α at which the "
    "region lets it go. Its sensitivity is the probability of a change from first to last: the higher α, the "
    "narrower that is, and the further below the probability that the change happened."
)
_CHANGES_KEY = (
    "Happened is the probability of the change at all, and probability is that of its lying from first to "
    "last. Size is after minus before, with its 95 % interval."
)
_TURNS_KEY = (
    "Happened is the probability of the turn at all, probability is that of its lying from first to last, "
    "and abrupt is that of a changepoint there. Before and after are levels at a step, slopes at a bend, and "
    "otherwise spreads."
)
_MOST_POINTS = 20  # of one sample


def readable(features: pd.DataFrame) -> pd.DataFrame:
    """Return a feature table with the series' own labels in place of positions."""
    shown = features.copy()
    for column in features.columns.intersection(LABEL_COLUMNS):
        shown[column.removesuffix("_label")] = [label_text(label) for label in shown.pop(column)]
    return shown.rename(columns={"most_probable": "most probable"})


def features_html(features: pd.DataFrame) -> str:
    if features.empty:
        return "<p>The region is empty: no feature reaches this α.</p>"
    shown = readable(features.head(_MOST_ROWS))
    more = (
        f"<p>{len(features) - _MOST_ROWS:,} more features are not shown.</p>"
        if len(features) > _MOST_ROWS
        else ""
    )
    return table_html(shown.columns, shown.itertuples(index=False)) + more + _key(FEATURES_KEY, features)


def _key(explanation: str, table: pd.DataFrame) -> str:
    if not any(name in table for name in ("sensitivity", "happened", "abrupt")):
        return ""
    return f'<p style="line-height:1.4"><small>{text(explanation)}</small></p>'


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Return changes or segments with their own labels, and enough digits to tell quantities apart."""
    shown = readable(table)
    finest = np.full(len(table), np.inf)
    if "size_low" in table:
        finest = np.fmin(table.size_high - table.size_low, table["size"].abs()).to_numpy(float)
    for name in shown.columns.intersection(_QUANTITIES):
        own: Any = [np.inf] * len(table)
        if name == "level":
            own = _from_neighbours(table)
        elif name in _ENDS:
            own = finest
        shown[name] = [_figures(value, step) for value, step in zip(table[name], own, strict=True)]
    is_ours = {name: not name.startswith((COEFFICIENT, "share of ")) for name in shown}
    shown = shown.rename(columns=lambda name: name.replace("_", " ") if is_ours[name] else name)
    return shown.replace({np.nan: ""})


def _from_neighbours(table: pd.DataFrame) -> pd.Series:
    """Return how far each level lies from the nearer of the one before and the one after."""
    keys = [table[name] for name in ("column", "category") if name in table]
    levels = table.level.groupby(keys, dropna=False) if keys else table.level
    return np.fmin(levels.diff().abs(), levels.diff(-1).abs())


def _figures(value: float, step: float) -> str:
    """Write four significant figures, or up to twelve to show the step to two."""
    if not np.isfinite(value):
        return "" if np.isnan(value) else str(value)
    ratio = abs(value) / step if step > 0 else 0
    figures = int(np.ceil(np.log10(ratio))) + 2 if 10 < ratio < 1e10 else 4
    whole = len(f"{abs(value):.0f}") if abs(value) < 1e15 else 0
    keep_zeros = "#" if figures > max(whole, 4) else ""
    separator = "," if whole > 4 else ""
    return f"{value:{keep_zeros}{separator}.{max(figures, 4, whole)}g}"


def changes_html(table: pd.DataFrame, most: int = _MOST_ROWS) -> str:
    shown = for_reading(table.head(most))
    more = f"<p>{len(table) - most:,} more rows are not shown.</p>" if len(table) > most else ""
    return (
        table_html(shown.columns, shown.itertuples(index=False))
        + more
        + _key(_TURNS_KEY if "abrupt" in table else _CHANGES_KEY, table)
    )


def regions_html(headline: str, features: pd.DataFrame) -> str:
    return f"<p>{text(headline)}</p>{features_html(features)}"


def samples_html(headline: str, samples: list[pd.Index]) -> str:
    rows = []
    for k, sample in enumerate(samples):
        points = ", ".join(map(label_text, sample[:_MOST_POINTS])) or "none"
        rows.append((k, f"{points}, ..." if len(sample) > _MOST_POINTS else points))
    return f"<p>{text(headline)}</p>{table_html(['sample', 'points'], rows)}"
