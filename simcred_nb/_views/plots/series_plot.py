"""Drawing a series, and its level with a band."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, PercentFormatter

from ..._answer.sizes import listed
from ..._inference.fitted import Fit
from ..._inference.paths import band
from ..._input.series import Gauge
from ..._reading import locating
from ..._support.checks import Floats
from .artists import MOST_POINTS, thinned
from .style import (
    MOST_COLOURS,
    Look,
    faded,
    line_width,
    literal,
    marker_size,
    palette,
    width_share,
    wrapped_to_height,
)
from .time_axis import TimeAxis

MOST_AXES = 8
_MOST_ERROR_BARS = 1000
_BEHIND_A_LEVEL = 0.4  # the strength of the values' colour, so that the band shows over them
_BAND_OPACITY = 0.45
_ACROSS_THE_DIAL = 0.6  # of a full turn; a level that moves further has left one edge for the other
_ROOM_FOR_MARKS = 0.16  # of the values' range
_ARROW = 0.11  # of the axes' height
_ROW_OF_TICKS = 0.07  # its height, where shares run from 0 to 1
_PLAIN = Look()

#: The axes of each column that is drawn, by the column's number.
Panels = Mapping[int, Axes]


def panels_on(axes: Sequence[Axes], columns: Sequence[int]) -> Panels:
    """Return an axes for each column, or one for all."""
    return dict.fromkeys(columns, axes[0]) if len(axes) == 1 else dict(zip(columns, axes, strict=False))


def columns_to_draw(fit: Fit) -> list[int]:
    """Choose the columns to draw. Of very many, those that moved come first."""
    count = len(fit.series.names)
    moved = [move.column for each in listed(fit) for move in each.moves] if count > MOST_AXES else []
    return sorted(list(dict.fromkeys([*moved, *range(count)]))[:MOST_AXES])


def draw_series(
    panels: Panels, time: TimeAxis, marks: Any = None, look: Look = _PLAIN, *, behind_a_level: bool = False
) -> None:
    """Draw the values, paler if they will lie `behind_a_level`, with the labels of their axes."""
    gauges = time.axis.gauges
    first = next(iter(panels.values()))
    for k, ax in panels.items():
        colour = _colour(panels, k, palette().data) if look.color is None else look.color
        colour = faded(colour, _BEHIND_A_LEVEL) if behind_a_level else colour
        own_look = Look(colour) if behind_a_level else look._replace(color=colour)
        _draw_values(ax, time, gauges[k], own_look)
        if not _overlaid(panels):
            _label(ax, gauges[k], 28 if len(panels) == 1 else 16)
    if _overlaid(panels) and len(panels) <= MOST_COLOURS and look.color is None:
        _legend(first, [gauges[k].name for k in panels])
    if marks is not None:
        first.margins(y=_ROOM_FOR_MARKS)
        _draw_marks(first, time, marks)
    for ax in panels.values():
        time.label(ax)


def draw_level(panels: Panels, time: TimeAxis, level: Floats | Fit, look: Look = _PLAIN) -> list[Artist]:
    """Draw a given line, or a posterior's mean with its 95 % band."""
    part = slice(*time.window)
    drawn: list[Artist] = []
    for k, ax in panels.items():
        gauge = time.axis.gauges[k]
        colour = _colour(panels, k, palette().level)
        if not isinstance(level, Fit):
            line = turned(gauge, level.reshape(len(gauge.y), -1)[part, k])
            drawn += ax.plot(*thinned(time.x[part], line), **look.over(color=colour))
            continue
        limits = ax.get_ylim()
        for rank, name in enumerate(_commonest(gauge) or ["level"]):
            places, mean, low, high = band(level, k, name, time.window)
            shift = turned(gauge, mean) - mean
            if gauge.period:  # NaN lifts the pen
                shift[1:][np.abs(np.diff(mean + shift)) > _ACROSS_THE_DIAL * gauge.period] = np.nan
            style = look.over(color=palette().of_column(rank) if gauge.categories else colour)
            drawn += draw_band(ax, time.x[places], mean + shift, low + shift, high + shift, style)
        ax.set_ylim(limits)
    return drawn


