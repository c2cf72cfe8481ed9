"""The files that an analysis of the user's data leaves."""

from bisect import bisect
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from .._analysis.outline import Outline
from .._analysis.posterior import Posterior
from .._analysis.scanning import Scan
from .._answer.at_date import as_table, at_date
from .._answer.findings import Question
from .._answer.outline import Outlined
from .._answer.peaks import likely_peaks, readable_windows
from .._answer.sizes import largest_first, listed
from .._answer.tables import changes_table, phases_table, turns_table
from .._inference.fitted import Fit
from .._input.series import LABEL_COLUMNS, label_text
from .._regions.nested import Regions
from .._support.facade import core
from .._support.files import csv_text, replacing
from .._support.html import folded, image_html, page, table_html, text
from .display import answer_html, covers, findings_heading, scan_html, span
from .panels import Panel
from .plots import heights
from .plots.canvas import Canvas
from .plots.overview import changes_overview, scan_overview
from .plots.region_plot import plot_regions
from .plots.relation_plot import coefficients_to_draw
from .plots.series_plot import columns_to_draw
from .plots.style import STYLE, new_figure
from .portable import Portable, small_png, still_html
from .tables import features_html

_MOST_WINDOWS = 40
_PEAKS = (
    "In the lower panel each {0} is a peak: a broad one has an uncertain date, and a low one is in doubt. "
    "The line at height α marks times that hold all the {0}s with probability 1 − α."
)
_STEMS = "In the lower panel each change is a stem, whose length is its size."


class Exported(NamedTuple):
    features: pd.DataFrame
    contents: dict[str, str]  # what each file covers


def save_figure(figure: Figure, stem: Path) -> list[Path]:
    paths = [stem.with_name(stem.name + suffix) for suffix in (".png", ".pdf")]
    for path in paths:
        with replacing(path) as scratch, mpl.rc_context({"pdf.fonttype": STYLE["pdf.fonttype"]}):
            figure.savefig(scratch, dpi=170)
    return paths


def region_figure(posterior: Posterior, regions: Regions, alpha: float, marks: Any = None) -> Figure:
    fit = core(posterior)
    columns = len(columns_to_draw(fit))
    figure, axes = new_figure(heights.of_regions(columns, len(coefficients_to_draw(fit))), titles=1)
    plot_regions(regions, axes, alpha=alpha, level=posterior, marks=marks)
    shown = (
        "Fitted values, coefficients with 95 % bands" if fit.has_regressors else "Level with its 95 % band"
    )
    title = f"{shown}, and the region at α = {alpha:g}, for {covers(fit, core(regions).window)}"
    axes[0].set_title(
        title, loc="left", fontsize="small", parse_math=False, pad=18 if axes[0].get_legend() else 6
    )
    return figure


def outline_figure(outline: Outlined, marks: Any = None) -> Figure:
    figure, axes = new_figure(heights.of_outline(len(columns_to_draw(outline.fit))), titles=2)
    Outline(outline).plot(axes, marks=marks)
    title = "The level with its 95 % band, and the straight lines of its outline with the turns numbered"
    axes[0].set_title(title, loc="left", fontsize="small", pad=18 if axes[0].get_legend() else 6)
    axes[-1].set_title(
        "Each broken line holds all the turns with probability 1 − α", loc="left", fontsize="small"
    )
    return figure


def changes_figure(posterior: Posterior, regions: Regions, alpha: float, marks: Any = None) -> Figure:
    """Draw the regions; or an overview, where they would be too wide to read."""
    fit = core(posterior)
    crowded = core(regions).window == (0, fit.n) and len(readable_windows(fit)) > 1
    return changes_overview(fit) if crowded else region_figure(posterior, regions, alpha, marks)


def export(
    posterior: Posterior, regions: Regions, alpha: float, folder: Path, title: str, question: Question
) -> Exported:
    """Write the tables, pictures and report of one fit.

    The findings are those of the whole series. Regions and features are those of the regions' window.
    Where that is the whole series and it has many changes, they are taken a window at a time.
    """
    fit = core(posterior)
    window = core(regions).window
    whole = (0, fit.n)
    windows = readable_windows(fit)
    is_split = window == whole and len(windows) > 1
    parts = [posterior.regions(each) for each in windows] if is_split else [regions]
    tables = [each.table(alpha) for each in parts]
    features = _all_features(fit, parts, tables)
    outline = question.leading_outline(fit)
    files = _tables_of_findings(posterior, question)
    for name, table in (files | {"features": features}).items():
        _write(folder / f"{name}.csv", _csv(table))
    regions.save(folder / "regions.npz")
    picture = _saved(
        changes_figure(posterior, regions, alpha, question.marks), folder / "regions", "its changes"
    )
    picture += f"<p>{_STEMS if is_split else _PEAKS.format('change')}</p>"
    lead = ""
    if outline:
        lead = _saved(outline_figure(outline, question.marks), folder / "outline", "its outline")
        lead += f"<p>{_PEAKS.format('turn')}</p>"
    everything = covers(fit, whole)
    chosen = covers(fit, window)
    in_report = f"findings for {everything}"
    if window != whole:
        in_report += f"; regions for {chosen}"
    contents = {
        "report.html": in_report,
        **{f"{name}.csv": everything for name in files},
        **({} if question.date is None else {"at_date.csv": label_text(question.date)}),
        **({"outline.png": everything} if outline else {}),
        "features.csv": f"{chosen}, in {len(parts)} windows" if is_split else chosen,
        "regions.png": f"{chosen}, as an overview" if is_split else chosen,
        "regions.npz": chosen,
    }
    if not is_split:
        details = _with_alpha_slider(posterior, regions, alpha) + _features(regions, alpha, features)
    else:
        details = (picture if lead else "") + _by_window(posterior, parts, tables, alpha)
    body = [
        f"<h1>{text(title)}</h1>",
        answer_html(fit, posterior.choices, question, findings_heading(fit), lead or picture),
        folded("A paragraph on the methods", f"<p>{text(posterior.methods())}</p>"),
        folded("Credible regions of the changepoints, with a slider for α", details),
        _files(contents),
    ]
    _write(folder / "report.html", page(title, "".join(body)))
    return Exported(features, contents)


