"""How an answer looks in Jupyter and in a report: the picture, the findings, and the details folded away."""

import io
from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from .._analysis.scanned import Scanned
from .._answer.findings import findings, largest_first, model_notes
from .._answer.peaks import readable_windows
from .._answer.tables import changes_table, segments_table
from .._inference.fitted import Fit
from .._input.series import label_text
from .._support.html import folded, image_html, list_html, text
from .plots.overview import scan_overview
from .tables import changes_html

_LONGEST_TO_SUMMARISE = 20_000
_MOST_ROWS = 500


def png(figure: Figure) -> bytes:
    figure.savefig(encoded := io.BytesIO(), format="png", dpi=110)
    return encoded.getvalue()


def span(fit: Fit, window: tuple[int, int]) -> str:
    return f"{label_text(fit.series.labels[window[0]])} to {label_text(fit.series.labels[window[1] - 1])}"


def covers(fit: Fit, window: tuple[int, int]) -> str:
    rows = "all" if window == (0, fit.n) else f"only {window[1] - window[0]:,} of"
    return f"{rows} {fit.n:,} rows ({span(fit, window)})"


def answer_html(fit: Fit, choices: Sequence[str], heading: str = "Findings") -> str:
    changes, tables = changes_table(fit), ""
    if len(readable_windows(fit)) > 1:
        ranked = changes.iloc[largest_first(fit)]
        ranked.insert(0, "rank", range(1, len(ranked) + 1))
        tables = folded("Table of changes, largest first", changes_html(ranked, _MOST_ROWS))
    elif len(changes):
        tables = folded("Table of changes", changes_html(changes))
    tables += folded("Table of segments", changes_html(segments_table(fit), _MOST_ROWS))
    return (
        list_html(heading, findings(fit)) + tables + folded("Model", list_html("", model_notes(fit, choices)))
    )


def posterior_html(fit: Fit, choices: Sequence[str]) -> str:
    if fit.n <= _LONGEST_TO_SUMMARISE:
        return answer_html(fit, choices)
    return f"<p>{text(repr(fit))}</p><p>For a series this long, ask for <code>post.summary()</code>.</p>"


def scan_html(table: pd.DataFrame, scanned: Sequence[Scanned]) -> str:
    scan_overview(figure := Figure(), scanned)
    changing = sum(len(each.changes) > 0 for each in scanned)
    lists = {
        "Not fitted": [f"{each.name}: {each.problem}" for each in scanned if each.problem],
        "Doubts": [f"{each.name}: {each.doubt}" for each in scanned if each.doubt],
    }
    return (
        image_html(png(figure), "Each series with its level and changes")
        + f"<p>{changing:,} of {len(scanned):,} series change. The clearest changes come first.</p>"
        + "".join(list_html(heading, lines[:_MOST_ROWS]) for heading, lines in lists.items() if lines)
        + changes_html(table.drop(columns="doubt", errors="ignore"))
        + folded(
            "Findings for each series",
            list_html(
                "", [f"{each.name}: {each.findings}" for each in scanned[:_MOST_ROWS] if each.findings]
            ),
        )
    )
