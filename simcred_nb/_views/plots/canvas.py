"""A region plot that is drawn once and then only touched up, for sliders and videos."""

from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..._input.series import Axis
from ..._regions.nested import Regions
from ..._regions.records import LEVELS
from . import artists
from .style import ACCENT, INK, stacked_axes
from .time_axis import TimeAxis

SIZE = 1056, 480  # pixels; video codecs want multiples of 16
_DPI = 110


class Canvas:
    """Three layers, each saved as pixels: the axes and series, the regions, the chosen level."""

    def __init__(self, axis: Axis, window: tuple[int, int], marks: Any = None) -> None:
        self.window, self._time = window, TimeAxis(axis, window)
        figure = Figure((SIZE[0] / _DPI, SIZE[1] / _DPI), dpi=_DPI, facecolor="white")
        self._agg = FigureCanvasAgg(figure)
        self._top, self._bottom = stacked_axes(figure, [1, 1.15])
        artists.draw_series(self._top, self._time, marks)
        artists.alpha_axis(self._bottom, self._time)
        self._caption = self._bottom.set_title("Ag", alpha=0, loc="left", fontsize=10)  # keeps room for it
        self._agg.draw()
        self._plain = self._with_regions = self._agg.copy_from_bbox(figure.bbox)
        self._caption.set_alpha(1)
        (self._lines,) = self._bottom.plot([], [], color=INK, linewidth=1.3, solid_capstyle="projecting")
        self._level = self._bottom.axhline(0, color=ACCENT, linewidth=0.8)
        self._bands = artists.shading(self._top)
        self.regions: Regions | None = None

    def set_regions(self, regions: Regions, prior_text: str) -> None:
        self.regions = regions
        self._agg.restore_region(self._plain)
        self._lines.set_data(
            *artists.region_lines(self._time, {alpha: regions.at(alpha) for alpha in LEVELS})
        )
        self._caption.set_text(f"Credible regions under {prior_text}")
        self._bottom.draw_artist(self._lines)
        self._bottom.draw_artist(self._caption)
        self._with_regions = self._agg.copy_from_bbox(self._agg.figure.bbox)

    def picture(self, alpha: float) -> Image.Image:
        assert self.regions is not None
        self._agg.restore_region(self._with_regions)
        self._level.set_ydata([alpha, alpha])
        artists.shade(self._bands, self._time, self.regions.at(alpha))
        self._bottom.draw_artist(self._level)
        self._top.draw_artist(self._bands)
        pixels: Any = self._agg.buffer_rgba()
        return Image.frombuffer("RGBA", self._agg.get_width_height(), pixels).convert("RGB")
