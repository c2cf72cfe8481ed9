"""Drawing a series, and its level with a band."""

from collections.abc import Iterable, Mapping, Sequence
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
from ..._support.checks import Floats
from .artists import MOST_POINTS, thinned
from .style import ACCENT, COLUMN_COLOURS, LEVEL, PALE, literal
from .time_axis import TimeAxis

MOST_AXES = 8
_MOST_ERROR_BARS = 1000

#: The axes of each column that is drawn, by the column's number.
Panels = Mapping[int, Axes]


def panels_on(axes: Sequence[Axes], columns: Sequence[int]) -> Panels:
    """An axes for each column, or one for all."""
    return dict.fromkeys(columns, axes[0]) if len(axes) == 1 else dict(zip(columns, axes, strict=False))


def columns_to_draw(fit: Fit) -> list[int]:
    """Of very many, those that moved come first."""
    count = len(fit.series.names)
    moved = [move.column for each in listed(fit) for move in each.moves] if count > MOST_AXES else []
    return sorted(list(dict.fromkeys([*moved, *range(count)]))[:MOST_AXES])


def draw_series(panels: Panels, time: TimeAxis, marks: Any = None) -> None:
    gauges, first = time.axis.gauges, next(iter(panels.values()))
    for k, ax in panels.items():
        _draw_values(ax, time, gauges[k], _colour(panels, k, COLUMN_COLOURS[0]))
        if not _overlaid(panels):
            _label(ax, gauges[k], 28 if len(panels) == 1 else 16)
    if _overlaid(panels) and len(panels) <= len(COLUMN_COLOURS):
        _legend(first, [gauges[k].name for k in panels])
    if marks is not None:
        first.margins(y=0.16)
        _draw_marks(first, time, marks)
    for ax in panels.values():
        time.label(ax)


def draw_level(panels: Panels, time: TimeAxis, level: Floats | Fit) -> list[Artist]:
    """A given line, or a posterior's mean with its 95 % band."""
    part, drawn = slice(*time.window), list[Artist]()
    for k, ax in panels.items():
        gauge, colour = time.axis.gauges[k], _colour(panels, k, LEVEL)
        if not isinstance(level, Fit):
            line = turned(gauge, level.reshape(len(gauge.y), -1)[part, k])
            drawn += ax.plot(*thinned(time.x[part], line), color=colour, linewidth=1.2)
            continue
        limits = ax.get_ylim()
        for rank, name in enumerate(_commonest(gauge) or ["level"]):
            places, mean, low, high = band(level, k, name, time.window)
            shift = turned(gauge, mean) - mean
            if gauge.period:  # lift the pen where the line leaves one edge for the other
                shift[1:][np.abs(np.diff(mean + shift)) > 0.6 * gauge.period] = np.nan
            colour = COLUMN_COLOURS[rank] if gauge.categories else colour
            x = time.x[places]
            drawn.append(
                ax.fill_between(x, low + shift, high + shift, color=colour, alpha=0.25, lw=0, zorder=3)
            )
            drawn += ax.plot(x, mean + shift, color=colour, linewidth=1.4, zorder=4)
        ax.set_ylim(limits)
    return drawn


def _overlaid(panels: Panels) -> bool:
    return len(set(panels.values())) < len(panels)


def _colour(panels: Panels, k: int, alone: str) -> str:
    return COLUMN_COLOURS[k % len(COLUMN_COLOURS)] if _overlaid(panels) else alone


def _commonest(gauge: Gauge) -> list[Any]:
    return sorted(gauge.categories, key=lambda value: -np.sum(gauge.y == value))[: len(COLUMN_COLOURS)]


def turned(gauge: Gauge, values: Floats) -> Floats:
    """Angles are drawn about their own middle, so that north does not tear them in two."""
    return gauge.near(values, gauge.number(np.nanmean(gauge.point(gauge.y)))) if gauge.period else values


def _draw_values(ax: Axes, time: TimeAxis, gauge: Gauge, colour: str) -> None:
    part = slice(*time.window)
    x, y = time.x[part], turned(gauge, gauge.y[part])
    if gauge.categories:  # a row of ticks for each, above the shares
        for rank, value in enumerate(_commonest(gauge)):
            at = x[y == value]
            ax.plot(at, np.full(len(at), 1.07 + 0.07 * rank), "|", color=COLUMN_COLOURS[rank], ms=4, mew=0.7)
        ax.set(ylim=(0, 1.07 + 0.07 * len(_commonest(gauge))), yticks=[0, 0.5, 1])
    elif len(y) > MOST_POINTS:
        ax.plot(*thinned(x, y), color=PALE if colour == COLUMN_COLOURS[0] else colour, linewidth=0.5)
    else:
        if gauge.sd is not None and len(y) <= _MOST_ERROR_BARS:
            ax.vlines(x, y - gauge.sd[part], y + gauge.sd[part], color=PALE, linewidth=0.5)
        ax.plot(
            x, y, "o", color=colour, markersize=np.clip(60 / np.sqrt(len(x)), 1.0, 4.0), markeredgewidth=0
        )


def _label(ax: Axes, gauge: Gauge, longest: int) -> None:
    per = {"trials": " / trials", "exposure": " / exposure"}.get(gauge.per, "")
    ax.set_ylabel(literal(gauge.name, longest) + per)
    if gauge.categories:
        _legend(ax, [gauge.categories[value] for value in _commonest(gauge)])
    if gauge.categories or gauge.per == "trials":
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    if gauge.period:
        ax.yaxis.set_major_formatter(
            FuncFormatter(lambda y, _: f"{gauge.number(gauge.point(y + 1e-9)):.2f}".rstrip("0").rstrip("."))
        )


def _legend(ax: Axes, names: list[str]) -> None:
    dots = [Line2D([], [], marker="o", linestyle="", color=colour) for colour in COLUMN_COLOURS]
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 0.98), "ncols": len(names)}
    ax.legend(dots[: len(names)], [literal(name, 20) for name in names], fontsize=8, frameon=False, **place)


def _draw_marks(ax: Axes, time: TimeAxis, marks: Mapping[str, Any] | Iterable[Any]) -> None:
    named = marks.items() if isinstance(marks, Mapping) else [("", mark) for mark in marks]
    where = ax.get_xaxis_transform()
    for name, mark in named:
        x = time.locate(mark)
        if time.limits[0] <= x <= time.limits[1]:
            arrow = {"arrowstyle": "-|>", "color": ACCENT, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
            ax.annotate("", (x, 0.11), (x, 0.0), where, where, arrowprops=arrow)
            ax.annotate(literal(name), (x, 0), (5, 3), where, "offset points", color=ACCENT, fontsize=8)
