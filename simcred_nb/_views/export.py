"""The files that an analysis of the user's data leaves."""

import base64
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from .._analysis.posterior import Posterior
from .._regions.nested import Regions
from .._support.facade import core
from .._support.files import csv_text, replacing
from .._support.html import page, text
from .display import answer_html
from .plots.region_plot import plot_regions
from .plots.style import STYLE, stacked_axes
from .tables import features_html


def save_figure(figure: Figure, stem: Path) -> list[Path]:
    paths = [stem.with_name(stem.name + suffix) for suffix in (".png", ".pdf")]
    for path in paths:
        with replacing(path) as scratch, mpl.rc_context({"pdf.fonttype": STYLE["pdf.fonttype"]}):
            figure.savefig(scratch, dpi=170)
    return paths


def export(posterior: Posterior, regions: Regions, alpha: float, folder: Path, title: str) -> pd.DataFrame:
    """Write report.html, features.csv, changes.csv, regions.npz and the figure regions.png and .pdf.

    Returns the feature table.
    """
    figure = Figure((9, 4.8))
    plot_regions(
        regions, stacked_axes(figure, [1.9, 2.3]), alpha=alpha, level=posterior.mean_level(samples=200)
    )
    png, _ = save_figure(figure, folder / "regions")
    features = regions.table(alpha)
    for name, table in (("features.csv", features), ("changes.csv", posterior.changes())):
        (folder / name).write_text(csv_text(table), encoding="utf-8")
    regions.save(folder / "regions.npz")
    picture = (
        '<img alt="The series and its regions" '
        f'src="data:image/png;base64,{base64.b64encode(png.read_bytes()).decode()}">'
    )
    answer = answer_html(core(posterior), posterior.choices)
    body = (
        f"<h1>{text(title)}</h1>{answer}{picture}<h2>Features at α = {alpha:g}</h2>"
        f"<p>The shaded region has {len(regions.at(alpha)):,} points, and holds every change in the range "
        f"shown with probability {regions.coverage(alpha).true:.3f}.</p>{features_html(features)}"
    )
    (folder / "report.html").write_text(page(title, body), encoding="utf-8")
    return features
