"""How features, regions and samples look in Jupyter."""

import pandas as pd

from .._input.series import label_text
from .._support.html import table_html, text

_MOST_ROWS = 60


def readable(features: pd.DataFrame) -> pd.DataFrame:
    """A feature table with the series' own labels in place of positions."""
    shown = features.copy()
    for column in [name for name in features.columns if name.endswith("_label")]:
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
    return table_html(shown.columns, shown.itertuples(index=False)) + more


def regions_html(headline: str, features: pd.DataFrame) -> str:
    return f"<p>{text(headline)}</p>{features_html(features)}"


def samples_html(headline: str, samples: list[pd.Index]) -> str:
    rows = [
        (k, ", ".join([*map(label_text, sample[:20]), *["..."] * (len(sample) > 20)]) or "none")
        for k, sample in enumerate(samples)
    ]
    return f"<p>{text(headline)}</p>{table_html(['sample', 'points'], rows)}"
