"""The paper's region plot: the series on top, and each region as a broken line at its alpha."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..._analysis.given import parted
from ..._answer.outline import Outlined
from ..._inference.fitted import Fit, checked_fit
from ..._input.series import Axis, Series, as_series
from ..._reading.locating import Locator, is_label, listed
from ..._regions.records import LEVELS, Family
from ..._support import checks
from ..._support.checks import Ints
from ..._support.facade import Facade, core
from . import artists, heights
from .outline_plot import draw_outline, draw_season, frame
from .relation_plot import coefficients_to_draw, draw_coefficients
from .series_plot import columns_to_draw, draw_level, draw_series, panels_on
from .style import INK, Look, checked_look, line_width, literal, new_axes, palette, title_size
from .time_axis import TimeAxis

Lines = Mapping[float, Iterable[int]]


def plot_series(
    y: Any,
    ax: Axes | None = None,
    *,
    marks: Any = None,
    level: Any = None,
    window: Any = None,
    season: bool = False,
    color: Any = None,
    linewidth: float | None = None,
    label: str | None = None,
) -> Axes:
    """Draw a series against its own labels.

    marks: positions or labels to point arrows at, or a mapping from names to those.
    level: a fitted line, or a posterior for its mean level with a 95 % band, without any season. An
        outline adds its phases and numbered turns, crosses on outliers, and arrowheads for values far out.
    window: the positions or labels (a, b) to show, as in `Posterior.regions`.
    season: also draw that level with its season.
    color, linewidth, label: of the level; or without one, of the values, which a width joins by a line.
    """
    look = checked_look(color, linewidth, label)
    axis = _axis_for(y, level)
    time = TimeAxis(axis, Locator(axis.labels, "window").window(window))
    ax = ax or new_axes(heights.of_series_alone())[0]
    _draw([ax], time, marks, level, season, look)
    return ax


def _fit_behind(level: Any) -> Fit | None:
    if not isinstance(level, Facade):
        return None
    own = core(level)
    return own.fit if isinstance(own, Outlined) else checked_fit(level, "level")


def _own_axis(y: Any) -> Axis:
    return Axis.of(y if isinstance(y, Series) else as_series(parted(y, {}, None).y))


def _axis_for(y: Any, level: Any) -> Axis:
    """Return the axis to draw on.

    A posterior knows whether its series is to be shown as rates, shares or angles.
    """
    if (fit := _fit_behind(level)) is None:
        return _own_axis(y)
    axis = fit.axis
    if len(axis.labels) != len(y):
        raise ValueError(f"y has {len(y)} values, but the posterior in level= has n = {len(axis.labels)}.")
    return axis


def _draw(axes: Sequence[Axes], time: TimeAxis, marks: Any, level: Any, season: bool, look: Look) -> None:
    fit = _fit_behind(level)
    if fit is None and season:
        raise ValueError("season=True needs a posterior or an outline in level=.")
    needed = len(coefficients_to_draw(fit))
    if fit and needed and isinstance(core(level), Fit):
        if len(axes) > needed:
            draw_coefficients(axes[-needed:], time, fit)
            axes = axes[:-needed]
        # The fitted values say more than the level at average X.
        level = None
        season = True
    panels = panels_on(axes, columns_to_draw(fit) if fit and len(axes) > 1 else range(len(time.axis.gauges)))
    draw_series(panels, time, marks, look, behind_a_level=level is not None)
    if level is not None:
        draw_level(panels, time, fit or level, look)
    if fit and season:
        draw_season(panels, time, fit)
    if fit and level is not None and isinstance(outline := core(level), Outlined):
        frame(panels, time, fit)
        draw_outline(panels, time, outline)


def plot_regions(
    regions: Facade[Family] | Lines,
    ax: Any = None,
    *,
    y: Any = None,
    alpha: float | None = None,
    alphas: Iterable[float] = LEVELS,
    style: str = "lines",
    color: Any = INK,
    marks: Any = None,
    level: Any = None,
    window: Any = None,
    season: bool = False,
    linewidth: float | None = None,
    label: str | None = None,
) -> Axes:
    """Draw regions below their series, and return the regions' axes.

    regions: a `Regions`, or a mapping from alpha to positions for families that are not nested.
    ax: one axes for the regions alone, or a pair (series, regions), or one for each column and
        one more. By default a new figure.
    y: the series, if the regions do not carry it.
    alpha: a level to highlight, whose region is shaded on the series.
    style: "lines" for one line at each of `alphas`, or "bars" for the whole curve of a `Regions`.
    color, linewidth, label: of the regions. The default colour stands for the style sheet's text colour.
    The other options are those of `plot_series`.
    """
    checks.one_of("style", style, ("lines", "bars") if isinstance(regions, Facade) else ("lines",))
    look = checked_look(None if color is INK else color, linewidth, label)
    time = _time_axis(regions, y, window)
    lines = _by_level(regions, alphas, time.axis)
    chosen = None if alpha is None else _by_level(regions, [alpha], time.axis).get(alpha)
    if alpha is not None and chosen is None:
        raise ValueError(f"alpha={alpha!r} is not one of the levels given. Choose one of those.")
    has_series = time.axis.series is not None
    if ax is None:
        ax = new_axes(_heights(level, has_series))
    *above, below = [ax] if isinstance(ax, Axes) else ax
    if above and has_series:
        _draw(above, time, marks, level, season, Look())
    if style == "bars" and isinstance(regions, Facade):
        part = slice(*time.window)
        x, bars = artists.thinned(time.x[part], np.minimum(core(regions).levels[part], 1))
        below.fill_between(x, bars, step="mid", **look.over(color=palette().ink, linewidth=line_width(0.4)))
    else:
        artists.draw_regions(below, time, lines, look)
    if alpha is not None and chosen is not None:
        artists.draw_alpha(below, alpha)
        for each in above:
            artists.shade(artists.shading(each), time, chosen)
    artists.alpha_axis(below, time)
    return below


def _heights(level: Any, has_series: bool) -> list[float]:
    """Return the heights in inches of a new figure's axes."""
    if isinstance(level, Facade) and isinstance(core(level), Outlined):
        return heights.of_outline(len(columns_to_draw(core(level).fit)))
    if not has_series:
        return heights.of_regions_alone()
    return heights.of_regions(columns=1, coefficients=len(coefficients_to_draw(_fit_behind(level))))


