"""How results look in Jupyter."""

from typing import TYPE_CHECKING

import pandas as pd

from .._analysis.answer import sections
from .._input.series import label_text
from .._support.html import list_html, table_html, text

if TYPE_CHECKING:
    from .._analysis.posterior import Posterior
    from .._regions.nested import Regions
    from .._regions.samples import Samples

_MOST_ROWS = 60
_LONGEST_TO_SUMMARISE = 20_000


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


def answer_html(posterior: "Posterior") -> str:
    return "".join(list_html(heading, sentences) for heading, sentences in sections(posterior).items())


def posterior_html(posterior: "Posterior") -> str:
    if posterior.n <= _LONGEST_TO_SUMMARISE:
        return answer_html(posterior)
    return (
        f"<p>{text(repr(posterior))}</p><p>For a series this long, ask for <code>post.summary()</code>.</p>"
    )


def regions_html(regions: "Regions") -> str:
    return f"<p>{text(repr(regions))}</p>{features_html(regions.table(0.7))}"


def samples_html(samples: "Samples") -> str:
    labels = samples._axis.labels
    rows = [
        (k, ", ".join([*map(label_text, labels[sample[:20]]), *["..."] * (len(sample) > 20)]) or "none")
        for k, sample in enumerate(samples[:5])
    ]
    return f"<p>{text(repr(samples))}</p>{table_html(['sample', 'points'], rows)}"
