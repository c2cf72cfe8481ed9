"""Overviews: a long series with its many changes, and many series with their few."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._analysis.scanned import Scanned
from ..._answer.peaks import likely_peaks
from ..._answer.sizes import largest_first, listed
from ..._inference.fitted import Fit
from ..._input.series import Axis
from .artists import thinned
from .series_plot import columns_to_draw, draw_level, draw_series, panels_on
from .style import ACCENT, DATA, INK, LEVEL, PALE, literal, stacked_axes
from .time_axis import TimeAxis

_NUMBERED = 10
MOST_SERIES = 24


def changes_overview(fit: Fit) -> Figure:
    """The level above a stem for each change. The largest carry their rank."""
    columns, time = columns_to_draw(fit), TimeAxis(fit.axis, (0, fit.n))
    heights = [2.2 if len(columns) == 1 else 1.3] * len(columns) + [1.7]
    figure = Figure((9.6, sum(heights) + 0.6))
    *above, below = stacked_axes(figure, heights)
    draw_series(panels_on(above, columns), time)
    draw_level(panels_on(above, columns), time, fit)
    above[0].set_title("The whole series, and its level with a 95 % band", loc="left", fontsize=10)
    _draw_stems(below, time, fit)
    time.label(below)
    return figure


def _draw_stems(ax: Axes, time: TimeAxis, fit: Fit) -> None:
    order, gauges = largest_first(fit, listed(fit)), fit.axis.gauges
    x = time.x[[likely_peaks(fit)[k].most_probable for k in order]]
    leading = [next(iter(listed(fit)[k].moves), None) for k in order]
    usual = leading[0].kind if leading and leading[0] else "level"
    comparable = np.array([move is not None and move.kind == usual for move in leading], bool)
    units = [1.0 if len(gauges) == 1 else np.nanstd(gauge.y) or 1.0 for gauge in gauges]
    sizes = comparable * np.array([move.size / units[move.column] if move else 0.0 for move in leading])
    ax.axhline(0, color=PALE, linewidth=0.8)
    ax.vlines(
        x, 0, sizes, color=[ACCENT if rank < _NUMBERED else DATA for rank in range(len(x))], linewidth=1
    )
    ax.plot(x[~comparable], sizes[~comparable], "o", color=DATA, markersize=3.5, markerfacecolor="white")
    for rank, (at, size) in enumerate(zip(x[:_NUMBERED], sizes, strict=False), 1):
        offset = 0, 3 if size >= 0 else -10
        ax.annotate(str(rank), (at, size), offset, textcoords="offset points", ha="center", color=INK, size=8)
    ax.margins(y=0.2)
    ax.set_ylabel(f"change of {usual}" + ",\nin sds of its column" * (len(gauges) > 1))
    others = "; circles are changes of another kind" * (not comparable.all())
    title = f"{len(x):,} changes, the largest numbered{others}" if len(x) > 1 else f"{len(x) or 'No'} change"
    ax.set_title(title, loc="left", fontsize=10)


def scan_overview(figure: Figure, scanned: Sequence[Scanned]) -> list[Axes]:
    """A row for each series, on its own scale: values, level, outline, and the stretch of each change."""
    shown = [each for each in scanned if each.sketch is not None][:MOST_SERIES]
    figure.set_size_inches(9.6, 0.55 * len(shown) + 0.9)
    axes, limits = stacked_axes(figure, [1] * len(shown)), list[float]()
    figure.get_layout_engine().set(h_pad=0.02, hspace=0)  # type: ignore[union-attr, call-arg]
    for ax, each in zip(axes, shown, strict=True):
        assert each.sketch is not None
        time = TimeAxis(Axis(each.sketch.index), (0, len(each.sketch)))
        ax.plot(
            *thinned(time.x, each.sketch["y"].to_numpy()), ".-", color=PALE, linewidth=0.5, markersize=1.5
        )
        ax.plot(*thinned(time.x, each.sketch["level"].to_numpy()), color=LEVEL, linewidth=1.2)
        ax.plot(*thinned(time.x, each.sketch["outline"].to_numpy()), color=INK, linewidth=0.9)
        _shade_changes(ax, time, each.changes)
        ax.set_ylabel(literal(each.name, 24), rotation=0, ha="right", va="center", fontsize=9)
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
        ax.tick_params(bottom=ax is axes[-1])
        time.label(ax)
        limits += time.limits
    axes[0].set_xlim(min(limits), max(limits))
    which = (
        f"The {len(shown)} clearest of {len(scanned):,} series"
        if len(shown) == MOST_SERIES < len(scanned)
        else "Each series"
    )
    axes[0].set_title(
        f"{which} on its own scale, with its level and outline. Changes are shaded.", loc="left", fontsize=10
    )
    return axes


def _shade_changes(ax: Axes, time: TimeAxis, changes: pd.DataFrame) -> None:
    for first, last, happened in zip(changes["first"], changes["last"], changes["happened"], strict=True):
        ax.axvspan(
            time.edges[first], time.edges[last + 1], color=ACCENT, alpha=0.35 * happened**2, linewidth=1
        )
