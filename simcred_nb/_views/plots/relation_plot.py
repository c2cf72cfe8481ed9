"""Drawing each coefficient of a regression over time."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._answer.relation import coefficients
from ..._inference.fitted import Fit
from ..._inference.paths import band
from ..._models.paths import COEFFICIENT
from . import heights
from .outline_plot import draw_season
from .series_plot import draw_band, draw_series, panels_on
from .style import line_width, literal, new_figure, palette
from .time_axis import TimeAxis

_MOST = 6


def coefficients_to_draw(fit: Fit | None) -> list[tuple[int, str]]:
    """Choose the coefficients to draw. Of very many, those that changed come first."""
    return list(coefficients(fit))[:_MOST] if fit and fit.has_regressors else []


def draw_coefficients(axes: Sequence[Axes], time: TimeAxis, fit: Fit) -> None:
    """Draw each coefficient with its 95 % band, on axes of its own."""
    for ax, (k, name) in zip(axes, coefficients_to_draw(fit), strict=True):
        places, mean, low, high = band(fit, k, COEFFICIENT + name, time.window)
        draw_band(ax, time.x[places], mean, low, high, {"color": palette().level})
        ax.axhline(0, color=palette().pale, linewidth=line_width(0.7), zorder=0)
        title = f"coefficient of {literal(name, 40)}"
        if len(fit.series.names) > 1:
            title += f" for {literal(fit.series.names[k], 20)}"
        ax.set_title(title, loc="left", fontsize="small", pad=2)
        time.label(ax)


def relation_figure(fit: Fit) -> Figure:
    time = TimeAxis(fit.axis, (0, fit.n))
    figure, axes = new_figure(heights.of_relation(columns=1, coefficients=len(coefficients_to_draw(fit))))
    top, *below = axes
    panels = panels_on([top], range(len(fit.series.names)))
    draw_series(panels, time)
    draw_season(panels, time, fit)
    draw_coefficients(below, time, fit)
    return figure
