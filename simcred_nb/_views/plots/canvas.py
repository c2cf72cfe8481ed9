"""A region plot that is drawn once and then only touched up, for sliders and videos."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..._answer.outline import Outlined
from ..._inference.fitted import Fit
from ..._input.series import Axis
from ..._regions.nested import Regions
from ..._regions.records import LEVELS
from . import artists
from .outline_plot import draw_outline, frame
from .series_plot import draw_level, draw_series, panels_on
from .style import ACCENT, INK, stacked_axes
from .time_axis import TimeAxis

_DPI = 110


def size_for(columns: int) -> tuple[int, int]:
    """In pixels; video codecs want multiples of 16."""
    return 1056, 480 + 144 * (columns - 1)


class Canvas:
    """Four layers, each saved as pixels: the axes and series, the regions, the outline, the chosen α."""

    def __init__(
        self,
        axis: Axis,
        window: tuple[int, int],
        marks: Any = None,
        columns: Sequence[int] | None = None,
        framed: Fit | None = None,
    ) -> None:
        """Each of the `columns` gets axes of its own. Without them, all share one.

        With a fit to be `framed`, its outliers are marked and there is room for the numbers of turns.
        """
        self.window, self._time = window, TimeAxis(axis, window)
        rows = len(columns or [0])
        width, height = size_for(rows)
        figure = Figure((width / _DPI, height / _DPI), dpi=_DPI, facecolor="white")
        self._agg = FigureCanvasAgg(figure)
        *above, self._bottom = stacked_axes(figure, [1 if rows == 1 else 0.75] * rows + [1.15])
        self._panels = panels_on(above, columns or range(len(axis.gauges)))
        draw_series(self._panels, self._time, marks)
        if framed:
            frame(self._panels, self._time, framed)
        artists.alpha_axis(self._bottom, self._time)
        self._caption = self._bottom.set_title("Ag", alpha=0, loc="left", fontsize=10)  # keeps room for it
        self._agg.draw()
        self._plain = self._with_regions = self._with_outline = self._agg.copy_from_bbox(figure.bbox)
        self._caption.set_alpha(1)
        (self._lines,) = self._bottom.plot([], [], color=INK, linewidth=1.3, solid_capstyle="projecting")
        self._level = self._bottom.axhline(0, color=ACCENT, linewidth=0.8)
        self._shadings = {ax: artists.shading(ax) for ax in above}
        self.regions: Regions | None = None
        self.outline: Outlined | None = None

    def set_regions(self, regions: Regions, prior_text: str, level: Fit | None = None) -> None:
        self.regions = regions
        self._agg.restore_region(self._plain)
        self._lines.set_data(
            *artists.region_lines(self._time, {alpha: regions.at(alpha) for alpha in LEVELS})
        )
        self._caption.set_text(f"Credible regions under {prior_text}")
        self._stamp(draw_level(self._panels, self._time, level) if level else [])
        self._bottom.draw_artist(self._lines)
        self._bottom.draw_artist(self._caption)
        self._with_regions = self._with_outline = self._agg.copy_from_bbox(self._agg.figure.bbox)
        self.outline = None

    def set_outline(self, outline: Outlined | None) -> None:
        self.outline = outline
        self._agg.restore_region(self._with_regions)
        self._stamp(draw_outline(self._panels, self._time, outline) if outline else [])
        self._with_outline = self._agg.copy_from_bbox(self._agg.figure.bbox)

    def _stamp(self, drawn: list[Artist]) -> None:
        for artist in drawn:
            self._bottom.draw_artist(artist)
            artist.remove()

    def picture(self, alpha: float) -> Image.Image:
        assert self.regions is not None
        self._agg.restore_region(self._with_outline)
        self._level.set_ydata([alpha, alpha])
        self._bottom.draw_artist(self._level)
        for ax, shading in self._shadings.items():
            artists.shade(shading, self._time, self.regions.at(alpha))
            ax.draw_artist(shading)
        pixels: Any = self._agg.buffer_rgba()
        return Image.frombuffer("RGBA", self._agg.get_width_height(), pixels).convert("RGB")