def _all_features(fit: Fit, parts: list[Regions], tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the features of all windows. Unless that is the whole series, a column says which each is in."""
    windows = [core(each).window for each in parts]
    if windows != [(0, fit.n)]:
        tables = [table.assign(covers=covers(fit, own)) for table, own in zip(tables, windows, strict=True)]
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _tables_of_findings(posterior: Posterior, question: Question) -> dict[str, pd.DataFrame]:
    """Return the tables behind the findings, by the names of their files."""
    fit = core(posterior)
    tables = {}
    if outline := question.leading_outline(fit):
        tables["turns"] = turns_table(outline)
        tables["phases"] = phases_table(outline)
    tables["changes"] = changes_table(fit, question.min_size)
    tables["segments"] = posterior.segments()
    if question.date is not None:
        tables["at_date"] = as_table(fit, at_date(fit, question.date)).reset_index()
    return tables


def _saved(figure: Figure, stem: Path, what: str) -> str:
    """Save the figure, and return it as HTML."""
    return image_html(save_figure(figure, stem)[0].read_bytes(), f"The series with its level and {what}")


def _with_alpha_slider(posterior: Posterior, regions: Regions, alpha: float) -> str:
    fit = core(posterior)
    panels = [Panel.of(f"Credible regions for {covers(fit, core(regions).window)}", regions)]
    level = None if fit.has_regressors else fit  # that at average X would not pass through the values
    canvas = Canvas(fit.axis, core(regions).window, None, columns_to_draw(fit))
    canvas.set_panels(panels, level)
    still = still_html(small_png(canvas.picture(alpha)), "")
    return Portable(canvas, lambda _: panels, {}, (), alpha, level).html(alpha, (), still)


def _features(regions: Regions, alpha: float, features: pd.DataFrame) -> str:
    return (
        f"<p>At α = {alpha:g} the shaded region keeps the {len(regions.at(alpha)):,} likeliest points. It is "
        f"meant to hold the exact dates of all changes at once in {100 * (1 - alpha):.3g} % of cases or "
        f"more, and does in {100 * regions.coverage(alpha).true:.0f} %. Whether a change happened at all is "
        "another question, which the findings answer.</p>"
        + features_html(features.drop(columns="covers", errors="ignore"))
    )


def _by_window(posterior: Posterior, parts: list[Regions], tables: list[pd.DataFrame], alpha: float) -> str:
    fit = core(posterior)
    stops = [core(each).window[1] for each in parts]
    holders = [bisect(stops, likely_peaks(fit)[k].most_probable) for k in largest_first(fit, listed(fit))]
    shown = sorted(list(dict.fromkeys(holders))[:_MOST_WINDOWS])
    html = f"<p>One region for all changes would be very wide, so each of {len(parts):,} windows has its own."
    if len(shown) < len(parts):
        html += f" Shown are the {len(shown)} with the largest changes."
    html += "</p>"
    for k in shown:
        picture = _with_alpha_slider(posterior, parts[k], alpha)
        held = f"{holders.count(k)} changes, the largest of rank {holders.index(k) + 1}"
        html += folded(
            f"{span(fit, core(parts[k]).window)}: {held}", picture + _features(parts[k], alpha, tables[k])
        )
    return html


def export_scan(table: Scan, folder: Path, title: str) -> dict[str, str]:
    """Write the files of a scan, and return what each covers."""
    scanned = table._core  # noqa: SLF001
    everything = f"all rows of all {len(scanned):,} series"
    _write(folder / "changes.csv", _csv(table))
    _write(folder / "series.csv", csv_text(table.outcomes))
    figure = Figure()
    scan_overview(figure, scanned)
    save_figure(figure, folder / "overview")
    contents = {"report.html": everything, "changes.csv": everything, "series.csv": everything}
    shows_all = len(figure.axes) == len(scanned)
    contents["overview.png"] = (
        everything if shows_all else f"only {len(figure.axes)} of {len(scanned):,} series"
    )
    files = _files(contents)
    _write(folder / "report.html", page(title, f"<h1>{text(title)}</h1>{scan_html(table, scanned)}{files}"))
    return contents


def _files(contents: dict[str, str]) -> str:
    return folded("Files beside this report", table_html(["file", "covers"], contents.items()))


def _csv(table: pd.DataFrame) -> str:
    """Write the table with its dates first, and the positions that they replace last."""
    labels = [name for name in table if name in LABEL_COLUMNS]
    positions = [name.removesuffix("_label") for name in labels]
    first = ["column", *labels] if table.columns[0] == "column" else labels
    return csv_text(table[[*first, *(name for name in table if name not in first + positions), *positions]])


def _write(path: Path, content: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(content, encoding="utf-8")
