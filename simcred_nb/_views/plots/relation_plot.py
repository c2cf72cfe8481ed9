"""Drawing each coefficient of a regression over time."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._answer.relation import coefficients
from ..._inference.fitted import Fit
from ..._inference.paths import band
from ..._models.paths import COEFFICIENT
from .outline_plot import draw_season
from .series_plot import draw_series, panels_on
from .style import LEVEL, PALE, literal, stacked_axes
from .time_axis import TimeAxis

HEIGHT = 0.95
_MOST = 6


def coefficients_to_draw(fit: Fit | None) -> list[tuple[int, str]]:
    """Of very many, those that changed come first."""
    return list(coefficients(fit))[:_MOST] if fit and fit.has_regressors else []


def draw_coefficients(axes: Sequence[Axes], time: TimeAxis, fit: Fit) -> None:
    """With their 95 % bands."""
    for ax, (k, name) in zip(axes, coefficients_to_draw(fit), strict=True):
        places, mean, low, high = band(fit, k, COEFFICIENT + name, time.window)
        ax.fill_between(time.x[places], low, high, color=LEVEL, alpha=0.25, lw=0)
        ax.plot(time.x[places], mean, color=LEVEL, linewidth=1.4)
        ax.axhline(0, color=PALE, linewidth=0.7, zorder=0)
        of = f" for {literal(fit.series.names[k], 20)}" * (len(fit.series.names) > 1)
        ax.set_title(f"coefficient of {literal(name, 40)}{of}", loc="left", fontsize=9, pad=2)
        time.label(ax)


def relation_figure(fit: Fit) -> Figure:
    heights, time = [1.9] + [HEIGHT] * len(coefficients_to_draw(fit)), TimeAxis(fit.axis, (0, fit.n))
    top, *below = stacked_axes(figure := Figure((9, sum(heights) + 0.6)), heights)
    draw_series(panels := panels_on([top], range(len(fit.series.names))), time)
    draw_season(panels, time, fit)
    draw_coefficients(below, time, fit)
    return figure
