"""How an answer looks in Jupyter and in a report: the picture, the findings, and the details folded away."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from .._analysis.scanned import Scanned
from .._answer.findings import Findings, Question, findings, model_code, model_notes
from .._answer.peaks import READABLE
from .._answer.sentences import column_name, joined
from .._answer.sizes import largest_first, listed
from .._answer.tables import changes_table, phases_table, segments_table, turns_table
from .._inference.fitted import Fit
from .._input.series import label_text
from .._support.html import folded, image_html, list_html, notice, table_html, text
from .plots.overview import scan_overview
from .tables import changes_html

_LONGEST_TO_SUMMARISE = 20_000
_MOST_ROWS = 500
_MOST_SERIES = 8
_MOST_NAMES = 6
_TABLE_KEY = (
    "Brackets after a time give the stretch in which the turn very likely lies. An abrupt change goes from "
    "the value just before it to that just after. Other rows give the two ends of a fitted line, or the "
    "averages of a spread. The probability is that the turn is there at all."
)


def png(figure: Figure) -> bytes:
    encoded = io.BytesIO()
    figure.savefig(encoded, format="png", dpi=110)
    return encoded.getvalue()


def span(fit: Fit, window: tuple[int, int]) -> str:
    return f"{label_text(fit.series.labels[window[0]])} to {label_text(fit.series.labels[window[1] - 1])}"


def covers(fit: Fit, window: tuple[int, int]) -> str:
    rows = "all" if window == (0, fit.n) else f"only {window[1] - window[0]:,} of"
    return f"{rows} {fit.n:,} rows ({span(fit, window)})"


def findings_heading(fit: Fit) -> str:
    """Name the rows and the series that the findings cover."""
    names = [column_name(fit.axis, k) for k in range(len(fit.series.names))]
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"{len(names) - _MOST_NAMES:,} more"]
    heading = f"Findings for {covers(fit, (0, fit.n))}"
    return f"{heading} of {joined(names)}" if any(names) else heading


def findings_html(heading: str, told: Findings) -> str:
    parts = [f"<div><b>{text(heading)}</b></div>", *map(notice, told.doubts)]
    parts.append(f'<p style="font-size:1.1em;line-height:1.5;margin:.3em 0">{text(told.headline)}</p>')
    if told.table:
        header, *rows = told.shown_table()
        parts.append(table_html(header, rows, prose=("when", "what")))
    if told.notes:
        parts.append(list_html("", told.notes))
    if told.at_date:
        parts.append(f'<p style="line-height:1.5"><b>At your date.</b> {text(told.at_date)}</p>')
    return f'<div class="simcred-findings" style="margin-bottom:.8em">{"".join(parts)}</div>'


def answer_html(
    fit: Fit, choices: Sequence[str], question: Question, heading: str = "Findings", picture: str = ""
) -> str:
    changes = changes_table(fit, question.min_size)
    tables = {}
    if outline := question.leading_outline(fit):
        tables = {"turns": turns_table(outline), "phases": phases_table(outline)}
    if len(changes) > READABLE:
        ranked = changes.iloc[largest_first(fit, listed(fit, question.min_size))]
        ranked.insert(0, "rank", range(1, len(ranked) + 1))
        tables["changes, largest first"] = ranked
    else:
        tables["changes"] = changes
    tables["segments"] = segments_table(fit)
    told = findings(fit, question)
    details = [f"<p>{_TABLE_KEY}</p>"] if told.table else []
    details += [
        folded(f"Table of {name}", changes_html(table, _MOST_ROWS))
        for name, table in tables.items()
        if len(table)
    ]
    details.append(list_html("The models behind this answer", [*model_notes(fit, choices), *model_code(fit)]))
    return findings_html(heading, told) + picture + folded("Details and models", "".join(details))


def posterior_html(fit: Fit, choices: Sequence[str]) -> str:
    if fit.n <= _LONGEST_TO_SUMMARISE:
        return answer_html(fit, choices, Question())
    return f"<p>{text(repr(fit))}</p><p>For a series this long, ask for <code>post.summary()</code>.</p>"


def scan_html(table: pd.DataFrame, scanned: Sequence[Scanned]) -> str:
    figure = Figure()
    scan_overview(figure, scanned)
    moving = [each for each in scanned if each.moves]
    still = [each for each in scanned if each.findings and not each.moves]
    lists = {
        "Not fitted": [f"{each.name}: {each.problem}" for each in scanned if each.problem],
        "Doubts": [f"{each.name}: {each.doubt}" for each in scanned if each.doubt],
    }
    others = [*moving[_MOST_SERIES:], *still][:_MOST_ROWS]
    return (
        image_html(png(figure), "Each series with its level and changes")
        + f"<p>{len(moving):,} of {len(scanned):,} series change, turn, rise or fall, the clearest first.</p>"
        + _each_html(moving[:_MOST_SERIES])
        + "".join(list_html(heading, lines[:_MOST_ROWS]) for heading, lines in lists.items() if lines)
        + (folded("Findings for the other series", _each_html(others)) if others else "")
        + folded("Table of changes", changes_html(table.drop(columns="doubt", errors="ignore")))
    )


def stories(table: Any) -> list[list[str]]:
    """Return for each series that moves its name, and then the lines of its findings."""
    scanned = table._core  # noqa: SLF001
    return [[str(each.name), *each.findings.lines()] for each in scanned if each.moves]


def _each_html(scanned: Sequence[Scanned]) -> str:
    return "".join(findings_html(each.name, each.findings) for each in scanned if each.findings)
