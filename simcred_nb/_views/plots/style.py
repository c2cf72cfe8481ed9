"""One look for every figure. It gives way to whatever the user has set in matplotlib's rcParams."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, same_color, to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from ..._support import checks

INK = "#1a1a1a"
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
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}


class Palette(NamedTuple):
    """The colour of each part of a figure."""

    ink: str = INK  # regions and outlines
    data: str = "#4d5b6b"
    pale: str = "#b9bec5"
    accent: str = "#d55e00"  # the chosen region, marks and outliers
    level: str = "#0072b2"
    others: tuple[str, ...] = ("#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31")

    def of_column(self, number: int) -> str:
        """Return the colour of one of several columns or categories on the same axes."""
        colours = self.data, *self.others
        return colours[number % len(colours)]


MOST_COLOURS = 1 + len(Palette().others)
# The rest is the background.
_INK_IN_DATA = 0.65
_INK_IN_PALE = 0.28


def _is_set(name: Any) -> bool:
    return bool(mpl.rcParams[name] != mpl.rcParamsDefault[name])


def palette() -> Palette:
    """Return our colours, or else those of the style sheet in force."""
    if not (_is_set("axes.prop_cycle") or _is_set("text.color")):
        return Palette()
    ink = to_hex(mpl.rcParams["text.color"])
    own = Palette(ink, faded(ink, _INK_IN_DATA), faded(ink, _INK_IN_PALE))
    cycle = mpl.rcParams["axes.prop_cycle"].by_key().get("color", [])
    colours = [to_hex(each) for each in cycle if not same_color(each, ink)] or [own.data]
    if not _is_set("axes.prop_cycle"):
        return own
    return own._replace(level=colours[0], accent=colours[1 % len(colours)], others=tuple(colours))


def faded(colour: Any, strength: float) -> str:
    """Return the colour mixed with the background, which unlike transparency does not pile up."""
    background = mpl.rcParams["axes.facecolor"]
    behind = to_rgb("white" if background == "none" else background)
    mixed: Any = strength * np.array(to_rgb(colour)) + (1 - strength) * np.array(behind)
    return to_hex(mixed)


def _scaled(name: Any, points: float) -> float:
    return points * mpl.rcParams[name] / mpl.rcParamsDefault[name]


def line_width(points: float) -> float:
    """Return a width that is so many points under matplotlib's defaults, and follows `lines.linewidth`."""
    return _scaled("lines.linewidth", points)


def marker_size(points: float) -> float:
    """Return a size that is so many points under matplotlib's defaults, and follows `lines.markersize`."""
    return _scaled("lines.markersize", points)


def title_size() -> Any:
    """Return the font size of a panel's title. matplotlib's own is too large for a sentence."""
    return mpl.rcParams["axes.titlesize"] if _is_set("axes.titlesize") else "medium"


class Look(NamedTuple):
    """What the user asked of a plot's main line. None leaves it to the style."""

    color: Any = None
    linewidth: float | None = None
    label: str | None = None

    def over(self, **otherwise: Any) -> dict[str, Any]:
        """Return matplotlib's arguments for a line that `otherwise` has these."""
        given = {name: value for name, value in self._asdict().items() if value is not None}
        return otherwise | given


def checked_look(color: Any, linewidth: Any, label: Any) -> Look:
    if color is not None and not is_color_like(color):
        raise ValueError(f"color must be a colour of matplotlib's, such as 'black', got {color!r:.60}.")
    return Look(color, None if linewidth is None else checks.not_negative("linewidth", linewidth), label)


_WIDTH = 9.0  # inches
_MARGINS = 0.6  # inches
_TITLE = 0.15  # inches
_AXES_SHARE = 0.75  # of the width, before the layout is worked out
_LETTER_WIDTH = 0.5  # of the font's size, on average
_USUAL_HEIGHT = 4.2  # of a series with its regions


def new_axes(heights: Sequence[float]) -> list[Axes]:
    """Stack axes of these heights in inches on a new figure, unless `figure.figsize` asks for another."""
    import matplotlib.pyplot as plt

    size = _WIDTH, sum(heights) + _MARGINS
    if _is_set("figure.figsize"):
        width, height = mpl.rcParams["figure.figsize"]
        size = width, height * max(sum(heights) / _USUAL_HEIGHT, 1)
    return stacked_axes(plt.figure(figsize=size), heights)


def new_figure(heights: Sequence[float], titles: int = 0, width: float = _WIDTH) -> tuple[Figure, list[Axes]]:
    """Stack axes of these heights in inches on a figure for a page, which pyplot does not know of."""
    figure = Figure((width, sum(heights) + _MARGINS + _TITLE * titles))
    return figure, stacked_axes(figure, heights)


def width_share(ax: Axes) -> float:
    """Return how wide the axes are beside those of our own figures, and at most 1."""
    return min(ax.bbox.width / ax.figure.dpi / (_AXES_SHARE * _WIDTH), 1.0)


def wrapped_to_height(ax: Axes, text: str) -> str:
    """Break the label of a y axis into lines that are no longer than the axes are high."""
    font_size = FontProperties(size=mpl.rcParams["axes.labelsize"]).get_size_in_points()
    height = 72 * ax.bbox.height / ax.figure.dpi
    return textwrap.fill(text, max(int(height / (_LETTER_WIDTH * font_size)), 1), break_long_words=False)


def stacked_axes(figure: Figure, heights: Sequence[float]) -> list[Axes]:
    """Stack axes on one time axis, and style them one by one: matplotlib's settings are the user's."""
    figure.set_layout_engine("constrained")
    axes = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def literal(text: Any, longest: int = 60) -> str:
    """Return text that matplotlib draws as it stands, and never as a formula."""
    text = " ".join(str(text).split())
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")
