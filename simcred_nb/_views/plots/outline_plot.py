"""Drawing an outline over its series, with the outliers that it ignores and the season that it leaves out."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..._answer.outline import Outlined
from ..._answer.values import outliers, seasons
from ..._inference.fitted import Fit
from ..._inference.paths import band
from ..._support.checks import Floats
from .artists import thinned
from .series_plot import Panels, turned
from .style import faded, line_width, marker_size, palette, width_share
from .time_axis import TimeAxis

_FAR_OUT = 0.002  # the share of the values on each side that may lie beyond the axes
_CROWDED = 0.022  # of our usual width; numbers that lie closer take different heights
_ROWS_OF_NUMBERS = (0.94, 0.83, 0.72)  # of the axes' height
_ROOM_FOR_NUMBERS = 0.12  # of the axes' height


def draw_outline(panels: Panels, time: TimeAxis, outline: Outlined) -> list[Artist]:
    """Draw the phases, and for each turn its number from the findings and its stretch as a bar."""
    drawn: list[Artist] = []
    ink = palette().ink
    for phase in outline.phases[0]:
        if (k := phase.course.column) in panels:
            at, y = outline.line(k, phase.course.category)
            y = turned(time.axis.gauges[k], y)
            drawn += panels[k].plot(
                time.x[at], y, color=ink, linewidth=line_width(1.2), zorder=5, scaley=False
            )
    top = next(iter(panels.values()))
    least_gap = _CROWDED * np.ptp(time.limits) / width_share(top)
    row = 0
    previous = -np.inf
    for number, turn in enumerate(outline.turns, 1):
        if not time.window[0] <= turn.most_probable < time.window[1]:
            continue
        x = time.x[turn.most_probable]
        row = (row + 1) % len(_ROWS_OF_NUMBERS) if x - previous < least_gap else 0
        previous = x
        drawn += [ax.axvline(x, color=ink, linewidth=line_width(0.6), ls=":") for ax in set(panels.values())]
        stretch = time.edges[[turn.first, turn.last + 1]]
        drawn += _draw_number(top, number, x, stretch, _ROWS_OF_NUMBERS[row])
    return drawn


def _draw_number(ax: Axes, number: int, x: float, stretch: Floats, height: float) -> list[Artist]:
    ink = palette().ink
    shared: dict[str, Any] = {"color": ink, "transform": ax.get_xaxis_transform()}
    bar = ax.plot(stretch, [height, height], linewidth=line_width(1), scalex=False, scaley=False, **shared)
    circle = {"boxstyle": "circle,pad=0.2", "fc": faded(ink, 0), "ec": ink, "linewidth": line_width(0.7)}
    centred: dict[str, Any] = {"ha": "center", "va": "center", "size": "x-small", "zorder": 6}
    return [*bar, ax.text(x, height, str(number), bbox=circle, **centred, **shared)]


def frame(panels: Panels, time: TimeAxis, fit: Fit) -> None:
    """Mark the outliers, and leave room for the numbers. A few values that dwarf the rest go to the edge."""
    has_own_axes = len(set(panels.values())) == len(panels)
    top = next(iter(panels.values()))
    part = np.arange(*time.window)
    marker: dict[str, Any] = {"color": palette().accent, "markersize": marker_size(4.5)}
    for k, ax in panels.items():
        gauge = time.axis.gauges[k]
        y = turned(gauge, gauge.y)
        aside = np.intersect1d(outliers(fit, k), part)
        usual = y[np.setdiff1d(part[~np.isnan(y[part])], aside, assume_unique=True)]
        if gauge.categories or len(usual) == 0:
            continue
        low, high = _limits_for(usual, *ax.get_ylim()) if has_own_axes else ax.get_ylim()
        for at, edge, arrowhead in ((part[y[part] < low], low, "v"), (part[y[part] > high], high, "^")):
            ax.plot(time.x[at], np.full(len(at), edge), arrowhead, clip_on=False, in_layout=False, **marker)
        within = aside[(low <= y[aside]) & (y[aside] <= high)]
        ax.plot(time.x[within], y[within], "x", markeredgewidth=line_width(0.9), **marker)
        if ax is top:
            high += _ROOM_FOR_NUMBERS * (high - low)
        ax.set_ylim(low, high)


def _limits_for(usual: Floats, low: float, high: float) -> tuple[float, float]:
    """Narrow the limits where the bulk of the values would fill less than a third of them."""
    bulk = np.quantile(usual, [_FAR_OUT, 1 - _FAR_OUT])
    if not 0 < np.ptp(bulk) < (high - low) / 3:
        return low, high
    low = max(usual.min(), bulk[0] - np.ptp(bulk) / 2)
    high = min(usual.max(), bulk[1] + np.ptp(bulk) / 2)
    margin = (high - low) / 20
    return low - margin, high + margin


def draw_season(panels: Panels, time: TimeAxis, fit: Fit) -> None:
    """Draw the level with its season and the effects of its regressors put back."""
    part = np.arange(*time.window)
    for k, ax in panels.items():
        if (season := seasons(fit)[part, k]).any():
            level = band(fit, k, "level", time.window)
            line = np.interp(part, level.places, level.mean) + season
            ax.plot(
                *thinned(time.x[part], line),
                color=palette().level if fit.has_regressors else palette().data,
                linewidth=line_width(0.6),
                zorder=2,
            )
