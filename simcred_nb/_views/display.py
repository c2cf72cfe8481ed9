"""How an answer looks in Jupyter and in a report: the picture, the findings, and the details folded away."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from .._analysis.scanned import Scanned
from .._answer.findings import Question, findings, model_notes
from .._answer.peaks import READABLE
from .._answer.sizes import largest_first, listed
from .._answer.tables import changes_table, phases_table, segments_table, turns_table
from .._inference.fitted import Fit
from .._input.series import label_text
from .._support.html import folded, image_html, list_html, text
from .plots.overview import scan_overview
from .tables import changes_html

_LONGEST_TO_SUMMARISE = 20_000
_MOST_ROWS, _MOST_STORIES = 500, 8


def png(figure: Figure) -> bytes:
    figure.savefig(encoded := io.BytesIO(), format="png", dpi=110)
    return encoded.getvalue()


def span(fit: Fit, window: tuple[int, int]) -> str:
    return f"{label_text(fit.series.labels[window[0]])} to {label_text(fit.series.labels[window[1] - 1])}"


def covers(fit: Fit, window: tuple[int, int]) -> str:
    rows = "all" if window == (0, fit.n) else f"only {window[1] - window[0]:,} of"
    return f"{rows} {fit.n:,} rows ({span(fit, window)})"


def answer_html(
    fit: Fit, choices: Sequence[str], question: Question, heading: str = "Findings", picture: str = ""
) -> str:
    changes, tables = changes_table(fit, question.min_size), {}
    if outline := question.leading_outline(fit):
        tables = {"turns": turns_table(outline), "phases": phases_table(outline)}
    if len(changes) > READABLE:
        ranked = changes.iloc[largest_first(fit, listed(fit, question.min_size))]
        ranked.insert(0, "rank", range(1, len(ranked) + 1))
        tables["changes, largest first"] = ranked
    else:
        tables["changes"] = changes
    tables["segments"] = segments_table(fit)
    details = [
        folded(f"Table of {name}", changes_html(table, _MOST_ROWS))
        for name, table in tables.items()
        if len(table)
    ]
    details.append(folded("The models behind this answer", list_html("", model_notes(fit, choices))))
    return list_html(heading, findings(fit, question)) + picture + "".join(details)


def posterior_html(fit: Fit, choices: Sequence[str]) -> str:
    if fit.n <= _LONGEST_TO_SUMMARISE:
        return answer_html(fit, choices, Question())
    return f"<p>{text(repr(fit))}</p><p>For a series this long, ask for <code>post.summary()</code>.</p>"


def scan_html(table: pd.DataFrame, scanned: Sequence[Scanned]) -> str:
    scan_overview(figure := Figure(), scanned)
    moving, still = (
        [each for each in scanned if each.findings and each.moves == kind] for kind in (True, False)
    )
    lists = {
        "Not fitted": [f"{each.name}: {each.problem}" for each in scanned if each.problem],
        "Doubts": [f"{each.name}: {each.doubt}" for each in scanned if each.doubt],
    }
    return (
        image_html(png(figure), "Each series with its level and changes")
        + f"<p>{len(moving):,} of {len(scanned):,} series change, turn, rise or fall, the clearest first.</p>"
        + _lists(moving[:_MOST_STORIES])
        + "".join(list_html(heading, lines[:_MOST_ROWS]) for heading, lines in lists.items() if lines)
        + folded("Findings for the other series", _lists([*moving[_MOST_STORIES:], *still][:_MOST_ROWS]))
        + changes_html(table.drop(columns="doubt", errors="ignore"))
    )


def stories(table: Any) -> list[list[str]]:
    """Of the series that move: the name, and then the findings."""
    return [[str(each.name), *each.findings] for each in table._core if each.moves]  # noqa: SLF001


def _lists(scanned: Sequence[Scanned]) -> str:
    return "".join(list_html(each.name, each.findings) for each in scanned)
