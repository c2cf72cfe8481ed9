"""One look for every figure."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, DATA, PALE, ACCENT, LEVEL = "#1a1a1a", "#4d5b6b", "#b9bec5", "#d55e00", "#0072b2"
COLUMN_COLOURS = (DATA, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31")
#: One for each way to summarise a posterior, from Okabe and Ito's palette for colour-blind readers.
METHOD_COLOURS = {
    "Greedy": INK,
    "smallest regions": INK,
    "joined HDR": "#cc79a7",
    "marginal sets": "#e69f00",
    "Bonferroni sets": "#56b4e9",
    "SMUCE": "#009e73",
}

#: For the figures that a notebook draws itself, once it has made a `Report`.
STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}


def stacked_axes(figure: Figure, heights: Sequence[float]) -> list[Axes]:
    """Axes on one time axis, styled one by one: matplotlib's settings are the user's."""
    figure.set_layout_engine("constrained")
    axes = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def literal(text: Any, longest: int = 60) -> str:
    """Text that matplotlib draws as it stands, and never as a formula."""
    text = " ".join(str(text).split())
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")
