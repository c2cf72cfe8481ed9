"""Overviews: a long series with its many changes, and many series with their few."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._analysis.scanned import Scanned
from ..._answer.peaks import likely_peaks
from ..._answer.sizes import largest_first, listed
from ..._inference.fitted import Fit
from ..._input.series import Axis
from . import heights
from .artists import thinned
from .series_plot import columns_to_draw, draw_level, draw_series, panels_on
from .style import Look, line_width, literal, marker_size, new_figure, palette, stacked_axes
from .time_axis import TimeAxis

_NUMBERED = 10
MOST_SERIES = 24
_SURE_OPACITY = 0.35  # of the shading of a certain change

# These are in inches.
_WIDTH = 9.6
_ROW = 0.55
_AROUND_THE_ROWS = 0.9


def changes_overview(fit: Fit) -> Figure:
    """Draw the level above a stem for each change. The largest carry their rank."""
    columns = columns_to_draw(fit)
    time = TimeAxis(fit.axis, (0, fit.n))
    figure, axes = new_figure(heights.of_overview(len(columns)), width=_WIDTH)
    *above, below = axes
    draw_series(panels_on(above, columns), time, behind_a_level=True)
    draw_level(panels_on(above, columns), time, fit)
    above[0].set_title("The whole series, and its level with a 95 % band", loc="left", fontsize="medium")
    _draw_stems(below, time, fit)
    time.label(below)
    return figure


def _draw_stems(ax: Axes, time: TimeAxis, fit: Fit) -> None:
    """Draw the changes of the same kind as the largest as stems of their size, and the others as circles."""
    colours = palette()
    gauges = fit.axis.gauges
    order = largest_first(fit, listed(fit))
    x = time.x[[likely_peaks(fit)[k].most_probable for k in order]]
    leading = [next(iter(listed(fit)[k].moves), None) for k in order]
    kind = leading[0].kind if leading and leading[0] else "level"
    is_of_that_kind = np.array([move is not None and move.kind == kind for move in leading], bool)
    units = [np.nanstd(gauge.y) or 1.0 for gauge in gauges] if len(gauges) > 1 else [1.0]
    sizes = np.where(
        is_of_that_kind, [move.size / units[move.column] if move else 0.0 for move in leading], 0
    )
    ax.axhline(0, color=colours.pale, linewidth=line_width(0.8))
    stem_colours = [colours.accent if rank < _NUMBERED else colours.data for rank in range(len(x))]
    ax.vlines(x, 0, sizes, color=stem_colours, linewidth=line_width(1))
    others = x[~is_of_that_kind]
    ax.plot(others, np.zeros(len(others)), "o", color=colours.data, ms=marker_size(3.5), fillstyle="none")
    for rank, (at, size) in enumerate(zip(x[:_NUMBERED], sizes, strict=False), 1):
        offset = 0, 3 if size >= 0 else -10
        ax.annotate(str(rank), (at, size), offset, textcoords="offset points", ha="center", size="small")
    ax.margins(y=0.2)
    ax.set_ylabel(f"change of {kind},\nin sds of its column" if len(gauges) > 1 else f"change of {kind}")
    title = f"{len(x):,} changes, the largest numbered" if len(x) > 1 else f"{len(x) or 'No'} change"
    if len(x) > 1 and len(others):
        title += "; circles are changes of another kind"
    ax.set_title(title, loc="left", fontsize="medium")


def scan_overview(figure: Figure, scanned: Sequence[Scanned], look: Look | None = None) -> list[Axes]:
    """Draw a row for each series, on its own scale: values, level, outline, and each change's stretch."""
    shown = [each for each in scanned if each.sketch is not None][:MOST_SERIES]
    figure.set_size_inches(_WIDTH, _ROW * len(shown) + _AROUND_THE_ROWS)
    axes = stacked_axes(figure, [1] * len(shown))
    limits: list[float] = []
    colours = palette()
    figure.get_layout_engine().set(h_pad=0.02, hspace=0)  # type: ignore[union-attr, call-arg]
    for ax, each in zip(axes, shown, strict=True):
        assert each.sketch is not None
        time = TimeAxis(Axis(each.sketch.index), (0, len(each.sketch)))
        styles: dict[str, Any] = {
            "y": {"color": colours.pale, "linewidth": line_width(0.5), "marker": ".", "ms": marker_size(1.5)},
            "level": (look or Look()).over(color=colours.level, linewidth=line_width(1.2)),
            "outline": {"color": colours.ink, "linewidth": line_width(0.9)},
        }
        for name, style in styles.items():
            ax.plot(*thinned(time.x, each.sketch[name].to_numpy()), **style)
        _shade_changes(ax, time, each.changes)
        ax.set_ylabel(literal(each.name, 24), rotation=0, ha="right", va="center", fontsize="small")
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
        f"{which} on its own scale, with its level and outline. Changes are shaded.",
        loc="left",
        fontsize="medium",
    )
    return axes


def _shade_changes(ax: Axes, time: TimeAxis, changes: pd.DataFrame) -> None:
    for first, last, happened in zip(changes["first"], changes["last"], changes["happened"], strict=True):
        ax.axvspan(
            time.edges[first],
            time.edges[last + 1],
            color=palette().accent,
            alpha=_SURE_OPACITY * happened**2,
            linewidth=1,
        )
