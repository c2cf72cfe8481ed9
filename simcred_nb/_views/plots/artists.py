"""The parts that static figures, sliders and videos all draw."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from ..._support.checks import Floats, Ints
from .style import ACCENT, COLUMN_COLOURS, LEVEL, literal
from .time_axis import TimeAxis

_MOST_POINTS = 6000


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Of a long series keep each pixel's lowest and highest value, which looks the same."""
    if len(x) <= _MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(x), _MOST_POINTS // 4, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def draw_series(ax: Axes, time: TimeAxis, marks: Any = None, level: Floats | None = None) -> None:
    series, part = time.axis.series, slice(*time.window)
    assert series is not None
    for k, (name, y) in enumerate(zip(series.names, series.values.T, strict=True)):
        colour = COLUMN_COLOURS[k % len(COLUMN_COLOURS)]
        x, shown = thinned(time.x[part], y[part])
        if len(y[part]) > _MOST_POINTS:
            ax.plot(x, shown, color=colour, linewidth=0.5)
        else:
            size = np.clip(60 / np.sqrt(len(x)), 1.0, 4.0)
            ax.plot(x, shown, "o", color=colour, markersize=size, markeredgewidth=0)
        if level is not None:
            fitted = level.reshape(len(y), -1)[part, k]
            ax.plot(
                *thinned(time.x[part], fitted),
                color=colour if len(series.names) > 1 else LEVEL,
                linewidth=1.2,
            )
        if len(series.names) == 1:
            ax.set_ylabel(literal(name, 28))
    if 1 < len(series.names) <= len(COLUMN_COLOURS):
        dots = [Line2D([], [], marker="o", linestyle="", color=colour) for colour in COLUMN_COLOURS]
        names = [literal(name, 20) for name in series.names]
        ax.legend(
            dots[: len(names)],
            names,
            ncols=len(names),
            loc="lower right",
            bbox_to_anchor=(1, 0.98),
            fontsize=8,
            frameon=False,
        )
    if marks is not None:
        ax.margins(y=0.16)
        _draw_marks(ax, time, marks)
    time.label(ax)


def _draw_marks(ax: Axes, time: TimeAxis, marks: Mapping[str, Any] | Iterable[Any]) -> None:
    named = marks.items() if isinstance(marks, Mapping) else [("", mark) for mark in marks]
    where = ax.get_xaxis_transform()
    for name, mark in named:
        x = time.locate(mark)
        if time.limits[0] <= x <= time.limits[1]:
            arrow = {"arrowstyle": "-|>", "color": ACCENT, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
            ax.annotate("", (x, 0.11), (x, 0.0), where, where, arrowprops=arrow)
            ax.annotate(literal(name), (x, 0), (5, 3), where, "offset points", color=ACCENT, fontsize=8)


def alpha_axis(ax: Axes, time: TimeAxis) -> None:
    ax.set(ylim=(0, 1.02), yticks=[0, 0.5, 1], ylabel="α")
    time.label(ax)


def region_lines(time: TimeAxis, regions: Mapping[float, Ints]) -> tuple[Floats, Floats]:
    """Every region as one broken line; NaN lifts the pen."""
    xs, ys = [np.empty(0)], [np.empty(0)]
    for alpha, points in regions.items():
        runs = time.runs(points)
        xs.append(np.column_stack([runs, np.full(len(runs), np.nan)]).ravel())
        ys.append(np.full(3 * len(runs), alpha))
    return np.concatenate(xs), np.concatenate(ys)


def shading(ax: Axes) -> PolyCollection:
    # The edge keeps a single position visible in a long series.
    bands = PolyCollection([], color=ACCENT, alpha=0.25, linewidth=0.6, transform=ax.get_xaxis_transform())
    ax.add_collection(bands, autolim=False)
    return bands


def shade(bands: PolyCollection, time: TimeAxis, points: Ints) -> None:
    runs = time.runs(points)
    corners: Any = np.stack([runs[:, [0, 0, 1, 1]], np.tile([0.0, 1, 1, 0], (len(runs), 1))], axis=-1)
    bands.set_verts(corners)
