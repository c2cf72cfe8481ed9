"""The parts that static figures, sliders and videos all draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from ..._support.checks import Floats, Ints
from .style import Look, line_width, palette
from .time_axis import TimeAxis

MOST_POINTS = 6000


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Keep each pixel's lowest and highest value of a long series, which looks the same."""
    if len(x) <= MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(x), MOST_POINTS // 4, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def alpha_axis(ax: Axes, time: TimeAxis) -> None:
    ax.set(ylim=(0, 1.02), yticks=[0, 0.5, 1], ylabel="α")
    time.label(ax)


def _broken_lines(time: TimeAxis, regions: Mapping[float, Ints]) -> tuple[Floats, Floats]:
    """Return every region as one broken line; NaN lifts the pen."""
    xs = [np.empty(0)]
    ys = [np.empty(0)]
    for alpha, points in regions.items():
        runs = time.runs(points)
        xs.append(np.column_stack([runs, np.full(len(runs), np.nan)]).ravel())
        ys.append(np.full(3 * len(runs), alpha))
    return np.concatenate(xs), np.concatenate(ys)


def draw_regions(ax: Axes, time: TimeAxis, regions: Mapping[float, Ints], look: Look) -> list[Line2D]:
    """Draw each region as a broken line at its level."""
    style = look.over(color=palette().ink, linewidth=line_width(1.3), solid_capstyle="projecting")
    return ax.plot(*_broken_lines(time, regions), scalex=False, scaley=False, **style)


def draw_alpha(ax: Axes, alpha: float) -> Line2D:
    return ax.axhline(alpha, color=palette().accent, linewidth=line_width(0.8))


def shading(ax: Axes, colour: str | None = None, opacity: float = 0.25) -> PolyCollection:
    # The edge keeps a single position visible in a long series.
    bands = PolyCollection([], color=colour or palette().accent, alpha=opacity, linewidth=0.6)
    bands.set_transform(ax.get_xaxis_transform())
    ax.add_collection(bands, autolim=False)
    return bands


def shade(bands: PolyCollection, time: TimeAxis, points: Ints) -> None:
    runs = time.runs(points)
    corners: Any = np.stack([runs[:, [0, 0, 1, 1]], np.tile([0.0, 1, 1, 0], (len(runs), 1))], axis=-1)
    bands.set_verts(corners)
