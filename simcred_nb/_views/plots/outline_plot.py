"""Drawing an outline over its series, with the outliers that it ignores and the season that it leaves out."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist

from ..._answer.outline import Outlined
from ..._answer.values import outliers, seasons
from ..._inference.fitted import Fit
from ..._inference.paths import band
from .artists import thinned
from .series_plot import Panels, turned
from .style import ACCENT, DATA, INK, LEVEL
from .time_axis import TimeAxis

_FAR_OUT = 0.002  # the share of the values on each side that may lie beyond the axes
_NUMBER = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": INK, "linewidth": 0.7}
_AT_THE_EDGE: dict[str, Any] = {"color": ACCENT, "markersize": 4, "clip_on": False, "in_layout": False}
_CROWDED = 0.022  # of the width; numbers that lie closer take different heights


def draw_outline(panels: Panels, time: TimeAxis, outline: Outlined) -> list[Artist]:
    """Each turn has its number from the findings, and its stretch as a bar."""
    drawn: list[Artist] = []
    for phase in outline.phases[0]:
        if (k := phase.course.column) in panels:
            at, y = outline.line(k, phase.course.category)
            x = time.x[at]
            y = turned(time.axis.gauges[k], y)
            drawn += panels[k].plot(x, y, color=INK, linewidth=1.5, zorder=5, scaley=False)
    top = next(iter(panels.values()))
    row = 0
    previous = -np.inf
    for number, turn in enumerate(outline.turns, 1):
        if not time.window[0] <= turn.most_probable < time.window[1]:
            continue
        x, stretch = time.x[turn.most_probable], time.edges[[turn.first, turn.last + 1]]
        is_crowded = x - previous < _CROWDED * np.ptp(time.limits)
        row = (row + 1) % 3 if is_crowded else 0
        previous = x
        height = 0.94 - 0.11 * row
        where = top.get_xaxis_transform()
        drawn += [ax.axvline(x, color=INK, linewidth=0.6, linestyle=":") for ax in set(panels.values())]
        drawn += top.plot(stretch, [height] * 2, color=INK, lw=1, transform=where, scalex=False, scaley=False)
        look: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "zorder": 6}
        drawn.append(top.text(x, height, str(number), transform=where, bbox=_NUMBER, **look))
    return drawn


def frame(panels: Panels, time: TimeAxis, fit: Fit) -> None:
    """Mark the outliers, and leave room for the numbers. A few values that dwarf the rest go to the edge."""
    for k, ax in panels.items():
        gauge = time.axis.gauges[k]
        part = np.arange(*time.window)
        y, aside = turned(gauge, gauge.y), np.intersect1d(outliers(fit, k), part)
        usual = y[np.setdiff1d(part[~np.isnan(y[part])], aside, assume_unique=True)]
        if gauge.categories or len(usual) == 0:
            continue
        low, high = ax.get_ylim()
        bulk = np.quantile(usual, [_FAR_OUT, 1 - _FAR_OUT])
        if len(set(panels.values())) == len(panels) and 0 < np.ptp(bulk) < (high - low) / 3:
            reach = np.clip([usual.min(), usual.max()], *(bulk + np.ptp(bulk) * np.array([-0.5, 0.5])))
            low, high = reach + np.ptp(reach) * np.array([-0.05, 0.05])
        for at, edge, marker in ((part[y[part] < low], low, "v"), (part[y[part] > high], high, "^")):
            ax.plot(time.x[at], np.full(len(at), edge), marker, **_AT_THE_EDGE)
        within = aside[(low <= y[aside]) & (y[aside] <= high)]
        ax.plot(time.x[within], y[within], "x", color=ACCENT, markersize=4.5, markeredgewidth=0.9)
        ax.set_ylim(low, high + 0.12 * (high - low) * (ax is next(iter(panels.values()))))


def draw_season(panels: Panels, time: TimeAxis, fit: Fit) -> None:
    """The level with its season and the effects of its regressors put back."""
    part = np.arange(*time.window)
    for k, ax in panels.items():
        if (season := seasons(fit)[part, k]).any():
            level = band(fit, k, "level", time.window)
            line = np.interp(part, level.places, level.mean) + season
            ax.plot(
                *thinned(time.x[part], line),
                color=LEVEL if fit.has_regressors else DATA,
                linewidth=0.6,
                zorder=2,
            )