def plot_panels(
    y: Any,
    panels: Mapping[str, Facade[Family] | Lines | None],
    *,
    marks: Any = None,
    title: str = "",
    color: Any = None,
    linewidth: float | None = None,
    label: str | None = None,
) -> list[Axes]:
    """Draw the series above one titled region plot per entry; None leaves a panel for you to fill.

    `color`, `linewidth` and `label` are those of the regions.
    """
    axes = new_axes(heights.of_panels(len(panels)))
    plot_series(y, axes[0], marks=marks)
    for letter, ax, name in zip(map(chr, count(ord("a"))), axes, [title, *panels], strict=False):
        ax.set_title(f"({letter}) {literal(name, 110)}", loc="left", fontsize=title_size())
    for ax, regions in zip(axes[1:], panels.values(), strict=True):
        if regions is not None:
            plot_regions(regions, ax, y=y, color=color, linewidth=linewidth, label=label)
    return axes


def _time_axis(regions: Facade[Family] | Lines, y: Any, window: Any) -> TimeAxis:
    if y is not None:
        axis = _own_axis(y)
    elif isinstance(regions, Facade):
        axis = core(regions).axis
    else:
        points = [point for own in regions.values() for point in listed(own)]
        if any(map(is_label, points)):
            raise ValueError("The regions hold labels. Give their series as y=.")
        axis = Axis(pd.RangeIndex(2 + int(max(points, default=0))))
    if isinstance(regions, Facade):
        n = len(core(regions).levels)
        if len(axis.labels) != n:
            raise ValueError(f"y has {len(axis.labels)} values, but the regions have n = {n}.")
        window = core(regions).window if window is None else window
    return TimeAxis(axis, Locator(axis.labels, "window").window(window))


def _by_level(regions: Facade[Family] | Lines, alphas: Iterable[float], axis: Axis) -> dict[float, Ints]:
    if isinstance(regions, Facade):
        return {alpha: core(regions).at(alpha) for alpha in alphas}
    locator = Locator(axis.labels, "regions")
    return {checks.level(alpha): np.unique(locator.positions(points)) for alpha, points in regions.items()}