def draw_band(
    ax: Axes, x: Floats, mean: Floats, low: Floats, high: Floats, style: dict[str, Any]
) -> list[Artist]:
    """Draw a line in that style, and its band, over the values."""
    shade = ax.fill_between(x, low, high, color=style["color"], alpha=_BAND_OPACITY, linewidth=0, zorder=3)
    return [shade, *ax.plot(x, mean, zorder=4, **style)]


def _overlaid(panels: Panels) -> bool:
    return len(set(panels.values())) < len(panels)


def _colour(panels: Panels, k: int, alone: str) -> str:
    return palette().of_column(k) if _overlaid(panels) else alone


def _commonest(gauge: Gauge) -> list[Any]:
    return sorted(gauge.categories, key=lambda value: -np.sum(gauge.y == value))[:MOST_COLOURS]


def turned(gauge: Gauge, values: Floats) -> Floats:
    """Turn angles about their own middle, so that north does not tear them in two."""
    return gauge.near(values, gauge.number(np.nanmean(gauge.point(gauge.y)))) if gauge.period else values


def _draw_values(ax: Axes, time: TimeAxis, gauge: Gauge, look: Look) -> None:
    """Draw dots, which a line joins if the look has a width; or just a line through very many values."""
    part = slice(*time.window)
    x = time.x[part]
    y = turned(gauge, gauge.y[part])
    if gauge.categories:
        _draw_categories(ax, x, y, _commonest(gauge))
    elif len(y) > MOST_POINTS:
        ax.plot(*thinned(x, y), **look.over(linewidth=line_width(0.5)))
    else:
        if gauge.sd is not None and len(y) <= _MOST_ERROR_BARS:
            ends = y - gauge.sd[part], y + gauge.sd[part]
            ax.vlines(x, *ends, color=palette().pale, linewidth=line_width(0.5))
        size = np.clip(60 / np.sqrt(len(x)), 1.0, 4.0) * width_share(ax) ** 0.5
        dots = "o" if look.linewidth is None else "o-"
        ax.plot(x, y, dots, **look.over(markersize=marker_size(size), markeredgewidth=0))


def _draw_categories(ax: Axes, x: Floats, y: Floats, categories: list[Any]) -> None:
    """Draw a row of ticks for each, above the room for their shares."""
    heights = 1 + _ROW_OF_TICKS * np.arange(1, len(categories) + 2)
    tick: dict[str, Any] = {"markersize": marker_size(4), "markeredgewidth": line_width(0.7)}
    for rank, value in enumerate(categories):
        at = x[y == value]
        ax.plot(at, np.full(len(at), heights[rank]), "|", color=palette().of_column(rank), **tick)
    ax.set(ylim=(0, heights[-1]), yticks=[0, 0.5, 1])


def _label(ax: Axes, gauge: Gauge, longest: int) -> None:
    per = {"trials": " / trials", "exposure": " / exposure"}.get(gauge.per, "")
    ax.set_ylabel(wrapped_to_height(ax, literal(gauge.name, longest) + per))
    if gauge.categories:
        _legend(ax, [gauge.categories[value] for value in _commonest(gauge)])
    if gauge.categories or gauge.per == "trials":
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    if gauge.period:
        ax.yaxis.set_major_formatter(
            FuncFormatter(lambda y, _: f"{gauge.number(gauge.point(y + 1e-9)):.2f}".rstrip("0").rstrip("."))
        )


def _legend(ax: Axes, names: list[str]) -> None:
    dots = [Line2D([], [], marker="o", linestyle="", color=palette().of_column(k)) for k in range(len(names))]
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 0.98), "ncols": len(names)}
    ax.legend(dots, [literal(name, 20) for name in names], fontsize="small", frameon=False, **place)


def _draw_marks(ax: Axes, time: TimeAxis, marks: Any) -> None:
    named = marks.items() if isinstance(marks, Mapping) else [("", mark) for mark in locating.listed(marks)]
    where = ax.get_xaxis_transform()
    colour = palette().accent
    arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    arrow |= {"mutation_scale": marker_size(8), "linewidth": line_width(1)}
    for name, mark in named:
        x = time.place(mark)
        if time.limits[0] <= x <= time.limits[1]:
            ax.annotate("", (x, _ARROW), (x, 0.0), where, where, arrowprops=arrow)
            ax.annotate(literal(name), (x, 0), (5, 3), where, "offset points", color=colour, size="small")
